"""The left of the Review view: the ramp method's controls, over the trend and the waterfall."""

from dash import ClientsideFunction, Dash, Input, Output, html

from qtlag.lag.analysis import Analysis
from qtlag.review.edits import ANCHOR
from qtlag.workspace.saved import Saved

from ..figures.series import series_figure
from ..figures.style import Figure
from ..widgets.controls import aria, data, graph, popover, sends
from . import controls
from .ids import Ecg, Id, Trend
from .results import waterfall_of

_ABOUT = (
    "Memoryless QT is what QT would be if it followed heart rate at once. "
    "The ramp method measures how late QT is between each pair of markers."
)


def layout(saved: Saved, analysis: Analysis) -> html.Section:
    shown, idle = controls.values(saved, analysis), controls.unavailable(analysis)
    tools = [
        html.H2("Ramp method", title=_ABOUT),
        controls.estimator_switch(shown),
        controls.law_menu(shown),
        html.Span(className="spacer"),
        controls.marker_menu(shown, idle),
        controls.exclusion_menu(),
        controls.research_settings(shown, idle),
    ]
    offer = html.Button(
        [html.Span("Far from the answer.", className="if-room"), "Use the fitted law"],
        id=Trend.OFFER,
        className="offer",
        title="The ramp method is far from the answer. This takes memoryless QT from the memory fit, "
        "and not from the three windows.",
        **sends(Id.ACTION, do="set", name="model", value="fitted"),
    )
    lags = [
        html.P(id=Trend.LAGS, **aria(live="polite")),
        popover("Why", html.Ul(id=Trend.REMARKS), quiet=True),
        offer,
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
            html.Div(tools, className="toolbar"),
            html.Div(lags, className="toolbar ramp-lags"),
            html.Div(plot, className="trend", **data(click_store=Ecg.GO if saved.has_ecg else "")),
        ],
        className="card pane",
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
