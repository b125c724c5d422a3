"""How two sets of marks on one ECG differ in QT.

A constant difference leaves the lag as it is. One that changes with heart rate can move it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from qtlag import phrases
from qtlag.arrays import FloatArray, IntArray, Span, interpolate_gaps, running_median, within
from qtlag.beats import column, normal_qt_s, sinus_rr_s

MATCH_WINDOW_S = 0.15  # two annotations this close are of one beat (ANSI/AAMI EC57)
BIN_BPM = 5
FEWEST_IN_BIN = 5  # with fewer beats, the quartiles are the extremes
_RATE_REACH = 4  # beats on either side, so that one odd interval does not put a beat in a far bin


class RateBin(NamedTuple):
    """The median and the quartiles of the difference, at the median heart rate of its beats."""

    bpm: float
    beats: int
    lower_quartile_s: float
    median_s: float
    upper_quartile_s: float


@dataclass(frozen=True, eq=False)
class QtDifference:
    """One value for each beat that has a QT in both sets of marks."""

    bpm: FloatArray
    difference_s: FloatArray

    def by_heart_rate(self) -> list[RateBin]:
        """Slowest first, without the bins that hold too few beats."""
        if not len(self.bpm):
            return []
        # The bins divide the range evenly, so that no edge splits a steady heart rate in two.
        count = max(round(np.ptp(self.bpm) / BIN_BPM), 1)
        index = np.digitize(self.bpm, np.histogram_bin_edges(self.bpm, count)[1:-1])
        return [
            RateBin(
                float(np.median(self.bpm[inside])),
                int(inside.sum()),
                *np.percentile(self.difference_s[inside], [25, 50, 75]).tolist(),
            )
            for inside in (index == each for each in np.unique(index))
            if inside.sum() >= FEWEST_IN_BIN
        ]

    @property
    def median_s(self) -> float | None:
        return float(np.median(self.difference_s)) if len(self.difference_s) else None


def nearest_beats(r_s: FloatArray, to_s: FloatArray) -> IntArray:
    """For each time in `to_s`, the position of the nearest in `r_s`."""
    return np.searchsorted((r_s[1:] + r_s[:-1]) / 2, to_s)


def qt_difference(
    beats: pd.DataFrame, other: pd.DataFrame, excluded_s: tuple[Span, ...] = ()
) -> QtDifference:
    """QT in `beats` less QT in `other`, for the beats that both call normal."""
    r_s, other_r_s = column(beats, "r_s"), column(other, "r_s")
    nearest = nearest_beats(other_r_s, r_s)
    difference_s = normal_qt_s(beats) - normal_qt_s(other)[nearest]
    bpm = 60 / running_median(interpolate_gaps(sinus_rr_s(beats)), _RATE_REACH)
    matched = np.abs(other_r_s[nearest] - r_s) <= MATCH_WINDOW_S
    kept = matched & np.isfinite(difference_s + bpm) & ~within(r_s, *excluded_s)
    return QtDifference(bpm[kept], difference_s[kept])


def in_words(difference: QtDifference) -> str:
    """The median difference, and what it is at either end of the range of heart rate."""

    def in_ms(value_s: float) -> str:
        return f"{'+' * (round(1e3 * value_s) > 0)}{phrases.number(1e3 * value_s, 0)} ms"

    if difference.median_s is None:
        return "No beat has a QT in both sets of marks."
    beats = phrases.counted(len(difference.bpm), "beat")
    text = f"The median difference in QT is {in_ms(difference.median_s)}, over {beats}."
    if len(bins := difference.by_heart_rate()) < 2:
        return text
    slow, fast = (f"{in_ms(end.median_s)} at {end.bpm:.0f} bpm" for end in (bins[0], bins[-1]))
    return f"{text} It is {slow}, and {fast}."
