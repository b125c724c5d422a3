"""The answer in words: one number for each question, and one table for τe, τr and Δτ."""

import html
from collections.abc import Iterable
from typing import TYPE_CHECKING

from qtlag import phrases
from qtlag.beats import delineation_of
from qtlag.lag.estimate import CAUTION, UNUSABLE
from qtlag.lag.measures import MEASURES, MEMORY_FIT, OVERALL, SLOPE, Measure, estimates
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.verdict import Quality

if TYPE_CHECKING:
    from qtlag.lag.analysis import Analysis

_BY_PHASE = [measure for measure in MEASURES.values() if measure.lag and measure.name != OVERALL]


def sentence(analysis: "Analysis") -> str:
    """To be copied into a note. An unusable value is left out, and a doubtful one is marked."""
    opening, quality = "Simulated data: " if analysis.origin.simulated else "", analysis.quality
    lag, slope = (_quoted(MEASURES[name], analysis) for name in (OVERALL, SLOPE))
    if not lag:
        state = "heart rate changes too little" if quality.no_lag else "the recording is unusable"
        return f"{opening}QT lag not measured: {state}."
    with_slope = f", with a QT/RR slope of {slope}" if slope else ""
    marks = "given marks, " if delineation_of(analysis.beats).marks else ""
    scope = " as an exercise test" if quality.verdict == UNUSABLE else ""
    return (
        f"{opening}QT lags heart rate by {lag} overall{with_slope} "
        f"({marks}memory fit, 95% intervals). Quality: {quality.verdict}{scope}."
    )


def _quoted(measure: Measure, analysis: "Analysis") -> str:
    """Empty for a value that must not be quoted."""
    found = measure.estimate(analysis, MEMORY_FIT)
    if analysis.quality.no_lag or not found.usable:
        return ""
    roughly = "roughly " if found.verdict == CAUTION else ""
    return f"{roughly}{measure.text(found.tau_s, found.ci_s)} {measure.condition(analysis)}".strip()


def headline(analysis: "Analysis") -> dict[str, str]:
    """The overall lag and the QT/RR slope, by their labels, as far as they can be quoted."""
    if not _quoted(MEASURES[OVERALL], analysis):
        return {}
    quoted = {MEASURES[name].label: _quoted(MEASURES[name], analysis) for name in (OVERALL, SLOPE)}
    return {label: text for label, text in quoted.items() if text}


def quality_in_words(quality: Quality) -> str:
    """The quality of the recording and its analysis. A bare "Good" would read as a good heart."""
    return quality.label if quality.no_lag else f"Quality: {quality.verdict}"


def phase_table(analysis: "Analysis") -> list[list[str]]:
    """Headings and a row for each method, or nothing where neither method gives a lag."""
    methods = {"Ramp method": analysis.settings.estimator, "Memory fit": MEMORY_FIT}
    found = {title: estimates(analysis, method) for title, method in methods.items()}
    values = (own[measure.name].tau_s for own in found.values() for measure in _BY_PHASE)
    if analysis.quality.no_lag or all(value is None for value in values):
        return []
    rows = (
        [title, *(m.judged(own[m.name], analysis, even_if_good=False) for m in _BY_PHASE)]
        for title, own in found.items()
    )
    return [["Method", *(measure.label for measure in _BY_PHASE)], *rows]


def phase_key(analysis: "Analysis") -> str:
    """What stands under `phase_table`: its bout, the estimator and law, and why the rows differ."""
    settings, law, bout = analysis.settings, analysis.course.law, analysis.basis.bouts.test_in_words
    return (f"These lags are of {bout}. " if bout else "") + (
        f"The ramp method ({ESTIMATORS[settings.estimator].title} estimator, "
        f"{law.model if law else settings.model} law) fixes the QT-RR law first and then finds "
        "each ramp's shift. The memory fit finds law and lag together, on every beat, so the two "
        f"can differ widely. {phrases.INTERVALS}"
    )


def as_html(analysis: "Analysis") -> str:
    """For a notebook: the answer, the reasons for any doubt, and τe, τr and Δτ by both methods."""

    def each(tag: str, texts: Iterable[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    table = ""
    if rows := phase_table(analysis):
        body = "".join(f"<tr>{each('td', row)}</tr>" for row in rows[1:])
        table = f"<table><tr>{each('th', rows[0])}</tr>{body}</table>"
        table += f"<p>{each('small', [phase_key(analysis)])}</p>"
    return (
        f"<div><p>{each('strong', [sentence(analysis)])}</p><ul>{each('li', analysis.quality.reasons)}</ul>"
        f"{table}<p><small>{phrases.NOT_A_DEVICE}</small></p></div>"
    )
