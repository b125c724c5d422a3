"""Reading files. The reader is chosen by content, never by the ending of the name."""

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from qtlag.beats import origin_of, with_origin
from qtlag.errors import InputError
from qtlag.formats import archive, text
from qtlag.formats.folders import entry_file, files_of, head_of, recordings_in
from qtlag.formats.limits import check_size
from qtlag.formats.options import ReadOptions
from qtlag.formats.readers import biopac, dicom, edf, ishne, lab_text, matlab, wfdb_header, xml_ecg
from qtlag.formats.readers.wfdb import read_wfdb
from qtlag.formats.tables.beat_table import is_beat_table, read_beat_table
from qtlag.formats.tables.ecg_table import read_ecg_table
from qtlag.formats.tables.table import Table, read_text_table
from qtlag.formats.tables.workbook import read_workbook_table
from qtlag.recording import LeadChoice, Recording

Data: TypeAlias = Recording | pd.DataFrame


@dataclass(frozen=True)
class Reader:
    recognises: Callable[[bytes], bool]
    read: Callable[[Path, ReadOptions], Data]


def _from_table(table: Table, options: ReadOptions) -> Data:
    return (read_beat_table if is_beat_table(table, options) else read_ecg_table)(table, options)


READERS = {
    "ISHNE": Reader(ishne.is_ishne, ishne.read_ishne),
    "EDF or BDF": Reader(edf.is_edf, edf.read_edf),
    "DICOM": Reader(dicom.is_dicom, dicom.read_dicom),
    "Excel": Reader(
        archive.is_zip, lambda path, o: _from_table(read_workbook_table(path, o.sheet), o)
    ),
    "MATLAB": Reader(
        matlab.is_matlab, lambda path, o: _from_table(matlab.read_matlab_table(path), o)
    ),
    "BIOPAC": Reader(biopac.is_biopac, biopac.read_biopac),
    "CardioSoft or aECG XML": Reader(xml_ecg.is_xml, xml_ecg.read_xml),
    "OpenSignals": Reader(lab_text.is_opensignals, lab_text.read_opensignals),
    "LabChart": Reader(lab_text.is_labchart, lab_text.read_labchart),
    "WFDB": Reader(wfdb_header.is_header, read_wfdb),
    "CSV": Reader(text.is_text, lambda path, o: _from_table(read_text_table(path), o)),
}
"""In the order in which they are tried: those with a signature first."""

_PICTURES = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff")
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ANNOTATIONS = (".ecg", ".atr", ".qrs", ".ann", ".q1c", ".q2c", ".qtlag")


def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    leads: LeadChoice | None = None,
    *,
    qt_column: str | int | None = None,
    rr_column: str | int | None = None,
    sheet: str | None = None,
) -> Data:
    """Read an ECG as a `Recording`, or a beat table as a DataFrame.

    The options answer what a file leaves open: `fs` is the sampling rate in Hz; `leads` picks ECG
    channels, and `qt_column` and `rr_column` columns, by name or by position from 0; `sheet` names
    a sheet of a workbook.
    """
    return read_file(Path(path), ReadOptions(fs, leads, qt_column, rr_column, sheet))


def read_file(path: Path, options: ReadOptions) -> Data:
    try:
        path = entry_file(path)
        check_size(path)
        if not archive.is_archive(path):
            return _read_plain(path, options)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            archive.unpack(path, Path(folder))
            return _read_plain(_only_recording(Path(folder), path), options)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno and error.filename:
            raise InputError(
                f"{path.name} cannot be read: {error.strerror}. Check the file and the disk."
            ) from None
        # The libraries behind the readers fail in every way on a damaged file. Their messages may
        # quote its header, which names the patient, so they are not passed on.
        raise InputError(f"{path.name} is damaged or cut off. Export or copy it again.") from None


def _read_plain(path: Path, options: ReadOptions) -> Data:
    reader, stop = _reader_for(path), threading.Event()
    with ThreadPoolExecutor(1) as beside:
        digest = beside.submit(_sha256, path, stop)
        try:
            data = reader.read(path, options)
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


def _reader_for(path: Path) -> Reader:
    head, suffix = head_of(path), path.suffix.lower()
    if not text.decode(head).strip() and path.stat().st_size == len(head):
        raise InputError(f"{path.name} is empty. Export or copy it again.")
    if head.startswith(_PICTURES):
        raise InputError(
            f"{path.name} is a picture or a PDF, on which QT cannot be measured. Export the ECG's samples."
        )
    if head.startswith(_OLD_OFFICE):
        raise InputError(
            f"{path.name} is an old or locked Office file. Save it as .xlsx or CSV, with no password."
        )
    for reader in READERS.values():
        if reader.recognises(head):
            return READERS["WFDB"] if suffix == ".hea" and reader is READERS["CSV"] else reader
    if suffix == ".dat":
        raise InputError(
            f"{path.name} looks like a WFDB signal file, but its header {path.stem}.hea is "
            "missing. Keep both files in one folder, and select them together."
        )
    if suffix in _ANNOTATIONS:
        raise InputError(
            f"{path.name} is not an ISHNE recording. It looks like a WFDB annotation file, which "
            "holds marks but no signal. Open the record's .hea and .dat instead."
        )
    raise InputError(
        f"{path.name} is in no format that qtlag reads. Export one of: {', '.join(READERS)}."
    )
