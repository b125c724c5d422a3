"""Reading files. The reader is chosen by content, never by the ending of the name."""

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from qtlag.beats import origin_of, with_origin
from qtlag.errors import InputError
from qtlag.formats import archive
from qtlag.formats.assembly import assemble
from qtlag.formats.channels import Contents
from qtlag.formats.folders import entry_file, files_of, recordings_in
from qtlag.formats.limits import check_size
from qtlag.formats.options import ReadOptions
from qtlag.formats.picking import pick_ecg
from qtlag.formats.readers.registry import reader_for
from qtlag.recording import LeadChoice, Recording

Data: TypeAlias = Recording | pd.DataFrame
Picker: TypeAlias = Callable[[Contents, ReadOptions], list[int]]


def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    leads: LeadChoice | None = None,
    *,
    qt_column: str | int | None = None,
    rr_column: str | int | None = None,
    sheet: str | None = None,
) -> Data:
    """Read an ECG or a beat table. The options answer what a file leaves open.

    Parameters
    ----------
    path
        A file in any format of docs/formats.md, also in a zip or gzip.
    fs
        The sampling rate in Hz, for a file that states none.
    leads
        The channels to read as ECG, by name or by position from 0, as a list or as text with commas.
        By default they are told by their names and their signals.
    qt_column, rr_column
        The columns of a beat table that hold QT and RR, by name or by position from 0.
    sheet
        The name of a sheet of a workbook.

    Returns
    -------
    Recording or pandas.DataFrame
        A `Recording` for an ECG, and a DataFrame in seconds for a beat table.

    Raises
    ------
    InputError
        If the file cannot be read, or leaves open what no option answers.

    Examples
    --------
    >>> recording = qtlag.read("test.hea", leads=["II", "V5"])
    >>> recording.leads
    ['II', 'V5']
    """
    return read_file(Path(path), ReadOptions(fs, leads, qt_column, rr_column, sheet))


def read_file(path: Path, options: ReadOptions, pick: Picker = pick_ecg) -> Data:
    try:
        path = entry_file(path)
        check_size(path)
        if not archive.is_archive(path):
            return _read_plain(path, options, pick)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            archive.unpack(path, Path(folder))
            return _read_plain(_only_recording(Path(folder), path), options, pick)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno and error.filename:
            raise InputError(
                f"{path.name} cannot be read: {error.strerror}. Check the file and the disk."
            ) from None
        # The libraries behind the readers fail in every way on a damaged file. Their messages may
        # quote its header, which names the patient, so they are not passed on.
        raise InputError(
            f"{path.name} could not be read. It may be damaged or cut off, or use a part of its "
            "format that qtlag does not know. Export it again, or as EDF or CSV."
        ) from None


def _read_plain(path: Path, options: ReadOptions, pick: Picker) -> Data:
    """A second thread takes the file's digest meanwhile."""
    reader, stop = reader_for(path), threading.Event()
    with ThreadPoolExecutor(1) as thread:
        digest = thread.submit(_sha256, path, stop)
        try:
            data: Data | Contents = reader.read(path, options)
            if isinstance(data, Contents):
                data = assemble(data, pick(data, options), options)
        except BaseException:
            stop.set()  # a refusal should not wait for gigabytes to be hashed
            raise
    if isinstance(data, Recording):
        return replace(data, origin=replace(data.origin, sha256=digest.result()))
    return with_origin(data, replace(origin_of(data), sha256=digest.result()))


def _sha256(path: Path, stop: threading.Event) -> str:
    digest = hashlib.sha256()
    for part in files_of(path):
        with part.open("rb") as file:
            while not stop.is_set() and (block := file.read(2**22)):
                digest.update(block)
    return digest.hexdigest()


def _only_recording(folder: Path, packed: Path) -> Path:
    found = recordings_in(folder)
    if len(found) != 1:
        raise InputError(
            f"{packed.name} holds {len(found)} recordings, and one is needed. "
            "For many, drop it on the Cohorts page, or unpack it for qtlag batch."
        )
    if archive.is_archive(found[0]):
        raise InputError(f"{packed.name} holds another archive. Unpack it once, and open that.")
    return found[0]
