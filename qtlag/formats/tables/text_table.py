"""A table from a text file."""

import csv
import io
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO
from warnings import catch_warnings

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray
from qtlag.errors import InputError
from qtlag.formats import text
from qtlag.formats.tables.cells import is_value
from qtlag.formats.tables.layout import SEARCHED_ROWS, find_headings
from qtlag.formats.tables.preamble import with_preamble
from qtlag.formats.tables.table import Table, make_table

_SPARE_COLUMNS = 4  # for a comment at the end of a late row
_OTHER_CODE_PAGES = ("cp1251", "cp1250", "cp932", "gbk")


def read_text_table(path: Path) -> Table:
    lines = text.first_lines(path)
    separator = text.separator_of(lines)
    rows = [text.split(line, separator) for line in lines[:SEARCHED_ROWS]]
    headings, first = find_headings(rows, path.name)
    table = parse_rows(path, lines, separator, headings, first)
    stated, head = with_preamble(table, lines[:first]), text.head_of(path)
    if stated.fs is None and text.encoding_of(head) == text.LEGACY_ENCODING:
        # The word for a sampling rate appears only under the right code page.
        for encoding in _OTHER_CODE_PAGES:
            other = with_preamble(table, text.lines_of(head.decode(encoding, "replace"))[:first])
            if other.fs:
                return other
    return stated


def parse_rows(
    path: Path, lines: list[str], separator: str, headings: list[str], first: int
) -> Table:
    """The rows from line `first` on, counted from 0. `lines` is the start of the file."""
    rows = [text.split(line, separator) for line in lines[first : first + SEARCHED_ROWS]]
    encoding = text.encoding_of(text.head_of(path))
    parse = partial(
        _parse,
        separator=separator,
        decimal="," if separator != "," and _has_decimal_commas(rows) else ".",
        spaced=any(f"{separator} " in line for line in lines[first:]),
        encoding=encoding,
    )
    # Given the path of a plain file, pandas reads it on every core.
    is_plain = (
        encoding.startswith("utf-8")
        and b"\n" in text.head_of(path)
        and not any(line.count('"') % 2 for line in lines[:first])
    )

    def cells(width: int) -> pd.DataFrame:
        if is_plain:
            return parse(path.absolute(), width, first)
        with path.open(encoding=encoding, errors="replace") as file:
            for _ in range(first):
                file.readline()
            return parse(file, width, 0)

    def blank_rows() -> BoolArray:
        with path.open(encoding=encoding, errors="replace") as file:
            return np.array([not line.strip(" \t\n,;|\x1a") for line in islice(file, first, None)])

    width = max(map(len, [headings, *rows]))
    for spare in (0, _SPARE_COLUMNS):
        with suppress(pd.errors.ParserError):
            return make_table(headings, cells(width + spare), "CSV", first + 1, blank_rows)
    raise InputError(
        f"{path.name} has rows of different lengths, or a quotation mark that is never closed. "
        "Open it in a spreadsheet, and save it again as CSV."
    )


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    def any_number_has(mark: str) -> bool:
        return any(mark in cell and is_value(cell) for row in rows for cell in row)

    return any_number_has(",") and not any_number_has(".")


def _parse(
    source: Path | TextIO,
    width: int,
    skipped: int,
    *,
    separator: str,
    decimal: str,
    spaced: bool,
    encoding: str,
) -> pd.DataFrame:
    # Columns of mixed types are sorted out later.
    with catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        return pd.read_csv(
            source,
            sep=separator,
            decimal=decimal,
            header=None,
            names=range(width),
            index_col=False,
            compression=None,
            skiprows=skipped,
            skip_blank_lines=False,
            skipinitialspace=spaced,
            encoding=encoding,
            encoding_errors="replace",
        )


def tabbed_table(body: str, headings: list[str], first_line: int) -> Table:
    """Rows of a lab export."""
    cells = pd.read_csv(
        io.StringIO(body),
        sep="\t",
        header=None,
        usecols=range(len(headings)),
        quoting=csv.QUOTE_NONE,
        low_memory=False,
    )
    return Table.of(cells, headings, first_line)
