"""Where a series bends: the best split into two straight lines (Pérez 2020, section 2.4.1)."""

from typing import NamedTuple

import numpy as np

from qtlag.arrays import FloatArray

_LEAST_XX = 1e-12  # one value has no slope


class Bend(NamedTuple):
    position: int
    steepens: bool


class _Lines(NamedTuple):
    """Least-squares fits to the first 1, 2, 3... values."""

    slope: FloatArray
    sloping_misfit: FloatArray
    level_misfit: FloatArray


def find_bend(values: FloatArray, shortest: int, *, from_level: bool = False) -> Bend:
    """Each line gets at least `shortest` values. With `from_level`, the first line is flat."""
    splits = np.arange(shortest, len(values) - shortest)
    if not len(splits):
        return Bend(0, False)
    before, after = _lines(values), _lines(values[::-1])
    first_misfit = before.level_misfit if from_level else before.sloping_misfit
    best = int(splits[np.argmin(first_misfit[splits - 1] + after.sloping_misfit[::-1][splits])])
    return Bend(best, bool(abs(before.slope[best - 1]) < abs(after.slope[::-1][best])))


def _lines(values: FloatArray) -> _Lines:
    y = values - values.mean()
    n = np.arange(1.0, len(y) + 1)
    sum_y = np.cumsum(y)
    xy = np.cumsum(n * y) - (n + 1) / 2 * sum_y
    xx = n * (n**2 - 1) / 12  # the squares of 1 to n about their mean
    slope = xy / np.maximum(xx, _LEAST_XX)
    level_misfit = np.cumsum(y**2) - sum_y**2 / n
    return _Lines(slope, level_misfit - slope * xy, level_misfit)
