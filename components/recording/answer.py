"""The lags and the verdict, first on the page."""

from typing import Any

from dash import html

from qtlag import phrases
from qtlag.lag.analysis import Analysis
from qtlag.lag.estimate import Estimate

from ..widgets.controls import badge


def answer(analysis: Analysis) -> list[Any]:
    tiles = [
        html.Div(
            [
                html.H2(title),
                html.P(phrases.LAG_EXPLANATIONS[marker], className="hint"),
                _estimate("Published", f"lag-{marker}", analysis.ramp_lag(marker)),
                _estimate("Memory fit", f"fit-{marker}", analysis.memory_lag(marker)),
            ],
            className="tile",
        )
        for marker, title in phrases.LAG_TITLES.items()
    ]
    quality = analysis.quality
    reasons = [
        html.Li(reason) for reason in quality.reasons or ["No check found a reason for doubt."]
    ]
    notes = [
        html.Li(note, className="hint") for note in (*quality.notes, *analysis.origin.warnings)
    ]
    key = [
        html.Span([html.Strong(f"{name}: "), f"{text}. "])
        for name, text in phrases.METHOD_EXPLANATIONS.items()
    ]
    return [
        html.Div(tiles, className="tiles"),
        html.P([*key, phrases.INTERVALS], className="hint key"),
        html.Div([badge(quality.verdict), html.Ul([*reasons, *notes])], id="verdict"),
    ]


def _estimate(method: str, id: str, lag: Estimate) -> html.Div:
    parts = [
        html.P(phrases.seconds(lag.tau_s), id=id, className="value"),
        html.P(
            [html.Strong(method), html.Span(phrases.span(lag.ci_s) if lag.ci_s else "no estimate")],
            className="hint",
        ),
    ]
    return html.Div(parts, className=f"estimate {id.split('-')[0]}")
