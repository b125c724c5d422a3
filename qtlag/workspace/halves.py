"""Pair the files of a WFDB record that arrive one after the other. The first waits on a shelf."""

import re
from contextlib import suppress
from pathlib import Path

from qtlag.errors import InputError
from qtlag.formats.folders import spelled_as_on_disk
from qtlag.formats.readers.registry import READERS
from qtlag.formats.readers.wfdb_header import NO_FILE, is_header_file, read_header
from qtlag.formats.text import head_of

_PLAIN_NAME = re.compile(r"[^./\\:\0][^/\\:\0]{0,60}")


def pair_halves(arrived: Path, shelf: Path) -> list[str]:
    """Complete the records in `arrived` from the shelf, and shelve those that still lack a file.

    Gives a sentence for each that waits.
    """
    for header in _files(shelf, ".hea"):
        awaited = any(part.is_file() for part in _signal_files(header, arrived))
        if awaited and not (arrived / header.name).exists():
            _move(header, arrived)
    notes = []
    for header in _files(arrived, ".hea"):
        for part in _signal_files(header, shelf):
            if part.is_file() and not (arrived / part.name).exists():
                _move(part, arrived)
        parts = _signal_files(header, arrived)
        if missing := [part.name for part in parts if not part.is_file()]:
            notes.append(_waits(header, f"names {' and '.join(missing)}, which is missing"))
            for part in filter(Path.is_file, [header, *parts]):
                _move(part, shelf)
    owned = {
        part
        for header in _files(arrived, ".hea")
        for part in (*_signal_files(header, arrived), header.with_suffix(".dat"))
    }
    for signals in _files(arrived, ".dat"):
        if signals not in owned and _needs_a_header(signals):
            notes.append(_waits(signals, f"needs its header {signals.stem}.hea, which is missing"))
            _move(signals, shelf)
    return notes


def _waits(path: Path, lack: str) -> str:
    return f"{path.name} {lack}. Drop or choose that next, and they are opened together."


def _files(folder: Path, suffix: str) -> list[Path]:
    return sorted(p for p in folder.glob("*") if p.suffix.lower() == suffix and p.is_file())


def _signal_files(header: Path, folder: Path) -> list[Path]:
    """Where a header's signal files would lie in a folder. None for a header that is at fault."""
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
