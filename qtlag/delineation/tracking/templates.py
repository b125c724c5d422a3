"""A template that changes slowly through the test: each beat is timed against its neighbours.

That shows how T end moves from second to second, whatever the wave's shape. Its slow course comes
from timing the templates themselves against the reference.
"""

from dataclasses import dataclass

import numpy as np

from qtlag.arrays import TINY, FloatArray
from qtlag.delineation.averaging import pooled
from qtlag.delineation.tracking.smoothing import WeightedValues
from qtlag.delineation.tracking.stretch import COSINES, stretching

# Not from a paper: set with the records of the benchmarks `following` and `marks` in view.
_BLOCK_BEATS = 24  # that share a template
_POOLING = 2.5  # blocks: an SD of 60 beats
_NOISE_POOLING = 0.8  # blocks: the SD of the Gaussian mean of their noise
_NOISE_FLOOR = 1e-5  # of the template's energy
_LEAST_NOISE = 1e-20  # where a lead is flat
_NO_BEATS = 1e-9  # keeps a divisor from being zero
_QUIETEST_BEAT = 0.8  # no beat's noise counts as less than this share of its block's


@dataclass(frozen=True, eq=False)
class Templates:
    """One lead's template for each block of beats. `waves` is blocks × phases."""

    waves: FloatArray
    noise: FloatArray
    """Blocks × cosines: the variance that is left in each template."""
    p_wave: FloatArray
    """Blocks × phases: the P wave that was taken off."""


def block_sums(values: FloatArray) -> FloatArray:
    """From beats to blocks, along the first axis."""
    return np.add.reduceat(values, np.arange(0, len(values), _BLOCK_BEATS))


def block_means(values: FloatArray) -> FloatArray:
    return block_sums(values) / block_sums(np.ones(len(values)))


def time_beats(
    waves: FloatArray, p_wave: FloatArray, weight: FloatArray
) -> tuple[WeightedValues, Templates]:
    """By what share each of one lead's beats × phases is longer than its template."""
    block = np.arange(len(waves)) // _BLOCK_BEATS
    template, template_weight = _local_mean(waves, weight, _POOLING)
    shape, beats = template @ COSINES, waves @ COSINES
    squares = (beats - shape[block]) ** 2
    floor = _NOISE_FLOOR * np.sum(shape[:, 1:] ** 2, axis=1, keepdims=True) + _LEAST_NOISE
    noise = _local_mean(squares, weight, _NOISE_POOLING)[0] + floor
    cosine_weight = 1 / noise
    cosine_weight[:, 0] = 0  # each beat has its own level
    timing, information = _timing_filter(shape, stretching(template) @ COSINES, cosine_weight)
    own_noise = np.einsum("kc,kc->k", cosine_weight[block], squares) / (COSINES.shape[1] - 1)
    stretch = WeightedValues(
        np.einsum("kc,kc->k", timing[block], beats),
        (weight > 0) * information[block] / np.maximum(own_noise, _QUIETEST_BEAT),
    )
    beat_variance = _local_mean(1 / np.maximum(weight, TINY)[:, None], weight, _NOISE_POOLING)[0]
    beats_pooled = np.maximum(template_weight[:, None] * beat_variance, _NO_BEATS)
    taken_off = _local_mean(p_wave, weight, _POOLING)[0]
    return stretch, Templates(template, noise / beats_pooled, taken_off)


def _timing_filter(
    shape: FloatArray, change: FloatArray, weight: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Least squares: the filter that finds `change` whatever the gain of `shape`, and its weight."""
    overlap = np.sum(weight * shape * change, axis=1) / (np.sum(weight * shape**2, axis=1) + TINY)
    timing = weight * (change - overlap[:, None] * shape)
    information = np.maximum(np.sum(timing * change, axis=1), TINY)
    return timing / information[:, None], information


def _local_mean(
    values: FloatArray, weight: FloatArray, spread: float
) -> tuple[FloatArray, FloatArray]:
    total = block_sums(weight)
    means = block_sums(values * weight[:, None]) / np.maximum(total, TINY)[:, None]
    return pooled(means, total, spread)
