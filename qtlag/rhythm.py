"""Signs in RR that the rhythm is not the sinus rhythm that the method assumes."""

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from qtlag.arrays import BoolArray, FloatArray, IntArray, running_median
from qtlag.beats import NORMAL, column, labelled, origin_of, sinus_rr_s

ON_TIME = 0.9  # of the expected interval
MOSTLY_IRREGULAR = 0.5  # of the intervals: the rhythm is then taken for fibrillation
_USUAL_REACH = 5  # beats
_AFTER_PAUSE = 0.8  # an early beat is also short against this much of the interval that follows
_SHORTEST_PAUSE = 1.4  # of the interval before: Wenckebach's pause is under twice that
_ALIKE = 0.83
"""An interval over this share of another is like it. Wenckebach's intervals shorten by less than
this, and an ectopic beat's by more."""
_DOUBLED = 0.03  # how far a dropped beat's pause may be from two intervals, as a share
_IRREGULAR = 0.08  # the median change between intervals. Fibrillation in MIT-BIH 210 has twice that
_PERIODS = range(1, 7)  # beats after which bigeminy, trigeminy or a breath repeats
_GRADUAL = 0.65
"""Breathing changes neighbouring intervals by less than this share of what it does to others."""
_FEWEST_INTERVALS = 5
_IRREGULAR_REACH = 30  # beats
_MINUTE_OF_BEATS = 61
_PACED_RANGE_S = 0.005
_SLOWER_THAN_S = 0.6  # in hard exercise a sinus rhythm is nearly as steady as a pacemaker
_SMOOTH_BEND_S, _SMOOTH_SHARE = 2e-4, 0.9  # a second difference of RR, and the share under it


def prematurity(samples: FloatArray | IntArray) -> FloatArray:
    """Each interval as a share of what its neighbours lead one to expect."""
    intervals = np.diff(samples).astype(float)
    if len(intervals) < 3:
        return np.ones(len(samples))
    # Means of pairs, so that bigeminy still gives the sinus interval.
    usual = running_median((intervals + np.r_[intervals[1:], intervals[-2]]) / 2, _USUAL_REACH)
    # Breathing shortens intervals gradually. An ectopic beat is also early against the last one.
    previous = np.r_[intervals[1], intervals[:-1]]
    following = np.r_[intervals[1:], np.inf]
    abrupt = intervals / np.maximum(previous, following * _AFTER_PAUSE)
    return np.append(1.0, np.maximum(intervals / usual, np.minimum(abrupt, 1)))


def after_dropped_beat(intervals: FloatArray) -> BoolArray:
    """Which intervals are pauses that no early beat explains, as in second-degree block.

    The pause of an ectopic beat follows a short interval, and a longer one comes next. That of a
    dropped beat lies between like intervals. If every second interval is long, as in bigeminy too, a
    beat was dropped only if the long ones stay twice the short ones.
    """
    padded = np.pad(intervals.astype(float), 2, constant_values=np.nan)
    earlier, before, after = padded[:-4], padded[1:-3], padded[3:-1]
    pause = (intervals > _SHORTEST_PAUSE * before) & (before > _ALIKE * after)
    pause &= after < _ALIKE * intervals
    off_double = np.nan_to_num(np.abs(np.log(intervals / before / 2)), nan=1.0)[pause]
    doubled = pause.copy()
    doubled[pause] = running_median(off_double, _USUAL_REACH) < _DOUBLED if pause.any() else False
    return np.asarray(
        pause & ((before > _ALIKE * earlier) | doubled & (earlier > _ALIKE * intervals))
    )


def beside_dropped_beats(samples: FloatArray) -> BoolArray:
    """The beats between such pauses, which only seem early against a mean that the pauses raise."""
    intervals = np.diff(samples, prepend=np.nan)
    pauses = np.flatnonzero(after_dropped_beat(intervals))
    beside = np.zeros(len(samples), dtype=bool)
    for away in (-2, -1, 1, 2):
        near = np.clip(pauses + away, 0, len(samples) - 1)
        beside[near[intervals[near] > _ALIKE * intervals[pauses - 1]]] = True
    return beside


def irregular(intervals: FloatArray, reach: int = _IRREGULAR_REACH) -> BoolArray:
    """Where intervals neither repeat, as in bigeminy, nor change gradually, as with breathing."""
    if len(intervals) < _FEWEST_INTERVALS:
        return np.zeros(len(intervals), dtype=bool)
    changes, unsteady = [], np.ones(len(intervals), dtype=bool)
    for period in _PERIODS[: len(intervals) - 2]:
        changes.append(running_median(np.abs(intervals / np.roll(intervals, period) - 1), reach))
        unsteady &= changes[-1] >= _IRREGULAR
        if not unsteady.any():
            return unsteady
    return np.asarray(unsteady & (changes[0] >= _GRADUAL * np.mean(changes[1:], axis=0)))


def normal_rr_s(beats: pd.DataFrame) -> FloatArray:
    """Between two normal beats, and otherwise NaN. False beats in motion are no fibrillation."""
    normal = labelled(beats, NORMAL)
    return np.where(normal & np.r_[True, normal[:-1]], sinus_rr_s(beats), np.nan)


def irregular_share(beats: pd.DataFrame) -> float:
    """Of the intervals between two normal beats."""
    rr_s = normal_rr_s(beats)
    rr_s = rr_s[np.isfinite(rr_s)]
    return float(irregular(rr_s).sum() / max(len(rr_s), 1))


def looks_paced(beats: pd.DataFrame, *, has_ramp: bool) -> bool:
    """Whether a slow rate stays fixed for a minute, as only a pacemaker's does."""
    rr_s = column(beats, "rr_s")
    rr_s = rr_s[np.isfinite(rr_s)]
    if len(rr_s) < _MINUTE_OF_BEATS:
        return False
    spread_s = maximum_filter1d(rr_s, _MINUTE_OF_BEATS) - minimum_filter1d(rr_s, _MINUTE_OF_BEATS)
    steady = (spread_s < _PACED_RANGE_S) & (rr_s > _SLOWER_THAN_S)
    # A table whose ramps are as smooth as its rest was computed or smoothed, and tells nothing.
    smooth = np.quantile(np.abs(np.diff(rr_s, 2)), _SMOOTH_SHARE) < _SMOOTH_BEND_S
    return bool(steady.any() and not (smooth and has_ramp) and not origin_of(beats).simulated)
