"""What a wireless link does to samples: it sends packets twice, and delivers them in bursts."""

from collections.abc import Callable
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from qtlag.arrays import BoolArray, FloatArray, IntArray

Fingerprints: TypeAlias = Callable[[IntArray], IntArray]
"""For rows of a table, numbers that are equal where the rows' samples are."""

_MOST_COPIES = 3  # the original included
_MOST_ROWS_LATE = 2048  # from a packet to its copy
_LEAST_REPEATING = 0.8  # of the stamps with too many rows, the share that copies must explain
_PAUSE_IN_STEPS = 3  # between two bursts, in usual steps
_FEWEST_BURSTS = 4
_LONGEST_BURST_CYCLE_S = 2.0  # from one burst to the next
_LEAST_PAUSED = 0.25  # of the time; a link that really lost as much would leave nothing to measure


def sent_again(stamps: FloatArray, rows: IntArray, fingerprints: Fingerprints) -> BoolArray:
    """Which of `rows`, sorted by their `stamps`, repeat the stamp and the samples of earlier ones.

    Rounded stamps give neighbours the same stamp, and chance the same value. So copies that
    directly follow their original count only if that explains the stamps that have too many rows.
    """
    firsts = np.flatnonzero(np.diff(stamps, prepend=-np.inf) > 0)
    sizes = np.diff(firsts, append=len(stamps))
    came_apart = rows[firsts + sizes - 1] - rows[firsts] >= sizes
    oversized = ~came_apart & (sizes >= 2 * np.median(sizes))
    originals = sizes.copy()
    for copies in range(2, _MOST_COPIES + 1):
        suspects = np.flatnonzero((came_apart | oversized) & (sizes % copies == 0))
        if len(suspects):
            period = sizes[suspects] // copies
            counts = sizes[suspects] - period
            later = joined_ranges(firsts[suspects] + period, counts)
            same = fingerprints(rows[later]) == fingerprints(rows[later - period.repeat(counts)])
            repeats = np.logical_and.reduceat(same, np.cumsum(counts) - counts)
            originals[suspects[repeats]] = period[repeats]
    if np.sum(oversized & (originals < sizes)) < _LEAST_REPEATING * oversized.sum():
        originals[oversized] = sizes[oversized]
    again = np.zeros(len(stamps), dtype=bool)
    again[joined_ranges(firsts + originals, sizes - originals)] = True
    return again


def counted_again(counts: IntArray, wrap: int, fingerprints: Fingerprints) -> BoolArray:
    """Which rows repeat earlier ones, under a counter that starts again at `wrap`.

    A step back and a long step forward look alike. But a copy brings old samples, and after it
    the count goes on from where it broke off.
    """
    prints, again = fingerprints(np.arange(len(counts))), np.zeros(len(counts), dtype=bool)
    breaks: list[int] = (np.flatnonzero(np.diff(counts) % wrap != 1) + 1).tolist()
    for row, next_break in pairwise([*breaks, len(counts)]):
        earlier = np.arange(max(row - _MOST_ROWS_LATE, 0), row)
        alike = (counts[earlier] == counts[row]) & (prints[earlier] == prints[row])
        for original in [] if again[row - 1] else earlier[alike].tolist():
            end = min(next_break, row + row - original)
            resumes = end == len(counts) or (counts[end] - counts[row - 1]) % wrap == 1
            if resumes and np.array_equal(prints[row:end], prints[original:][: end - row]):
                again[row:end] = True
    return again


def joined_ranges(starts: IntArray, counts: IntArray) -> IntArray:
    """`counts[i]` whole numbers from each `starts[i]` on."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def burst_starts(time_s: FloatArray, fs: float | None) -> IntArray | None:
    """The first sample of each burst, if the stamps say when samples arrived. Else None.

    Such samples crowd together, and a short pause follows each crowd.
    """
    steps_s = np.diff(time_s)
    usual_s = np.median(steps_s[steps_s > 0])
    pauses = np.flatnonzero(steps_s > _PAUSE_IN_STEPS * usual_s)
    if len(pauses) < _FEWEST_BURSTS:
        return None
    cycle_s, burst = np.median(np.diff(time_s[pauses])), np.median(np.diff(pauses))
    is_regular = cycle_s < _LONGEST_BURST_CYCLE_S and len(pauses) * burst > len(time_s) / 2
    paused = np.median(steps_s[pauses]) / cycle_s
    if fs is None:
        are_bursts = paused > _LEAST_PAUSED
    else:
        rate_within = (burst - 1) / max(cycle_s * (1 - paused), usual_s)
        are_bursts = abs(burst / cycle_s - fs) < abs(rate_within - fs)
    return np.append(0, pauses + 1) if is_regular and are_bursts else None
