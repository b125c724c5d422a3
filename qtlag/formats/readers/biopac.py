"""BIOPAC AcqKnowledge files, through bioread."""

import logging
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.archive import MOST_EXPANSION
from qtlag.formats.channels import Channel, Contents
from qtlag.formats.options import ReadOptions

_REVISIONS = range(30, 200)
_HEADER_BYTES = range(100, 2**20)
_PAUSE_RANGE_S = (0.0, 3600.0)  # a longer one parts two sessions, and is not filled in


@dataclass(frozen=True)
class SegmentStart:
    """Where a stretch that was appended starts in the data, and by the clock if the file says."""

    start_s: float
    clock: datetime | None


def is_biopac(head: bytes) -> bool:
    """It has no signature, but starts with two unused bytes, a revision, and the header's length."""
    return any(
        int.from_bytes(head[2:6], order) in _REVISIONS
        and int.from_bytes(head[6:10], order) in _HEADER_BYTES
        for order in ("little", "big")
    )


def read_biopac(path: Path, options: ReadOptions) -> Contents:
    import bioread

    logging.getLogger("bioread").setLevel(logging.CRITICAL + 1)  # it logs parts of the header
    described = bioread.read_headers(str(path))
    claimed = sum(channel.point_count * channel.dtype.itemsize for channel in described.channels)
    if claimed > path.stat().st_size * (MOST_EXPANSION if described.is_compressed else 1):
        raise InputError(
            f"{path.name} promises more samples than it holds. It is cut off: copy it again."
        )
    # Before version 4 a marker has no type, and only its text says that it starts a segment.
    segments = [
        SegmentStart(marker.sample_index / described.samples_per_second, marker.date_created_utc)
        for marker in described.event_markers or []
        if marker.type_code == "apnd"
        or (not marker.type_code and marker.text.casefold().startswith("segment"))
    ]
    pauses_s, warnings = pauses_between(segments)

    def load(index: int, gaps: dict[int, int]) -> FloatArray:
        values = np.asarray(bioread.read(str(path), [index]).channels[index].data, dtype=float)
        return np.insert(values, np.repeat([*gaps], [*gaps.values()]), np.nan) if gaps else values

    channels = []
    for i, channel in enumerate(described.channels):
        fs, count = channel.samples_per_second, channel.point_count
        gaps = {min(round(at * fs), count): round(pause * fs) for at, pause in pauses_s.items()}
        missing, own = sum(gaps.values()), partial(load, i, gaps)
        channels.append(
            Channel(channel.name, channel.units, fs, count + missing, own, missing=missing)
        )
    return Contents("BIOPAC", channels, warnings)


def pauses_between(segments: list[SegmentStart]) -> tuple[dict[float, float], list[str]]:
    """The length of each known pause by its place in the data, and a warning for every segment."""
    pauses_s, warnings = {}, []
    ordered = sorted([SegmentStart(0.0, None), *segments], key=lambda segment: segment.start_s)
    for before, segment in pairwise(ordered):
        if segment.start_s == before.start_s:
            continue
        pause_s = -1.0
        if segment.clock and before.clock:
            recorded_s = segment.start_s - before.start_s
            pause_s = (segment.clock - before.clock).total_seconds() - recorded_s
        if _PAUSE_RANGE_S[0] < pause_s < _PAUSE_RANGE_S[1]:
            pauses_s[segment.start_s] = pause_s
            warnings.append(f"A pause of {pause_s:,.1f} s between segments is kept as a gap.")
        else:
            warnings.append(
                f"A new segment starts at {segment.start_s + sum(pauses_s.values()):,.1f} s. It is "
                "joined on without its pause, so a lag that spans that time cannot be trusted."
            )
    return pauses_s, warnings
