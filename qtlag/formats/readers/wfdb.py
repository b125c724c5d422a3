"""WFDB records, in one segment or many. The wfdb package decodes the samples."""

import re
import shutil
import tempfile
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.channels import Block, Channel, Contents, Kind, joined
from qtlag.formats.headings import Role, millivolts_in, role_of
from qtlag.formats.limits import check_held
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
_SAMPLES_AT_ONCE = 2**22
_SAMPLES_KEPT = 2**25
"""A file is decoded whole for any one signal, so a record up to this size keeps the others too."""


@dataclass(frozen=True)
class _Segment:
    header: Header
    start: int
    frames: int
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


def _channel(layout: list[Signal], position: int, segments: list[_Segment], frames: int) -> Channel:
    """Segments may differ in their signals. The second of a name is the second in each."""
    signal, blocks = layout[position], []
    namesakes_before = sum(other.name == signal.name for other in layout[:position])
    small = frames * sum(other.per_frame for other in layout) <= _SAMPLES_KEPT
    for segment in (segment for segment in segments if segment.frames):
        signals = segment.header.signals
        for i in [i for i, s in enumerate(signals) if s.name == signal.name][namesakes_before:][:1]:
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


def _load(segment: _Segment, position: int, *, keep_others: bool) -> FloatArray:
    signal = segment.header.signals[position]
    if position not in segment.counts:
        in_file = [i for i, other in enumerate(segment.header.signals) if other.file == signal.file]
        segment.counts.update(_decoded(segment, in_file, in_file if keep_others else [position]))
    values = segment.counts.pop(position)
    values -= signal.baseline
    values /= signal.gain
    return values


def _decoded(segment: _Segment, in_file: list[int], wanted: list[int]) -> dict[int, FloatArray]:
    """Piece by piece, from a plain copy of the header beside a link to the signals' file."""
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
    counts: dict[int, FloatArray] = {
        i: np.empty(segment.frames * signals[i].per_frame) for i in wanted
    }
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
                counts[i][first * signals[i].per_frame : stop * signals[i].per_frame] = values
    return counts


def _segments(header: Header, warnings: list[str]) -> tuple[list[_Segment], int]:
    if header.signals and all(signal.file == NO_FILE for signal in header.signals):
        raise InputError(
            f"{header.path.name} only lays out a record of several segments. "
            "Open the header that lists them."
        )
    if not header.segments:
        frames = _frames_held(header, header.frames, warnings)
        return [_Segment(header, 0, frames)], frames
    segments, start = [], 0
    for name, frames in header.segments:
        if name != NO_FILE:
            own = header.segment(name)
            segments.append(_Segment(own, start, frames and _frames_held(own, frames, warnings)))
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
