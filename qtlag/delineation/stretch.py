"""Measure T end by stretching a template T wave until it fits.

The fit uses the whole late part of the wave in every lead, so it is far less noisy than a threshold
on a slope, and it can stop short of a P wave that has run into the T wave.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from qtlag.arrays import FloatArray

ORIGIN = 10.0
"""Samples after R from which the wave is stretched: about the end of the QRS complex."""

PHASE = np.linspace(0.4, 1.08, 36, dtype=np.float32)
"""Where a T wave is sampled, as shares of the way from the origin to T end."""

_LEAST_PHASE_SEEN = 0.85
_LARGEST_STEP = 5.0
_SLOPE = np.gradient(
    gaussian_filter1d(np.eye(len(PHASE)), 1.2, axis=1, mode="nearest"), PHASE, axis=1
)


class Fit(NamedTuple):
    """`explained` is the share of the wave's variance that the template accounts for."""

    end: FloatArray
    explained: FloatArray


def sample_t_waves(signals: FloatArray, r: FloatArray, end: FloatArray) -> FloatArray:
    """Leads × beats × phases, from leads × samples. `end` counts from `r`, in samples."""
    at = np.clip((r + ORIGIN)[:, None] + (end - ORIGIN)[:, None] * PHASE, 0, signals.shape[1] - 2)
    whole = at.astype(np.int64)
    left = signals.take(whole, axis=1)
    return np.asarray(
        left + (at - whole).astype(np.float32) * (signals.take(whole + 1, axis=1) - left)
    )


def fit_ends(
    signals: FloatArray,
    r: FloatArray,
    end: FloatArray,
    template: FloatArray,
    *,
    noise: FloatArray,
    p_onset: FloatArray,
    steps: int,
) -> Fit:
    """Gauss-Newton from `end`. Each lead has its own level and gain, and all share the stretch.

    `template` is leads × beats (or 1) × phases. `noise` is leads × beats, infinite to leave a lead
    out. `p_onset`, in samples from `r`, is where the fit has to stop.
    """
    seen = np.maximum((p_onset - ORIGIN) / (end - ORIGIN), _LEAST_PHASE_SEEN)
    mask = np.clip((seen[:, None] - PHASE) / (PHASE[1] - PHASE[0]), 0, 1).astype(np.float32)
    count = np.sum(mask**2, axis=1)

    def dot(a: FloatArray, b: FloatArray) -> FloatArray:
        return np.asarray(np.einsum("lkp,lkp->lk", a, b))

    def levelled(waves: FloatArray) -> FloatArray:
        masked = waves * mask
        level = np.einsum("lkp,kp->lk", masked, mask) / count
        return np.asarray(masked - level[:, :, None] * mask)

    shape = levelled(template)
    change = levelled(-PHASE * (template @ _SLOPE.astype(np.float32)))
    energy = dot(shape, shape) + 1e-30
    change -= (dot(change, shape) / energy)[:, :, None] * shape
    sharpness = dot(change, change)
    for _ in range(steps):
        waves = levelled(sample_t_waves(signals, r, end))
        gain, total = dot(waves, shape) / energy, dot(waves, waves)
        fitted = gain**2 * energy
        weight = 1 / (noise + np.maximum(total - fitted, 0) / count + 1e-30)
        pull = np.sum(weight * gain * dot(waves, change), axis=0)
        step = (end - ORIGIN) * pull / (np.sum(weight * gain**2 * sharpness, axis=0) + 1e-30)
        end = np.maximum(end + np.clip(step, -_LARGEST_STEP, _LARGEST_STEP), 2 * ORIGIN)
    return Fit(end, np.sum(weight * fitted, axis=0) / (np.sum(weight * total, axis=0) + 1e-30))
