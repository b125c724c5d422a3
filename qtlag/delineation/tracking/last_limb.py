"""Time each template against the reference, by the part of the wave that has kept its shape.

Generalised least squares, in which a change of shape is treated as smooth noise. That noise is
large in the ST segment, and under a U or a P wave, and only as large as the change that is seen.
So an unchanged wave is timed by all of it, and a changed one by its last limb.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from qtlag.arrays import TINY, FloatArray
from qtlag.delineation.tracking.smoothing import WeightedValues
from qtlag.delineation.tracking.stretch import COSINES, PHASE, stretching
from qtlag.delineation.tracking.templates import Templates

# The numbers were chosen on simulated tests, made of half the LUDB beats and of recorded noise.
_CHANGE_PHASES = (0.5, 0.7, 0.84, 1.0, 1.2)
_CHANGE_SIZES = (3.0, 2.0, 0.04, 0.04, 0.07)
"""The SD of a change of shape at each of those phases, as a multiple of the change seen in the
whole wave."""
_LEVEL_CHANGE = 3.0
"""The SD of a change in the wave's level, as a multiple of the same."""
_ALWAYS_CHANGED = 0.005  # of the wave's height: the change that is assumed where none is seen
_P_LEFT, _P_MISPLACED = 0.5, 5
"""The share of the P wave that may remain after it is subtracted, and over how many phases it may
lie."""
_DEGREES_OF_FREEDOM = 8  # cosines that the changes of shape leave to judge the fit by
_SMALLEST_GAIN = 0.15  # of a template over the reference, as a divisor

_WIDTH = 0.06  # of one bump, in phase
_CENTRES = np.arange(PHASE[0], PHASE[-1] + _WIDTH, _WIDTH)
_BUMPS = np.exp(-0.5 * ((PHASE - _CENTRES[:, None]) / _WIDTH) ** 2) / np.pi**0.25
"""A change of shape is a sum of these, each of a random size. Their squares add up to 1."""


def time_templates(templates: Templates, share: FloatArray) -> WeightedValues:
    """By what share each template is longer than the reference, to which each adds its `share`."""
    reference = share @ templates.waves
    terms = np.stack(np.broadcast_arrays(reference, stretching(reference), templates.waves), axis=1)
    terms = terms @ COSINES
    products = terms @ np.linalg.solve(_covariance(templates, reference), terms.transpose(0, 2, 1))
    shape, change, wave = np.moveaxis(products, 0, -1)  # each against those same three

    gain, overlap = wave[0] / (shape[0] + TINY), change[0] / (shape[0] + TINY)
    information = np.maximum(change[1] - overlap * change[0], TINY)
    stretch = (wave[1] - overlap * wave[0]) / information
    misfit = (wave[2] - gain * wave[0] - information * stretch**2) / _DEGREES_OF_FREEDOM
    divisor = np.copysign(np.maximum(np.abs(gain), _SMALLEST_GAIN), gain)
    return WeightedValues(stretch / divisor, gain**2 * information / np.maximum(misfit, 1))


def _covariance(templates: Templates, reference: FloatArray) -> FloatArray:
    """Templates × cosines × cosines: of the noise, and of the changes that may have come."""
    least = _ALWAYS_CHANGED * np.ptp(reference)
    seen = _change_seen(templates, reference) + least
    by_phase = np.hypot(
        seen[:, None] * np.interp(PHASE, _CHANGE_PHASES, _CHANGE_SIZES),
        _P_LEFT * maximum_filter1d(np.abs(templates.p_wave), _P_MISPLACED),
    )
    bumps = (by_phase[:, None] * _BUMPS) @ COSINES
    covariance = bumps.transpose(0, 2, 1) @ bumps
    diagonal = np.arange(COSINES.shape[1])
    covariance[:, diagonal, diagonal] += templates.noise + least**2
    covariance[:, 0, 0] += len(PHASE) * (_LEVEL_CHANGE * seen) ** 2
    return np.asarray(covariance)


def _change_seen(templates: Templates, reference: FloatArray) -> FloatArray:
    """The SD of what neither the reference, at any gain, nor noise explains in each template."""
    shape = reference - reference.mean()
    gain = templates.waves @ shape / (shape @ shape + TINY)
    unexplained = np.var(templates.waves - gain[:, None] * reference, axis=1)
    noise = templates.noise[:, 1:].sum(axis=1) / len(PHASE)
    return np.asarray(np.sqrt(np.maximum(unexplained - noise, 0)))
