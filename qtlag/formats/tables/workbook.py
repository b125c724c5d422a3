"""The cells of an Excel workbook."""

import datetime
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from qtlag.errors import InputError
from qtlag.formats.archive import check_zip
from qtlag.formats.limits import check_columns
from qtlag.formats.options import OpenQuestion
from qtlag.formats.tables.layout import SEARCHED_ROWS, find_headings
from qtlag.formats.tables.preamble import with_preamble
from qtlag.formats.tables.table import Table, make_table
from qtlag.names import plain_name

MOST_WORKBOOK_BYTES = 2**30
_SHORTEST_TABLE = 100
_MOST_CELLS = 40_000_000


def worksheets(path: Path) -> dict[str, list[list[object]]]:
    """The rows of each visible sheet. Times and dates come as text, and empty cells as None."""
    import openpyxl

    check_zip(path, MOST_WORKBOOK_BYTES)
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly
        return {
            sheet.title: list(_rows(sheet.iter_rows(values_only=True), path))
            for sheet in book.worksheets
            if sheet.sheet_state == "visible"
        }


def _rows(rows: Iterable[Sequence[object]], path: Path) -> Iterator[list[object]]:
    cells = 0
    for row in rows:
        check_columns(path.name, len(row) - row.count(None))
        cells += len(row) + 1
        if cells > _MOST_CELLS:
            raise InputError(
                f"{path.name} has over {_MOST_CELLS:,} cells on a sheet. Save it as CSV."
            )
        yield [_plain(cell) for cell in row]


def _plain(cell: object) -> object:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return cell.isoformat() if isinstance(cell, datetime.time | datetime.date) else cell


def cell_text(cell: object) -> str:
    """Excel keeps the id 7 as 7.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip()


def _table(rows: list[list[object]], path: Path) -> Table:
    top = [list(map(cell_text, row)) or [""] for row in rows[:SEARCHED_ROWS]]
    headings, first = find_headings(top, path.name)
    width = max(map(len, rows))
    cells = pd.DataFrame([row + [None] * (width - len(row)) for row in rows[first:]])
    table = make_table(headings, cells, "Excel", first + 1, cells.isna().all(axis=1).to_numpy)
    return with_preamble(table, [",".join(filter(None, row)) for row in top[:first]])


def read_workbook_table(path: Path, wanted: str | None) -> Table:
    """The one sheet that holds a long table of numbers. If several do, the user has to choose."""
    sheets = worksheets(path)
    alike = [name for name in sheets if wanted is None or plain_name(name) == plain_name(wanted)]
    if wanted is not None and not alike:
        raise OpenQuestion(
            f"There is no sheet {wanted!r}. Which one is meant?", "sheet", list(sheets)
        )
    tables = {}
    for name in [wanted] if wanted in sheets else alike:
        with suppress(InputError):
            tables[name] = _table(sheets[name], path)
    long = [name for name, table in tables.items() if table.rows >= _SHORTEST_TABLE] or [*tables]
    if not long:
        raise InputError(
            f"{path.name} holds no table of numbers. Give a sheet with an ECG, or with a row per beat."
        )
    if len(long) > 1:
        raise OpenQuestion("Several sheets hold a table. Which one is meant?", "sheet", long)
    return tables[long[0]]
