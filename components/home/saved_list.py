"""The recordings of the workspace: search, rename, group, note and delete."""

from contextlib import suppress
from enum import StrEnum
from typing import NotRequired, TypedDict

from dash import ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html

from qtlag import InputError
from qtlag.lag.estimate import CAUTION, GOOD
from qtlag.lag.measures import MEASURES, OVERALL, SLOPE
from qtlag.progress import Progress
from qtlag.workspace.saved import Saved
from qtlag.workspace.summaries import LISTED, Summary

from ..ids import Shell
from ..serving.jobs import JobResult
from ..serving.services import url, workspace
from ..widgets.controls import card, field, text_box
from ..widgets.grid import (
    UNSEARCHED,
    Column,
    day_column,
    drawn_column,
    grid,
    remove_column,
    text_column,
)
from ..widgets.job_status import start_job
from ..widgets.notice import notify

_NOT_YET, _ROUGHLY = "…", "≈"
_NO_LAG = "No lag"  # the full label would double the width of its column


class Id(StrEnum):
    CARD = "saved-card"
    GRID = "saved-recordings"
    SEARCH = "search"
    DELETE = "delete-recording"


class _ChangedCell(TypedDict):
    rowId: str
    colId: str
    value: NotRequired[str | None]


def layout() -> html.Section:
    """It is hidden while there is nothing to list."""
    recordings = workspace().recordings()
    if any(saved.summary is None for saved in recordings):
        with suppress(InputError):  # too many jobs run; the next visit tries again
            start_job(_renew_summaries, topic="summaries")
    nothing = "No recording matches."
    listed = grid(
        Id.GRID,
        _columns(),
        [_row(saved) for saved in recordings],
        singleClickEdit=False,
        localeText={"noRowsToShow": nothing, "noMatchingRows": nothing},
    )
    return card(
        "Saved recordings",
        dcc.Store(id=Id.DELETE),
        listed,
        tools=[field("Search", text_box(Id.SEARCH, "", wait=False))],
        about="A name opens its recording. Click a group or a note to change it. The lag has its "
        f"95% interval. {_ROUGHLY} marks a figure to use with caution.",
        id=Id.CARD,
        hidden=not recordings,
    )


def _columns() -> list[Column]:
    name = {
        "cellRenderer": "SavedName",
        "cellClass": "",
        "autoHeight": True,
        "minWidth": 116,
        "suppressKeyboardEvent": {"function": "openOnEnter(params)"},
    }
    typed_in = {"singleClickEdit": True, "minWidth": 64}
    return [
        text_column("name", "Name", editable=True, flex=3) | name,
        _measure_column(OVERALL, 142) | {"cellClass": "saved-answer"},
        _measure_column(SLOPE, 140),
        drawn_column("verdict", "Quality", "SavedVerdict", 92),
        text_column("group", "Group", editable=True) | typed_in,
        text_column("note", "Note", editable=True, flex=1.5) | typed_in,
        day_column("added", "Added") | {"flex": 0, "width": 90},
        remove_column(
            Id.DELETE,
            "Delete",
            "Its review goes too, and it leaves every cohort. This cannot be undone.",
        )
        | {"width": 70},
    ]


def _measure_column(name: str, width: int) -> Column:
    """It sorts by the number, and shows the row's text for it."""
    number: Column = {"cellDataType": "number"}
    return drawn_column(name, MEASURES[name].symbol, "SavedMeasure", width) | number | UNSEARCHED


def _row(saved: Saved) -> dict[str, object]:
    return {
        "key": saved.id,
        "href": url(f"recording/{saved.id}"),
        "name": saved.name,
        "simulated": saved.facts.simulated,
        "group": saved.group,
        "note": saved.note,
        "added": saved.added,
        **_result_cells(saved.summary),
    }


def _result_cells(summary: Summary | None) -> dict[str, object]:
    if summary is None:
        return {"texts": dict.fromkeys(LISTED, _NOT_YET)}
    texts = {}
    for name, row in summary.measures.items():
        text = MEASURES[name].text(row.value, row.interval if name == OVERALL else None)
        texts[name] = f"{_ROUGHLY} {text}" if row.verdict == CAUTION else text
    texts[SLOPE] = f"{texts[SLOPE]} {summary.slope_condition}".rstrip()
    return {
        **{name: row.value for name, row in summary.measures.items()},
        "texts": texts,
        "verdict": _NO_LAG if summary.no_lag else summary.label,
        "verdict_in_full": summary.label,
        "badge": "" if summary.no_lag or summary.verdict == GOOD else summary.verdict,
    }


def _renew_summaries(progress: Progress) -> JobResult:
    outdated = [saved for saved in workspace().recordings() if saved.summary is None]
    problems = []
    for done, saved in enumerate(outdated):
        progress(done / len(outdated), "Bringing the saved results up to date")
        try:
            workspace().renew_summary(saved)
        except (InputError, OSError):
            if workspace().folder(saved.id).exists():  # and not just deleted
                problems.append(f"The beats of “{saved.name}” cannot be read. Open its file again.")
    return JobResult(problems=tuple(problems))


def register(app: Dash) -> None:
    @app.callback(
        Output(Id.GRID, "rowData"),
        Output(Id.CARD, "hidden"),
        Input(Id.GRID, "cellValueChanged"),
        Input(Id.DELETE, "data"),
        Input(Shell.REFRESH, "data"),
        prevent_initial_call=True,
    )
    def change(
        cells: list[_ChangedCell], deleted: dict[str, str], _: object
    ) -> tuple[list[dict[str, object]], bool]:
        try:
            if ctx.triggered_id == Id.DELETE:
                workspace().delete(deleted["id"])
            elif ctx.triggered_id == Id.GRID:
                for cell in cells:
                    workspace().set_detail(cell["rowId"], cell["colId"], cell.get("value") or "")
                notify([])  # an earlier refusal
        except InputError as error:
            notify([str(error)])
        rows = [_row(saved) for saved in workspace().recordings()]
        return rows, not rows

    app.clientside_callback(
        ClientsideFunction("saved", "search"),
        Output(Id.GRID, "dashGridOptions"),
        Output(Id.SEARCH, "value"),
        Input(Id.SEARCH, "value"),
        State(Id.GRID, "dashGridOptions"),
    )
