"""The layout of the first screen, and its demos."""

from enum import StrEnum
from typing import Any

from dash import Dash, Input, dcc, html

from qtlag.simulation.demo import exercise_demo

from ..widgets.controls import data, sends
from . import saved_list
from .demos import open_simulated


class Id(StrEnum):
    DEMO = "demo"


def layout(_: str) -> list[Any]:
    drop = [
        html.P("Drop an ECG or a beat table here", className="lead"),
        html.P("For WFDB, take the .hea and its .dat together.", className="hint"),
        html.Button("Choose files", className="primary", **data(pick="recordings")),
    ]
    demos = [
        html.Span("No file at hand?"),
        html.Button("Open a simulated exercise test", **sends(Id.DEMO, demo="exercise")),
    ]
    hero = [
        html.H1("qtlag measures how late the QT interval follows heart rate in an exercise ECG."),
        html.Div(drop, className="drop"),
        html.Div(demos, className="demos"),
    ]
    return [dcc.Store(id=Id.DEMO), html.Section(hero, className="hero"), saved_list.layout()]


def register(app: Dash) -> None:
    saved_list.register(app)

    @app.callback(Input(Id.DEMO, "data"), prevent_initial_call=True)
    def open_demo(_: dict[str, str]) -> None:
        open_simulated("Simulated exercise test", exercise_demo)
