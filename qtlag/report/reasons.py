"""The reasons for doubt, ranked, so that the page and the PDF lead with the same one."""

from collections.abc import Iterable

from qtlag.lag.analysis import Analysis
from qtlag.lag.codes import Code
from qtlag.lag.estimate import GOOD, Reason
from qtlag.lag.measures import LAG_MEASURES

NEVER_FOLDED = (
    Code.PACED_VENTRICLE,
    Code.PACED_ATRIUM,
    Code.FIXED_RATE,
    Code.QRS_WIDENED,
    Code.QRS_INVERTED,
    Code.QRS_RESHAPED,
    Code.TWO_T_ENDS,
)
"""They change what QT means, so a reader must see them whatever the verdict."""


def own_reasons(analysis: Analysis) -> list[Reason]:
    """The recording's findings, the file's warnings, the notes, and the doubts of the slope."""
    quality = analysis.quality
    warnings = (Reason(Code.READING_WARNING, GOOD, text) for text in analysis.origin.warnings)
    notes = (note for note in quality.remarks if note.code != Code.SEVERAL_BOUTS)
    return _each_once([*quality.findings, *warnings, *notes, *analysis.basis.slope.reasons])


def ranked_reasons(analysis: Analysis) -> list[Reason]:
    """The recording's own, and after them those that concern only τe, τr or Δτ."""
    quality = analysis.quality
    keys = () if quality.no_lag else LAG_MEASURES
    of_lags = (reason for key in keys for reason in analysis.memory_lag(key).reasons)
    return _each_once([*own_reasons(analysis), *quality.remarks, *of_lags])


def _each_once(reasons: Iterable[Reason]) -> list[Reason]:
    by_text: dict[str, Reason] = {}
    for reason in reasons:
        by_text.setdefault(reason.text, reason)
    return list(by_text.values())
