"""T waves on a common axis, the phase, and how far a template must be stretched to fit them."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from qtlag.arrays import FloatArray

# Not from a paper, and not known to have been tuned.
ORIGIN = 10.0
"""Samples after R from which the wave is stretched: about the end of the QRS complex."""

PHASE = np.linspace(0.36, 1.2, 36, dtype=np.float32)
"""Where a T wave is sampled, as shares of the way from the origin to T end."""

COSINES = fft.dct(np.eye(len(PHASE), dtype=np.float32), norm="ortho")[:, :16]
"""Phases × cosines. Fits are made on these: motion spoils the slow ones and muscle the fast ones,
so each can count as its noise allows. The last lies at 35 to 70 Hz."""

_SLOPE_SMOOTHING = 0.8  # phases: the SD of the blur before a slope is taken
_BLURRED = gaussian_filter1d(np.eye(len(PHASE)), _SLOPE_SMOOTHING, axis=1, mode="nearest")
_STRETCHING = (-PHASE * np.gradient(_BLURRED, PHASE, axis=1)).astype(np.float32)


def stretched(samples: FloatArray, factor: FloatArray | float) -> FloatArray:
    """Times from R, with what follows the origin made longer by `factor`."""
    return np.asarray(np.minimum(samples, ORIGIN) + np.maximum(samples - ORIGIN, 0) * factor)


def phase_times(end: FloatArray) -> FloatArray:
    """Beats × phases, in samples from R."""
    return np.asarray(ORIGIN + (end[:, None] - ORIGIN) * PHASE)


def stretching(template: FloatArray) -> FloatArray:
    """How a template changes, phase by phase, as it is made longer."""
    return np.asarray(template @ _STRETCHING)
