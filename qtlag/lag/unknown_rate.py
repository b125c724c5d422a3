"""Where motion hides so many beats that the ones found give a half or a third of the heart rate."""

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray, Span, bridged, running_median, runs
from qtlag.beats import column, in_doubt, sinus_rr_s

_REACH_BEATS = 5  # a median of 11 passes over single missed beats
_LEVEL_REACH_BEATS = 10  # the 21 beats before a fall give the rate from which it fell
_FALLEN = 1.7  # times the RR before: nearly doubled, and no sinus rhythm slows so within them
_BACK = 1.2  # times the RR before


def unknown_rate_stretches(beats: pd.DataFrame) -> list[Span]:
    """From where the rate halves at once to where it is back, or the ECG is clear again.

    Only stretches whose T ends are in doubt are searched: in a clear ECG, such a fall is real.
    """
    doubtful = in_doubt(beats)
    if not doubtful.any() or np.isnan(rr_s := sinus_rr_s(beats)).all():
        return []
    r_s = column(beats, "r_s")
    usual_rr_s = running_median(bridged(rr_s), _REACH_BEATS)
    level_s = running_median(usual_rr_s, _LEVEL_REACH_BEATS)
    before_s = level_s[np.maximum(np.arange(len(r_s)) - _LEVEL_REACH_BEATS - 1, 0)]
    return [
        (float(r_s[fall]), float(r_s[back]))
        for first, stop in runs(doubtful).tolist()
        for fall, back in _falls(usual_rr_s, before_s, first, stop - 1)
    ]


def _falls(
    usual_rr_s: FloatArray, before_s: FloatArray, first: int, last: int
) -> list[tuple[int, int]]:
    """The beats at which each fall between `first` and `last` starts and ends."""
    fallen = usual_rr_s[first:last] > _FALLEN * before_s[first:last]
    falls: list[tuple[int, int]] = []
    for beat in (first + np.flatnonzero(fallen)).tolist():
        if not falls or beat > falls[-1][1]:
            back = np.flatnonzero(usual_rr_s[beat:last] < _BACK * before_s[beat])
            falls.append((beat, beat + int(back[0]) if len(back) else last))
    return falls
