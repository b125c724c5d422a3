"""Manifests and group sheets: which file, group and covariates each id has."""

import re
from collections import Counter
from collections.abc import Callable, Container, Hashable
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from qtlag.beats import Delineation, origin_of, with_delineation, with_origin
from qtlag.cohort.covariates import known
from qtlag.cohort.results import TRUE_CELLS, covariates_of, known_reason
from qtlag.cohort.settings import OWN_GROUP
from qtlag.cohort.study import CHECK_COLUMNS, Member
from qtlag.errors import InputError
from qtlag.formats.folders import spelled_as_on_disk
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.sheets import Sheet
from qtlag.lag.analysis import Analysis, analyze_beats
from qtlag.names import plain_name
from qtlag.pipeline import read_beats, run_review
from qtlag.review import Review

_OF_THE_SOURCE = ("source_file", "source_kind", "source_warnings")
TICK_COLUMNS = ("checked_by", "checked_at", "checked_blind")
MANIFEST_COLUMNS = ("id", "path", "group", "review", *_OF_THE_SOURCE, *CHECK_COLUMNS)
MARKS_COLUMNS = ("marks", "source_marks")
SheetRows = dict[str, dict[str, str]]
"""By id, the cells of a sheet: the covariates, and the group, the check and `RATE` if it gives them."""

RATE = "fs of the file"
"""The key of a manifest's fs in such a row. It differs from "fs", which may be a covariate."""

_ENDING = re.compile(r"\.([a-z]\w{0,3}|0)$")


@dataclass(frozen=True)
class Entry:
    """A row of a manifest: a recording that has yet to be read.

    `fs` is its sampling rate, `marks` a file of marks for its ECG, and `columns` its covariates and
    `CHECK_COLUMNS`. `missing` names its file if that was not among those given.

    In an exported study, `path` is the beat table that `review` made of `source_file`. The other
    `source_` fields describe that file: "ecg" or "beats", its reader's warnings, and its marks.
    """

    id: str
    path: Path | None
    group: str
    columns: dict[str, str] = field(default_factory=dict)
    review: Path | None = None
    source_file: Path | None = None
    source_kind: str = ""
    source_warnings: str = ""
    missing: str = ""
    fs: float | None = None
    marks: Path | None = None
    source_marks: str = ""

    def described(self, cells: dict[str, str]) -> "Entry":
        """With the group, the covariates and the rate in its row of a sheet."""
        columns = self.columns | cells
        group, rate = columns.pop(OWN_GROUP, self.group), columns.pop(RATE, "")
        return replace(self, group=group, columns=columns, fs=float(rate) if rate else self.fs)

    def own_review(self, reading: ReadOptions) -> Review:
        """Without a review it is read as `reading` says, but at its own rate if it has one."""
        if self.review:
            return Review.load(self.review)
        return Review(reading=replace(reading, fs=self.fs or reading.fs).with_fs_as_fallback())

    @property
    def already_corrected(self) -> bool:
        """Whether the beat table has to stand in for a recording that is not at hand."""
        return self.source_file is not None and not self.source_file.exists()

    @property
    def lacks_ecg(self) -> bool:
        return self.already_corrected and self.source_kind == "ecg"

    @property
    def file(self) -> Path | None:
        return self.source_file if self.source_file and not self.already_corrected else self.path

    @property
    def marks_to_read(self) -> Path | None:
        """A beat table that stands in for the recording has them in it."""
        return None if self.already_corrected else self.marks

    def file_to_read(self) -> Path:
        if self.file is not None:
            return self.file
        if self.missing:
            raise InputError(f"{self.missing} is not among the files. Give it too.")
        raise InputError("The manifest gives no path for this id. Fill it in.")

    def with_provenance(self, beats: pd.DataFrame, review: Review) -> pd.DataFrame:
        """A beat table that stands in for a recording takes on that recording's provenance."""
        warnings = (self.source_warnings,) if self.source_warnings else ()
        origin = replace(origin_of(beats), warnings=warnings, sha256=review.input_sha256)
        lead_method = review.lead_method if self.lacks_ecg else ""
        beats = with_delineation(beats, Delineation(lead_method, marks=self.source_marks))
        return with_origin(beats, origin)

    def analysis(self, review: Review) -> Analysis:
        if not self.already_corrected:
            return run_review(self.file_to_read(), review, marks=self.marks)[1]
        beats = read_beats(self.file_to_read(), Review())[1]
        return analyze_beats(self.with_provenance(beats, review), review.settings)


def fields_of(cells: dict[str, str]) -> dict[str, Any]:
    """The fields of a `Member` that its row of a sheet gives: its check, and its covariates."""
    checked_at = cells.get("checked_at", "")
    blind = cells.get("checked_blind", "").casefold() in TRUE_CELLS
    return {
        "columns": {name: cell for name, cell in cells.items() if name not in CHECK_COLUMNS},
        "excluded_reason": cells.get("excluded_reason", ""),
        "checked_by": cells.get("checked_by", ""),
        "checked_at": checked_at,
        "checked_blind": blind and bool(checked_at),
    }


def cells_of(member: Member) -> dict[str, str]:
    """The reverse of `fields_of`. What is empty in its check is left out."""
    blind = str(member.checked_blind) if member.checked_at else ""
    check = member.excluded_reason, member.checked_by, member.checked_at, blind
    return member.columns | {n: cell for n, cell in zip(CHECK_COLUMNS, check, strict=True) if cell}


def needs_the_recording(remedy: str) -> str:
    return f"Another lead method needs the recording itself. {remedy}"


def unused_id(name: str, taken: Container[str]) -> str:
    """The second recording that is called "test" is "test (2)"."""
    candidate = plain = plain_name(name)
    copies = 1
    while candidate in taken:
        copies += 1
        candidate = f"{plain} ({copies})"
    return candidate


def _further_cells(sheet: Sheet) -> list[dict[str, str]]:
    """Each row's covariates, rate and `CHECK_COLUMNS`."""
    return [
        cells | {name: known_reason(row[name]) for name in CHECK_COLUMNS if name in row}
        for (_, row), cells in zip(sheet.rows, _covariates_and_rate(sheet), strict=True)
    ]


def _covariates_and_rate(sheet: Sheet) -> list[dict[str, str]]:
    """Each row's covariates, and its `RATE` if the sheet is a manifest that gives one."""
    if "path" not in sheet.headings:
        return covariates_of(sheet, MANIFEST_COLUMNS)
    if "FS" in sheet.titles:  # fractional shortening
        return covariates_of(sheet, (*MANIFEST_COLUMNS, *MARKS_COLUMNS))
    rows = covariates_of(sheet, (*MANIFEST_COLUMNS, *MARKS_COLUMNS, "fs"))
    for (line, row), cells in zip(sheet.rows, rows, strict=True):
        if rate := known(row.get("fs", "")):
            try:
                cells[RATE] = str(ReadOptions(fs=float(rate)).fs)
            except (ValueError, InputError):
                raise InputError(
                    f"Line {line} of {sheet.name} has {rate!r} under fs. "
                    "Give the sampling rate in Hz, such as 500, or leave it empty."
                ) from None
    return rows


def listed_entries(sheet: Sheet, folder: Path) -> list[Entry]:
    """The entries of a manifest, whose paths start from `folder`."""
    entries: dict[str, Entry] = {}
    for (line, row), cells in zip(sheet.rows, _further_cells(sheet), strict=True):
        name = row.get("id") or as_path(row["path"]).stem
        if name in entries:
            raise InputError(
                f"Line {line} of {sheet.name} repeats the id {name!r}. Give each recording its own."
            )
        path, review, source, marks = (
            _located(folder, text) if (text := known(row.get(heading, ""))) else None
            for heading in ("path", "review", "source_file", "marks")
        )
        group, kind = known(row.get("group", "")), row.get("source_kind", "")
        warnings = row.get("source_warnings", "")
        entry = Entry(name, path, group, {}, review, review and source, kind, warnings)
        entry = replace(entry, marks=marks, source_marks=row.get("source_marks", ""))
        entries[name] = entry.described(cells)
    return list(entries.values())


def as_path(text: str) -> PurePosixPath:
    return PurePosixPath(text.replace("\\", "/"))


def _located(folder: Path, text: str) -> Path:
    """A manifest written on Windows or macOS works everywhere."""
    as_written = folder / text
    return as_written if as_written.exists() else spelled_as_on_disk(folder / as_path(text))


def sheet_rows(sheet: Sheet) -> SheetRows:
    """What a sheet says of each id. Without ids, the names of its files will do."""
    rows: SheetRows = {}
    for (line, row), cells in zip(sheet.rows, _further_cells(sheet), strict=True):
        name = row.get("id") or as_path(row.get("path", "")).name
        cells |= {OWN_GROUP: known(row["group"])} if "group" in row else {}
        if name and (earlier := rows.setdefault(name, cells)) != cells:
            differing = next(t for t in reversed(earlier | cells) if cells.get(t) != earlier.get(t))
            raise InputError(
                f"Line {line} of {sheet.name} gives {name!r} a second {differing}. "
                "Keep one of the two."
            )
    if not rows:
        raise InputError(f"{sheet.name} names no id. Fill in its column of ids.")
    return rows


def with_columns(sheet: Sheet, id_column: int, group_column: int | None) -> Sheet:
    """The sheet as the user says that it is meant. The column of groups stays a covariate too."""
    if id_column == group_column:
        raise InputError("One column cannot hold both the ids and the groups. Choose two.")
    kept = [position for position in range(len(sheet.titles)) if position != id_column]
    chosen = [id_column] if group_column is None else [id_column, group_column]
    titles = [
        f"sheet_{sheet.titles[at]}" if sheet.headings[at] in ("id", "group") else sheet.titles[at]
        for at in kept
    ]
    lines = [(line, [cells[at] for at in (*chosen, *kept)]) for line, cells in sheet.lines]
    return Sheet(sheet.name, [*["id", "group"][: len(chosen)], *titles], lines, [])


def loose_id(text: str) -> tuple[str, ...]:
    """The same for "P4", "p-004" and "P004.edf"."""
    stem = _ENDING.sub("", as_path(plain_name(text)).name.casefold())
    stem = re.sub(r"(?<=[^\W\d_])[ _-](?=\d)", "", stem)
    return tuple(part.lstrip("0") if part.isdigit() else part for part in re.split(r"(\d+)", stem))


_LOOSENINGS: tuple[Callable[[str], Hashable], ...] = (
    str,
    plain_name,
    lambda text: plain_name(text).casefold(),
    loose_id,
)


def match_ids(ids: list[str], names: list[str]) -> dict[str, str]:
    """For each name that a sheet's id stands for, that id.

    Letter case, a file ending, and zeros before a number are forgiven, but only where that leaves
    one id for one name.
    """
    matched: dict[str, str] = {}
    for loose in _LOOSENINGS:
        taken = set(matched.values())
        open_ids = [i for i in ids if i not in taken]
        open_names = [name for name in dict.fromkeys(names) if name not in matched]
        if not (open_ids and open_names):
            break
        id_keys, name_keys = list(map(loose, open_ids)), list(map(loose, open_names))
        id_counts, name_counts = Counter(id_keys), Counter(name_keys)
        by_key = dict(zip(id_keys, open_ids, strict=True))
        matched |= {
            name: by_key[key]
            for name, key in zip(open_names, name_keys, strict=True)
            if id_counts[key] == name_counts[key] == 1
        }
    return matched
