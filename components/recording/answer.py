"""The lags and the verdict, first on the page."""

from typing import Any

from dash import html

from qtlag import phrases
from qtlag.analysis import Analysis

from ..widgets.controls import badge


def answer(analysis: Analysis) -> list[Any]:
    values = {
        "exercise": analysis.exercise.tau_s,
        "recovery": analysis.recovery.tau_s,
        "delta": analysis.delta_s,
    }
    tiles = [
        html.Div(
            [
                html.H2(phrases.LAG_TITLES[key]),
                html.P(phrases.seconds(value), id=f"lag-{key}", className="value"),
                html.P(phrases.LAG_EXPLANATIONS[key], className="hint"),
            ],
            className="tile",
        )
        for key, value in values.items()
    ]
    reasons = html.Ul([html.Li(reason) for reason in analysis.quality.reasons])
    return [
        html.Div(tiles, className="tiles"),
        html.Div([badge(analysis.quality.verdict), reasons], id="verdict"),
    ]
