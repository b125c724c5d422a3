"""A table from a text file: its headings found, its cells not yet given a meaning."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, FloatArray
from qtlag.errors import InputError
from qtlag.formats import text
from qtlag.formats.headings import Role, role_of, split_unit, unit_named
from qtlag.formats.tables.cells import MISSING, as_text, is_value, to_clock_s, to_numbers

_HEAD_BYTES = 2**17
_LONGEST_FOOTER = 8
_MOST_SPOILT_ROWS = 5
_SPARE_COLUMNS = 4  # for a comment at the end of a late row
_PREVIEW_ROWS = 6


@dataclass
class Table:
    """`cells` has a column per heading, and a row per line from `first_line` on."""

    headings: list[str]
    cells: pd.DataFrame
    format: str = "table"
    first_line: int = 1
    warnings: list[str] = field(default_factory=list)
    fs: float | None = None
    unit: str | None = None
    """With `fs`, what the file says outside its table."""
    blank_rows: Callable[[], BoolArray] | None = None
    """Which rows hold nothing at all, as opposed to samples that are marked as missing."""

    def columns(self, role: Role) -> list[int]:
        return [i for i, heading in enumerate(self.headings) if role_of(heading) is role]

    def raw(self, column: int) -> "pd.Series[Any]":
        return self.cells.iloc[:, column]

    def numbers(self, column: int) -> FloatArray:
        values, unreadable = to_numbers(self.raw(column))
        if unreadable:
            raise self._unreadable(column, unreadable[0], "a number")
        return values

    def clock_s(self, column: int) -> FloatArray | None:
        clock_s = to_clock_s(self.raw(column))
        if clock_s is not None and np.isnan(clock_s).any():
            unreadable = np.flatnonzero(np.isnan(clock_s) & (as_text(self.raw(column)) != ""))
            if len(unreadable):
                raise self._unreadable(column, int(unreadable[0]), "a time")
        return clock_s

    @property
    def simulated(self) -> bool:
        origins = [i for i, heading in enumerate(self.headings) if heading.casefold() == "origin"]
        return any((as_text(self.raw(i)[:5]).str.casefold() == "simulated").any() for i in origins)

    def preview(self) -> list[list[str]]:
        first = [as_text(self.raw(i)[:_PREVIEW_ROWS]) for i in range(len(self.headings))]
        return [self.headings, *(list(row) for row in zip(*first, strict=True))]

    def _unreadable(self, column: int, row: int, what: str) -> InputError:
        cell = str(self.raw(column).iloc[row])[:40]
        return InputError(
            f"Line {self.first_line + row} has {cell!r} under {self.headings[column]!r}, which is "
            f"not {what}. Correct that cell, or leave it empty."
        )


def read_text_table(path: Path) -> Table:
    with path.open("rb") as raw:
        head = raw.read(_HEAD_BYTES)
    lines = text.lines_of(text.decode(head))
    if len(head) == _HEAD_BYTES:
        lines.pop()
    separator = text.separator_of(lines)
    rows = [text.split(line, separator) for line in lines[:1000]]
    headings, first = find_headings(rows, path.name)
    numbers = "".join(cell for row in rows[first:] for cell in row if is_value(cell))
    decimal = "," if separator != "," and "," in numbers and "." not in numbers else "."
    encoding, width = text.encoding_of(head), max(map(len, [headings, *rows[first:]]))
    spaced = any(f"{separator} " in line for line in lines[first:])
    plain = b"\n" in head and not any(line.count('"') % 2 for line in lines[:first])

    def parse(columns: int) -> pd.DataFrame:
        with path.open(encoding=encoding, errors="replace") as file, warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", pd.errors.DtypeWarning
            )  # mixed columns are sorted out later
            for _ in range(first):
                file.readline()
            # Given the path of a plain file, pandas reads it on every core.
            direct: dict[str, Any] = {
                "skiprows": first,
                "encoding": encoding,
                "encoding_errors": "replace",
            }
            options = direct if plain and encoding.startswith("utf-8") else {}
            cells: pd.DataFrame = pd.read_csv(
                path.absolute() if options else file,
                sep=separator,
                decimal=decimal,
                header=None,
                names=range(columns),
                index_col=False,
                compression=None,
                skip_blank_lines=False,
                skipinitialspace=spaced,
                **options,
            )
            return cells

    def blank_rows() -> BoolArray:
        with path.open(encoding=encoding, errors="replace") as file:
            return np.array([not line.strip(" \t\n,;|\x1a") for line in islice(file, first, None)])

    for spare in (0, _SPARE_COLUMNS):
        with suppress(pd.errors.ParserError):
            return make_table(headings, parse(width + spare), "CSV", first + 1, blank_rows)
    raise InputError(
        f"{path.name} has rows of different lengths, or a quotation mark that is never closed. "
        "Open it in a spreadsheet, and save it again as CSV."
    )


def find_headings(rows: list[list[str]], name: str) -> tuple[list[str], int]:
    """The headings, and the row at which the numbers start. Titles and notes above are passed."""
    filled = [i for i, row in enumerate(rows) if any(c.casefold() not in MISSING for c in row)]
    valued = [i for i in filled if any(map(is_value, rows[i])) and not rows[i][0].startswith("#")]
    if not valued:
        raise InputError(
            f"{name} is text, but it holds no table of numbers. "
            "Choose an ECG, or a table with a row per beat."
        )
    # The later rows show which columns are numbers. Data start where those hold no more words.
    late = [rows[i] for i in valued[len(valued) // 2 :]]
    width = max(map(len, late))
    numeric = [
        c
        for c in range(width)
        if sum(is_value(row[c]) for row in late if c < len(row)) > len(late) / 2
    ]

    def is_data(row: list[str]) -> bool:
        cells = [row[c] if c < len(row) else "" for c in numeric]
        return all(is_value(cell) or cell.casefold() in MISSING for cell in cells)

    def names_columns(row: list[str]) -> bool:
        cells = [row[c] for c in numeric if c < len(row) and row[c]]
        return len(cells) > len(numeric) / 2 - 0.5 and sum(map(is_value, cells)) <= len(cells) / 2

    first = next((i for i in valued if is_data(rows[i]) and _runs_on(rows, filled, i)), valued[0])
    above = [i for i in filled if i < first and names_columns(rows[i])]
    if not above:
        counted = [cell for cell in rows[first] if cell]
        if len(counted) > 1 and counted == [str(i) for i in range(len(counted))]:
            first += 1  # the headings that pandas writes when it was given none
        return [""] * width, first
    named = [i for i in above if not _is_units(rows[i]) or i == above[0]]
    known = [i for i in named if _names_a_role(rows[i])]
    top = known[-1] if known and first - known[-1] <= _MOST_SPOILT_ROWS else named[-1]
    headings = [cell.lstrip("#% ").strip("'\"") for cell in rows[top]]
    start = top + 1
    for i in (i for i in filled if top < i < first):
        if _is_units(rows[i]):
            units = [unit_named(cell) for cell in rows[i]] + [None] * len(headings)
            headings = [
                f"{name} ({unit})" if unit and not split_unit(name)[1] else name
                for name, unit in zip(headings, units, strict=False)
            ]
        elif re.search(r"\d|#\w|inf", "".join(rows[i]), re.IGNORECASE) and not rows[i][
            0
        ].startswith("# "):
            break  # a row of data with a bad cell, which must be reported and not passed over
        start = i + 1
    return headings, start


def _names_a_role(row: list[str]) -> bool:
    return not any(map(is_value, row)) and any(
        role_of(cell) not in (None, Role.INDEX) for cell in row
    )


def _runs_on(rows: list[list[str]], filled: list[int], start: int) -> bool:
    """A date or a count in a title looks like data too, but the headings come after it."""
    following = [rows[i] for i in filled if i > start][:12]
    return not any(map(_names_a_role, following))


def _is_units(cells: list[str]) -> bool:
    named = [cell for cell in cells if cell.casefold() not in MISSING]
    return sum(bool(unit_named(cell)) or "m:ss" in cell for cell in named) > len(named) / 2


def make_table(
    headings: list[str],
    cells: pd.DataFrame,
    format_name: str,
    first_line: int,
    blank_rows: Callable[[], BoolArray],
) -> Table:
    """Name the columns, and leave out the empty ones without a heading and any footer."""
    headings = [*headings, *[""] * cells.shape[1]][: cells.shape[1]]
    kept = [i for i, heading in enumerate(headings) if heading or cells.iloc[:, i].notna().any()]
    unnamed = "Unnamed" if any(headings) else "Column"
    table = Table(
        [headings[i] or f"{unnamed} {n + 1}" for n, i in enumerate(kept)],
        cells.iloc[:, kept],
        format_name,
        first_line,
        blank_rows=blank_rows,
    )
    tail = table.cells.iloc[-_LONGEST_FOOTER:]
    body = table.cells.iloc[:-_LONGEST_FOOTER][:200]
    for i in range(len(kept)):
        if not pd.api.types.is_numeric_dtype(tail.iloc[:, i]) and _all_values(body.iloc[:, i]):
            words = [bool(c) and not is_value(c) for c in as_text(tail.iloc[:, i])]
            if any(words) and (i == 0 or words[-1]):
                end = len(cells) - len(tail) + words.index(True)
                table.cells = table.cells.iloc[:end]
                table.warnings = [f"The text from line {first_line + end} on was left out."]
    return table


def _all_values(cells: "pd.Series[str]") -> bool:
    filled = [cell for cell in as_text(cells) if cell]
    return bool(filled) and all(map(is_value, filled))
