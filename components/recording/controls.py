"""The controls of a review: how each is drawn, and what it shows."""

from typing import TypeAlias

from dash import dcc, html

from qtlag import phrases
from qtlag.lag.analysis import Analysis
from qtlag.lag.bouts import PHASES
from qtlag.lag.markers import RAMP_MARKERS, WINDOW_MARKERS, markers_of
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.ramps.laws import LAWS
from qtlag.lag.ramps.limits import RAMP_RULES
from qtlag.lag.ramps.method import rule_in_force
from qtlag.review import Review
from qtlag.times import time_in_words
from qtlag.workspace.saved import Saved

from ..widgets.controls import aria, choice, field, popover, sends, slider, text_box
from .actions import DESCRIPTION, MARKERS, Action
from .ids import Id, Trend, chooser, setting
from .results import digest

Values: TypeAlias = dict[str, str | float | None]
"""What each control shows, by its name."""

_MAIN_ESTIMATORS = ("ls", "le")


def values(saved: Saved, analysis: Analysis) -> Values:
    settings, stretch = analysis.settings, saved.review.stretch
    placed_s = {name: m.time_s for name, m in markers_of(analysis).items() if m.placed}
    published = rule_in_force(settings).thresholds or dict.fromkeys(PHASES, 1.0)
    return {
        "noise_model": settings.estimator if settings.estimator in _MAIN_ESTIMATORS else "",
        "estimator": settings.estimator,
        "model": settings.model,
        "ramp_rule": settings.ramp_rule,
        **{f"{p}_threshold": getattr(settings, f"{p}_threshold") or published[p] for p in PHASES},
        **{name: _typed(placed_s.get(name)) for name in MARKERS},
        **{name: getattr(saved, name) for name in DESCRIPTION},
        "stretch_beats": stretch.beats,
        "stretch_band_rule": stretch.band_rule,
        "stretch_start_s": _typed(stretch.start_s),
    }


def text_of(shown: Values, name: str) -> str:
    return str(shown[name] or "")


def number_of(shown: Values, name: str) -> float:
    value = shown[name]
    assert isinstance(value, int | float)
    return value


def _typed(time_s: float | None) -> str:
    return "" if time_s is None else time_in_words(time_s)


def unavailable(analysis: Analysis) -> set[str]:
    """Markers that do not exist, and thresholds that would move nothing."""
    disabled = {
        f"{lag.phase}_threshold"
        for lag in (analysis.exercise, analysis.recovery)
        if lag.by_hand or lag.ramp_s is None or rule_in_force(analysis.settings).thresholds is None
    }
    return disabled | (MARKERS.keys() - markers_of(analysis).keys())


def time_box(
    id: str | dict[str, str], text: str = "", *, wait: bool = True, disabled: bool = False
) -> dcc.Input:
    """It takes 3:20 or 200. With `wait`, the time counts only on Enter or on leaving the box."""
    return dcc.Input(
        text,
        id=id,
        debounce=wait,
        disabled=disabled,
        placeholder="m:ss",
        autoComplete="off",
        type="text",
    )


def estimator_switch(shown: Values) -> html.Div:
    options = {name: ESTIMATORS[name].title for name in _MAIN_ESTIMATORS}
    switch = choice(chooser("noise_model"), options, text_of(shown, "noise_model"), segmented=True)
    return html.Div(field("Estimator", switch), className="unlabelled")


def law_menu(shown: Values) -> html.Details:
    laws = {name: f"{name.capitalize()}: {law.formula}" for name, law in LAWS.items()}
    return popover(
        html.Span([html.Span("Law: ", className="if-room"), html.Span(id=Trend.LAW)]),
        field("QT-RR law", choice(chooser("model"), laws, text_of(shown, "model"))),
    )


def marker_menu(shown: Values, disabled: set[str]) -> html.Details:
    titles = RAMP_MARKERS | {name: f"{title}, centre" for name, title in WINDOW_MARKERS.items()}
    boxes = [
        field(title, time_box(setting(name), text_of(shown, name), disabled=name in disabled))
        for name, title in titles.items()
    ]
    return popover(
        "Markers",
        html.P(
            "A ramp is the steady part of the rise or the fall. It stops short of the peak, "
            "where QT no longer runs parallel to memoryless QT.",
            className="hint",
        ),
        html.Div(boxes, className="pairs"),
        html.Div(html.Button("Restore automatic markers", **sends(Id.ACTION, do="reset_markers"))),
    )


def exclusion_menu() -> html.Details:
    ends = [
        field("Exclude from", time_box(Trend.EXCLUDE_FROM, wait=False)),
        field("Exclude to", time_box(Trend.EXCLUDE_TO, wait=False)),
    ]
    exclude = sends(Id.ACTION, do="exclude", boxes=[Trend.EXCLUDE_FROM, Trend.EXCLUDE_TO])
    return popover(
        "Exclude",
        html.P("Type the times, or zoom the plot to the stretch.", className="hint"),
        html.Div(ends, className="pairs"),
        html.Div(html.Button("Exclude stretch", className="primary", **exclude)),
    )


def research_settings(shown: Values, disabled: set[str]) -> html.Details:
    def pick(title: str, name: str, options: dict[str, str]) -> html.Div:
        return field(title, choice(chooser(name), options, text_of(shown, name)))

    def threshold(phase: str) -> html.Div:
        name = f"{phase}_threshold"
        control = slider(setting(name), 0.1, 1, 0.01, number_of(shown, name))
        control.disabled = name in disabled  # type: ignore[attr-defined]
        return field(f"{phase.capitalize()} threshold", control)

    estimators = {name: f"{each.title} ({name})" for name, each in ESTIMATORS.items()}
    return popover(
        "Settings",
        pick("All estimators", "estimator", estimators),
        pick("Ramp rule", "ramp_rule", {name: rule.title for name, rule in RAMP_RULES.items()}),
        *map(threshold, PHASES),
        html.P("A threshold moves only a ramp that was not set by hand.", className="hint"),
    )


def description(shown: Values) -> html.Div:
    boxes = [
        field(
            name.capitalize(),
            text_box(setting(name), text_of(shown, name), wait=name == "name"),
        )
        for name in DESCRIPTION
    ]
    return html.Div(boxes, className="pairs wide-last")


def corrections(review: Review) -> list[html.Li]:
    """Each exclusion and edit, and a bout that was chosen, with a button that takes it back."""
    made: list[tuple[str, Action]] = [
        (f"Excluded {phrases.clock_span(span)}", {"do": "include", "span": span})
        for span in review.settings.excluded_s
    ]
    if chosen := review.settings.test_s:
        made.append((f"Bout chosen: {phrases.clock_span(chosen)}", {"do": "automatic_bout"}))
    made += [(str(edit), {"do": "drop_edit", "edit": digest(edit)}) for edit in review.edits]
    return [html.Li([text, _take_back(text, undo)]) for text, undo in made]


def _take_back(text: str, undo: Action) -> html.Button:
    return html.Button(
        "×", className="quiet", **aria(label=f"Take back: {text}"), **sends(Id.ACTION, **undo)
    )
