"""QTcF and heart-rate recovery at one stage of a test, each with the reasons to doubt it."""

from collections.abc import Collection, Mapping

from qtlag.lag.codes import Code
from qtlag.lag.estimate import CAUTION, UNUSABLE, Estimate, Reason
from qtlag.lag.stages import RECOVERY_S, Stage
from qtlag.lag.verdict import Quality

Stages = Mapping[str, Stage | None]

_IN_WORDS = {"rest": "rest", "peak": "the peak of exercise"} | {
    name: f"{after_s / 60:g} min of recovery" for name, after_s in RECOVERY_S.items()
}
_ALTERS_QTC = (Code.IRREGULAR_RHYTHM, Code.PACED_VENTRICLE, Code.QRS_WIDENED)
_NOT_SINUS_RATE = (Code.IRREGULAR_RHYTHM, Code.PACED_ATRIUM, Code.FIXED_RATE)


def qtcf_ms(stages: Stages, quality: Quality, name: str) -> Estimate:
    """Fridericia's QTc at the stage of that name."""
    stage, when = stages[name], _IN_WORDS[name]
    if stage is None:
        return _absent(name)
    if stage.qtcf_ms is None:
        text = f"Too few beats have a QT at {when}."
        return Estimate(reasons=(Reason(Code.QT_MISSING, UNUSABLE, text),))
    doubts = _findings_at(stage, quality, _ALTERS_QTC)
    if stage.doubtful:
        text = f"The T ends are in doubt at {when}. Check the marks there."
        doubts.append(Reason(Code.QT_IN_DOUBT, CAUTION, text))
    if stage.other_qt_ms is not None:
        text = f"T end has two candidates at {when}, and QTcF rests on the first."
        doubts.append(Reason(Code.TWO_T_ENDS, CAUTION, text))
    return Estimate(stage.qtcf_ms).doubted(doubts)


def heart_rate_recovery_bpm(stages: Stages, quality: Quality, name: str) -> Estimate:
    """It rests on RR alone, so doubts about T ends do not touch it."""
    stage, peak = stages[name], stages["peak"]
    if stage is None or peak is None:
        return _absent("peak" if stage else name)
    doubts = (r for at in (peak, stage) for r in _findings_at(at, quality, _NOT_SINUS_RATE))
    return Estimate(stage.heart_rate_recovery_bpm).doubted(doubts)


def _absent(name: str) -> Estimate:
    text = f"The recording does not show {_IN_WORDS[name]}."
    return Estimate(reasons=(Reason(Code.NO_STAGE, UNUSABLE, text),))


def _findings_at(stage: Stage, quality: Quality, codes: Collection[Code]) -> list[Reason]:
    """A finding that names no stretch holds throughout."""

    def holds(finding: Reason) -> bool:
        spans_s = finding.spans_s
        return not spans_s or any(start <= stage.time_s <= end for start, end in spans_s)

    return [
        found.as_caution() for found in quality.findings if found.code in codes and holds(found)
    ]
