"""QRS onset, from scale 2² of the wavelet transform (Martínez 2004)."""

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.delineation.averaging import BEFORE
from qtlag.delineation.wavelet import boundary, modulus, transform

QRS_SAMPLES = BEFORE + 24
"""As much of a beat as holds its QRS complex."""

_SCALE = 2
# The paper takes 1/15 or 1/20 of the first slope. One share of the steepest slope is steadier.
_SIGNIFICANT_SLOPE = 0.06
_ONSET_SLOPE = 0.035
_LONGEST_PAUSE = 3  # samples between two slopes of one complex
_EARLIEST = 15
_AGREEMENT = 3.0  # samples: the multilead rule's 12 ms


def qrs_onsets(waves: FloatArray, weights: FloatArray) -> FloatArray:
    """Samples from R, for beats × leads × samples. Leads count by `weights` and not by size."""
    slopes = transform(waves[..., :QRS_SAMPLES], _SCALE)
    steepest = np.abs(slopes[..., BEFORE - 20 : BEFORE + 20]).max(axis=2)
    size = modulus(slopes * (weights / np.maximum(steepest, 1e-30))[:, :, None])
    top = BEFORE - 20 + np.argmax(size[:, BEFORE - 20 : BEFORE + 12], axis=1)
    height = size[np.arange(len(size)), top]
    noise = np.sort(size[:, 10:60], axis=1)[:, 15]
    sample = np.arange(size.shape[1])
    active = size > np.maximum(_SIGNIFICANT_SLOPE * height, 3 * noise)[:, None]
    active = (active | (sample >= top[:, None])) & (sample >= _EARLIEST)
    last_active = np.maximum.accumulate(np.where(active, sample, -99), axis=1)
    opens = active[:, 1:] & (sample[1:] - last_active[:, :-1] > _LONGEST_PAUSE)
    first = np.where(opens, sample[1:], _EARLIEST).max(axis=1)
    level = np.maximum(_ONSET_SLOPE * height, 1.5 * noise)
    onsets = boundary(size, first, level, height, step=-1, reach=8) - BEFORE
    return np.where(height > 0, onsets, np.nan)


def earliest_agreed(marks: FloatArray) -> FloatArray:
    """The multilead rule on beats × leads: the earliest mark with two others within 12 ms.

    With fewer than four leads, one other will do, or none. Where none agree, the median stands.
    """
    count = np.isfinite(marks).sum(axis=1)
    near = (np.abs(marks[:, :, None] - marks[:, None, :]) <= _AGREEMENT).sum(axis=2) - 1
    agreed = near >= np.clip(count - 2, 0, 2)[:, None]
    earliest = np.where(agreed, marks, np.inf).min(axis=1)
    median = np.sort(marks, axis=1)[np.arange(len(marks)), np.maximum(count - 1, 0) // 2]
    return np.asarray(np.where(np.isfinite(earliest), earliest, median))
