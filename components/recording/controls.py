"""The controls of a review: how each is drawn, what it shows, and what a change of it means."""

from dataclasses import asdict
from typing import Any

from dash import html

from qtlag import phrases
from qtlag.lag.analysis import Analysis
from qtlag.lag.bouts import PHASES
from qtlag.lag.markers import RAMP_MARKERS, WINDOW_MARKERS, markers_of
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.ramps.laws import LAWS
from qtlag.lag.ramps.limits import RAMP_RULES
from qtlag.lag.ramps.method import rule_in_force
from qtlag.review import Review
from qtlag.workspace.store import Saved

from ..widgets.controls import aria, choice, field, folded, number_box, sends, slider, text_box
from .actions import Action
from .ids import Id, setting

_MAIN_ESTIMATORS = ("ls", "le")
_TYPING_PAUSE_S = 0.4
_MARKERS = RAMP_MARKERS | WINDOW_MARKERS
_DESCRIPTION = ("name", "group", "note")


def values(saved: Saved, analysis: Analysis) -> dict[str, Any]:
    settings, markers = analysis.settings, markers_of(analysis)
    published = rule_in_force(settings).thresholds or dict.fromkeys(PHASES, 1.0)
    return {
        "noise_model": settings.estimator if settings.estimator in _MAIN_ESTIMATORS else None,
        "estimator": settings.estimator,
        "model": settings.model,
        "ramp_rule": settings.ramp_rule,
        **{f"{p}_threshold": getattr(settings, f"{p}_threshold") or published[p] for p in PHASES},
        **{name: round(markers[name].time_s, 2) if name in markers else None for name in _MARKERS},
        **{name: getattr(saved, name) for name in _DESCRIPTION},
        **{f"stretch_{name}": value for name, value in asdict(saved.review.stretch).items()},
    }


def unavailable(analysis: Analysis) -> set[str]:
    """Markers that do not exist, and thresholds that would move nothing."""
    idle = {
        f"{lag.phase}_threshold"
        for lag in (analysis.exercise, analysis.recovery)
        if lag.by_hand or lag.ramp_s is None or rule_in_force(analysis.settings).thresholds is None
    }
    return idle | (_MARKERS.keys() - markers_of(analysis).keys())


def action_for(name: str, value: Any) -> Action:
    if name in _MARKERS:
        return {"do": "move_marker", "marker": name, "x": value, "typed": True}
    if name.startswith("stretch_"):
        return {"do": "stretch", "name": name.removeprefix("stretch_"), "value": value}
    if name in _DESCRIPTION:
        return {"do": "describe", "name": name, "value": value}
    return {"do": "set", "name": "estimator" if name == "noise_model" else name, "value": value}


def estimator_switch(shown: dict[str, Any]) -> html.Div:
    options = {name: ESTIMATORS[name].title for name in _MAIN_ESTIMATORS}
    return field(
        "Estimator", choice(setting("noise_model"), options, shown["noise_model"], segmented=True)
    )


def typed_markers(shown: dict[str, Any]) -> html.Div:
    markers = [
        field(f"{title} (s)", number_box(setting(name, "box"), shown[name]))
        for name, title in RAMP_MARKERS.items()
    ]
    stretch = [
        field("Stretch from (s)", number_box(Id.EXCLUDE_FROM, None, wait=False)),
        field("Stretch to (s)", number_box(Id.EXCLUDE_TO, None, wait=False)),
        html.Button(
            "Exclude stretch", id=Id.EXCLUDE, title="Zooming the plot fills in the two times."
        ),
    ]
    return html.Div(
        [html.Div(markers, className="row"), html.Div(stretch, className="row")],
        className="row apart",
    )


def research_settings(shown: dict[str, Any]) -> html.Details:
    def pick(title: str, name: str, options: dict[str, str]) -> html.Div:
        return field(title, choice(setting(name), options, shown[name]))

    thresholds = [
        field(
            f"{phase.capitalize()} threshold",
            slider(setting(f"{phase}_threshold", "box"), 0.1, 1, 0.01, shown[f"{phase}_threshold"]),
        )
        for phase in PHASES
    ]
    hint = html.P("A threshold moves only a ramp that was not set by hand.", className="hint")
    windows = [
        field(f"{title}, centre (s)", number_box(setting(name, "box"), shown[name]))
        for name, title in WINDOW_MARKERS.items()
    ]
    return folded(
        "Settings",
        pick(
            "All estimators",
            "estimator",
            {name: f"{e.title} ({name})" for name, e in ESTIMATORS.items()},
        ),
        pick(
            "QT-RR law",
            "model",
            {name: f"{name.capitalize()}: {law.formula}" for name, law in LAWS.items()},
        ),
        pick("Ramp rule", "ramp_rule", {name: rule.title for name, rule in RAMP_RULES.items()}),
        html.Div([*thresholds, hint]),
        *windows,
    )


def description(shown: dict[str, Any]) -> html.Div:
    return html.Div(
        [
            field(
                name.capitalize(),
                text_box(setting(name), shown[name], wait=name == "name" or _TYPING_PAUSE_S),
            )
            for name in _DESCRIPTION
        ],
        className="fields wide-last",
    )


def corrections(review: Review) -> list[Any]:
    """Each exclusion and edit, with a button that takes it back."""
    made: list[tuple[str, Action]] = [
        (f"Excluded {phrases.span(span, 1)}", {"do": "include", "span": span})
        for span in review.settings.excluded_s
    ]
    made += [(str(edit), {"do": "drop_edit", "edit": asdict(edit)}) for edit in review.edits]
    return [
        html.Li(
            [
                text,
                html.Button(
                    "×",
                    className="quiet",
                    **aria(label=f"Take back: {text}"),
                    **sends(Id.ACTION, **undo),
                ),
            ]
        )
        for text, undo in made
    ]
