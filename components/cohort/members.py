"""The view that lists a cohort's recordings, and sets their groups."""

import time
from enum import StrEnum
from typing import Any

from dash import Dash, Input, Output, State, ctx, dcc, html
from dash.exceptions import PreventUpdate

from qtlag import InputError
from qtlag.cohort.results import MARKERS, METHODS
from qtlag.workspace.cohort_intake import add_saved
from qtlag.workspace.cohorts import Cohort, Member, study_of, unmatched_ids

from ..ids import Shell
from ..services import cohorts, workspace
from ..widgets.controls import card, empty, field, ticks
from ..widgets.grid import drawn_column, grid, lag_column, remove_column, text_column
from .ids import Id

VIEW = "members"


class Members(StrEnum):
    GRID = "members"
    ABOUT = "members-about"
    UNMATCHED = "unmatched"
    REMOVE = "remove-member"
    SAVED = "saved-choice"
    NONE_SAVED = "none-saved"
    ADD = "add-ticked"
    ADD_ALL = "add-all"


def layout() -> list[Any]:
    columns = [
        drawn_column("openable", "Page", "OpenMember", 84),
        text_column("name", "Id", flex=1.4),
        text_column("group", "Group", editable=True),
        *(lag_column(marker, f"{symbol} (s)") for marker, symbol in MARKERS.items()),
        drawn_column("verdict", "Verdict", "Verdict", 116),
        text_column("remark", "Remark", flex=3) | {"tooltipField": "remark"},
        remove_column(
            Members.REMOVE,
            "Remove",
            "If it was dropped into this cohort, it is deleted with its review.",
        ),
    ]
    listed = card(
        "Recordings in this cohort",
        html.P(id=Members.ABOUT, className="hint"),
        grid(Members.GRID, columns, [], page_size=20, localeText={"noRowsToShow": "None yet."}),
        about="Click a group to type it, or drop a CSV or Excel sheet with the columns id and group.",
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
    return [dcc.Store(id=Members.REMOVE), listed, saved]


def _rows(cohort: Cohort, members: list[Member]) -> list[dict[str, Any]]:
    results = study_of(cohort, members).results
    last = results[results["method"] == cohort.settings.methods[-1]].to_dict("records")
    rows = []
    for member, row in zip(members, last, strict=True):
        profile = member.subject.profile
        remarks = [
            row["markers_by_hand"] and "Markers set by hand.",
            row["left_out"] and f"Left out: {row['left_out']}.",
            row["error"] or (profile.reason if profile else ""),
        ]
        rows.append({
            **{name: row[name] for name in ("group", *MARKERS)},
            "key": str(row["key"]),
            "name": row["id"],
            "verdict": profile and row["verdict"],
            "remark": " ".join(filter(None, remarks)),
            "openable": bool(member.recording_id) or member.patient is not None,
        })  # fmt: skip
    return rows


def _addable(members: list[Member]) -> dict[str, str]:
    present = {member.recording_id for member in members}
    return {
        saved.id: saved.name
        for saved in reversed(workspace().recordings())
        if saved.id not in present
    }


def register(app: Dash) -> None:
    @app.callback(
        Output(Members.UNMATCHED, "children"),
        Input(Id.DRAWN, "data"),
        State(Id.COHORT, "data"),
        prevent_initial_call=True,
    )
    def list_unmatched(_: float, cohort_id: str) -> str:
        cohort = cohorts().get(cohort_id)
        ids = unmatched_ids(cohort, cohorts().members(cohort)) if cohort.sheet else []
        return f"Ids in the group sheet that match no recording: {', '.join(ids)}." if ids else ""

    @app.callback(
        Output(Members.GRID, "rowData"),
        Output(Members.ABOUT, "children"),
        Output(Members.SAVED, "options"),
        Output(Members.NONE_SAVED, "hidden"),
        Input(Shell.VIEW, "value"),
        Input(Id.DRAWN, "data"),
        State(Id.COHORT, "data"),
        prevent_initial_call=True,
    )
    def show(view: str, _: float, cohort_id: str) -> tuple[Any, ...]:
        if view != VIEW:
            raise PreventUpdate
        cohort = cohorts().get(cohort_id)
        members = cohorts().members(cohort)
        options = [{"label": name, "value": key} for key, name in _addable(members).items()]
        return (
            _rows(cohort, members),
            f"Lags: {METHODS[cohort.settings.methods[-1]]}.",
            options,
            bool(options),
        )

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
        cells: Any, removed: Any, _: int, __: int, ticked: list[str], cohort_id: str
    ) -> tuple[float, list[str]]:
        if ctx.triggered_id == Members.GRID:
            for cell in cells:
                cohorts().set_group(cohort_id, int(cell["rowId"]), cell.get("value") or "")
        elif ctx.triggered_id == Members.REMOVE:
            cohorts().remove(cohort_id, [int(removed["id"])])
        elif ctx.triggered_id == Members.ADD_ALL:
            add_saved(
                cohorts(), cohort_id, list(_addable(cohorts().members(cohorts().get(cohort_id))))
            )
        elif ticked:
            add_saved(cohorts(), cohort_id, ticked)
        else:
            raise InputError("No recording is ticked. Tick some, or add all.")
        return time.time(), []
