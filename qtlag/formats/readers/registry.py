"""Every reader, and which one a file needs. Its content decides, never the ending of its name."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from qtlag.errors import InputError
from qtlag.formats import archive, text
from qtlag.formats.channels import Contents
from qtlag.formats.options import ReadOptions
from qtlag.formats.readers import (
    acqknowledge,
    aecg,
    biopac,
    cardiosoft,
    dicom,
    edf,
    ishne,
    labchart,
    matlab,
    opensignals,
    wfdb,
    wfdb_header,
    xml,
)
from qtlag.formats.readers.annotations import read_annotations
from qtlag.formats.tables.meaning import read_table
from qtlag.formats.tables.text_table import read_text_table
from qtlag.formats.tables.workbook import read_workbook_table

_PICTURES = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff")
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ANNOTATIONS = (".ecg", ".atr", ".qrs", ".ann", ".q1c", ".q2c", ".qtlag")


@dataclass(frozen=True)
class Reader:
    """`read` gives the channels of an ECG, or a beat table."""

    name: str
    recognises: Callable[[bytes], bool]
    read: Callable[[Path, ReadOptions], Contents | pd.DataFrame]


def _read_excel(path: Path, options: ReadOptions) -> Contents | pd.DataFrame:
    return read_table(read_workbook_table(path, options.sheet), options)


def _read_csv(path: Path, options: ReadOptions) -> Contents | pd.DataFrame:
    return read_table(read_text_table(path), options)


_WFDB = Reader("WFDB", wfdb_header.is_header, wfdb.read_wfdb)
_CSV = Reader("CSV", text.is_text, _read_csv)
READERS = (
    Reader("ISHNE", ishne.is_ishne, ishne.read_ishne),
    Reader("EDF or BDF", edf.is_edf, edf.read_edf),
    Reader("DICOM", dicom.is_dicom, dicom.read_dicom),
    Reader("Excel", archive.is_zip, _read_excel),
    Reader("MATLAB", matlab.is_matlab, matlab.read_matlab),
    Reader("BIOPAC", biopac.is_biopac, biopac.read_biopac),
    Reader("CardioSoft XML", cardiosoft.is_cardiosoft, cardiosoft.read_cardiosoft),
    Reader("HL7 aECG", aecg.is_aecg, aecg.read_aecg),
    Reader("OpenSignals", opensignals.is_opensignals, opensignals.read_opensignals),
    Reader("LabChart", labchart.is_labchart_text, labchart.read_labchart_text),
    Reader("AcqKnowledge text", acqknowledge.is_acqknowledge, acqknowledge.read_acqknowledge),
    _WFDB,
    _CSV,
)
"""In the order in which they are tried: those with a signature first."""


def reader_for(path: Path) -> Reader:
    head, suffix = text.head_of(path, text.TELLING_BYTES), path.suffix.lower()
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
    reader = next((reader for reader in READERS if reader.recognises(head)), None)
    if reader is _CSV and xml.is_xml(head):
        raise InputError(
            f"{path.name} is XML, but neither GE CardioSoft nor HL7 aECG. Export one of those, or EDF or CSV."
        )
    if reader is _CSV and text.is_json(head):
        raise InputError(f"{path.name} is JSON, which qtlag does not read. Export it as CSV.")
    if reader in (None, _CSV) and suffix != ".dat" and read_annotations(path):
        raise InputError(
            f"{path.name} is a WFDB annotation file, which holds marks but no signal: give the ECG "
            "too. Drop both together, or name the ECG and add --marks."
        )
    if reader:
        return _WFDB if suffix == ".hea" and reader is _CSV else reader
    if suffix == ".dat":
        raise InputError(
            f"{path.name} looks like a WFDB signal file, but its header {path.stem}.hea is "
            "missing. Keep both files in one folder, and select them together."
        )
    if suffix in _ANNOTATIONS:
        raise InputError(
            f"{path.name} is named like a WFDB annotation file, but is neither a whole one nor an "
            "ECG. Copy it again, and if it holds marks, give the ECG too."
        )
    names = ", ".join(reader.name for reader in READERS)
    raise InputError(f"{path.name} is in no format that qtlag reads. Export one of: {names}.")
