"""Where a mark is no evidence of T end: it repeats the assumed lag, or follows the next P wave."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from qtlag.arrays import BoolArray, FloatArray
from qtlag.delineation.conditioning import MS, WORKING_FS

# The numbers were chosen on chest-strap ECGs. Spreads are the SDs of Gaussian means, in averages.
_JITTER_SPREAD = 2.0
_PATHS_APART = 15 * MS  # on a clear T wave they stay within 10 ms
_PATH_REACH = 2  # averages on either side, into which smoothing carries a path's error

_QUICK_SPREADS = (1.0, 6.0)  # their difference keeps the changes that last some tens of beats
_REGRESSION_SPREAD = 30.0
_STEADY_RR = 2 * MS  # changes of RR as small as this show nothing
_P_WAVE_SLOPE = 0.35
"""The slope of a mark's quick changes on those of RR, above which it is taken to lie on the P wave.
Marks on T waves had up to 0.23, and marks on P waves about 0.5."""
_LONGEST_PR = 220 * MS


def set_by_assumed_lag(ends: FloatArray) -> BoolArray:
    """Where paths that assume different lags disagree on T end. `ends` is assumed lags × averages."""
    apart = np.ptp(gaussian_filter1d(ends, _JITTER_SPREAD), axis=0)
    return np.asarray(maximum_filter1d(apart, 2 * _PATH_REACH + 1) > _PATHS_APART)


def on_next_p(end: FloatArray, rr_s: FloatArray) -> BoolArray:
    """Where each average's mark lies near the next QRS complex, and moves with it.

    That is the slope of a local regression of the mark's quick changes on those of RR. A T wave
    cannot follow so far: Bazett's law gives it a third of a change in RR, even without a lag.
    """
    rr = WORKING_FS * rr_s
    sharp, blurred = (gaussian_filter1d(np.array([rr, end]), spread) for spread in _QUICK_SPREADS)
    changes = sharp - blurred
    variance, covariance = gaussian_filter1d(changes[0] * changes, _REGRESSION_SPREAD)
    slope = covariance / (variance + _STEADY_RR**2)
    return np.asarray((slope > _P_WAVE_SLOPE) & (rr - end < _LONGEST_PR))
