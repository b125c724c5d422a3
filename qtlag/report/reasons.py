"""The reasons for doubt, ranked, so that the page and the PDF lead with the same one."""

from qtlag.lag.analysis import Analysis
from qtlag.lag.codes import Code
from qtlag.lag.estimate import GOOD, Reason
from qtlag.lag.measures import FEATURED


def ranked_reasons(analysis: Analysis) -> list[Reason]:
    """Each once: the recording's own, those of its lags, the file's warnings, and the notes."""
    quality = analysis.quality
    keys = () if quality.no_lag else [measure.lag for measure in FEATURED if measure.lag]
    of_lags = (reason for key in keys for reason in analysis.memory_lag(key).reasons)
    by_text = {reason.text: reason for reason in (*quality.findings, *of_lags)}
    warnings = (Reason(Code.READING_WARNING, GOOD, text) for text in analysis.origin.warnings)
    return [*by_text.values(), *warnings, *quality.remarks]
