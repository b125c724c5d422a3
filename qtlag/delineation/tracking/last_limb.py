"""Time each template against the reference, by the part of the wave that has kept its shape.

Generalised least squares, in which a change of shape is treated as smooth noise. That noise is
large in the ST segment, and under a U or a P wave, and only as large as the change that is seen.
So an unchanged wave is timed by all of it, and a changed one by its last limb.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from qtlag.arrays import FloatArray
from qtlag.delineation.tracking.estimates import Estimate
from qtlag.delineation.tracking.stretch import COSINES, PHASE, stretching
from qtlag.delineation.tracking.templates import Templates

_CHANGE_PHASES = (0.5, 0.7, 0.84, 1.0, 1.2)
_CHANGE_SIZES = (3.0, 2.0, 0.04, 0.04, 0.15)
"""How much the wave may have changed at those phases, against the change that is seen."""
_CHANGE_WIDTH = 0.06  # phases
_P_LEFT = 0.5  # of the P wave, after it is taken off
_ALWAYS_CHANGED = 0.003  # of the wave's height
_FREEDOM = 8  # cosines that the changes of shape leave to judge the fit by
_LEVEL = 3.0  # against the change that is seen
_SMALLEST_GAIN = 0.15
_CENTRES = np.arange(PHASE[0], PHASE[-1] + _CHANGE_WIDTH, _CHANGE_WIDTH)
_BUMPS = np.exp(-0.5 * ((PHASE - _CENTRES[:, None]) / _CHANGE_WIDTH) ** 2) / np.pi**0.25


def time_templates(templates: Templates, share: FloatArray) -> Estimate:
    """By what share each template is longer than the reference, to which each adds its `share`."""
    reference = share @ templates.waves
    basis = np.stack([reference, stretching(reference)]) @ COSINES
    seen = templates.waves @ COSINES
    terms = np.concatenate(
        [np.broadcast_to(basis, (len(seen), *basis.shape)), seen[:, None]], axis=1
    )
    products = terms @ np.linalg.solve(_covariance(templates, reference), terms.transpose(0, 2, 1))
    (own, shared, size), (_, sharpness, pull), (*_, total) = np.moveaxis(products, 0, -1)
    own = own + 1e-30
    information = np.maximum(sharpness - shared**2 / own, 1e-30)
    moved = (pull - shared / own * size) / information
    gain = size / own
    misfit = (total - gain * size - information * moved**2) / _FREEDOM
    information = information / np.maximum(misfit, 1)
    safe = np.copysign(np.maximum(np.abs(gain), _SMALLEST_GAIN), gain)
    return Estimate(moved / safe, information * gain**2)


def _covariance(templates: Templates, reference: FloatArray) -> FloatArray:
    """Templates × cosines × cosines."""
    shape = reference - reference.mean()
    gain = templates.waves @ shape / (shape @ shape + 1e-30)
    apart = templates.waves - gain[:, None] * reference
    noise = templates.noise[:, 1:].sum(axis=1) / len(PHASE)
    seen = np.sqrt(np.maximum(apart.var(axis=1) - noise, 0)) + _ALWAYS_CHANGED * np.ptp(reference)
    p_wave = maximum_filter1d(np.abs(templates.p_wave), 5)
    change = np.hypot(
        seen[:, None] * np.interp(PHASE, _CHANGE_PHASES, _CHANGE_SIZES), _P_LEFT * p_wave
    )
    bumps = (change[:, None] * _BUMPS) @ COSINES
    covariance = bumps.transpose(0, 2, 1) @ bumps
    diagonal = np.arange(COSINES.shape[1])
    covariance[:, diagonal, diagonal] += (
        templates.noise + (_ALWAYS_CHANGED * np.ptp(reference)) ** 2
    )
    covariance[:, 0, 0] += len(PHASE) * (_LEVEL * seen) ** 2
    return np.asarray(covariance)
