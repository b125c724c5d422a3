"""Reading files. The reader is chosen by content, never by the ending of the name."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from qtlag.beats import origin_of, with_origin
from qtlag.errors import InputError
from qtlag.formats import text, wfdb_header
from qtlag.formats.beat_table import is_beat_table, read_beat_table
from qtlag.formats.ecg_table import read_ecg_table
from qtlag.formats.limits import check_size
from qtlag.formats.options import ReadOptions
from qtlag.formats.table import read_text_table
from qtlag.formats.wfdb_record import read_wfdb
from qtlag.recording import LeadChoice, Recording

Data: TypeAlias = Recording | pd.DataFrame
_HEAD_BYTES = 8192


@dataclass(frozen=True)
class Reader:
    recognises: Callable[[bytes], bool]
    read: Callable[[Path, ReadOptions], Data]


def _read_csv(path: Path, options: ReadOptions) -> Data:
    table = read_text_table(path)
    return (read_beat_table if is_beat_table(table, options) else read_ecg_table)(table, options)


READERS = {
    "WFDB": Reader(wfdb_header.is_header, read_wfdb),
    "CSV": Reader(text.is_text, _read_csv),
}


def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    leads: LeadChoice | None = None,
    *,
    qt_column: str | int | None = None,
    rr_column: str | int | None = None,
) -> Data:
    """Read an ECG as a `Recording`, or a beat table as a DataFrame.

    `fs` is the sampling rate in Hz, for a file that does not say it. `leads` picks ECG channels, and
    `qt_column` and `rr_column` the columns of a beat table, by name or by position from 0.
    """
    return read_file(Path(path), ReadOptions(fs, leads, qt_column, rr_column))


def read_file(path: Path, options: ReadOptions) -> Data:
    if options.fs is not None and not 0 < options.fs < 1e6:
        raise InputError(f"The sampling rate is {options.fs:g}. Give it in Hz, such as 500.")
    try:
        path = entry_file(path)
        name = format_of(path)
        data = READERS[name].read(path, options)
        digest = _digest(files_of(path))
    except OSError as error:
        if error.errno is None:
            raise _damaged(path) from error
        raise InputError(f"{path.name} cannot be read: {error.strerror}.") from error
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # The libraries behind the readers fail in every way on a damaged file, and their messages
        # may quote its header, which names the patient.
        raise _damaged(path) from error
    if isinstance(data, Recording):
        return replace(data, origin=replace(data.origin, sha256=digest))
    return with_origin(data, replace(origin_of(data), sha256=digest))


def entry_file(path: Path) -> Path:
    """The file to start from: a WFDB record may be given by its name or by its signal file."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Choose one recording in it.")
    for header in (path.with_name(f"{path.name}.hea"), path.with_suffix(".hea")):
        if header != path and header.is_file() and wfdb_header.is_header(_head(header)):
            signals = wfdb_header.read_header(header).signals
            named = not path.exists() and header.stem == path.name
            if named or any(signal.file == path.name for signal in signals):
                return header
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    return path


def format_of(path: Path) -> str:
    check_size(path)
    head = _head(path)
    if not head.strip():
        raise InputError(f"{path.name} is empty. Export or copy it again.")
    for name, reader in READERS.items():
        if reader.recognises(head):
            return name
    if path.suffix.lower() == ".dat":
        raise InputError(
            f"{path.name} looks like a WFDB signal file, but its header {path.stem}.hea is "
            "missing. Keep both files in one folder, and select them together."
        )
    raise InputError(
        f"{path.name} is in no format that qtlag reads. Use one of: {', '.join(READERS)}."
    )


def files_of(path: Path) -> list[Path]:
    """Every file that belongs to the recording that starts at `path`."""
    return wfdb_header.read_header(path).files() if wfdb_header.is_header(_head(path)) else [path]


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _digest(files: list[Path]) -> str:
    digest = hashlib.sha256()
    for path in files:
        with path.open("rb") as file:
            while block := file.read(2**20):
                digest.update(block)
    return digest.hexdigest()


def _damaged(path: Path) -> InputError:
    return InputError(f"{path.name} is damaged or cut off. Export or copy it again.")
