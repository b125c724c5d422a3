"""Where a table's headings stand, and where its numbers start."""

import re

from qtlag.errors import InputError
from qtlag.formats.headings import Role, is_foreign_unit, role_of, split_unit, unit_named
from qtlag.formats.limits import check_columns
from qtlag.formats.spellings import SAMPLES, is_sample_unit
from qtlag.formats.tables.cells import MISSING, is_value
from qtlag.formats.tables.preamble import is_statement

SEARCHED_ROWS = 1000
_MOST_SPOILT_ROWS = 5  # between the headings and the first row that is all numbers
_LONGEST_TITLE_ROWS = 12


def find_headings(rows: list[list[str]], name: str) -> tuple[list[str], int]:
    """The headings, and the row at which the numbers start. Titles and notes above are passed."""
    filled = [i for i, row in enumerate(rows) if _is_filled(row)]
    valued = [i for i in filled if any(map(is_value, rows[i])) and not rows[i][0].startswith("#")]
    if not valued:
        raise InputError(
            f"{name} is text, but it holds no table of numbers. "
            "Choose an ECG, or a table with a row per beat."
        )
    # The later rows show which columns are numbers. Data start where those hold no more words.
    late = [rows[i] for i in valued[len(valued) // 2 :]]
    check_columns(name, max(sum(map(bool, row)) for row in late))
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
        return 2 * len(cells) >= len(numeric) and sum(map(is_value, cells)) <= len(cells) / 2

    first = next(
        (i for i in valued if is_data(rows[i]) and _has_no_headings_below(rows, filled, i)),
        valued[0],
    )
    above = [
        i for i in filled if i < first and names_columns(rows[i]) and not is_statement(rows[i])
    ]
    if len(numeric) == 1:  # above a statement, rows of two cells are a form and not headings
        last_statement = max((i for i in filled if i < first and is_statement(rows[i])), default=0)
        above = [i for i in above if i >= last_statement or not any(rows[i][1:])]
    if above:
        return _headings_among(rows, above, first)
    counted = [cell for cell in rows[first] if cell]
    if len(counted) > 1 and counted == [str(i) for i in range(len(counted))]:
        first += 1  # the headings that pandas writes when it was given none
    return [""] * width, first


def _headings_among(rows: list[list[str]], above: list[int], first: int) -> tuple[list[str], int]:
    """Of the rows `above` the `first` of numbers, the one that heads them, with any row of units."""
    # Only under a beat table's headings is `samples` a unit. Elsewhere it heads a counter.
    of_beats = min((i for i in above if _names_an_interval(rows[i])), default=first)
    named = [i for i in above if not _is_units(rows[i], i > of_beats) or i == above[0]]
    known = [i for i in named if _names_a_role(rows[i])]
    top = known[-1] if known and first - known[-1] <= _MOST_SPOILT_ROWS else named[-1]
    headings = [cell.lstrip("#% ").strip("'\"") for cell in rows[top]]
    start = top + 1
    for i in (i for i in range(top + 1, first) if _is_filled(rows[i])):
        if _is_units(rows[i], i > of_beats):
            units = [_unit(cell, i > of_beats) for cell in rows[i]] + [None] * len(headings)
            headings = [
                f"{name} ({unit})" if unit and not split_unit(name)[1] else name
                for name, unit in zip(headings, units, strict=False)
            ]
        elif _is_spoilt_data(rows[i]):
            break  # a bad cell must be reported, and not passed over
        start = i + 1
    return headings, start


def _is_filled(row: list[str]) -> bool:
    return any(cell.casefold() not in MISSING for cell in row)


def _names_a_role(row: list[str]) -> bool:
    roles = {role_of(cell) for cell in row}
    return not any(map(is_value, row)) and bool(roles - {None, Role.INDEX})


def _has_no_headings_below(rows: list[list[str]], filled: list[int], start: int) -> bool:
    """A date or a count in a title looks like data too, but the headings come after it."""
    following = [rows[i] for i in filled if i > start][:_LONGEST_TITLE_ROWS]
    return not any(map(_names_a_role, following))


def _names_an_interval(row: list[str]) -> bool:
    return not is_statement(row) and any(role_of(c) in (Role.QT, Role.RR, Role.T_END) for c in row)


def _unit(cell: str, of_beats: bool) -> str | None:
    counts_samples = of_beats and (is_sample_unit(cell) or cell.strip("()[]").lower() == "sample")
    return SAMPLES if counts_samples else unit_named(cell)


def _is_units(cells: list[str], of_beats: bool) -> bool:
    named = [cell for cell in cells if cell.casefold() not in MISSING]
    units = [c for c in named if _unit(c, of_beats) or is_foreign_unit(c) or "m:ss" in c]
    return len(units) > len(named) / 2


def _is_spoilt_data(row: list[str]) -> bool:
    is_note = row[0].startswith("# ") or is_statement(row)
    return not is_note and bool(re.search(r"\d|#\w|inf", "".join(row), re.IGNORECASE))
