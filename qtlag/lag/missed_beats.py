"""Where motion hides so many beats that the ones found give a half or a third of the heart rate."""

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray, Span, bridged, running_median
from qtlag.beats import column, doubtful_stretches, sinus_rr_s

_REACH_BEATS = 5  # a median of 11 passes over single missed beats
_LEVEL_BEATS = 20  # before a fall, that give the rate from which it fell
_FALLEN = 1.7  # times the RR before: nearly doubled, and no sinus rhythm slows so within 20 beats
_BACK = 1.2  # times the RR before


def missed_stretches(beats: pd.DataFrame) -> list[Span]:
    """From where the rate halves at once to where it is back, or the ECG is clear again.

    Only stretches whose T ends are in doubt are searched: in a clear ECG, such a fall is real.
    """
    r_s, rr_s = column(beats, "r_s"), sinus_rr_s(beats)
    doubtful_s = doubtful_stretches(beats)
    if not doubtful_s or np.isnan(rr_s).all():
        return []
    usual_rr_s = running_median(bridged(rr_s), _REACH_BEATS)
    found = []
    for start_s, end_s in doubtful_s:
        first, last = np.searchsorted(r_s, [start_s, end_s]).tolist()
        for fall, back in _falls(usual_rr_s, first, last):
            found.append((float(r_s[fall]), float(r_s[back])))
    return found


def _falls(usual_rr_s: FloatArray, first: int, last: int) -> list[tuple[int, int]]:
    """The beats at which each fall between `first` and `last` starts and ends."""
    falls, beat = [], max(first, _LEVEL_BEATS)
    while beat < last:
        before_s = np.median(usual_rr_s[beat - _LEVEL_BEATS : beat])
        if usual_rr_s[beat] > _FALLEN * before_s:
            back = np.flatnonzero(usual_rr_s[beat:last] < _BACK * before_s)
            falls.append((beat, beat + int(back[0]) if len(back) else last))
            beat = falls[-1][1]
        beat += 1
    return falls
