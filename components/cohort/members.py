"""The view that lists a cohort's recordings, and sets their groups."""

import time
from enum import StrEnum

from dash import Dash, Input, Output, State, ctx, dcc, html
from dash.development.base_component import Component

from qtlag import InputError, phrases
from qtlag.cohort.remarks import method_title
from qtlag.cohort.study import Study
from qtlag.lag.measures import measures_of
from qtlag.workspace.cohort_intake import add_saved
from qtlag.workspace.cohorts import SavedMember, study_of

from ..serving.services import cohorts, workspace
from ..widgets.controls import card, empty, field, ticks
from ..widgets.grid import Column, drawn_column, grid, lag_column, remove_column, text_column
from .ids import Id

VIEW = "members"
_WRAPPED: Column = {"wrapText": True, "autoHeight": True, "cellClass": "wrapped"}
_WITH_INTERVAL = "lag(params.value) + params.data.intervals[params.colDef.field]"
_LETTER_PX, _WIDEST_ID_PX = 9, 320


class Members(StrEnum):
    GRID = "members"
    WANTED = "members-wanted"
    ABOUT = "members-about"
    REMOVE = "remove-member"
    SAVED = "saved-choice"
    NONE_SAVED = "none-saved"
    ADD = "add-ticked"
    ADD_ALL = "add-all"


def _columns(study: Study) -> list[Column]:
    """A covariate's field is its position, since its name is the user's text.

    The covariates come last, so that however many there are, only they need scrolling.
    """
    lags = [m for method, m in study.plotted if method == study.settings.methods[-1] and m.lag]
    covariates = [
        text_column(f"covariate {at}", name, flex=0.7)
        | {"minWidth": 80, "comparator": {"function": "byValue"}}
        for at, name in enumerate(study.covariates)
    ]
    longest_id = max((len(member.id) for member in study.members), default=0)
    id_px = min(max(110, 24 + _LETTER_PX * longest_id), _WIDEST_ID_PX)
    return [
        drawn_column("openable", "Page", "OpenMember", 76),
        text_column("name", "Id") | {"minWidth": id_px, "tooltipField": "name"},
        text_column("group", "Group", editable=True) | {"minWidth": 100},
        drawn_column("verdict", "Verdict", "Verdict", 104),
        *(
            lag_column(lag.name, f"{lag.symbol.split()[0]} (s)")
            | {"minWidth": 140, "valueFormatter": {"function": _WITH_INTERVAL}}
            for lag in lags
        ),
        text_column("remark", "Remark", flex=3)
        | {"tooltipField": "remark", "minWidth": 240}
        | _WRAPPED,
        remove_column(
            Members.REMOVE,
            "Remove",
            "If it was dropped into this cohort, it is deleted with its review.",
        ),
        *covariates,
    ]


def layout() -> list[Component]:
    listed = card(
        "Recordings in this cohort",
        html.P(id=Members.ABOUT, className="hint"),
        grid(Members.GRID, [], [], page_size=20, localeText={"noRowsToShow": "None yet."}),
        about="Click a group to type it, or drop a CSV or Excel sheet of ids, groups and covariates.",
    )
    saved = card(
        "Add saved recordings",
        html.Div(empty("No saved recording is left to add."), id=Members.NONE_SAVED),
        html.Div(field("Saved recordings", ticks(Members.SAVED, {}, [])), className="unlabelled"),
        tools=[
            html.Button("Add ticked", id=Members.ADD),
            html.Button("Add all", id=Members.ADD_ALL),
        ],
    )
    return [dcc.Store(id=Members.WANTED), dcc.Store(id=Members.REMOVE), listed, saved]


def _rows(study: Study, members: list[SavedMember]) -> list[dict[str, object]]:
    method, steps, rows = study.settings.methods[-1], study.settings.steps, []
    for member, left_out in zip(members, study.why_left_out, strict=True):
        profile = member.profile
        remarks = [
            f"Warning: {profile.warnings}" if profile and profile.warnings else "",
            f"◇ {profile.changes.capitalize()}." if profile and profile.changes else "",
            left_out and f"Left out: {left_out}.",
            profile.text("reasons") if profile else member.error,
        ]
        lags = {
            m.name: profile and profile.value(method, m.name, steps)
            for m in measures_of(method)
            if m.lag
        }
        spans = {name: profile and profile.interval(method, name) for name in lags}
        intervals = {n: f" ({phrases.interval(s, 0)})" if s else "" for n, s in spans.items()}
        covariates = (member.columns.get(name, "") for name in study.covariates)
        row: dict[str, object] = {
            "key": str(member.key),
            "name": member.id,
            "group": member.group,
            "verdict": profile and profile.verdict,
            "remark": " ".join(filter(None, remarks)),
            "openable": member.has_beats,
            "intervals": intervals,
        }
        rows.append(row | lags | {f"covariate {at}": cell for at, cell in enumerate(covariates)})
    return rows


def _addable(members: list[SavedMember]) -> dict[str, str]:
    present = {member.recording_id for member in members}
    return {
        saved.id: saved.name
        for saved in reversed(workspace().recordings())
        if saved.id not in present
    }


def register(app: Dash) -> None:
    @app.callback(
        Output(Members.GRID, "columnDefs"),
        Output(Members.GRID, "rowData"),
        Output(Members.ABOUT, "children"),
        Output(Members.SAVED, "options"),
        Output(Members.NONE_SAVED, "hidden"),
        Input(Members.WANTED, "data"),
        State(Id.COHORT, "data"),
        prevent_initial_call=True,
    )
    def show(_: object, cohort_id: str) -> tuple[object, ...]:
        """assets/contact-sheet.js asks, once it has drawn the contact sheet."""
        cohort = cohorts().get(cohort_id)
        if cohort.settings.blind:
            return [], [], "", [], False
        members = cohorts().members(cohort)
        options = [{"label": name, "value": key} for key, name in _addable(members).items()]
        study = study_of(cohort, members)
        about = f"Lags: {method_title(cohort.settings.methods[-1])}, with 95% intervals where it has them."
        return _columns(study), _rows(study, members), about, options, bool(options)

    @app.callback(
        Output(Id.EDITED, "data"),
        Output(Members.SAVED, "value"),
        Input(Members.GRID, "cellValueChanged"),
        Input(Members.REMOVE, "data"),
        Input(Members.ADD, "n_clicks"),
        Input(Members.ADD_ALL, "n_clicks"),
        State(Members.SAVED, "value"),
        State(Id.COHORT, "data"),
        prevent_initial_call=True,
    )
    def edit(
        cells: list[dict[str, str]],
        removed: dict[str, str],
        _: int,
        __: int,
        ticked: list[str],
        cohort_id: str,
    ) -> tuple[float, list[str]]:
        if ctx.triggered_id == Members.GRID:
            for cell in cells:
                cohorts().set_group(cohort_id, int(cell["rowId"]), cell.get("value") or "")
        elif ctx.triggered_id == Members.REMOVE:
            cohorts().remove(cohort_id, [int(removed["id"])])
        elif ctx.triggered_id == Members.ADD_ALL:
            members = cohorts().members(cohorts().get(cohort_id))
            add_saved(cohorts(), cohort_id, list(_addable(members)))
        elif ticked:
            add_saved(cohorts(), cohort_id, ticked)
        else:
            raise InputError("No recording is ticked. Tick some, or add all.")
        return time.time(), []
