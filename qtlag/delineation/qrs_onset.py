"""QRS onset, from scale 2² of the wavelet transform (Martínez 2004)."""

import numpy as np

from qtlag.arrays import TINY, FloatArray
from qtlag.delineation.averaging import BEFORE
from qtlag.delineation.wavelet import boundary, modulus, transform

QRS_SAMPLES = BEFORE + 24
"""As much of a beat as holds its QRS complex."""

_SCALE = 2
_AGREEMENT = 3.0  # samples: the multilead rule's 12 ms
# The rest are not the paper's, and were chosen with the QT Database and LUDB in view.
_SIGNIFICANT_SLOPE, _ONSET_SLOPE = 0.06, 0.035
"""Shares of the steepest slope: above the first a slope belongs to the complex, and at the second
the complex starts. The paper takes 1/15 or 1/20 of the first slope, which is less steady."""
_SIGNIFICANT_NOISE, _ONSET_NOISE = 3.0, 1.5  # the least values of those two, in times the noise
_BEFORE_QRS, _QUIET_RANK = slice(10, 60), 15  # noise is the 30th percentile there, below the P wave
_LONGEST_PAUSE = 3  # samples between two slopes of one complex
_EARLIEST = 15  # the sample at which the search stops, 196 ms before R
_AROUND_R, _STEEPEST = slice(BEFORE - 20, BEFORE + 20), slice(BEFORE - 20, BEFORE + 12)
"""Where each lead's steepest slope is sought, and that of all leads together."""
_LONGEST_FOOT = 8  # samples from the first significant slope back to the onset


def qrs_onsets(waves: FloatArray, weights: FloatArray) -> FloatArray:
    """Samples from R, for beats × leads × samples. Leads count by `weights` and not by size."""
    slopes = transform(waves[..., :QRS_SAMPLES], _SCALE)
    steepest = np.abs(slopes[..., _AROUND_R]).max(axis=2)
    size = modulus(slopes * (weights / np.maximum(steepest, TINY))[:, :, None])
    top = _STEEPEST.start + np.argmax(size[:, _STEEPEST], axis=1)
    height = size[np.arange(len(size)), top]
    noise = np.sort(size[:, _BEFORE_QRS], axis=1)[:, _QUIET_RANK]
    sample = np.arange(size.shape[1])
    active = size > np.maximum(_SIGNIFICANT_SLOPE * height, _SIGNIFICANT_NOISE * noise)[:, None]
    active = (active | (sample >= top[:, None])) & (sample >= _EARLIEST)
    last_active = np.maximum.accumulate(np.where(active, sample, -_LONGEST_PAUSE), axis=1)
    opens = active[:, 1:] & (sample[1:] - last_active[:, :-1] > _LONGEST_PAUSE)
    first = np.where(opens, sample[1:], _EARLIEST).max(axis=1)
    level = np.maximum(_ONSET_SLOPE * height, _ONSET_NOISE * noise)
    onsets = boundary(size, first, level, height, step=-1, reach=_LONGEST_FOOT) - BEFORE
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
