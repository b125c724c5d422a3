"""The view that shows how well the method fits this recording."""

from typing import Any

from dash import Dash, Input, Output, State, html
from dash.exceptions import PreventUpdate

from qtlag.report.facts import facts

from ..figures.diagnostics import cost_figure, loop_figure, residual_figure, shifted_figure
from ..ids import Shell
from ..services import workspace
from ..widgets.controls import card, graph, waiting
from .ids import Id
from .results import analysis_of

VIEW = "diagnostics"
_FACTS = "facts"
_PLOTS = {
    "loop": (
        loop_figure,
        "QT against RR",
        "The lag opens a loop: at one RR, QT is longer in exercise than in recovery.",
    ),
    "cost": (
        cost_figure,
        "Mismatch against the lag",
        "The lag lies at the lowest point. A flat valley means an uncertain lag.",
    ),
    "shifted": (
        shifted_figure,
        "QT moved back by τ",
        "With the right lag and law, it lies on memoryless QT.",
    ),
    "residuals": (
        residual_figure,
        "Residuals",
        "A sharp peak with long tails suits the Laplacian estimator.",
    ),
}


def layout() -> list[Any]:
    plots = [
        card(title, graph(name, title, 320), about=about)
        for name, (_, title, about) in _PLOTS.items()
    ]
    table = card("Behind the result", html.Table(html.Tbody(id=_FACTS)))
    return [waiting(html.Div([html.Div(plots, className="grid"), table], className="stack"))]


def register(app: Dash) -> None:
    @app.callback(
        Output(_FACTS, "children"),
        *(Output(name, "figure") for name in _PLOTS),
        Input(Shell.VIEW, "value"),
        Input(Id.REVISION, "data"),
        State(Id.RECORDING, "data"),
    )
    def show(view: str, _: Any, recording_id: str) -> tuple[Any, ...]:
        if view != VIEW:
            raise PreventUpdate
        analysis = analysis_of(recording_id, workspace().get(recording_id).review)
        rows = [
            html.Tr([html.Th(title, scope="row"), html.Td(text)])
            for title, text in facts(analysis).items()
        ]
        return rows, *(draw(analysis) for draw, _, _ in _PLOTS.values())
