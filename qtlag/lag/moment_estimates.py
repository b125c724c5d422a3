"""QTcF and heart-rate recovery at one moment of a test, each with the reasons to doubt it."""

from collections.abc import Collection, Mapping

from qtlag.lag.codes import Code
from qtlag.lag.estimate import CAUTION, UNUSABLE, Estimate, Reason
from qtlag.lag.moments import MOMENT_TITLES, Moment
from qtlag.lag.verdict import Quality

Moments = Mapping[str, Moment | None]

_ALTERS_QTC = (Code.IRREGULAR_RHYTHM, Code.PACED_VENTRICLE, Code.QRS_WIDENED)
_NOT_SINUS_RATE = (Code.IRREGULAR_RHYTHM, Code.PACED_ATRIUM, Code.FIXED_RATE)


def qtcf_ms(moments: Moments, quality: Quality, name: str) -> Estimate:
    """`name` is one of `MOMENT_TITLES`."""
    moment, title = moments[name], MOMENT_TITLES[name]
    if moment is None:
        return _absent(name)
    if moment.qtcf_ms is None:
        text = f"Too few beats have a QT at the moment “{title}”."
        return Estimate(reasons=(Reason(Code.QT_MISSING, UNUSABLE, text),))
    doubts = _findings_at(moment, quality, _ALTERS_QTC)
    if moment.doubtful:
        text = f"The T ends are in doubt at the moment “{title}”. Check the marks there."
        doubts.append(Reason(Code.QT_IN_DOUBT, CAUTION, text))
    if moment.other_qt_ms is not None:
        text = f"T end has two candidates at the moment “{title}”, and QTcF rests on the first."
        doubts.append(Reason(Code.TWO_T_ENDS, CAUTION, text))
    return Estimate(moment.qtcf_ms).doubted(doubts)


def heart_rate_recovery_bpm(moments: Moments, quality: Quality, name: str) -> Estimate:
    """It rests on RR alone, so doubts about T ends do not touch it."""
    moment, peak = moments[name], moments["peak"]
    if moment is None or peak is None:
        return _absent("peak" if moment else name)
    doubts = (r for at in (peak, moment) for r in _findings_at(at, quality, _NOT_SINUS_RATE))
    return Estimate(moment.heart_rate_recovery_bpm).doubted(doubts)


def _absent(name: str) -> Estimate:
    text = f"The recording lacks the moment “{MOMENT_TITLES[name]}”."
    return Estimate(reasons=(Reason(Code.NO_MOMENT, UNUSABLE, text),))


def _findings_at(moment: Moment, quality: Quality, codes: Collection[Code]) -> list[Reason]:
    """A finding that names no stretch holds throughout."""

    def holds(finding: Reason) -> bool:
        spans_s = finding.spans_s
        return not spans_s or any(start <= moment.time_s <= end for start, end in spans_s)

    return [found.softened() for found in quality.findings if found.code in codes and holds(found)]
