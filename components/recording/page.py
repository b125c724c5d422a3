"""The layout of a recording's page."""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, dcc, html
from flask import Response

from qtlag import phrases
from qtlag.errors import choose
from qtlag.lag.analysis import Analysis
from qtlag.report.exports import EXPORTS
from qtlag.workspace.store import Saved

from ..ids import Shell
from ..services import workspace
from ..widgets.controls import (
    aria,
    badge,
    card,
    data,
    graph,
    sends,
    view_switch,
    views,
)
from ..widgets.downloads import attachment, export_menu
from . import changes, controls, diagnostics, ecg_view, variability
from .answer import answer
from .ids import Id
from .results import analysis_of, case_of

_VIEWS = {"review": "Review", diagnostics.VIEW: "Diagnostics", variability.VIEW: "Variability"}


def layout(address: str) -> list[Any]:
    recording_id, _, view = address.partition("/")
    saved = workspace().get(recording_id)
    analysis = analysis_of(saved.id, saved.review)
    view = view if view in _VIEWS else "review"
    parts = {
        "review": _review(saved, analysis),
        diagnostics.VIEW: diagnostics.layout(),
        variability.VIEW: variability.layout(controls.values(saved, analysis)),
    }
    return [
        dcc.Store(id=Id.RECORDING, data=saved.id),
        *(
            dcc.Store(id=store)
            for store in (Id.ACTION, Id.DRAGGING, Id.REVISION, Id.BEATS_REVISION)
        ),
        _head(saved, analysis, view),
        html.Section(answer(analysis), id=Id.ANSWER, className="result", **aria(label="Result")),
        *views(parts, view),
    ]


def _head(saved: Saved, analysis: Analysis, view: str) -> html.Div:
    origin = analysis.origin
    about = phrases.file_summary(saved.facts)
    about += f" · {phrases.simulated_notice(origin.true_lags_s)}" if origin.true_lags_s else ""
    title = [html.H1(saved.name, id=Id.NAME), origin.simulated and badge("Simulated")]
    load = html.Button("Apply a review file…", className="quiet", **data(pick=f"review/{saved.id}"))
    tools = [
        html.Span(changes.SAVED, id=Id.SAVED, className="hint"),
        html.Button(
            "Undo", id=Id.UNDO, **aria(keyshortcuts="Control+Z"), **sends(Id.ACTION, do="undo")
        ),
        html.Button(
            "Redo",
            id=Id.REDO,
            **aria(keyshortcuts="Control+Shift+Z Control+Y"),
            **sends(Id.ACTION, do="redo"),
        ),
        export_menu(
            f"download/recording/{saved.id}", {name: e.title for name, e in EXPORTS.items()}, load
        ),
        view_switch(Shell.VIEW, _VIEWS, view),
    ]
    heading = html.Div([html.Div(title, className="title"), html.P(about, className="hint")])
    return html.Div([heading, html.Div(tools, className="tools")], className="page-head")


def _review(saved: Saved, analysis: Analysis) -> list[Any]:
    shown = controls.values(saved, analysis)
    restore = html.Button(
        "Restore automatic markers", id=Id.RESET, **sends(Id.ACTION, do="reset_markers")
    )
    plot = graph(Id.SERIES, "QT, memoryless QT and heart rate over time", 440)
    series = card(
        "QT and heart rate",
        html.Div(
            plot,
            **data(
                drop_store=Id.ACTION,
                drag_store=Id.DRAGGING,
                click_store=ecg_view.Ecg.GO if saved.has_ecg else "",
            ),
        ),
        controls.typed_markers(shown),
        html.Ul(id=Id.CORRECTIONS, className="chips", **aria(label="Corrections")),
        controls.research_settings(shown),
        tools=[controls.estimator_switch(shown), restore],
        about="Memoryless QT is what QT would be if it followed heart rate at once. "
        "Drag the markers to move a ramp.",
    )
    return [
        series,
        *ecg_view.layout(saved),
        card("About this recording", controls.description(shown)),
    ]


def download(recording_id: str, kind: str) -> Response:
    case = case_of(workspace().get(recording_id))
    content = choose(EXPORTS, kind, "export").make(case)
    return attachment(content, case.name, kind, simulated=case.analysis.origin.simulated)


def register(app: Dash) -> None:
    app.server.add_url_rule("/download/recording/<recording_id>/<kind>", view_func=download)

    app.clientside_callback(
        ClientsideFunction("qtlag", "zoomedRange"),
        Output(Id.EXCLUDE_FROM, "value"),
        Output(Id.EXCLUDE_TO, "value"),
        Input(Id.SERIES, "relayoutData"),
    )
    for part in (changes, ecg_view, diagnostics, variability):
        part.register(app)
