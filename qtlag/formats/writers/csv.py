"""Tables as CSV, in which users' text stays text."""

import re
from collections.abc import Sequence

import pandas as pd

from qtlag.arrays import Span, within
from qtlag.beats import column, delineation_of, origin_of

_FORMULA = re.compile(r"^(?='*\s*[=+\-@]|'*[\t\r])")


def csv_text(
    table: pd.DataFrame, *, simulated: bool = False, marks: str = "", digits: int | None = 10
) -> str:
    """CSV in which no text can become a formula in a spreadsheet, and simulated rows say so.

    `marks` names the given marks that the rows rest on.
    """
    safe = table.assign(origin="simulated") if simulated else table.copy()
    if marks:
        safe["marks"] = marks
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(as_inert_text)
    safe = safe.rename(columns=as_inert_text)
    float_format = None if digits is None else f"%.{digits}g"
    return safe.to_csv(index=False, float_format=float_format, lineterminator="\n")


def beats_csv(beats: pd.DataFrame, excluded_s: Sequence[Span] = ()) -> str:
    """With every digit, so that the file gives the very lags that the table gave.

    Where stretches are excluded, the column `excluded` is 1 at their beats. Reading ignores it.
    """
    if excluded_s:
        beats = beats.assign(excluded=within(column(beats, "r_s"), *excluded_s).astype(int))
    return csv_text(
        beats, simulated=origin_of(beats).simulated, marks=delineation_of(beats).marks, digits=None
    )


def as_inert_text(cell: object) -> object:
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell


def from_inert_text(cell: str) -> str:
    """Undo `as_inert_text`, so that an id survives a round trip through a results file."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell
