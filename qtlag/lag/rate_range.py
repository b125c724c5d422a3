"""How much heart rate changes over a recording, and so whether there is a lag to look for."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from qtlag.lag.bouts import SMALLEST_RANGE_BPM, level_bpm
from qtlag.lag.series import Series

_SMALLEST_FITTED = 0.08
"""The least range of heart rate for which a lag is fitted, as a share of the lowest rate."""
_SMALL_RISE = 0.1
"""A rise counts from this share of the lowest rate. A frail or beta-blocked heart may never rise by
15 bpm."""
_FEWEST_SMALL_RISES = 3  # the QT Database's resting excerpts have at most one


@dataclass(frozen=True)
class RateRange:
    """Of the 40 s mean of heart rate."""

    range_bpm: float
    lowest_bpm: float
    small_rises: int

    @property
    def worth_fitting(self) -> bool:
        return self.range_bpm >= min(SMALLEST_RANGE_BPM, _SMALLEST_FITTED * self.lowest_bpm)

    @property
    def at_rest(self) -> bool:
        """Neither one large change, nor the repeated small ones of a rehabilitation session."""
        return self.range_bpm < SMALLEST_RANGE_BPM and self.small_rises < _FEWEST_SMALL_RISES


def rate_range(series: Series) -> RateRange:
    level = level_bpm(series)
    rises = find_peaks(level, prominence=_SMALL_RISE * level.min())[0]
    return RateRange(float(np.ptp(level)), float(level.min()), len(rises))
