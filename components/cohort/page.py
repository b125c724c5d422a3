"""The layout of a cohort's page: the steps Check, Compare and Report."""

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from qtlag.workspace.cohort_intake import recording_of

from ..ids import Shell
from ..serving.services import cohorts, go_to, url, workspace
from ..widgets.controls import aria, badge, card, choice, data, field, text_box, view_switch, views
from ..widgets.notice import notify
from . import check, controls, exports, plots, primary, question, report, tables, tuning
from .ids import Id

_COMPARE, _PLOTS = "compare", primary.VIEW
_STEPS = {check.VIEW: "Check", _COMPARE: "Compare", report.VIEW: "Report"}
_WAYS_TO_COMPARE = {_PLOTS: "Box plots", tuning.VIEW: "Tuning"}
_VIEWS = (check.VIEW, *_WAYS_TO_COMPARE, report.VIEW)


def layout(address: str) -> list[Component]:
    cohort_id, _, view = address.partition("/")
    cohort, view = cohorts().get(cohort_id), view if view in _VIEWS else _PLOTS
    step, way = (_COMPARE, view) if view in _WAYS_TO_COMPARE else (view, _PLOTS)
    name = field("Name of the cohort", text_box(Id.NAME, cohort.name))
    title = [
        html.H1(name, className="unlabelled"),
        html.Span(badge("Simulated"), id=Id.SIMULATED, hidden=True),
    ]
    tools = [
        html.Button("Add files or groups", **data(pick=f"cohort/{cohort.id}")),
        *exports.layout(cohort.id),
        html.Div(
            field("Step", choice(Id.STEP, _STEPS, step, segmented=True)), className="unlabelled"
        ),
    ]
    counts = [
        html.P("Loading…", id=Id.COUNTS, className="hint", role="status"),
        html.Button("Analyse the rest", id=Id.CONTINUE, hidden=True),
    ]
    head = [
        html.Div(title, className="title"),
        html.Div(tools, className="tools"),
        html.Div(counts, className="tools counts"),
    ]
    box_plots = card(
        "Measures by group",
        html.Div(id=Id.PLOTS, role="group", **aria(label="Box plots of the measures by group")),
        html.Div(id=Id.TUNED, className="warning"),
        html.Div(id=Id.KEY, className="hint remarks"),
    )
    compare = [
        html.Div(id=Id.HAZARDS, className="warning"),
        controls.layout(cohort.settings),
        view_switch(Id.WAY, _WAYS_TO_COMPARE, way),
        *views(
            {_PLOTS: [*primary.layout(box_plots), *tables.layout()], tuning.VIEW: tuning.layout()},
            view,
        ),
    ]
    return [
        dcc.Store(id=Id.COHORT, data=cohort.id),
        dcc.Store(id=Id.ADDRESS, data=url(f"cohort/{cohort.id}")),
        html.Div(dcc.Input(view, id=Shell.VIEW), hidden=True),  # follows the two switches
        *(
            dcc.Store(id=store)
            for store in (Id.SCENE, Id.DRAWN, Id.SETTLED, Id.EDITED, Id.CHANGE, Id.OPEN)
        ),
        html.Div(head, className="page-head", id="cohort-head", **data(drop=f"cohort/{cohort.id}")),
        *question.layout(),
        html.P(id=Id.UNMATCHED, className="warning"),
        html.Div(compare, id=Id.COMPARE, className="stack", hidden=step != _COMPARE),
        *views({check.VIEW: check.layout(cohort), report.VIEW: report.layout()}, view),
    ]


def register(app: Dash) -> None:
    for part in (plots, primary, tables, tuning, check, question, report):
        part.register(app)
    app.clientside_callback(
        ClientsideFunction("cohort", "switchView"),
        Output(Shell.VIEW, "value"),
        Output(Id.COMPARE, "hidden"),
        Input(Id.STEP, "value"),
        Input(Id.WAY, "value"),
        State(Id.ADDRESS, "data"),
        prevent_initial_call=True,
    )

    @app.callback(Input(Id.NAME, "value"), State(Id.COHORT, "data"), prevent_initial_call=True)
    def rename(name: str, cohort_id: str) -> None:
        cohorts().rename(cohort_id, name or "")

    @app.callback(Input(Id.OPEN, "data"), State(Id.COHORT, "data"), prevent_initial_call=True)
    def open_recording(member: dict[str, str], cohort_id: str) -> None:
        saved = workspace().get(recording_of(cohorts(), cohort_id, int(member["key"])))
        settings = cohorts().get(cohort_id).settings
        if differences := settings.differences(saved.review, ecg=saved.has_ecg):
            told = (
                "This page uses the recording's own settings, so its lags differ from the cohort's, "
                f"which has {differences}."
            )
            notify([told], "done", url(f"recording/{saved.id}"))
        go_to(f"recording/{saved.id}")
