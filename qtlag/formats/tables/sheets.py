"""Small tables of text, from CSV or Excel: manifests, group sheets and results."""

import csv
import io
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from qtlag.errors import InputError
from qtlag.formats import text
from qtlag.formats.archive import is_workbook
from qtlag.formats.limits import check_size
from qtlag.formats.tables.workbook import cell_text, worksheets
from qtlag.formats.writers.csv import from_inert_text
from qtlag.names import plain_name

_MOST_BYTES = 256 * 2**20
_TITLE_ROWS = 40
_ALIASES = {
    "id": r"id|(patient|subject|record|recording|case|study|participant|proband)( ?(id|no|nr|number))?|name",
    "path": r"(file ?)?path|file( ?name)?|datei|pfad",
    "group": r"(risk ?)?group|gruppe|grupo|groupe|class|category|cohort",
}


_HEADING = re.compile(f"method|{_ALIASES['path']}|{_ALIASES['group']}", re.IGNORECASE)
Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    """`titles` are the headings as they were written, and `lines` each row's number and cells."""

    name: str
    titles: list[str]
    lines: list[Line]
    warnings: list[str]

    @cached_property
    def headings(self) -> list[str]:
        return standard_headings(self.titles)

    @cached_property
    def rows(self) -> list[tuple[int, dict[str, str]]]:
        """Each row's line in the file, and its cells by heading."""
        return [(line, dict(zip(self.headings, cells, strict=True))) for line, cells in self.lines]

    def column(self, position: int) -> list[str]:
        return [cells[position] for _, cells in self.lines]


def find_sheet(path: Path, *kinds: tuple[str, ...]) -> Sheet | None:
    """The table under the first row that has the headings of any of `kinds`, or None if the file has none."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    check_size(path, _MOST_BYTES)
    # Looking for the headings first spares parsing every recording in a folder.
    head = text.decode(text.head_of(path, text.TELLING_BYTES))
    if not is_workbook(path) and not _HEADING.search(head):
        return None
    tables, warnings = _tables(path)
    for rows in tables:
        for position, (_, row) in enumerate(rows[:_TITLE_ROWS]):
            headings = standard_headings(row)
            for needed in (kind for kind in kinds if set(kind) <= set(headings)):
                for heading in (*needed, "id", "group"):
                    if headings.count(heading) > 1:
                        raise InputError(
                            f"{path.name} has two columns for {heading!r}. Remove or rename one."
                        )
                return _sheet_from(path.name, rows[position:], warnings)
    return None


def any_sheet(path: Path, *, head_only: bool = False) -> Sheet | None:
    """A file's first table of two or more columns, whatever its headings say."""
    check_size(path, _MOST_BYTES)
    tables, warnings = _tables(path, head_only=head_only)
    for rows in tables:
        widths = [sum(map(bool, row)) for _, row in rows[:_TITLE_ROWS]]
        if len(rows) > 1 and max(widths) > 1:
            # A title above the table is narrower than it. The headings may lack one name.
            first = next(i for i, width in enumerate(widths) if width >= max(max(widths) - 1, 2))
            return _sheet_from(path.name, rows[first:], warnings)
    return None


def sheet_of_frame(frame: pd.DataFrame, name: str, *needed: str) -> Sheet:
    """A data frame as if it had been read from a file."""
    frame = frame.reset_index() if any(frame.index.names) else frame
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    lines = [(line, [_frame_text(cell) for cell in row]) for line, row in enumerate(cells, 2)]
    sheet = Sheet(name, [_cleaned(str(title)) for title in frame.columns], lines, [])
    if lacking := [heading for heading in needed if heading not in sheet.headings]:
        raise InputError(f"There is no column {lacking[0]!r} in {name}. Add or rename one.")
    return sheet


def _frame_text(cell: object) -> str:
    """One missing value turns a column of whole numbers into floats, which is undone here."""
    return _cleaned(str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell))


def _sheet_from(name: str, rows: list[Line], warnings: list[str]) -> Sheet:
    titles = rows[0][1]
    body = [
        (line, [*cells, *[""] * len(titles)][: len(titles)])
        for line, cells in rows[1:]
        if cells != titles and not (cells[0].startswith(("# ", "```")) and not any(cells[1:]))
    ]
    return Sheet(name, titles, body, warnings)


def read_sheet(path: Path, *needed: str) -> Sheet:
    sheet = find_sheet(path, needed)
    if sheet is None:
        raise InputError(
            f"{path.name} has no row of headings with {', '.join(needed)}. Add one above the table."
        )
    return sheet


def standard_headings(row: list[str]) -> list[str]:
    """Under their standard names. An exact heading wins over another word for it."""
    plain = [" ".join(re.findall(r"[^\W_]+", cell.casefold())) for cell in row]
    for name, words in _ALIASES.items():
        if name not in plain:
            alike = [heading for heading in plain if re.fullmatch(words, heading)]
            plain = [
                name if heading in alike and (heading != "name" or len(alike) == 1) else heading
                for heading in plain
            ]
    return [heading.replace(" ", "_") for heading in plain]


def _tables(path: Path, *, head_only: bool = False) -> tuple[list[list[Line]], list[str]]:
    warnings = []
    if is_workbook(path):
        try:
            tables = [
                [list(map(cell_text, row)) for row in rows] for rows in worksheets(path).values()
            ]
        except InputError:
            raise
        except Exception as error:  # openpyxl fails in many ways on a damaged file
            raise InputError(f"{path.name} is a damaged workbook. Save it again.") from error
    else:
        if not text.is_text(head := text.head_of(path, text.TELLING_BYTES)):
            return [], []
        content = head if head_only else path.read_bytes()
        encoding = text.encoding_of(content)
        if encoding == text.LEGACY_ENCODING:
            warnings.append(
                f"{path.name} is not UTF-8, and was read as Western European. "
                "If names look wrong, save it as CSV UTF-8."
            )
        decoded = content.decode(encoding, "replace")
        if "\ufffd" in decoded:
            warnings.append(
                f"{path.name} has characters that could not be read. Save it as CSV UTF-8."
            )
        tables = [_text_rows(decoded, path)]
    cleaned = (
        [(line, list(map(_cleaned, row))) for line, row in enumerate(rows, 1)] for rows in tables
    )
    return [[(line, row) for line, row in rows if any(row)] for rows in cleaned], warnings


def _text_rows(content: str, path: Path) -> list[list[str]]:
    lines = text.lines_of(content)
    # The row of headings shows the separator best: below it, a path or a note may hold any of them.
    named = [line for line in lines[:_TITLE_ROWS] if _HEADING.search(line)]
    separator = text.separator_of(lines)
    for candidate in text.SEPARATORS:
        if any(
            len(set(standard_headings(text.split(line, candidate))) & {*_ALIASES, "method"}) > 1
            for line in named
        ):
            separator = candidate
    if separator == text.WHITESPACE:
        return [text.split(line, separator) for line in lines]
    try:
        return list(
            csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
        )
    except csv.Error as error:
        raise InputError(
            f"{path.name} has a quotation mark that is never closed. Save it again as CSV."
        ) from error


def _cleaned(cell: str) -> str:
    return plain_name(from_inert_text(plain_name(cell)))
