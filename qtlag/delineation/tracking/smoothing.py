"""Measurements with inverse-variance weights, and a smoother that adapts to those weights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded

from qtlag.arrays import TINY, FloatArray

# Not from a paper, and not known to have been tuned.
_TENSION_S = 60.0
"""Over longer gaps a smoothed curve goes straight across, and beyond its ends it levels off."""
_CLOSEST_S = 0.1  # between two values, so that no step in time is zero
_LEAST_WEIGHT = 1e-9  # of the smoothing's own, so that the equations can always be solved
_REACHES_S = (2.0, 4.0, 8.0, 16.0, 32.0, 64.0)  # half-widths of the moving means that are tried
_MISSED_BENDS = 1 / 40
"""The variance of a mean over ±1 s about its middle value, on a curve whose process noise is 1."""


class WeightedValues(NamedTuple):
    """`weight` is the inverse of each value's variance, and 0 where nothing is known."""

    value: FloatArray
    weight: FloatArray

    @property
    def variance(self) -> FloatArray:
        return 1 / np.maximum(self.weight, TINY)

    def scaled(self, factor: FloatArray) -> "WeightedValues":
        return WeightedValues(self.value * factor, self.weight / factor**2)

    def widened(self, variance: FloatArray | float) -> "WeightedValues":
        return WeightedValues(self.value, 1 / (self.variance + variance))

    def limited(self, largest: float) -> "WeightedValues":
        return WeightedValues(np.clip(self.value, -largest, largest), self.weight)


def combined(measurements: Sequence[WeightedValues]) -> WeightedValues:
    value, weight = np.array(measurements, dtype=float).transpose(1, 0, 2)
    total = weight.sum(axis=0)
    return WeightedValues(np.sum(value * weight, axis=0) / (total + TINY), total)


def disagreement(measurements: Sequence[WeightedValues]) -> FloatArray:
    """Their weighted variance about their mean."""
    mean = combined(measurements).value
    return combined(
        [WeightedValues((value - mean) ** 2, weight) for value, weight in measurements]
    ).value


def smoothed(time_s: FloatArray, measurement: WeightedValues, process_noise: float) -> FloatArray:
    """The likeliest curve whose slope is a random walk (a Whittaker smoother). It adds no delay.

    `process_noise` is the variance that the slope gains in a second, as in a Kalman smoother.
    """
    if len(time_s) <= 2:
        return np.full(
            len(time_s), np.average(measurement.value, weights=measurement.weight + TINY)
        )
    step_s = np.maximum(np.diff(time_s), _CLOSEST_S)
    before, after = 1 / step_s[:-1], 1 / step_s[1:]
    bend_sd = np.sqrt(process_noise * (step_s[:-1] + step_s[1:]) / 2)
    bend = np.array([before, -before - after, after]) / bend_sd
    tension = 1 / (process_noise * _TENSION_S**2 * step_s)
    bands = np.zeros((len(bend), len(time_s)))
    for first, second in zip(*np.triu_indices(len(bend)), strict=True):
        bands[second - first, first : first + len(before)] += bend[first] * bend[second]
    bands[0] += np.r_[tension, 0] + np.r_[0, tension]
    bands[1, :-1] -= tension
    weight = measurement.weight + _LEAST_WEIGHT * bands[0]
    bands[0] += weight
    return np.asarray(solveh_banded(bands, weight * measurement.value, lower=True))


def smoothed_variance(time_s: FloatArray, weight: FloatArray, process_noise: float) -> FloatArray:
    """The approximate variance of `smoothed`: the least noise plus squared bias of any moving mean."""
    total, variances = np.r_[0, np.cumsum(weight)], []
    for reach_s in _REACHES_S:
        start, stop = np.searchsorted(time_s, [time_s - reach_s, time_s + reach_s])
        noise = 1 / np.maximum(total[stop] - total[start], TINY)
        variances.append(noise + _MISSED_BENDS * process_noise * reach_s**3)
    return np.asarray(np.min(variances, axis=0))
