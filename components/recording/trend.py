"""The left of the Review view: the ramp method's controls, over the trend and the waterfall."""

from dash import ClientsideFunction, Dash, Input, Output, html

from qtlag.lag.analysis import Analysis
from qtlag.review.edits import ANCHOR
from qtlag.workspace.saved import Saved

from ..figures.series import series_figure
from ..figures.style import Figure
from ..widgets.controls import aria, data, graph, popover
from . import controls, presets
from .ids import Ecg, Trend
from .results import waterfall_of

_WHY_THEY_DIFFER = (
    "They differ because the ramp method takes QT to be settled in its three windows, "
    "and the memory fit does not."
)


def layout(saved: Saved, analysis: Analysis) -> html.Section:
    shown, disabled = controls.values(saved, analysis), controls.unavailable(analysis)
    method = [controls.estimator_switch(shown), controls.law_menu(shown), presets.menu(saved)]
    menus = [
        controls.marker_menu(shown, disabled),
        controls.exclusion_menu(),
        controls.research_settings(shown, disabled),
    ]
    tools = [html.Div(row, className="toolbar") for row in (method, menus)]
    why = [
        html.P(_WHY_THEY_DIFFER, className="hint"),
        popover("Doubts", html.Ul(id=Trend.REMARKS), quiet=True),
    ]
    top = [
        html.Div(tools, className="ramp-tools"),
        html.Div(id=Trend.LAGS, className="ramp-lags", **aria(live="polite")),
        html.Div(why, className="ramp-lags why"),
    ]
    plot = [
        graph(
            Trend.PLOT,
            "QT, memoryless QT, heart rate and the waterfall over time",
            None,
            figure(saved, analysis),
        ),
        html.Div(id=Trend.RAMPS, className="handles"),
    ]
    return html.Section(
        [
            html.Div(top, className="over-trend"),
            html.Div(plot, className="trend", **data(click_store=Ecg.GO if saved.has_ecg else "")),
        ],
        className="card pane",
        **aria(label="Exercise and recovery lags"),
    )


def figure(saved: Saved, analysis: Analysis) -> Figure:
    anchors = [edit for edit in saved.review.edits if edit.kind == ANCHOR]
    return series_figure(analysis, waterfall_of(saved) if saved.has_ecg else None, anchors)


def register(app: Dash) -> None:
    app.clientside_callback(
        ClientsideFunction("qtlag", "zoomedRange"),
        Output(Trend.EXCLUDE_FROM, "value"),
        Output(Trend.EXCLUDE_TO, "value"),
        Input(Trend.PLOT, "relayoutData"),
    )
