"""The view that shows how well the method fits this recording."""

from dash import Dash, Input, Output, State, html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from qtlag.lag.analysis import Analysis
from qtlag.report.facts import facts

from ..figures.diagnostics import cost_figure, loop_figure, residual_figure, shifted_figure
from ..figures.lag_course import lag_course_figure
from ..ids import Shell
from ..serving.services import workspace
from ..widgets.controls import card, empty, graph, waiting
from . import agreement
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
        "The ramp method's lag lies at the lowest point. A flat valley means an uncertain lag.",
    ),
    "shifted": (
        shifted_figure,
        "QT moved back by τ",
        "Where the ramp method has the right lag and law, it lies on memoryless QT.",
    ),
    "residuals": (
        residual_figure,
        "Residuals",
        "A sharp peak with long tails suits the Laplacian estimator.",
    ),
}


def layout() -> list[Component]:
    return [agreement.layout(), waiting(html.Div(empty("Drawing…"), id=VIEW, className="stack"))]


def _cards(analysis: Analysis) -> list[Component]:
    rows = [
        html.Tr([html.Th(title, scope="row"), html.Td(text, style={"overflowWrap": "anywhere"})])
        for title, text in facts(analysis).items()
    ]
    table = card("Behind the result", html.Table(html.Tbody(rows, id=_FACTS)))
    if analysis.quality.no_lag:
        return [table]
    plots = [
        card(title, graph(name, title, 320, draw(analysis)), about=about)
        for name, (draw, title, about) in _PLOTS.items()
    ]
    if analysis.lag_course:
        title = "The overall lag over time"
        course = graph("lag-course", title, 260, lag_course_figure(analysis))
        about = "The memory fit on each stretch alone. It needs changes of heart rate there."
        return [card(title, course, about=about), html.Div(plots, className="grid"), table]
    return [html.Div(plots, className="grid"), table]


def register(app: Dash) -> None:
    agreement.register(app, VIEW)

    @app.callback(
        Output(VIEW, "children"),
        Input(Shell.VIEW, "value"),
        Input(Id.REVISION, "data"),
        State(Id.RECORDING, "data"),
    )
    def show(view: str, _: int, recording_id: str) -> list[Component]:
        if view != VIEW:
            raise PreventUpdate
        return _cards(analysis_of(recording_id, workspace().get(recording_id).review))
