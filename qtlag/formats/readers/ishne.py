"""ISHNE 1.0 Holter files. The bytes that name the patient are never decoded."""

import binascii
import struct
from functools import partial
from pathlib import Path

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.channels import Channel, assemble
from qtlag.formats.options import ReadOptions
from qtlag.recording import Recording

_FIXED_BYTES = 522
_LONGEST_TEXT = 2**24
_LEAD_FAULT = -32768
_LEADS = dict(enumerate("X Y Z I II III aVR aVL aVF V1 V2 V3 V4 V5 V6 ES AS AI".split(), start=2))  # noqa: SIM905


def is_ishne(head: bytes) -> bool:
    return head.startswith(b"ISHNE1.0")


def read_ishne(path: Path, options: ReadOptions) -> Recording:
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(_FIXED_BYTES)
        (start,), (count,) = (
            struct.unpack_from("<i", header, 22),
            struct.unpack_from("<h", header, 156),
        )
        if not (_FIXED_BYTES <= start <= min(size - 2 * count, _LONGEST_TEXT) and 1 <= count <= 12):
            raise InputError(
                f"{path.name} holds no samples, or its ISHNE header is damaged. Export it again."
            )
        header += file.read(start - _FIXED_BYTES)
    codes, nanovolts = (struct.unpack_from(f"<{count}h", header, at) for at in (158, 206))
    (fs,), (checksum,) = struct.unpack_from("<h", header, 272), struct.unpack_from("<H", header, 8)
    # Writers disagree on what the length field counts, so the size of the file decides.
    samples = (size - start) // (2 * count)
    counts = np.memmap(path, "<i2", "r", start, (samples, count))

    def load(lead: int) -> FloatArray:
        values = np.array(counts[:, lead], dtype=float)
        values[values == _LEAD_FAULT] = np.nan
        return values * nanovolts[lead] if nanovolts[lead] > 0 else values

    channels = [
        Channel(
            _LEADS.get(code, f"ECG {i + 1}"),
            "nV" if nanovolts[i] > 0 else "counts",
            fs,
            samples,
            partial(load, i),
            True,
        )
        for i, code in enumerate(codes)
    ]
    notes = []
    if binascii.crc_hqx(header[10:], 0xFFFF) != checksum:
        notes.append(
            "The header's checksum is wrong, as some exporters leave it. Check that the rate looks right."
        )
    if samples < struct.unpack_from("<i", header, 14)[0] // count:
        notes.append("The header promises more samples than the file holds. It may be cut short.")
    return assemble(channels, options, "ISHNE", notes)
