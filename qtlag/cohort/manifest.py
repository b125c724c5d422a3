"""Which recordings a batch takes, and which group each id belongs to."""

import os
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from qtlag.errors import InputError
from qtlag.formats.folders import recordings_in
from qtlag.formats.tables.sheets import Sheet, read_sheet


@dataclass(frozen=True)
class Entry:
    id: str
    path: Path | None
    group: str


def read_entries(source: Path, ignored: tuple[Path, ...] = ()) -> tuple[list[Entry], list[str]]:
    """From a manifest or a folder, with any warnings."""
    sheet = None if source.is_dir() else read_sheet(source, "path")
    entries = (
        _listed(sheet, source.absolute().parent)
        if sheet
        else folder_entries(source.absolute(), ignored)
    )
    if not entries:
        raise InputError(
            f"{source.name} names no recordings. Give a manifest with id, path and group, or a folder."
        )
    return entries, sheet.warnings if sheet else []


def folder_entries(folder: Path, ignored: tuple[Path, ...] = ()) -> list[Entry]:
    """Where the recordings lie in several folders, each top folder is a group."""
    passed_over = {path.resolve() for path in ignored}
    return entries_of(
        [path for path in recordings_in(folder) if path.resolve() not in passed_over], folder
    )


def entries_of(paths: list[Path], folder: Path) -> list[Entry]:
    stems, root = (
        Counter(path.stem for path in paths),
        Path(os.path.commonpath([p.parent for p in paths] or [folder])),
    )
    tops = [path.relative_to(root).parts[0] if path.parent != root else "" for path in paths]
    # A folder for each recording says nothing about groups.
    grouped = len(set(tops)) < len(paths)
    return [
        Entry(
            path.stem if stems[path.stem] == 1 else path.relative_to(folder).as_posix(),
            path,
            top * grouped,
        )
        for path, top in zip(paths, tops, strict=True)
    ]


def _listed(sheet: Sheet, folder: Path) -> list[Entry]:
    entries: dict[str, Entry] = {}
    for line, row in sheet.rows:
        name = row.get("id") or _as_path(row["path"]).stem
        if name in entries:
            raise InputError(
                f"Line {line} of {sheet.name} repeats the id {name!r}. Give each recording its own."
            )
        entries[name] = Entry(
            name, _located(folder, row["path"]) if row["path"] else None, row.get("group", "")
        )
    return list(entries.values())


def _as_path(text: str) -> PurePosixPath:
    return PurePosixPath(text.replace("\\", "/"))


def _located(folder: Path, text: str) -> Path:
    """A manifest written on Windows or macOS works everywhere."""
    spellings = [
        folder / text,
        folder / _as_path(text),
        folder / unicodedata.normalize("NFD", text),
    ]
    return next((path for path in spellings if path.exists()), spellings[1])


def groups_of(sheet: Sheet) -> dict[str, str]:
    """Group by id."""
    groups: dict[str, str] = {}
    for line, row in sheet.rows:
        name = row.get("id") or _as_path(row.get("path", "")).name
        if name and groups.setdefault(name, row["group"]) != row["group"]:
            raise InputError(
                f"Line {line} of {sheet.name} puts {name!r} in a second group. Keep one of the two."
            )
    if not groups:
        raise InputError(f"{sheet.name} names no id. Fill in its column of ids.")
    return groups


def match_ids(ids: list[str], names: list[str]) -> dict[str, str]:
    """For each name that a sheet's id stands for, that id.

    Letter case, a file ending, and the zeros that Excel drops are forgiven, but only where that
    leaves one id for one name.
    """
    matched: dict[str, str] = {}
    loosenings = (str, str.casefold, lambda text: _as_path(text).stem.casefold().lstrip("0"))
    for loose in loosenings if ids else ():
        taken = set(matched.values())
        open_ids = [i for i in ids if i not in taken]
        open_names = [name for name in dict.fromkeys(names) if name not in matched]
        id_counts, name_counts = Counter(map(loose, open_ids)), Counter(map(loose, open_names))
        by_key = {loose(i): i for i in open_ids}
        matched |= {
            n: by_key[loose(n)]
            for n in open_names
            if id_counts[loose(n)] == name_counts[loose(n)] == 1
        }
    return matched
