"""The layout of a recording's page."""

from dataclasses import replace

from dash import ALL, ClientsideFunction, Dash, Input, dcc, html
from dash.development.base_component import Component
from flask import Response, request
from plotly.io.json import to_json_plotly

from qtlag import phrases
from qtlag.errors import InputError, choose
from qtlag.lag.analysis import Analysis
from qtlag.report.exports import EXPORTS
from qtlag.workspace.saved import Saved

from ..ids import Shell
from ..serving.services import cohorts, url, workspace
from ..widgets.controls import aria, badge, card, data, sends, view_switch, views
from ..widgets.downloads import attachment, export_menu
from . import (
    change,
    controls,
    diagnostics,
    ecg_view,
    leads,
    parts,
    presets,
    rate,
    routes,
    trend,
    variability,
)
from .answer import answer
from .ids import Id
from .results import analysis_of, case_of, digest

_VIEWS = {"review": "Review", diagnostics.VIEW: "Diagnostics", variability.VIEW: "Variability"}
_BLIND = "blind"
"""The Review view as a blind check opens it. assets/check.css hides its lags, name and group."""


def layout(address: str) -> list[Component]:
    recording_id, _, view = address.partition("/")
    saved = workspace().get(recording_id)
    analysis = analysis_of(saved.id, saved.review)
    blind, view = view == _BLIND, view if view in _VIEWS else "review"
    shown = controls.values(saved, analysis)
    content = {
        "review": _review(saved, analysis, shown),
        diagnostics.VIEW: diagnostics.layout(),
        variability.VIEW: variability.layout(shown),
    }
    result = [html.Div(answer(analysis, with_ecg=saved.has_ecg), id=Id.FIGURES), change.menu(saved)]
    return [
        dcc.Store(id=Id.RECORDING, data=saved.id),
        dcc.Store(id=Id.REVISION),
        _head(saved, analysis, view, blind=blind),
        html.Section(result, id=Id.ANSWER, **aria(label="Result")),
        leads.offer(saved),
        *views(content, view),
    ]


def _head(saved: Saved, analysis: Analysis, view: str, *, blind: bool) -> html.Div:
    origin = analysis.origin
    title = [
        *(
            dcc.Link(f"← {cohort.name}", href=url(f"cohort/{cohort.id}{'/members' * blind}"))
            for cohort in cohorts().holding(saved.id)
        ),
        blind and html.H1("Blind check"),
        html.H1(saved.name, id=Id.NAME, className="unblinds"),
        origin.simulated and badge("Simulated"),
        html.P(leads.file_summary(saved), id=Id.FILE, className="hint unblinds"),
        origin.true_lags_s
        and html.P(phrases.simulated_notice(origin.true_lags_s), className="hint unblinds"),
    ]
    load = html.Button("Apply a review file…", className="quiet", **data(pick=f"review/{saved.id}"))
    titles = {name: export.title for name, export in EXPORTS.items()}
    history = [
        _history_button(Id.UNDO, "Control+Z", possible=saved.revision > 0),
        _history_button(Id.REDO, "Control+Shift+Z Control+Y", possible=saved.can_redo),
    ]
    tools = [
        html.Span("All changes saved", id=Id.SAVED, className="hint"),
        html.Div(view_switch(Shell.VIEW, _VIEWS, view), className="unblinds"),
        html.Div(history, className="joined"),
        export_menu(f"download/recording/{saved.id}", titles, load),
    ]
    return html.Div(
        [html.Div(title, className="title"), html.Div(tools, className="tools")],
        className="page-head recording-head" + " blind" * blind,
        **data(
            root=url(),
            recording=saved.id,
            drop=f"recording/{saved.id}",
            start=to_json_plotly(parts.initial_state(saved, analysis)),
        ),
    )


def _history_button(step: Id, keys: str, *, possible: bool) -> html.Button:
    return html.Button(
        step.capitalize(),
        id=step,
        disabled=not possible,
        **aria(keyshortcuts=keys),
        **sends(Id.ACTION, do=step),
    )


def _review(saved: Saved, analysis: Analysis, shown: controls.Values) -> list[Component]:
    made = html.Ul(controls.corrections(saved.review), id=Id.CORRECTIONS, className="chips")
    notes = [
        card("Corrections", made),
        *rate.layout(saved),
        html.Div(card("About this recording", controls.description(shown)), className="unblinds"),
    ]
    left = trend.layout(saved, analysis)
    if not saved.has_ecg:
        beside = html.Div([ecg_view.without_ecg(analysis), *notes], className="without-ecg")
        return [html.Div([left, beside], className="workstation")]
    below = [html.Div(notes, className="stack"), leads.layout(saved)]
    return [
        html.Div([left, ecg_view.layout(analysis)], className="workstation"),
        html.Div(below, className="grid below"),
    ]


def _as_shown(saved: Saved, shown: str | None) -> Saved:
    """Under the review that the page shows, which another tab may have changed since."""
    if shown is None or shown == digest(saved.review):
        return saved
    for review in workspace().reviews(saved.id):
        if digest(review) == shown:
            return replace(saved, review=review)
    raise InputError(
        "What that page shows was undone in another tab, so nothing was exported. "
        "Go back, reload the page, and export again."
    )


def download(recording_id: str, kind: str) -> Response:
    case = case_of(_as_shown(workspace().get(recording_id), request.args.get("shown")))
    content = choose(EXPORTS, kind, "export").make(case)
    return attachment(content, case.name, kind, simulated=case.analysis.origin.simulated)


def register(app: Dash) -> None:
    app.server.add_url_rule("/download/recording/<recording_id>/<kind>", view_func=download)
    routes.register(app.server)
    app.clientside_callback(
        ClientsideFunction("qtlag", "controlsChanged"),
        Input({"setting": ALL}, "value"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        ClientsideFunction("qtlag", "refresh"),
        Input(Shell.REFRESH, "data"),
        prevent_initial_call=True,
    )
    for part in (trend, presets, leads, rate, diagnostics, variability):
        part.register(app)
