"""WFDB records, in one segment or many. The wfdb package decodes the samples."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.channels import Block, Channel, Contents, Kind, joined
from qtlag.formats.headings import Role, millivolts_in, role_of
from qtlag.formats.limits import check_extent, check_held
from qtlag.formats.options import ReadOptions
from qtlag.formats.readers.wfdb_header import NO_FILE, Header, Signal, read_header

SIMULATED_COMMENT = "Simulated by qtlag. True lags (s):"
_BITS_PER_SAMPLE = {
    **dict.fromkeys(("8", "80"), 8),
    **dict.fromkeys(("310", "311"), 32 / 3),
    **dict.fromkeys(("16", "61", "160"), 16),
    "212": 12,
    "24": 24,
    "32": 32,
}
_FLAC = ("508", "516", "524")
_DIFFERENCES = "8"
_MISSING_COUNT = {
    **dict.fromkeys(("80", "508"), -(2**7)),
    **dict.fromkeys(("310", "311"), -(2**9)),
    "212": -(2**11),
    **dict.fromkeys(("16", "61", "160", "516"), -(2**15)),
    **dict.fromkeys(("24", "524"), -(2**23)),
    "32": -(2**31),
}
"""What each format stores for a missing sample. It counts towards the checksum."""
_CHECKSUM_MODULUS = 2**16
_MOST_PADDING_FRAMES = 2  # formats that pack two or three samples together fill up the last pack
_WRONG_CHECKSUM = (
    "The signal does not match the checksum in its header, so it is damaged, was changed, or "
    "belongs to another record. Check that the .hea and the .dat are of the same recording."
)
_SAMPLES_AT_ONCE = 2**22
_SAMPLES_KEPT = 2**25
"""A file is decoded whole for any one signal, so a record up to this size keeps the others too."""


@dataclass(frozen=True)
class _RecordSegment:
    header: Header
    start: int
    frames: int
    warnings: list[str]
    """The record's. A wrong checksum joins them when its signal is decoded."""
    counts: dict[int, FloatArray] = field(default_factory=dict)
    """By position: signals that were decoded along with another, and have not been asked for yet."""


def read_wfdb(path: Path, options: ReadOptions) -> Contents:
    header = read_header(path)
    warnings = list(header.warnings)
    segments, frames = _segments(header, warnings)
    layout = segments[0].header.signals if segments else []
    channels = [_channel(layout, i, segments, frames) for i in range(len(layout))]
    lags = re.search(rf"{re.escape(SIMULATED_COMMENT)}(?: ([\d.]+) ([\d.]+))?", header.comments)
    true_lags_s = (float(lags[1]), float(lags[2])) if lags and lags[1] else None
    return Contents("WFDB", channels, warnings, bool(lags), true_lags_s)


def fits_header(header: Header, name: str, path: Path) -> bool:
    """Whether `path` has the length, first values and checksums that are stated for the file `name`."""
    signals = [signal for signal in header.signals if signal.file == name]
    header = replace(header, path=path.with_name(header.path.name), signals=signals)
    try:
        frames = _frames_held(header, None, [])
        check_extent(frames, 1, header.fs)
        surplus = frames - (header.frames or frames)
        if not 0 <= surplus <= _MOST_PADDING_FRAMES:
            return False
        segment, every = _RecordSegment(header, 0, frames - surplus, []), list(range(len(signals)))
        for first, piece in _pieces(segment, every, every):
            if first == 0 and not all(map(_starts_as_stated, signals, piece)):
                return False
    except Exception:  # the decoders fail in every way on a file of another format
        return False
    return not segment.warnings


def _starts_as_stated(signal: Signal, counts: FloatArray) -> bool:
    return signal.is_skewed or signal.stated_first in (None, _stored_sum(signal, counts[:1]))


def _stored_sum(signal: Signal, counts: FloatArray) -> int:
    if not np.isnan(total := counts.sum()):
        return int(total)
    missing = int(np.isnan(counts).sum())
    return int(np.nansum(counts)) + missing * _MISSING_COUNT.get(signal.format, 0)


def _channel(
    layout: list[Signal], position: int, segments: list[_RecordSegment], frames: int
) -> Channel:
    """Segments may differ in their signals. The second of a name is the second in each."""
    signal, blocks = layout[position], []
    namesakes_before = sum(other.name == signal.name for other in layout[:position])
    small = frames * sum(other.per_frame for other in layout) <= _SAMPLES_KEPT
    for segment in (segment for segment in segments if segment.frames):
        signals = segment.header.signals
        namesakes = [i for i, other in enumerate(signals) if other.name == signal.name]
        if len(namesakes) > namesakes_before:
            i = namesakes[namesakes_before]
            if signals[i].per_frame != signal.per_frame:
                raise InputError(
                    f"{segment.header.path.name} gives {signal.name!r} another number of samples "
                    "per frame than the layout does. Export the record again."
                )
            if signals[i].file != NO_FILE:
                start, samples = segment.start * signal.per_frame, segment.frames * signal.per_frame
                load = partial(_load, segment, i, keep_others=small)
                blocks.append(Block(start, samples, signals[i].unit, load))
    name, fs = signal.name or f"ECG {position + 1}", segments[0].header.fs * signal.per_frame
    channel = joined(name, fs, blocks, frames * signal.per_frame)
    return replace(channel, kind=_kind(signal, layout))


def _kind(signal: Signal, layout: list[Signal]) -> Kind | None:
    """WFDB is an ECG format first, so an unfamiliar name in volts may well be a lead."""
    if not millivolts_in(signal.unit) or role_of(signal.name) not in (None, Role.INDEX):
        return None
    return Kind.PERHAPS if any(other.name for other in layout) else Kind.ECG


def _load(segment: _RecordSegment, position: int, *, keep_others: bool) -> FloatArray:
    signal = segment.header.signals[position]
    if position not in segment.counts:
        in_file = [i for i, other in enumerate(segment.header.signals) if other.file == signal.file]
        segment.counts.update(_decoded(segment, in_file, in_file if keep_others else [position]))
    values = segment.counts.pop(position)
    values -= signal.baseline
    values /= signal.gain
    return values


def _decoded(
    segment: _RecordSegment, in_file: list[int], wanted: list[int]
) -> dict[int, FloatArray]:
    signals = segment.header.signals
    counts: dict[int, FloatArray] = {
        i: np.empty(segment.frames * signals[i].per_frame) for i in wanted
    }
    for first, piece in _pieces(segment, in_file, wanted):
        for i, values in zip(wanted, piece, strict=True):
            counts[i][first * signals[i].per_frame :][: len(values)] = values
    return counts


def _pieces(
    segment: _RecordSegment, in_file: list[int], wanted: list[int]
) -> Iterator[tuple[int, list[FloatArray]]]:
    """Each piece's first frame and its counts. After the last, the checksums are compared.

    They are read through a plain copy of the header beside a link to the signals' file.
    """
    import wfdb

    signals = segment.header.signals
    stored = [signals[i] for i in in_file]
    lines = [f"record {len(stored)} 250 {segment.frames}"]
    lines += [
        f"record.dat {s.storage} 1(0) 16 0 {s.first_count} 0 0 {i}" for i, s in enumerate(stored)
    ]
    at_once = max(_SAMPLES_AT_ONCE // sum(s.per_frame for s in stored), 1)
    if stored[0].format == _DIFFERENCES:  # each sample builds on all before it
        at_once = segment.frames
    sums = dict.fromkeys(wanted, 0)
    columns = [in_file.index(i) for i in wanted]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "record.hea").write_text("\n".join(lines), encoding="utf-8")
        source = segment.header.beside(stored[0].file).resolve()
        try:
            Path(folder, "record.dat").symlink_to(source)
        except OSError:  # Windows lets few users make links
            shutil.copyfile(source, Path(folder, "record.dat"))
        for first in range(0, segment.frames, at_once):
            stop = min(first + at_once, segment.frames)
            piece = wfdb.rdrecord(f"{folder}/record", first, stop, columns, smooth_frames=False)
            for i, values in zip(wanted, piece.e_p_signal, strict=True):
                sums[i] += _stored_sum(signals[i], values)
            yield first, piece.e_p_signal
    _compare_checksums(segment, sums)


def _compare_checksums(segment: _RecordSegment, sums: dict[int, int]) -> None:
    header = segment.header
    if segment.frames != (header.frames or segment.frames):
        return  # the checksums are of more samples than were read
    for i, total in sums.items():
        signal = header.signals[i]
        differs = signal.checksum and (total - signal.checksum) % _CHECKSUM_MODULUS
        if differs and not signal.is_skewed and _WRONG_CHECKSUM not in segment.warnings:
            segment.warnings.append(_WRONG_CHECKSUM)


def _segments(header: Header, warnings: list[str]) -> tuple[list[_RecordSegment], int]:
    if header.signals and all(signal.file == NO_FILE for signal in header.signals):
        raise InputError(
            f"{header.path.name} only lays out a record of several segments. "
            "Open the header that lists them."
        )
    if not header.segments:
        frames = _frames_held(header, header.frames, warnings)
        return [_RecordSegment(header, 0, frames, warnings)], frames
    segments, start = [], 0
    for name, frames in header.segments:
        if name != NO_FILE:
            own = header.segment(name)
            held = frames and _frames_held(own, frames, warnings)
            segments.append(_RecordSegment(own, start, held, warnings))
        start += frames
    return segments, start


def _frames_held(header: Header, claimed: int | None, warnings: list[str]) -> int:
    """The whole frames that the signal files really hold, up to the number claimed."""
    held = []
    for name in dict.fromkeys(signal.file for signal in header.signals if signal.file != NO_FILE):
        signals = [signal for signal in header.signals if signal.file == name]
        first, path = signals[0], header.beside(name)
        if first.format in _FLAC:
            import soundfile

            held.append(soundfile.info(path).frames // first.per_frame)
        elif first.format in _BITS_PER_SAMPLE:
            samples = int(8 * (path.stat().st_size - first.offset) / _BITS_PER_SAMPLE[first.format])
            held.append(max(samples, 0) // sum(signal.per_frame for signal in signals))
        else:
            raise InputError(
                f"{header.path.name} uses the signal format {first.format}, which WFDB does not "
                "define. Export the record again."
            )
    check_held(header.path.name, claimed, min(held, default=0), "samples", warnings)
    return min(*held, claimed or held[0])
