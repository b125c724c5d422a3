"""The answer in words: one sentence to be copied into a note, and a table for a notebook."""

import html
from collections.abc import Iterable, Mapping

from qtlag import phrases
from qtlag.lag.bouts import PHASES
from qtlag.lag.estimate import CAUTION, UNUSABLE, Estimate
from qtlag.lag.measures import FEATURED, MEMORY_FIT, METHODS, Measured, estimates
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


def as_html(analysis: Measured, sentence: str) -> str:
    """For a notebook: the answer, each measure by the two methods, and the reasons for any doubt."""

    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(text)}</{tag}>' for text in cells)}</tr>"

    estimator = analysis.settings.estimator
    titles = {name: METHODS.get(name, "Ramp method") for name in (MEMORY_FIT, estimator)}
    found = [estimates(analysis, method) for method in titles]
    rows = [
        row(
            "td",
            [m.label, *(m.judged(own[m.name], analysis) if m.name in own else "" for own in found)],
        )
        for m in FEATURED
    ]
    reasons = "".join(f"<li>{html.escape(reason)}</li>" for reason in analysis.quality.reasons)
    return (
        f"<div><p><strong>{html.escape(sentence)}</strong></p>"
        f"<table>{row('th', ['', *titles.values()])}{''.join(rows)}</table>"
        f"<ul>{reasons}</ul><p><small>{phrases.NOT_A_DEVICE}</small></p></div>"
    )
