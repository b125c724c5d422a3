"""Sort a folder of a study's files: recordings, sheets, results, settings and reviews."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from qtlag.cohort import settings
from qtlag.cohort.manifest import Entry, SheetRows, listed_entries, loose_id, match_ids, sheet_rows
from qtlag.cohort.results import NEEDED
from qtlag.errors import InputError
from qtlag.formats import read_file
from qtlag.formats.folders import recordings_in, visible_files
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.sheets import Sheet, any_sheet, find_sheet
from qtlag.formats.text import head_of
from qtlag.names import plain_name
from qtlag.review import FORMAT as REVIEW_FORMAT

_LARGEST_SHEET_BYTES = 16 * 2**20
_MOST_PATIENTS = 20_000
_FEW_ROWS = 20
_FRACTION = re.compile(r"-?\d+[.,]\d*[1-9]")
_OWN_FORMAT = re.compile(rb'\s*\{\s*"format":\s*"(qtlag [a-z ]+)"')


@dataclass
class StudyFiles:
    """`rows` are what each of the `sheets` says, which the entries have taken up already.

    `unclear` sheets are about patients, but do not say which columns hold the ids and groups.
    """

    entries: list[Entry] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)
    rows: list[SheetRows] = field(default_factory=list)
    results: list[Sheet] = field(default_factory=list)
    unclear: list[Sheet] = field(default_factory=list)
    settings: Path | None = None
    problems: list[str] = field(default_factory=list)
    unmatched: dict[str, list[str]] = field(default_factory=dict)
    """By the name of a sheet, its ids that match no entry."""
    refusals: list[InputError] = field(default_factory=list)
    """Why a sheet was not used."""

    def take_sheet(self, sheet: Sheet) -> None:
        """Give the entries their groups, covariates and rates."""
        try:
            rows = sheet_rows(sheet)
        except InputError as error:
            self.refusals.append(error)
            return
        matched = match_ids(list(rows), [entry.id for entry in self.entries])
        self.entries = [e.described(rows.get(matched.get(e.id, ""), {})) for e in self.entries]
        taken = set(matched.values())
        if unmatched := [name for name in rows if name not in taken]:
            self.unmatched[sheet.name] = unmatched
        self.rows.append(rows)


def contents_of(
    folder: Path, members: Iterable[str] = (), ignored: Iterable[Path] = ()
) -> StudyFiles:
    """The one way from files to entries, for the page and for a batch.

    `members` are the ids that a cohort has already, which a sheet may be about.
    """
    members = list(members)
    passed_over = {path.resolve() for path in ignored}
    files = [path for path in recordings_in(folder) if path.resolve() not in passed_over]
    files = [path for path in files if not _is_truth(path, files)]
    names = {loose_id(name) for name in (*members, *(path.name for path in files))}
    found, paths, manifests, reviews = StudyFiles(), [], [], []
    for path in files:
        try:
            if header := _OWN_FORMAT.match(head_of(path)):
                found.settings = path if header[1].decode() == settings.FORMAT else found.settings
                reviews += [path] * (header[1].decode() == REVIEW_FORMAT)
            elif sheet := _as_sheet(path, names):
                _list_for(found, sheet).append(sheet)
                found.problems += sheet.warnings
                manifests += [(sheet, path.parent)] * ("path" in sheet.headings)
            else:
                paths.append(path)
        except InputError as error:
            found.problems.append(str(error))
        except Exception:  # as a recording it fails by itself, and the others go on
            paths.append(path)
    found.entries = entries_of(paths, folder)
    for sheet, start in manifests:
        try:
            listed = _with_marks_in(folder, listed_entries(sheet, start))
            found.entries = _as_listed(found.entries, listed, reviews)
        except InputError as error:
            found.problems.append(str(error))
    found.entries = _without_described_rows(found.entries, members)
    for sheet in found.sheets:
        found.take_sheet(sheet)
    if unused := sorted(set(reviews) - {entry.review for entry in found.entries}):
        found.problems.append(
            f"Not used, since no manifest names it under review: {', '.join(p.name for p in unused[:20])}."
        )
    return found


def _is_truth(path: Path, files: list[Path]) -> bool:
    """The true beats that `qtlag simulate ecg` writes beside its ECG."""
    stem = path.name.removesuffix(".truth.csv")
    return stem != path.name and any(f.stem == stem and f.parent == path.parent for f in files)


def _list_for(found: StudyFiles, sheet: Sheet) -> list[Sheet]:
    """Where a sheet belongs, by its headings."""
    if set(NEEDED) <= set(sheet.headings):
        return found.results
    once = {heading for heading, count in Counter(sheet.headings).items() if count == 1}
    clear = "path" in once or {"id", "group"} <= once
    return found.sheets if clear and sheet.headings.count("group") < 2 else found.unclear


def _as_sheet(path: Path, names: set[tuple[str, ...]]) -> Sheet | None:
    """None for a recording. A beat table can have an id and a group too, but one id fills its rows."""
    if path.stat().st_size > _LARGEST_SHEET_BYTES:
        return None
    with suppress(InputError):  # two columns for one thing, which the user will be asked about
        kinds = NEEDED, ("id", "group"), ("path", "group"), ("path", "id")
        if sheet := find_sheet(path, *kinds):
            ids = {row.get("id") or row.get("path") for _, row in sheet.rows}
            return sheet if len(ids) > 1 or len(sheet.rows) < _FEW_ROWS else None
    try:
        head = any_sheet(path, head_only=True)
        sheet = any_sheet(path) if head and id_column(head, names) is not None else None
    except InputError:  # reading it as a recording will say what is wrong
        return None
    position = id_column(sheet, names) if sheet else None
    if sheet is None or position is None or len(sheet.lines) > _MOST_PATIENTS:
        return None
    # Beats may be numbered as patients are, so only what is no recording counts as a sheet.
    try:
        read_file(path, ReadOptions())
    except InputError:
        return sheet
    named = [c for c in sheet.column(position) if loose_id(c) in names and not c.isdigit()]
    return sheet if len(named) > 1 else None


def id_column(sheet: Sheet, names: set[tuple[str, ...]]) -> int | None:
    """The column that most looks like ids: by the recordings that it names, or else by its heading."""
    candidates = []
    for position, heading in enumerate(sheet.headings):
        cells = set(sheet.column(position)) - {""}
        if len(cells) > len(sheet.lines) / 2 and not any(map(_FRACTION.fullmatch, cells)):
            matches = sum(loose_id(cell) in names for cell in cells)
            # Either the sheet or the recordings may be the larger part of a study.
            if heading == "id" or matches >= max(min(len(cells), len(names) - 1) / 2, 1):
                candidates.append((matches, heading == "id", -position))
    return -max(candidates)[2] if candidates else None


def entries_of(paths: list[Path], folder: Path) -> list[Entry]:
    """Where the recordings lie in several folders, each top folder is a group."""
    stems = Counter(plain_name(path.stem) for path in paths)
    root = Path(os.path.commonpath([path.parent for path in paths] or [folder]))
    tops = [path.relative_to(root).parts[0] if path.parent != root else "" for path in paths]
    # A folder for each recording says nothing about groups.
    grouped = len(set(tops)) < len(paths)
    names = [
        path.stem if stems[plain_name(path.stem)] == 1 else path.relative_to(folder).as_posix()
        for path in paths
    ]
    return [
        Entry(plain_name(name), path, plain_name(top) * grouped)
        for name, path, top in zip(names, paths, tops, strict=True)
    ]


def _with_marks_in(folder: Path, listed: list[Entry]) -> list[Entry]:
    """Marks that are not among the files get a path at which nothing lies, and fail their entry."""
    if not any(entry.marks for entry in listed):
        return listed
    files = _Files(path for path in visible_files(folder) if path.suffix.lower() != ".hea")
    return [
        replace(e, marks=files.find(e.marks) or folder / ".absent" / e.marks.name) if e.marks else e
        for e in listed
    ]


def _as_listed(entries: list[Entry], listed: list[Entry], reviews: list[Path]) -> list[Entry]:
    """The entries under a manifest's ids, in its order. Only files that were given are read.

    A row without its file stays, with no path, to be counted among those who are left out. A
    manifest that came with none of its files is only a sheet.
    """
    by_path = {entry.path: entry for entry in entries if entry.path}
    recordings, given_reviews, named = _Files(by_path), _Files(reviews), []
    for entry in listed:
        path, source = recordings.find(entry.path), recordings.find(entry.source_file)
        source = None if source == path else source
        path = path or source
        if path is None:
            missing = entry.path.name if entry.path else ""
            named.append(
                Entry(entry.id, None, entry.group, entry.columns, missing=missing, fs=entry.fs)
            )
            continue
        if path not in by_path:
            continue
        if source:
            by_path.pop(source, None)
        unlisted, review = by_path.pop(path, None), given_reviews.find(entry.review)
        if entry.review and not review:
            raise InputError(
                f"The review {entry.review.name} of {entry.id} is not among the files. Give it too."
            )
        absent = entry.source_file and path.with_name(f".absent {entry.source_file.name}")
        group = entry.group or (unlisted.group if unlisted else "")
        named.append(
            replace(entry, path=path, group=group, review=review, source_file=source or absent)
        )
    taken = {entry.id for entry in named if entry.path}
    if not taken:
        return entries
    marks = {entry.marks for entry in listed}
    rest = [
        replace(entry, id=path.name) if entry.id in taken else entry
        for path, entry in by_path.items()
        if path not in marks
    ]
    return [*named, *rest, *(entry for entry in entries if entry.path is None)]


def _without_described_rows(entries: list[Entry], members: list[str]) -> list[Entry]:
    """A row without its file is no loss if it describes a recording that is here, or a member."""
    lacking = list(dict.fromkeys(entry.id for entry in entries if entry.path is None))
    here = [*members, *(entry.id for entry in entries if entry.path)]
    seen, kept = {"", *match_ids(lacking, here).values()}, []
    for entry in entries:
        if entry.path is None:
            if entry.id in seen:
                continue
            seen.add(entry.id)
        kept.append(entry)
    return kept


class _Files:
    """Finds a listed file among some: by its path or, since a browser drops folders, by its name."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._resolved = {path.resolve(): path for path in paths}
        self._named: dict[str, list[Path]] = {}
        for path in self._resolved.values():
            self._named.setdefault(plain_name(path.name), []).append(path)

    def find(self, listed: Path | None) -> Path | None:
        if listed is None:
            return None
        # A WFDB record may be listed by its name or by its signal file.
        for path in (listed, Path(f"{listed}.hea"), listed.parent / f"{listed.stem}.hea"):
            alike = self._named.get(plain_name(path.name), [])
            if found := self._resolved.get(path.resolve()) or (len(alike) == 1 and alike[0]):
                return found
        return None
