"""EDF, EDF+ and BDF.

They are read here, and not by a library, so that one channel can be loaded alone, and so that
fields padded with zeros or written with a decimal comma do no harm.
"""

import math
import re
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from pathlib import Path

import numpy as np

from qtlag.arrays import FloatArray, IntArray
from qtlag.errors import InputError
from qtlag.formats import text
from qtlag.formats.channels import Channel, Contents
from qtlag.formats.limits import check_duration, check_held
from qtlag.formats.options import ReadOptions
from qtlag.formats.readers.binary import field_in_file

_BDF = b"\xffBIOSEMI"
_BLOCK = 256
_LENGTH, _CONTINUITY = slice(184, 192), slice(195, 197)
_RECORDS, _DURATION, _COUNT = slice(236, 244), slice(244, 252), slice(252, 256)
"""The bytes of the fields that describe the whole file."""

_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "samples in a data record": 8,
}
"""Their widths in bytes. Each is given for all signals before the next begins."""

_ONSET = re.compile(rb"([+-]\d+[.,]?\d*)\x14")
_ONSET_BYTES = 32
_SHORTEST_PAUSE_S = 1e-3


def is_edf(head: bytes) -> bool:
    signed = head.startswith(_BDF) or re.match(rb"0[ \0]{7}", head)
    return bool(signed) and b"\n" not in head[:_BLOCK]


@dataclass(frozen=True)
class _SignalHeader:
    fields: dict[str, str]
    place: slice
    """Its bytes in each data record."""

    @property
    def is_annotations(self) -> bool:
        return self.fields["label"].casefold().endswith("df annotations")


@dataclass(frozen=True)
class _EdfFile:
    path: Path
    sample_bytes: int
    start: int
    records: int
    record_s: float
    has_pauses: bool
    signals: list[_SignalHeader]

    def bytes_at(self, place: slice) -> IntArray:
        record_bytes = self.signals[-1].place.stop
        return field_in_file(self.path, self.start, self.records, record_bytes, place)


def read_edf(path: Path, options: ReadOptions) -> Contents:
    warnings: list[str] = []
    file = _read_header(path, warnings)
    check_duration(file.records * file.record_s)
    onsets_s = _onsets_s(file)
    if onsets_s is not None:
        warnings.append("The recording was paused. The gaps are kept as gaps.")
    channels = [
        _channel(file, signal, onsets_s)
        for signal in file.signals
        if not signal.is_annotations and signal.place.stop > signal.place.start
    ]
    return Contents("BDF" if file.sample_bytes == 3 else "EDF", channels, warnings)


def _read_header(path: Path, warnings: list[str]) -> _EdfFile:
    with path.open("rb") as stream:
        head = stream.read(_BLOCK)
        count = int(_number(path, _text(head[_COUNT]), "number of signals", least=1))
        start, table = _BLOCK * (count + 1), stream.read(_BLOCK * count)
    if len(table) < _BLOCK * count:
        raise InputError(f"{path.name} is cut off within its header. Copy or export it again.")
    if _text(head[_LENGTH]) != str(start):
        warnings.append(f"The header misstates its own length, which was taken as {start} bytes.")
    sample_bytes = 3 if head.startswith(_BDF) else 2
    signals = _signals(path, table, sample_bytes)
    record_s = _number(path, _text(head[_DURATION]), "duration of a data record", least=0)
    if record_s == 0 or signals[-1].place.stop == 0:
        raise InputError(f"{path.name} holds only annotations. Open the file with the signals.")
    claimed = int(_number(path, _text(head[_RECORDS]) or "-1", "number of data records"))
    records = (path.stat().st_size - start) // signals[-1].place.stop
    check_held(path.name, claimed if claimed > 0 else None, records, "data records", warnings)
    if records > claimed:
        warnings.append(
            f"The header does not give the right number of data records. All {records:,} were read."
        )
    return _EdfFile(
        path, sample_bytes, start, records, record_s, head[_CONTINUITY] == b"+D", signals
    )


def _signals(path: Path, table: bytes, sample_bytes: int) -> list[_SignalHeader]:
    count = len(table) // _BLOCK
    starts = dict(zip(_SIGNAL_FIELDS, accumulate(_SIGNAL_FIELDS.values(), initial=0), strict=False))
    signals, position = [], 0
    for i in range(count):
        fields = {
            name: _text(table[(at := starts[name] * count + i * width) : at + width])
            for name, width in _SIGNAL_FIELDS.items()
        }
        size = sample_bytes * int(_field(path, fields, "samples in a data record", least=0))
        signals.append(_SignalHeader(fields, slice(position, position + size)))
        position += size
    return signals


def _text(field: bytes) -> str:
    return text.decode_bytewise(field.partition(b"\0")[0]).strip()


def _field(path: Path, fields: dict[str, str], name: str, least: float = -math.inf) -> float:
    return _number(path, fields[name], f"{name} of {fields['label']!r}", least)


def _number(path: Path, field: str, name: str, least: float = -math.inf) -> float:
    value = text.number(field)
    if value is None or value < least:
        raise InputError(
            f"The header of {path.name} is damaged: the {name} is not a usable number. "
            "Export it again."
        )
    return value


def _onsets_s(file: _EdfFile) -> FloatArray | None:
    """When each data record starts, or None if they follow one another without a gap."""
    onsets_s = np.full(file.records, np.nan)
    if clock := next((signal.place for signal in file.signals if signal.is_annotations), None):
        stamps = file.bytes_at(slice(clock.start, min(clock.stop, clock.start + _ONSET_BYTES)))
        found = (_ONSET.match(stamp.tobytes()) for stamp in stamps)
        onsets_s = np.array([text.number(f[1].decode()) if f else None for f in found], float)
    pauses_s = np.diff(onsets_s) - file.record_s
    if np.all(pauses_s > -_SHORTEST_PAUSE_S):
        return onsets_s - onsets_s[0] if np.any(pauses_s > _SHORTEST_PAUSE_S) else None
    if file.has_pauses:
        raise InputError(
            f"{file.path.name} has gaps, but its data records overlap in time or have no time. "
            "Export it as continuous EDF."
        )
    return None  # a continuous recording needs no times


def _channel(file: _EdfFile, signal: _SignalHeader, onsets_s: FloatArray | None) -> Channel:
    per_record = (signal.place.stop - signal.place.start) // file.sample_bytes
    fs = per_record / file.record_s
    starts = None if onsets_s is None else np.round(onsets_s * fs).astype(np.int64)
    samples = file.records * per_record if starts is None else int(starts[-1]) + per_record
    load = partial(_load, file, signal, starts)
    missing = samples - file.records * per_record
    return Channel(
        signal.fields["label"], signal.fields["unit"], fs, samples, load, missing=missing
    )


def _load(file: _EdfFile, signal: _SignalHeader, starts: IntArray | None) -> FloatArray:
    gain, offset = _calibration(file.path, signal.fields)
    records = _integers(file.bytes_at(signal.place), file.sample_bytes) + offset
    records *= gain
    if starts is None:
        return records.ravel()
    values = np.full(starts[-1] + records.shape[1], np.nan)
    values[starts[:, None] + np.arange(records.shape[1])] = records
    return values


def _calibration(path: Path, fields: dict[str, str]) -> tuple[float, float]:
    """A value is (count + offset) × gain."""
    low, high = (_field(path, fields, f"physical {end}") for end in ("minimum", "maximum"))
    least, most = (_field(path, fields, f"digital {end}") for end in ("minimum", "maximum"))
    if low == high or least == most:
        raise InputError(
            f"The header of {path.name} is damaged: the {'physical' if low == high else 'digital'} "
            f"minimum of {fields['label']!r} equals its maximum. Export it again."
        )
    gain = (high - low) / (most - least)
    return gain, high / gain - most


def _integers(raw: IntArray, sample_bytes: int) -> IntArray:
    if sample_bytes == 2:
        return raw.view("<i2")
    padded = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
    padded[:, :, 1:] = raw.reshape(len(raw), -1, 3)
    return np.asarray(padded.view("<i4")[:, :, 0] >> 8)  # the shift carries the sign along
