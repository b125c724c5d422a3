"""ISHNE 1.0 Holter files. The bytes that name the patient are never decoded."""

import binascii
import struct
from functools import partial
from pathlib import Path

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.channels import Channel, Contents, Kind
from qtlag.formats.options import ReadOptions
from qtlag.formats.readers.binary import field_in_file

_FIXED_BYTES = 522
_CHECKSUM_AT, _LENGTH_AT, _START_AT, _COUNT_AT = 8, 14, 22, 156
_CODES_AT, _NANOVOLTS_AT, _RATE_AT = 158, 206, 272
_LONGEST_TEXT = 2**24
_MOST_LEADS = 12
_LEAD_FAULT = -32768
_LIMB_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
_CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
_LEADS = dict(enumerate(("X", "Y", "Z", *_LIMB_LEADS, *_CHEST_LEADS, "ES", "AS", "AI"), start=2))


def is_ishne(head: bytes) -> bool:
    return head.startswith(b"ISHNE1.0")


def read_ishne(path: Path, options: ReadOptions) -> Contents:
    header = _read_header(path)
    count, fs = _field(header, "h", _COUNT_AT), _field(header, "h", _RATE_AT)
    codes = struct.unpack_from(f"<{count}h", header, _CODES_AT)
    nanovolts = struct.unpack_from(f"<{count}h", header, _NANOVOLTS_AT)
    # Writers disagree on what the length field counts, so the size of the file decides.
    samples = (path.stat().st_size - len(header)) // (2 * count)

    def load(lead: int) -> FloatArray:
        raw = field_in_file(path, len(header), samples, 2 * count, slice(2 * lead, 2 * lead + 2))
        values = raw.view("<i2").ravel().astype(float)
        values[values == _LEAD_FAULT] = np.nan
        values *= max(nanovolts[lead], 1)
        return values

    channels = []
    for i, code in enumerate(codes):
        name, unit = _LEADS.get(code, f"ECG {i + 1}"), "nV" if nanovolts[i] > 0 else "counts"
        channels.append(Channel(name, unit, fs, samples, partial(load, i), Kind.ECG))
    return Contents("ISHNE", channels, _warnings(header, samples, count))


def _field(header: bytes, code: str, at: int) -> int:
    return int(struct.unpack_from(f"<{code}", header, at)[0])


def _read_header(path: Path) -> bytes:
    """All that comes before the first sample."""
    with path.open("rb") as file:
        header = file.read(_FIXED_BYTES)
        if len(header) < _FIXED_BYTES:
            raise InputError(f"{path.name} is cut off within its header. Copy or export it again.")
        start, count = _field(header, "i", _START_AT), _field(header, "h", _COUNT_AT)
        if not 1 <= count <= _MOST_LEADS:
            fault = f"its number of leads is {count}"
        elif not _FIXED_BYTES <= start <= min(path.stat().st_size, _LONGEST_TEXT):
            fault = f"its offset of the first sample is {start:,}"
        else:
            return header + file.read(start - _FIXED_BYTES)
    raise InputError(f"The ISHNE header of {path.name} is damaged: {fault}. Export it again.")


def _warnings(header: bytes, samples: int, count: int) -> list[str]:
    warnings = []
    if binascii.crc_hqx(header[_CHECKSUM_AT + 2 :], 0xFFFF) != _field(header, "H", _CHECKSUM_AT):
        warnings.append(
            "The header's checksum is wrong, as some exporters leave it. "
            "Check that the rate looks right."
        )
    claimed = _field(header, "i", _LENGTH_AT)
    # The length may count the samples of one lead, those of all leads, or their bytes.
    if claimed > samples and samples not in (claimed // count, claimed // (2 * count)):
        warnings.append(
            f"The header promises {claimed:,} samples, and each lead has {samples:,}. "
            "The file may be cut short."
        )
    return warnings
