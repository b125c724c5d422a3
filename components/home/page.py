"""The layout of the first screen, and its demos."""

from enum import StrEnum
from typing import Any

from dash import Dash, Input, dcc, html

from ..widgets.controls import drop_zone, sends
from . import saved_list
from .demos import DEMOS


class Id(StrEnum):
    DEMO = "demo"


def layout(_: str) -> list[Any]:
    hint = (
        "WFDB (the .hea with its .dat), EDF, CardioSoft, ISHNE, DICOM, MATLAB, CSV, Excel and more."
    )
    demos = [
        html.Span("No file at hand? Try a simulated"),
        *(html.Button(title, **sends(Id.DEMO, demo=name)) for name, (title, _) in DEMOS.items()),
    ]
    hero = [
        html.H1("qtlag measures how late the QT interval follows heart rate in an exercise ECG."),
        drop_zone("Drop an ECG or a beat table here", hint, "recordings"),
        html.Div(demos, className="demos"),
    ]
    return [dcc.Store(id=Id.DEMO), html.Section(hero, className="hero"), saved_list.layout()]


def register(app: Dash) -> None:
    saved_list.register(app)

    @app.callback(Input(Id.DEMO, "data"), prevent_initial_call=True)
    def open_demo(chosen: dict[str, str]) -> None:
        DEMOS[chosen["demo"]][1]()
