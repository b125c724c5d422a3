"""Remove baseline wander with a cubic spline through a knot just before each QRS complex."""

import numpy as np
from scipy.interpolate import CubicSpline

from qtlag.arrays import FloatArray
from qtlag.delineation.conditioning import windows

_KNOT_SAMPLES = 4  # 16 ms of the PQ segment, whose mean is a knot's level
_CLEARANCE = 3  # samples between a knot and QRS onset
_STEP = 4  # the baseline is slow enough to be evaluated at every fourth sample


def remove_baseline(signals: FloatArray, onsets: FloatArray) -> None:
    """In place. The knots sit in the PQ segment, since fast beats leave no flat TP segment."""
    ends = np.unique(np.round(onsets).astype(np.int64)) - _CLEARANCE
    ends = ends[ends >= _KNOT_SAMPLES]
    if len(ends) < 2:
        return
    levels = windows(signals, ends, _KNOT_SAMPLES, 0).mean(axis=2)
    knots = ends - (_KNOT_SAMPLES + 1) / 2
    at = np.clip(np.arange(0, signals.shape[1], _STEP) + (_STEP - 1) / 2, knots[0], knots[-1])
    baseline = CubicSpline(knots, levels, bc_type="natural")(at).astype(np.float32)
    for lead, values in zip(signals, baseline.T, strict=True):
        lead -= np.repeat(values, _STEP)[: len(lead)]
