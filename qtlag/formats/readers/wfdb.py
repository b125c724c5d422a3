"""WFDB records, in one segment or many."""

import re
import shutil
import tempfile
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.channels import Channel, assemble
from qtlag.formats.headings import MILLIVOLTS, Role, role_of, unit_named
from qtlag.formats.limits import check_held
from qtlag.formats.options import ReadOptions
from qtlag.formats.readers.wfdb_header import NO_FILE, Header, Signal, read_header
from qtlag.recording import Recording

SIMULATED_COMMENT = "Simulated by qtlag. True lags (s):"
_BYTES_PER_SAMPLE = {
    "8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4,
    "212": 3 / 2, "310": 4 / 3, "311": 4 / 3,
}  # fmt: skip
_FLAC = ("508", "516", "524")


@dataclass
class _Segment:
    header: Header
    start: int
    frames: int

    @cached_property
    def values(self) -> list[FloatArray]:
        """Decoded by the wfdb package, from a plain copy of the header beside links to the files."""
        import wfdb

        signals = self.header.signals
        plain = {name: f"{i}.dat" for i, name in enumerate(dict.fromkeys(s.file for s in signals))}
        lines = [f"record {len(signals)} 250 {self.frames}"]
        lines += [f"{plain[signal.file]} {signal.calibration}" for signal in signals]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "record.hea").write_text("\n".join(lines), encoding="utf-8")
            for name, link in plain.items():
                try:
                    Path(folder, link).symlink_to(self.header.beside(name).resolve())
                except OSError:  # Windows lets few users make links
                    shutil.copyfile(self.header.beside(name), Path(folder, link))
            return list(wfdb.rdrecord(f"{folder}/record", smooth_frames=False).e_p_signal)


def read_wfdb(path: Path, options: ReadOptions) -> Recording:
    header = read_header(path)
    warnings: list[str] = []
    segments, frames = _segments(header, warnings)
    layout = segments[0].header.signals if segments else []

    def load(position: int) -> FloatArray:
        signal = layout[position]
        if not header.segments:
            return segments[0].values[position]
        values = np.full(frames * signal.per_frame, np.nan)
        for segment in segments:
            names = [other.name for other in segment.header.signals]
            if segment.frames and signal.name in names:
                same = names == [other.name for other in layout]
                own = position if same else names.index(signal.name)
                scale = _millivolts(segment.header.signals[own]) / _millivolts(signal)
                part = segment.values[own] * scale
                values[segment.start * signal.per_frame :][: len(part)] = part
        return values

    channels = [
        Channel(
            name=signal.name or f"ECG {i + 1}",
            unit=signal.unit,
            fs=header.fs * signal.per_frame,
            samples=frames * signal.per_frame,
            load=partial(load, i),
            is_ecg=_is_ecg(signal),
        )
        for i, signal in enumerate(layout)
    ]
    recording = assemble(channels, options, "WFDB", warnings)
    if lags := re.search(
        rf"{re.escape(SIMULATED_COMMENT)}(?: ([\d.]+) ([\d.]+))?", header.comments
    ):
        true_lags_s = (float(lags[1]), float(lags[2])) if lags[1] else None
        origin = replace(recording.origin, simulated=True, true_lags_s=true_lags_s)
        return replace(recording, origin=origin)
    return recording


def _millivolts(signal: Signal) -> float:
    return MILLIVOLTS.get(unit_named(signal.unit) or "", 1.0)


def _is_ecg(signal: Signal) -> bool | None:
    """WFDB is an ECG format first, so an unfamiliar name in volts is taken for a lead."""
    unfamiliar = role_of(signal.name) in (None, Role.INDEX)
    return True if unfamiliar and unit_named(signal.unit) in MILLIVOLTS else None


def _segments(header: Header, warnings: list[str]) -> tuple[list[_Segment], int]:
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
    for name in dict.fromkeys(signal.file for signal in header.signals):
        signals = [signal for signal in header.signals if signal.file == name]
        first, path = signals[0], header.beside(name)
        if first.format in _FLAC:
            import soundfile

            held.append(soundfile.info(path).frames // first.per_frame)
        elif first.format in _BYTES_PER_SAMPLE:
            samples = int((path.stat().st_size - first.offset) / _BYTES_PER_SAMPLE[first.format])
            held.append(max(samples, 0) // sum(signal.per_frame for signal in signals))
        else:
            raise InputError(
                f"{header.path.name} uses the signal format {first.format}, which WFDB does not "
                "define. Export the record again."
            )
    check_held(header.path.name, claimed, min(held), "samples", warnings)
    return min(*held, claimed or held[0])
