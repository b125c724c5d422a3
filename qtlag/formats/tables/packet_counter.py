"""Lost and repeated packets, from a counter that gives all rows of a packet the same number."""

from dataclasses import dataclass

import numpy as np

from qtlag.arrays import FloatArray, IntArray
from qtlag.formats.tables.clock import LEAST_COUNTING, Grid, copies_warning
from qtlag.formats.tables.packets import Fingerprints, joined_ranges

_FEWEST_PACKETS = 4
_FEWEST_ROWS_A_PACKET = 2
_LONGEST_PACKET_S = 5.0  # a longer run of one number is a stage of the test, say
_LEAST_WRAP = 0.9  # a step back by this share of its range is the counter wrapping around
# A counter that shows 255 of 256 numbers has lost its last packet, unless it wraps so more than twice.
# One that shows 250 counts to 250.
_MOST_WRAPS_UNSEEN, _NEARLY_BINARY = 2, 0.98
_MOST_PACKETS_LATE = 16
_OVERSIZED = 1.5  # in usual packets: so long a run may be one packet and its copies


@dataclass(frozen=True)
class _Packet:
    number: int
    start: int
    samples: bytes
    """The fingerprints of its rows."""
    rows: int


def packet_grid(counter: FloatArray, fs: float, fingerprints: Fingerprints) -> Grid | None:
    """None if the counter shows nothing amiss, or counts no packets. NaN marks a row to pass over."""
    rows = np.flatnonzero(np.isfinite(counter))
    counter = counter[rows]
    starts = np.flatnonzero(np.diff(counter, prepend=np.nan) != 0)
    if len(starts) < _FEWEST_PACKETS or np.any(counter != np.round(counter)):
        return None
    numbers = (counter[starts] - counter.min()).astype(np.int64)
    sizes, steps = np.diff(starts, append=len(counter)), np.diff(numbers)
    usual, span = round(float(np.median(sizes))), int(numbers.max()) + 1
    are_packets = _FEWEST_ROWS_A_PACKET <= usual <= _LONGEST_PACKET_S * fs
    if not are_packets or np.mean(steps % span == 1) < LEAST_COUNTING:
        return None
    if np.all(steps % span == 1) and sizes.max() < _OVERSIZED * usual:
        return None
    prints = fingerprints(rows)
    packets = []
    for number, start, size in zip(numbers.tolist(), starts.tolist(), sizes.tolist(), strict=True):
        once = _without_copies(prints[start : start + size], usual)
        packets.append(_Packet(number, start, once.tobytes(), len(once)))
    placed, restarts = _in_order(packets, _wrap(steps, span, counter.min() == 0))
    return _grid(placed, restarts, rows, usual, fs)


def _wrap(steps: IntArray, span: int, from_zero: bool) -> int | None:
    """After how many packets the numbers repeat, if they do. `span` is the range that was seen."""
    wraps = np.count_nonzero(steps <= -_LEAST_WRAP * (span - 1))
    binary = 1 << (span - 1).bit_length()
    if from_zero and 0 < wraps <= _MOST_WRAPS_UNSEEN and span > _NEARLY_BINARY * binary:
        return binary  # the packets with the highest numbers were lost
    return span if wraps else None


def _without_copies(prints: IntArray, usual: int) -> IntArray:
    """A copy that directly follows its packet lengthens the run of that number."""
    times = round(len(prints) / usual)
    if times > 1 and len(prints) % times == 0:
        parts = prints.reshape(times, -1)
        if np.all(parts == parts[0]):
            return prints[: parts.shape[1]]
    return prints


def _in_order(packets: list[_Packet], wrap: int | None) -> tuple[dict[int, _Packet], int]:
    """Each packet once, by a count that never wraps; and how often the counter started again.

    A step back and a long step forward look alike. But a copy brings old samples, and a late
    packet fills a recent gap.
    """
    placed, newest, restarts = {0: packets[0]}, 0, 0
    for packet in packets[1:]:
        step = packet.number - placed[newest].number
        ahead, behind = (step % wrap, -step % wrap) if wrap else (step, -step)
        if behind >= 0 and (wrap is None or behind < wrap / 2):
            earlier = placed.get(newest - behind)
            if earlier and earlier.samples == packet.samples:
                continue
            if earlier is None and behind <= _MOST_PACKETS_LATE:
                placed[newest - behind] = packet
                continue
        restarts += ahead < 1
        newest += max(ahead, 1)
        placed[newest] = packet
    return placed, restarts


def _grid(
    placed: dict[int, _Packet], restarts: int, rows: IntArray, usual: int, fs: float
) -> Grid | None:
    """A lost packet is taken to have had the usual number of rows."""
    counts = sorted(placed)
    starts = np.array([placed[count].start for count in counts])
    sizes = np.array([placed[count].rows for count in counts])
    lost = np.array(counts) - counts[0] - np.arange(len(counts))
    sources = rows[joined_ranges(starts, sizes)]
    warnings = copies_warning(len(rows) - len(sources))
    if np.any(np.diff(starts) < 0):
        warnings.append("Some packets were out of order, and were sorted by their number.")
    if lost[-1]:
        warnings.append(
            f"At least {lost[-1] * usual:,} samples were lost, going by the packet numbers. "
            "The gaps are kept as gaps."
        )
    if restarts:
        warnings.append("The packet numbers start again, so a gap there cannot be seen.")
    if not warnings:
        return None
    places = np.arange(len(sources)) + np.repeat(lost * usual, sizes)
    return Grid(fs, int(places[-1]) + 1, sources, places, tuple(warnings))
