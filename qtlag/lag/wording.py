"""The answer in one sentence, to be copied into a note."""

from collections.abc import Mapping

from qtlag import phrases
from qtlag.lag.bouts import PHASES
from qtlag.lag.estimate import CAUTION, UNUSABLE, Estimate
from qtlag.lag.verdict import Quality


def sentence(lags: Mapping[str, Estimate], quality: Quality, bout: str, *, simulated: bool) -> str:
    """An unusable lag is left out, and a doubtful one is marked. `bout` is empty for the only one."""
    opening = "Simulated data: " if simulated else ""
    overall = lags["overall"]
    phases = [f"{_quoted(lags[name])} in {name}" for name in PHASES if lags[name].usable]
    if not (overall.usable or phases):
        state = "heart rate changes too little" if quality.no_lag else "the recording is unusable"
        return f"{opening}QT lag not measured: {state}."
    parts = [f"{_quoted(overall)} overall"] if overall.usable else []
    if phases:
        parts.append(" and ".join(phases) + (f" of {bout}" if bout else ""))
    verdict = "unusable as an exercise test" if quality.verdict == UNUSABLE else quality.verdict
    return (
        f"{opening}QT lags heart rate by {', '.join(parts)} "
        f"(memory fit, 95% intervals; verdict: {verdict})."
    )


def _quoted(lag: Estimate) -> str:
    text = phrases.lag(lag.tau_s, lag.ci_s)
    return f"roughly {text}" if lag.verdict == CAUTION else text
