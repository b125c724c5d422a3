"""The layout of the first screen, and its demos."""

from enum import StrEnum

from dash import Dash, Input, dcc, html
from dash.development.base_component import Component

from ..serving.services import url
from ..widgets.controls import drop_zone, sends
from . import saved_list
from .demos import DEMOS


class Id(StrEnum):
    DEMO = "demo"


def layout(_: str) -> list[Component]:
    hint = (
        "WFDB (the .hea with its .dat), EDF, CardioSoft, ISHNE, DICOM, MATLAB, CSV, Excel and more."
    )
    demos = [
        html.Span("No file at hand? Try a simulated"),
        *(html.Button(title, **sends(Id.DEMO, demo=name)) for name, (title, _) in DEMOS.items()),
    ]
    invitation = [
        html.H1("qtlag measures how late the QT interval follows heart rate in an exercise ECG."),
        drop_zone("Drop an ECG or a beat table here", hint, "recordings"),
        html.Div(demos, className="try-demo"),
    ]
    welcome = [html.Div(invitation, className="invitation"), _picture()]
    return [dcc.Store(id=Id.DEMO), html.Section(welcome, className="welcome"), saved_list.layout()]


def _picture() -> html.Figure:
    sketch = html.Img(
        src=url("assets/lag.svg"),
        alt="Heart rate rises in exercise and falls in recovery. QT shortens and lengthens again, "
        "each time later than it would if it followed at once. The two delays are the lags.",
        width=460,
        height=290,
    )
    caption = [
        html.P(
            "QT needs tens of seconds to adapt when heart rate changes. Among patients sent for an "
            "exercise test, that lag differed with the risk of coronary disease (Pérez 2020)."
        ),
        html.P("A finding in groups. It is no diagnosis of one person.", className="hint"),
    ]
    return html.Figure([sketch, html.Figcaption(caption)], className="card")


def register(app: Dash) -> None:
    saved_list.register(app)

    @app.callback(Input(Id.DEMO, "data"), prevent_initial_call=True)
    def open_demo(chosen: dict[str, str]) -> None:
        DEMOS[chosen["demo"]][1]()
