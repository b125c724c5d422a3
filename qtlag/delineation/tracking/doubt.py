"""Where T end is too uncertain to be given, and where it is given with doubt."""

from typing import NamedTuple

import numpy as np

from qtlag.arrays import BoolArray, FloatArray, running_median, runs
from qtlag.delineation.conditioning import MS
from qtlag.delineation.marks import Certainty

# Not from a paper: set with the records of the benchmarks `following` and `marks` in view.
_DOUBTFUL_SD = 11 * MS  # the standard error above which T end is doubtful
_BLINDING_NOISE, _BLINDING_CHANGE = 11 * MS, 30 * MS
"""The standard errors, from noise and from a change of shape, at which either alone leaves T end
unknown. The second is larger, since a clear wave can be followed through a change of shape."""
_LEAST_ROOM, _ENOUGH_ROOM = 33 * MS, 55 * MS
"""From T end to the next QRS complex. With less, the P wave may have been taken for the T wave."""
_ROOM_REACH = 8  # beats on either side, in the running median of that time
_SHORTEST_STRETCH_S = 10.0  # of T ends that are known, sure or doubtful
_STEP, _STEP_S = 30 * MS, 10.0  # no heart changes its QT so fast


class Uncertainty(NamedTuple):
    """For each beat, the standard error of T end that comes from noise, and from a change of shape."""

    noise: FloatArray
    shape: FloatArray


def judge(
    time_s: FloatArray,
    end: FloatArray,
    uncertainty: Uncertainty,
    next_qrs: FloatArray,
    astray: BoolArray,
) -> tuple[BoolArray, Certainty]:
    """Which beats have a T end, and how sure.

    `astray` is where the path may have left the T wave. A doubtful mark that steps is on its way
    from one wave to another, and is left out.
    """
    room, sd = running_median(next_qrs - end, _ROOM_REACH), np.hypot(*uncertainty)
    visible = (
        np.hypot(uncertainty.noise / _BLINDING_NOISE, uncertainty.shape / _BLINDING_CHANGE) < 1
    )
    known = _lasting(time_s, visible & (room > _LEAST_ROOM))
    sure = _lasting(time_s, known & (sd < _DOUBTFUL_SD) & (room > _ENOUGH_ROOM) & ~astray)
    known &= sure | ~_stepping(time_s, end)
    return known, Certainty(np.where(known, sd, np.nan), _lasting(time_s, ~sure))


def _stepping(time_s: FloatArray, end: FloatArray) -> BoolArray:
    """The beats within any span over which T end makes a step."""
    later = np.interp(time_s + _STEP_S, time_s, end)
    starts_s = time_s[np.abs(later - end) > _STEP]
    begun, over = np.searchsorted(starts_s, [time_s, time_s - _STEP_S], side="right")
    return np.asarray(begun > over)


def _lasting(time_s: FloatArray, mask: BoolArray) -> BoolArray:
    """The mask without its short stretches, unless it is all one."""
    kept = mask.copy()
    for start, stop in runs(mask):
        if time_s[stop - 1] - time_s[start] < min(_SHORTEST_STRETCH_S, np.ptp(time_s) / 2):
            kept[start:stop] = False
    return kept
