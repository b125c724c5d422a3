"""Pair the files of a WFDB record that arrive one after the other.

The first to arrive waits in a folder of its own, the shelf.
"""

import re
from contextlib import suppress
from pathlib import Path

from qtlag.errors import InputError
from qtlag.formats.folders import spelled_as_on_disk
from qtlag.formats.readers.registry import READERS
from qtlag.formats.readers.wfdb import fits_header
from qtlag.formats.readers.wfdb_header import NO_FILE, is_header_file, read_header
from qtlag.formats.text import head_of
from qtlag.names import plain_name

_PLAIN_NAME = re.compile(r"[^./\\:\0][^/\\:\0]{0,60}")


def pair_halves(arrived: Path, shelf: Path) -> list[str]:
    """Complete the records in `arrived` from the shelf, and shelve those that still lack a file.

    Gives a sentence for each that waits. Records often share a name, so files that came apart are
    paired only if the signal is the one that the header describes.
    """
    mismatched = set()  # files that arrived, and do not fit the waiting file of their record's name
    for header in _files(shelf, ".hea"):
        came = [part for part in _signal_files(header, arrived) if part.is_file()]
        if came and not (arrived / header.name).exists():
            misfits = {part for part in came if not _fits(header, part)}
            mismatched |= misfits
            if not misfits:
                _move(header, arrived)
    notes = []
    for header in _files(arrived, ".hea"):
        for part in _signal_files(header, shelf):
            if part.is_file() and not (arrived / part.name).exists():
                if _fits(header, part):
                    _move(part, arrived)
                else:
                    mismatched.add(header)
        parts = _signal_files(header, arrived)
        if missing := [part.name for part in parts if not part.is_file()]:
            lack = f"names {' and '.join(missing)}, which is missing"
            notes.append(_waiting_note(header, lack, header in mismatched))
            for part in filter(Path.is_file, [header, *parts]):
                _move(part, shelf)
    _forget_whole_records(arrived, shelf)
    owned = {
        part
        for header in _files(arrived, ".hea")
        for part in (*_signal_files(header, arrived), header.with_suffix(".dat"))
    }
    for signals in _files(arrived, ".dat"):
        if signals not in owned and _needs_a_header(signals):
            lack = f"needs its header {signals.stem}.hea, which is missing"
            notes.append(_waiting_note(signals, lack, signals in mismatched))
            _move(signals, shelf)
    return notes


def _forget_whole_records(arrived: Path, shelf: Path) -> None:
    """A half that waited for one of these records must not meet the next record of that name."""
    for header in arrived.rglob("*.[hH][eE][aA]"):
        if parts := _signal_files(header, shelf):
            for path in (shelf / header.name, *parts):
                path.unlink(missing_ok=True)


def _fits(header: Path, part: Path) -> bool:
    stated = read_header(header)
    names = {s.file for s in stated.signals if plain_name(s.file) == plain_name(part.name)}
    return all(fits_header(stated, name, part) for name in names)


def _waiting_note(path: Path, lack: str, is_mismatched: bool) -> str:
    note = f"{path.name} {lack}. Drop or choose that next, and they are opened together."
    if is_mismatched:
        note += (
            " The file of that name that you chose before does not fit it: the length, first values"
            " or checksums differ. If they do belong together, choose both at once."
        )
    return note


def _files(folder: Path, suffix: str) -> list[Path]:
    return sorted(p for p in folder.glob("*") if p.suffix.lower() == suffix and p.is_file())


def _signal_files(header: Path, folder: Path) -> list[Path]:
    """Where a header's signal files would lie in a folder. Empty for a faulty header."""
    with suppress(InputError, OSError):  # reading the file will say what is wrong with it
        if is_header_file(header):
            names = dict.fromkeys(signal.file for signal in read_header(header).signals)
            if all(_PLAIN_NAME.fullmatch(name) for name in names):
                return [spelled_as_on_disk(folder / name) for name in names if name != NO_FILE]
    return []


def _needs_a_header(path: Path) -> bool:
    head = head_of(path)
    return bool(head) and not any(reader.recognises(head) for reader in READERS)


def _move(path: Path, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    path.replace(folder / path.name)
