"""A table whose headings are found, and whose cells have no meaning yet."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, FloatArray, IntArray
from qtlag.errors import InputError
from qtlag.formats.channels import PREVIEW_ROWS
from qtlag.formats.headings import SECONDS, Role, role_of, unit_of
from qtlag.formats.limits import check_columns
from qtlag.formats.tables.cells import as_text, is_value, to_clock_s, to_numbers

_LONGEST_FOOTER = 8
_TYPICAL_ROWS = 200
_CLOCK_ROLES = (Role.TIME, Role.LIKELY_TIME, Role.INDEX)


@dataclass
class Table:
    """`cells` gives a slice of one column. There is a row for each line from `first_line` on."""

    headings: list[str]
    cells: Callable[[int, slice], pd.Series]
    rows: int
    format: str = "table"
    first_line: int = 1
    warnings: list[str] = field(default_factory=list)
    fs: float | None = None
    units: dict[int, str | None] = field(default_factory=dict)
    """The rate, and the units by column, that the file states outside its table."""
    blank_rows: Callable[[], BoolArray] | None = None
    """Which rows hold nothing at all, as opposed to samples that are marked as missing."""

    @classmethod
    def of(cls, frame: pd.DataFrame, headings: list[str], first_line: int = 1) -> "Table":
        return cls(headings, lambda i, rows: frame.iloc[rows, i], len(frame), first_line=first_line)

    def columns(self, *roles: Role | None) -> list[int]:
        return [i for i, heading in enumerate(self.headings) if role_of(heading) in roles]

    def first(self, role: Role) -> int | None:
        return next(iter(self.columns(role)), None)

    def unit(self, column: int) -> str | None:
        return unit_of(self.headings[column]) or self.units.get(column)

    def unit_s(self, column: int) -> float | None:
        """None unless a unit of time is stated."""
        return SECONDS.get(self.unit(column) or "")

    def raw(self, column: int, rows: int | None = None) -> pd.Series:
        """The whole column, or its first `rows`."""
        return self.cells(column, slice(min(self.rows, rows or self.rows)))

    def numbers(self, column: int, rows: int | None = None) -> FloatArray:
        values, unreadable = to_numbers(self.raw(column, rows))
        if unreadable:
            raise self._unreadable(column, unreadable[0], "a number")
        return values

    def times(self, column: int, rows: int | None = None) -> tuple[FloatArray, float | None]:
        """Clock times or numbers, and their unit in seconds if it is known."""
        clock_s = self.clock_s(column, rows)
        if clock_s is None:
            return self.numbers(column, rows), self.unit_s(column)
        return clock_s, 1.0

    def clock_s(self, column: int, rows: int | None = None) -> FloatArray | None:
        """None unless the column holds clock times."""
        cells = self.raw(column, rows)
        clock_s = to_clock_s(cells)
        if clock_s is not None and np.isnan(clock_s).any():
            unreadable = np.flatnonzero(np.isnan(clock_s) & (as_text(cells) != ""))
            if len(unreadable):
                raise self._unreadable(column, int(unreadable[0]), "a time")
        return clock_s

    def empty_rows(self) -> BoolArray:
        empty = np.ones(self.rows, dtype=bool)
        for column in range(len(self.headings)):
            if empty.any():
                empty &= self.raw(column).isna().to_numpy()
        return empty

    def fingerprints(self, rows: IntArray) -> IntArray:
        """A number for each of these rows, the same where all that was measured is the same."""
        prints = np.zeros(len(rows), np.uint64)
        for column in set(range(len(self.headings))) - set(self.columns(*_CLOCK_ROLES)):
            prints = prints * np.uint64(31) + pd.util.hash_array(self.raw(column).to_numpy()[rows])
        return prints

    @property
    def simulated(self) -> bool:
        origins = [i for i, heading in enumerate(self.headings) if heading.casefold() == "origin"]
        first = (as_text(self.raw(i, PREVIEW_ROWS)).str.casefold() for i in origins)
        return any((cells == "simulated").any() for cells in first)

    def preview(self) -> list[list[str]]:
        first = [as_text(self.raw(i, PREVIEW_ROWS)) for i in range(len(self.headings))]
        return [self.headings, *(list(row) for row in zip(*first, strict=True))]

    def _unreadable(self, column: int, row: int, what: str) -> InputError:
        cell = str(self.raw(column).iloc[row])[:40]
        return InputError(
            f"Line {self.first_line + row} has {cell!r} under {self.headings[column]!r}, which is "
            f"not {what}. Correct that cell, or leave it empty."
        )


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
    check_columns("The table", len(kept))
    unnamed = "Unnamed" if any(headings) else "Column"
    names = [headings[i] or f"{unnamed} {n + 1}" for n, i in enumerate(kept)]
    table = Table.of(cells.iloc[:, kept], names, first_line)
    table.format, table.blank_rows = format_name, blank_rows
    if (footer := _footer_start(cells.iloc[:, kept])) is not None:
        table.rows = footer
        table.warnings = [f"The text from line {first_line + footer} on was left out."]
    return table


def _footer_start(cells: pd.DataFrame) -> int | None:
    """The first of the last rows to have words under a column of numbers."""
    tail, body = cells.iloc[-_LONGEST_FOOTER:], cells.iloc[:-_LONGEST_FOOTER][:_TYPICAL_ROWS]
    starts = []
    for i in range(cells.shape[1]):
        if not pd.api.types.is_numeric_dtype(tail.iloc[:, i]) and _all_values(body.iloc[:, i]):
            words = [bool(cell) and not is_value(cell) for cell in as_text(tail.iloc[:, i])]
            if any(words) and (i == 0 or words[-1]):
                starts.append(len(cells) - len(tail) + words.index(True))
    return min(starts, default=None)


def _all_values(cells: pd.Series) -> bool:
    filled = [cell for cell in as_text(cells) if cell]
    return bool(filled) and all(map(is_value, filled))
