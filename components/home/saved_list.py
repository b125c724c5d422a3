"""The recordings of the workspace: search, rename, group, note and delete."""

from enum import StrEnum
from typing import Any

from dash import Dash, Input, Output, Patch, ctx, dcc, html

from qtlag import InputError

from ..ids import Shell
from ..services import url, workspace
from ..widgets.controls import card, field, text_box
from ..widgets.grid import drawn_column, grid, lag_column, remove_column, text_column
from ..widgets.notice import notify


class Id(StrEnum):
    GRID = "saved-recordings"
    SEARCH = "search"
    DELETE = "delete-recording"


def layout() -> html.Section:
    columns = [
        drawn_column("href", "Page", "Open", 84)
        | {"sortable": False, "getQuickFilterText": {"function": "''"}},
        text_column("name", "Name", editable=True, flex=1.7),
        text_column("group", "Group", editable=True),
        text_column("note", "Note", editable=True, flex=1.5),
        lag_column("tau_exercise_s", "τe (s)"),
        lag_column("tau_recovery_s", "τr (s)"),
        lag_column("delta_s", "Δτ (s)"),
        drawn_column("verdict", "Verdict", "Verdict", 116),
        text_column("added", "Added", flex=1.3),
        remove_column(
            Id.DELETE,
            "Delete",
            "Its review goes too, and it leaves every cohort. This cannot be undone.",
        ),
    ]
    nothing = "No recording yet, or none that matches. What you open is listed here, with every correction."
    return card(
        "Saved recordings",
        dcc.Store(id=Id.DELETE),
        grid(
            Id.GRID,
            columns,
            _rows(),
            localeText={"noRowsToShow": nothing, "noMatchingRows": nothing},
        ),
        tools=[field("Search", text_box(Id.SEARCH, "", wait=False))],
        about="Click a name, a group or a note to change it. The lags are those of the published method.",
    )


def _rows() -> list[dict[str, Any]]:
    return [
        {
            "key": saved.id,
            "href": url(f"recording/{saved.id}"),
            "name": saved.name,
            "group": saved.group,
            "note": saved.note,
            "added": saved.added[:10] + (", simulated" if saved.facts["simulated"] else ""),
            **saved.result,
        }
        for saved in workspace().recordings()
    ]


def register(app: Dash) -> None:
    @app.callback(
        Output(Id.GRID, "rowData"),
        Input(Id.GRID, "cellValueChanged"),
        Input(Id.DELETE, "data"),
        Input(Shell.REFRESH, "data"),
        prevent_initial_call=True,
    )
    def change(
        cells: list[dict[str, Any]], deleted: dict[str, str], _: Any
    ) -> list[dict[str, Any]]:
        try:
            if ctx.triggered_id == Id.DELETE:
                workspace().delete(deleted["id"])
            elif ctx.triggered_id == Id.GRID:
                for cell in cells:
                    workspace().describe(cell["rowId"], cell["colId"], cell.get("value") or "")
        except InputError as error:
            notify([str(error)])
        return _rows()

    @app.callback(
        Output(Id.GRID, "dashGridOptions"), Input(Id.SEARCH, "value"), prevent_initial_call=True
    )
    def search(text: str) -> Patch:
        options = Patch()
        options["quickFilterText"] = text
        return options
