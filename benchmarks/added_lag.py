"""A known change in a real recording: its T waves are moved as another lag would have put them."""

from dataclasses import replace

import numpy as np
import pandas as pd

import qtlag
from qtlag.arrays import FloatArray, interpolate_gaps, running_median
from qtlag.beats import column, in_doubt, sinus_rr_s

ADDED_S = (-15.0, 30.0)
LEAST_LAG_S, WIDEST_S = 20.0, 45.0  # of the recording's own lag, and of its interval
_QRS_REACH_S = 0.06  # on either side of R, nothing moves
_LEAST_ROOM_S = 0.02
_REACH_BEATS = 5


def with_added_lag(
    recording: qtlag.Recording, beats: pd.DataFrame, lag_s: float, added_s: float
) -> qtlag.Recording:
    """Each beat is resampled between its QRS complexes, so noise, motion and wave shapes stay real."""
    r_s = column(beats, "r_s")
    end_s = running_median(interpolate_gaps(column(beats, "t_end_s") - r_s), _REACH_BEATS)
    log_rr = np.log(running_median(interpolate_gaps(sinus_rr_s(beats)), 1))
    own, changed = (_filtered(r_s, log_rr, time_s) for time_s in (lag_s, lag_s + added_s))
    sure = np.isfinite(column(beats, "t_end_s")) & ~in_doubt(beats)
    shift_s = np.polyfit(own[sure], end_s[sure], 1)[0] * (changed - own)

    first_s, last_s = r_s[:-1] + _QRS_REACH_S, r_s[1:] - _QRS_REACH_S
    room_s = first_s + _LEAST_ROOM_S, last_s - _LEAST_ROOM_S
    was_s = np.clip((r_s + end_s)[:-1], *room_s)
    now_s = np.clip(was_s + shift_s[:-1], *room_s)
    knots_s = np.column_stack([first_s, now_s, last_s])[room_s[0] < room_s[1]].ravel()
    back_s = np.outer(was_s - now_s, [0, 1, 0])[room_s[0] < room_s[1]].ravel()
    time_s = np.arange(len(recording.signals)) / recording.fs
    source_s = time_s + np.interp(time_s, knots_s, back_s)
    leads = [np.interp(source_s, time_s, lead) for lead in recording.signals.T]
    return replace(recording, signals=np.column_stack(leads))


def _filtered(r_s: FloatArray, values: FloatArray, time_s: float) -> FloatArray:
    """Through a first-order filter, written apart from the one under test."""
    states = values.copy()
    for beat, kept in enumerate(np.exp(-np.diff(r_s) / time_s), 1):
        states[beat] += kept * (states[beat - 1] - values[beat])
    return states
