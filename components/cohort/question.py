"""What a cohort still needs of the user: the columns that a sheet means, or files left unread."""

import time
from enum import StrEnum

from dash import Dash, Input, Output, State, dcc, html, set_props
from dash.exceptions import PreventUpdate

from qtlag import InputError
from qtlag.cohort.contents import id_column
from qtlag.cohort.manifest import loose_id
from qtlag.cohort.remarks import listed
from qtlag.formats.tables.sheets import Sheet
from qtlag.workspace.cohort_intake import answer_unclear
from qtlag.workspace.cohorts import UNREAD

from ..ids import Shell
from ..serving.services import cohorts
from ..widgets.controls import card, choice, field, sends, table
from .ids import Id

_PREVIEW_ROWS = 4
_NO_GROUPS = "none"


class Ask(StrEnum):
    PLACE = "sheet-question"
    SHOWN = "sheet-shown"
    IDS = "sheet-ids"
    GROUPS = "sheet-groups"
    REPLY = "sheet-reply"
    UNREAD = "unread-files"


def layout() -> list[dcc.Store | html.Div]:
    places = [html.Div(id=Ask.PLACE), html.Div(id=Ask.UNREAD, className="warning")]
    return [dcc.Store(id=Ask.REPLY), dcc.Store(id=Ask.SHOWN), *places]


def _question(sheet: Sheet, names: list[str]) -> html.Section:
    """The ids are suggested where they name the recordings. The groups never are."""
    titles = {str(at): title or f"Column {at + 1}" for at, title in enumerate(sheet.titles)}
    likely = id_column(sheet, set(map(loose_id, names)))
    answers = [
        field("The ids are in", choice(Ask.IDS, titles, None if likely is None else str(likely))),
        field(
            "The groups are in", choice(Ask.GROUPS, titles | {_NO_GROUPS: "None of these"}, None)
        ),
    ]
    buttons = [
        html.Button("Use the sheet", className="primary", **sends(Ask.REPLY, use=True)),
        html.Button("Leave it out", **sends(Ask.REPLY, use=False)),
    ]
    preview = [cells for _, cells in sheet.lines[:_PREVIEW_ROWS]]
    return card(
        f"Which columns of {sheet.name} are meant?",
        table(list(titles.values()), preview, "The first rows"),
        html.Div(answers, className="fields"),
        html.Div(buttons, className="tools"),
        about="Its other columns are kept as covariates.",
    )


def register(app: Dash) -> None:
    @app.callback(
        Output(Ask.UNREAD, "children"),
        Input(Shell.REFRESH, "data"),
        Input(Id.EDITED, "data"),
        State(Id.COHORT, "data"),
    )
    def tell_of_unread(_: object, __: float, cohort_id: str) -> str:
        members = cohorts().members(cohorts().get(cohort_id))
        if not (unread := [m.id for m in members if m.error == UNREAD]):
            return ""
        return (
            f"Not read yet: {len(unread):,} of {len(members):,} recordings ({listed(unread)}). "
            "If the reading was stopped, drop the same files here again. Only these will be read."
        )

    @app.callback(
        Output(Ask.PLACE, "children"),
        Output(Ask.SHOWN, "data"),
        Input(Shell.REFRESH, "data"),
        Input(Id.EDITED, "data"),
        State(Ask.SHOWN, "data"),
        State(Id.COHORT, "data"),
    )
    def ask(_: object, __: float, shown: str | None, cohort_id: str) -> tuple[object, str]:
        cohort = cohorts().get(cohort_id)
        asked = f"{len(cohort.unclear)} {cohort.unclear[0].name}" if cohort.unclear else ""
        if asked == (shown or ""):  # a job that ends must not undo half an answer
            raise PreventUpdate
        if not asked:
            return None, asked
        names = [member.id for member in cohorts().members(cohort)]
        return _question(cohort.unclear[0], names), asked

    @app.callback(
        Input(Ask.REPLY, "data"),
        State(Ask.IDS, "value", allow_optional=True),
        State(Ask.GROUPS, "value", allow_optional=True),
        State(Id.COHORT, "data"),
        prevent_initial_call=True,
    )
    def reply(
        pressed: dict[str, bool], ids: str | None, groups: str | None, cohort_id: str
    ) -> None:
        columns = None
        if pressed["use"]:
            if ids is None or groups is None:
                raise InputError("Choose a column for the ids, and one or none for the groups.")
            columns = int(ids), None if groups == _NO_GROUPS else int(groups)
        answer_unclear(cohorts(), cohort_id, columns)
        set_props(Id.EDITED, {"data": time.time()})
