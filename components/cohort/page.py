"""The layout of a cohort's page."""

from typing import Any

from dash import Dash, Input, State, ctx, dcc, html
from flask import Response

from qtlag.cohort.profile import THRESHOLDS
from qtlag.cohort.results import METHODS
from qtlag.cohort.study import VERDICT_FILTERS, CohortSettings
from qtlag.errors import InputError, choose
from qtlag.lag.bouts import PHASES
from qtlag.lag.ramps.laws import LAWS
from qtlag.lag.ramps.limits import RAMP_RULES
from qtlag.report.cohort import COHORT_EXPORTS
from qtlag.workspace.cohort_intake import recording_of
from qtlag.workspace.cohorts import study_of

from ..ids import Shell
from ..services import cohorts, go_to, workspace
from ..widgets.controls import (
    badge,
    card,
    choice,
    data,
    field,
    folded,
    graph,
    slider,
    text_box,
    ticks,
    view_switch,
    views,
)
from ..widgets.downloads import attachment, export_menu
from ..widgets.notice import notify
from . import members, plots, tables, tuning
from .ids import Id, setting

_VIEWS = {"plots": "Box plots", tuning.VIEW: "Tuning", members.VIEW: "Recordings"}


def layout(address: str) -> list[Any]:
    cohort_id, _, view = address.partition("/")
    cohort, view = cohorts().get(cohort_id), view if view in _VIEWS else "plots"
    title = [
        html.H1(
            field("Name of the cohort", text_box(Id.NAME, cohort.name)), className="unlabelled"
        ),
        html.Span(badge("Simulated"), id=Id.SIMULATED, hidden=True),
    ]
    tools = [
        html.Button("Add files or groups", **data(pick=f"cohort/{cohort.id}")),
        export_menu(
            f"download/cohort/{cohort.id}",
            {name: export.title for name, export in COHORT_EXPORTS.items()},
        ),
        view_switch(Shell.VIEW, _VIEWS, view),
    ]
    counts = [
        html.P("Loading…", id=Id.COUNTS, className="hint", role="status"),
        html.Button("Analyse the rest", id=Id.CONTINUE, hidden=True),
    ]
    head = [
        html.Div([html.Div(title, className="title"), html.Div(counts, className="tools")]),
        html.Div(tools, className="tools"),
    ]
    box_plots = card(
        "Lags by group",
        graph(Id.PLOTS, "Box plots of the lags by group", 680, modeBarButtons=[["resetScale2d"]]),
        about="Solid: median. Dotted: mean. Brackets: Mann-Whitney p. A diamond has markers set by hand. "
        "Click a point to open its recording.",
    )
    parts = {
        "plots": [box_plots, *tables.layout()],
        tuning.VIEW: tuning.layout(),
        members.VIEW: members.layout(),
    }
    return [
        dcc.Store(id=Id.COHORT, data=cohort.id),
        *(dcc.Store(id=store) for store in (Id.DRAWN, Id.EDITED, Id.PAIR, Id.OPEN)),
        html.Div(head, className="page-head", **data(drop=f"cohort/{cohort.id}")),
        html.P(id=members.Members.UNMATCHED, className="warning"),
        _controls(cohort.settings),
        *views(parts, view),
    ]


def _controls(settings: CohortSettings) -> html.Div:
    shown = plots.control_values(settings)
    low, high, step = THRESHOLDS[0], THRESHOLDS[-1], round(THRESHOLDS[1] - THRESHOLDS[0], 2)
    thresholds = [
        field(
            f"{phase.capitalize()} threshold",
            slider(
                setting(f"{phase}_threshold", "slider"),
                low,
                high,
                step,
                shown[f"{phase}_threshold"],
                live=True,
            ),
        )
        for phase in PHASES
    ]
    verdicts = field(
        "Verdicts to keep",
        choice(setting("verdicts"), VERDICT_FILTERS, settings.verdicts, segmented=True),
    )
    more = folded(
        "Methods, law and ramp rule",
        field("A row of plots for", ticks(setting("methods"), METHODS, shown["methods"])),
        html.Div(
            field(
                "QT-RR law",
                choice(
                    setting("model"), {name: name.capitalize() for name in LAWS}, settings.model
                ),
            ),
            className="needs-series",
        ),
        html.Div(
            field(
                "Ramp rule",
                choice(
                    setting("ramp_rule"),
                    {n: r.title for n, r in RAMP_RULES.items()},
                    settings.ramp_rule,
                ),
            ),
            className="needs-series",
        ),
    )
    return html.Div(
        [
            html.Div([*thresholds, verdicts], className="fields"),
            html.P(id=Id.FIXED, className="hint"),
            more,
        ],
        className="card",
        id="cohort-controls",
    )


def download_cohort(cohort_id: str, kind: str) -> Response:
    cohort = cohorts().get(cohort_id)
    listed = cohorts().members(cohort)
    if any(member.waiting for member in listed):
        raise InputError(
            "Some recordings are not analysed yet. Go back to the cohort, and let it finish."
        )
    study = study_of(cohort, listed)
    return attachment(
        choose(COHORT_EXPORTS, kind, "export").make(study),
        cohort.name,
        kind,
        simulated=study.simulated,
    )


def register(app: Dash) -> None:
    app.server.add_url_rule("/download/cohort/<cohort_id>/<kind>", view_func=download_cohort)
    for part in (plots, tables, tuning, members):
        part.register(app)

    @app.callback(Input(Id.NAME, "value"), State(Id.COHORT, "data"), prevent_initial_call=True)
    def rename(name: str, cohort_id: str) -> None:
        cohorts().rename(cohort_id, name or "")

    @app.callback(
        Input(Id.PLOTS, "clickData"),
        Input(Id.OPEN, "data"),
        State(Id.COHORT, "data"),
        prevent_initial_call=True,
    )
    def open_recording(clicked: Any, row: Any, cohort_id: str) -> None:
        key = row["key"] if ctx.triggered_id == Id.OPEN else clicked["points"][0].get("customdata")
        if key is not None:
            saved = workspace().get(recording_of(cohorts(), cohort_id, int(key)))
            if differences := cohorts().get(cohort_id).settings.differences(saved.review.settings):
                told = (
                    "This page uses the recording's own settings, so its lags differ from the cohort's, "
                    f"which has {differences}."
                )
                notify([told], "done")
            go_to(f"recording/{saved.id}")
