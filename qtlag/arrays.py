"""Array types, and the few array operations that every step needs."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
Span: TypeAlias = tuple[float, float]
"""Start and end, in seconds from the start of the recording."""

TINY = 1e-30
"""Keeps a divisor from being zero. It is far below any measured value, in single precision too."""

MAD_TO_SD = 1.4826  # the SD of Gaussian noise over its median absolute deviation
Z_95 = 1.96  # the half-width of a Gaussian 95% interval, in standard errors


def runs(mask: BoolArray) -> IntArray:
    """Start and (exclusive) stop of each run of True, one run per row."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def within(time_s: FloatArray, *spans: Span) -> BoolArray:
    """Which times lie in any of the spans."""
    inside = np.zeros(len(time_s), dtype=bool)
    for start, end in spans:
        inside |= (time_s >= start) & (time_s <= end)
    return inside


def median(values: FloatArray) -> float:
    """As NumPy's, whose checks take several times longer than sorting a few hundred values."""
    ordered, count = np.sort(values), len(values)
    if not count or np.isnan(ordered[-1]):
        return np.nan
    return float(ordered[(count - 1) // 2] + ordered[count // 2]) / 2


def robust_sd(values: FloatArray) -> float:
    """Standard deviation from the median absolute deviation."""
    return MAD_TO_SD * median(np.abs(values - median(values)))


def known_median(values: FloatArray) -> float:
    """NaN where no value is known."""
    return median(values[np.isfinite(values)])


def interpolate_gaps(values: FloatArray) -> FloatArray:
    """Replace NaN by straight lines, held level at the ends. All-NaN input stays as it is."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return values
    index = np.arange(len(values))
    filled: FloatArray = np.interp(index, index[known], values[known])
    return filled


def running_median(values: FloatArray, reach: int) -> FloatArray:
    """Median of each value and `reach` neighbours on either side, along the first axis."""
    from scipy.ndimage import median_filter

    if values.ndim > 1:
        return np.stack([running_median(column, reach) for column in values.T], axis=1)
    reach = max(min(reach, len(values) - 1), 0)
    medians: FloatArray = median_filter(values, size=2 * reach + 1, mode="mirror")
    return medians


def running_mean(values: FloatArray, reach: int, axis: int = 0) -> FloatArray:
    """Mean of each value and `reach` neighbours on either side."""
    from scipy.ndimage import uniform_filter1d

    mean: FloatArray = uniform_filter1d(values, 2 * reach + 1, axis=axis, mode="mirror")
    return mean


def refined_peak(rows: FloatArray, index: IntArray) -> FloatArray:
    """The top of a parabola through each row's peak and its two neighbours."""
    centre = np.clip(index, 1, rows.shape[1] - 2)
    left, top, right = (rows[np.arange(len(rows)), centre + step] for step in (-1, 0, 1))
    curvature = np.minimum(left + right - 2 * top, -TINY)
    return np.asarray(centre + np.clip((left - right) / (2 * curvature), -1, 1), dtype=float)
