"""The controls of a review: how each is drawn, what it shows, and what a change of it means."""

from typing import Any

from dash import html

from qtlag.analysis import Analysis
from qtlag.lag.estimators import ESTIMATORS
from qtlag.lag.laws import LAWS
from qtlag.lag.ramps import RAMP_RULES
from qtlag.review import Review

from ..widgets.controls import choice, field, folded
from .ids import setting

_MAIN_ESTIMATORS = ("ls", "le")


def values(review: Review, analysis: Analysis) -> dict[str, Any]:
    settings = review.settings
    return {
        "noise_model": settings.estimator if settings.estimator in _MAIN_ESTIMATORS else None,
        "estimator": settings.estimator,
        "model": settings.model,
        "ramp_rule": settings.ramp_rule,
    }


def action_for(name: str, value: Any) -> dict[str, Any]:
    return {"do": "set", "name": "estimator" if name == "noise_model" else name, "value": value}


def estimator_switch(shown: dict[str, Any]) -> html.Div:
    options = {name: ESTIMATORS[name].title for name in _MAIN_ESTIMATORS}
    return field(
        "Estimator", choice(setting("noise_model"), options, shown["noise_model"], segmented=True)
    )


def research_settings(shown: dict[str, Any]) -> html.Details:
    def pick(title: str, name: str, options: dict[str, str]) -> html.Div:
        return field(title, choice(setting(name), options, shown[name]))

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
    )
