"""Small tables of text, from CSV or Excel: manifests, group sheets and results."""

import codecs
import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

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


@dataclass(frozen=True)
class Sheet:
    """Each row is its line in the file, and its cells by heading."""

    name: str
    headings: list[str]
    rows: list[tuple[int, dict[str, str]]]
    warnings: list[str]


def find_sheet(path: Path, *kinds: tuple[str, ...]) -> Sheet | None:
    """The table under the first row that has the headings of any of `kinds`, or None if the file has none."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    check_size(path, _MOST_BYTES)
    tables, warnings = _tables(path)
    for rows in tables:
        for position, (_, row) in enumerate(rows[:_TITLE_ROWS]):
            headings = _headings(row)
            for needed in (kind for kind in kinds if set(kind) <= set(headings)):
                for heading in filter(None, headings):
                    if headings.count(heading) > 1 and heading in (*needed, *_ALIASES):
                        raise InputError(
                            f"{path.name} has two columns for {heading!r}. Remove or rename one."
                        )
                body = [
                    (line, dict(zip(headings, [*cells, *[""] * len(headings)], strict=False)))
                    for line, cells in rows[position + 1 :]
                    if cells != row
                    and not (cells[0].startswith(("# ", "```")) and not any(cells[1:]))
                ]
                return Sheet(path.name, headings, body, warnings)
    return None


def read_sheet(path: Path, *needed: str) -> Sheet:
    sheet = find_sheet(path, needed)
    if sheet is None:
        raise InputError(
            f"{path.name} has no row of headings with {', '.join(needed)}. Add one above the table."
        )
    return sheet


def _headings(row: list[str]) -> list[str]:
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


def _tables(path: Path) -> tuple[list[list[tuple[int, list[str]]]], list[str]]:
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
        content = path.read_bytes()
        # Looking for the headings first spares parsing every recording in a folder.
        if not text.is_text(content[:8192]) or not _HEADING.search(text.decode(content[:8192])):
            return [], []
        encoding = text.encoding_of(content)
        if encoding == text.LEGACY_ENCODING:
            warnings.append(
                f"{path.name} is not UTF-8, and was read as Western European. "
                "If names look wrong, save it as CSV UTF-8."
            )
        decoded = codecs.decode(content, encoding, "replace")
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
            len(set(_headings(text.split(line, candidate))) & {*_ALIASES, "method"}) > 1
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
