"""EDF, EDF+ and BDF, through edfio."""

import re
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from qtlag.arrays import FloatArray, IntArray
from qtlag.errors import InputError
from qtlag.formats.channels import Channel, assemble
from qtlag.formats.limits import check_held
from qtlag.formats.options import ReadOptions
from qtlag.recording import Recording

_BDF = b"\xffBIOSEMI"
_BLOCK = 256
_ONSET = re.compile(rb"([+-]\d+\.?\d*)\x14")


def is_edf(head: bytes) -> bool:
    return head.startswith((b"0       ", _BDF)) and b"\n" not in head[:_BLOCK]


@dataclass(frozen=True)
class _Layout:
    """Where the data records lie. It is read first, to check the header against the file."""

    is_bdf: bool
    start: int
    records: int
    record_s: float
    signal_bytes: list[int]
    timekeeper: int | None


def read_edf(path: Path, options: ReadOptions) -> Recording:
    import edfio

    notes: list[str] = []
    layout = _layout(path, notes)
    with warnings.catch_warnings(action="ignore"):  # `_layout` has said the same more plainly
        edf = (edfio.read_bdf if layout.is_bdf else edfio.read_edf)(path, header_encoding="latin-1")
    onsets_s = _onsets_s(path, layout)
    if onsets_s is not None:
        notes.append("The recording was paused. The gaps are kept as gaps.")

    def channel(signal: Any) -> Channel:
        count = signal.samples_per_data_record
        fs = count / layout.record_s
        starts = None if onsets_s is None else np.round(onsets_s * fs).astype(np.int64)
        samples = layout.records * count if starts is None else int(starts[-1]) + count
        return Channel(
            signal.label, signal.physical_dimension, fs, samples, partial(_load, signal, starts)
        )

    return assemble(
        [channel(signal) for signal in edf.signals],
        options,
        "BDF" if layout.is_bdf else "EDF",
        notes,
    )


def _load(signal: Any, starts: IntArray | None) -> FloatArray:
    if signal.digital_min == signal.digital_max or signal.physical_min == signal.physical_max:
        raise InputError(
            f"The channel {signal.label!r} has a range of zero in the header. Export it again."
        )
    if starts is None:
        return np.asarray(signal.data)
    records = signal.data.reshape(len(starts), -1)
    values = np.full(starts[-1] + records.shape[1], np.nan)
    values[starts[:, None] + np.arange(records.shape[1])] = records
    return values


def _layout(path: Path, notes: list[str]) -> _Layout:
    with path.open("rb") as file:
        head = file.read(_BLOCK)
        count = int(head[252:256])
        fields = file.read(_BLOCK * max(count, 0))
    is_bdf, start = head.startswith(_BDF), _BLOCK * (count + 1)
    labels = [fields[16 * i :][:16].strip() for i in range(count)]
    sizes = [int(fields[216 * count + 8 * i :][:8]) * (3 if is_bdf else 2) for i in range(count)]
    record_s, claimed = float(head[244:252]), int(head[236:244])
    if not sizes or min(sizes) <= 0 or not record_s > 0 or int(head[184:192]) != start:
        raise InputError(f"{path.name} holds no signal, or its header is damaged. Export it again.")
    records = (path.stat().st_size - start) // sum(sizes)
    check_held(path.name, claimed if claimed > 0 else None, records, "data records", notes)
    if records > claimed:
        notes.append(
            f"The header does not give the right number of data records. All {records:,} were read."
        )
    timekeeper = next(
        (i for i, label in enumerate(labels) if label.endswith(b"DF Annotations")), None
    )
    if timekeeper is None and head[192:197].endswith(b"+D"):
        raise InputError(
            f"{path.name} has gaps, but does not say where. Export it as continuous EDF."
        )
    return _Layout(is_bdf, start, records, record_s, sizes, timekeeper)


def _onsets_s(path: Path, layout: _Layout) -> FloatArray | None:
    """When each data record starts, or None if they follow one another without a gap."""
    if layout.timekeeper is None:
        return None
    records = np.memmap(
        path, np.uint8, "r", layout.start, (layout.records, sum(layout.signal_bytes))
    )
    stamps = records[:, sum(layout.signal_bytes[: layout.timekeeper]) :][:, :32]
    found = [_ONSET.match(stamp.tobytes()) for stamp in np.array(stamps)]
    onsets_s = np.array([float(match[1]) if match else np.nan for match in found])
    pauses_s = np.diff(onsets_s) - layout.record_s
    if not np.all(pauses_s > -1e-3):
        raise InputError(
            f"The data records of {path.name} overlap in time, or have no time. Export it again."
        )
    return np.asarray(onsets_s - onsets_s[0]) if np.any(pauses_s > 1e-3) else None
