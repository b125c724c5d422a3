"""Signs in RR that the rhythm is not the sinus rhythm that the method assumes."""

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from qtlag.arrays import BoolArray, FloatArray, running_median
from qtlag.beats import column, origin_of, sinus_rr_s

_IRREGULAR = 0.08
_MINUTE_OF_BEATS = 61
_PACED_RANGE_S = 0.005
_SLOWER_THAN_S = 0.6  # in hard exercise a sinus rhythm is nearly as steady as a pacemaker


def irregular(intervals: FloatArray, reach: int) -> BoolArray:
    """Where intervals do not repeat: neither the last one, nor as in bigeminy or trigeminy."""
    if len(intervals) < 5:
        return np.zeros(len(intervals), dtype=bool)
    changes = [np.abs(intervals / np.roll(intervals, step) - 1) for step in (1, 2, 3)]
    return np.asarray(running_median(np.array(changes).T, reach).min(axis=1) >= _IRREGULAR)


def irregular_share(beats: pd.DataFrame) -> float:
    rr_s = sinus_rr_s(beats)
    rr_s = rr_s[np.isfinite(rr_s)]
    return float(irregular(rr_s, 30).sum() / max(len(rr_s), 1))


def looks_paced(beats: pd.DataFrame, *, has_ramp: bool) -> bool:
    rr_s = column(beats, "rr_s")
    rr_s = rr_s[np.isfinite(rr_s)]
    if len(rr_s) < _MINUTE_OF_BEATS:
        return False
    spread_s = maximum_filter1d(rr_s, _MINUTE_OF_BEATS) - minimum_filter1d(rr_s, _MINUTE_OF_BEATS)
    steady = (spread_s < _PACED_RANGE_S) & (rr_s > _SLOWER_THAN_S)
    # A table whose ramps are as smooth as its rest was computed or smoothed, and tells nothing.
    smooth = np.quantile(np.abs(np.diff(rr_s, 2)), 0.9) < 2e-4
    return bool(steady.any() and not (smooth and has_ramp) and not origin_of(beats).simulated)
