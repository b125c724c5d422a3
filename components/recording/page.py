"""The layout of a recording's page, and the one callback through which every change passes."""

from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, dcc, html

from qtlag import InputError, phrases

from ..figures.series import series_figure
from ..services import workspace
from ..widgets.controls import badge, card, data, graph, sends
from ..widgets.notice import notify
from . import controls
from .actions import Action, perform
from .answer import answer
from .ids import Id
from .results import analysis_of


def layout(recording_id: str) -> list[Any]:
    saved = workspace().get(recording_id)
    analysis = analysis_of(saved.id, saved.review)
    shown = controls.values(saved.review, analysis)
    title = [html.H1(saved.name), analysis.origin.simulated and badge("Simulated")]
    tools = [
        controls.estimator_switch(shown),
        html.Button("Restore automatic ramps", id=Id.RESET, **sends(Id.ACTION, do="reset_markers")),
    ]
    plot = graph(
        Id.SERIES, "QT, memoryless QT and heart rate over time", 480, series_figure(analysis)
    )
    return [
        dcc.Store(id=Id.RECORDING, data=saved.id),
        dcc.Store(id=Id.ACTION),
        html.Div(
            [
                html.Div(title, className="title"),
                html.P(phrases.file_summary(saved.facts), className="hint"),
            ]
        ),
        html.Section(answer(analysis), id=Id.ANSWER),
        card(
            "QT and heart rate",
            html.Div(plot, **data(drop_store=Id.ACTION)),
            controls.research_settings(shown),
            tools=tools,
        ),
    ]


def register(app: Dash) -> None:
    @app.callback(
        Output(Id.ANSWER, "children"),
        Output(Id.SERIES, "figure"),
        Output({"setting": ALL}, "value"),
        Input(Id.ACTION, "data"),
        Input({"setting": ALL}, "value"),
        State(Id.RECORDING, "data"),
        prevent_initial_call=True,
    )
    def change(action: Action, _: list[Any], recording_id: str) -> tuple[Any, ...]:
        if isinstance(ctx.triggered_id, dict):
            action = controls.action_for(ctx.triggered_id["setting"], ctx.triggered[0]["value"])
        try:
            saved = perform(recording_id, action)
        except InputError as error:
            notify([str(error)])
            saved = workspace().get(recording_id)
        analysis = analysis_of(saved.id, saved.review)
        shown = controls.values(saved.review, analysis)
        return (
            answer(analysis),
            series_figure(analysis),
            [shown[c["id"]["setting"]] for c in ctx.outputs_list[2]],
        )
