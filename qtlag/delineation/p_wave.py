"""The next beat's P wave, which runs into the T wave at fast rates."""

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.delineation.averaging import BEFORE, Averages
from qtlag.delineation.conditioning import WORKING_FS

SHIFTS = np.arange(-2.0, 17.0, 2.0)
"""Samples by which the P wave may have moved toward its QRS complex since rest."""

_SPAN = np.arange(-60, -13)  # samples from R that hold the P wave at rest


def p_onset(rr_s: FloatArray) -> FloatArray:
    """Samples from R to where the next P wave usually starts. PR shortens as the rate rises."""
    return WORKING_FS * (rr_s - 0.21 * rr_s**0.45)


def resting_p_wave(averages: Averages, end: FloatArray) -> FloatArray | None:
    """Leads × samples, from the averages whose P wave is clear of the T wave before it."""
    clear = averages.usable & (WORKING_FS * averages.rr_s + _SPAN[0] > 1.03 * end)[:, None]
    if not clear.any():
        return None
    waves = averages.waves[..., BEFORE + _SPAN]
    wave = (waves * clear[:, :, None]).sum(axis=0) / np.maximum(clear.sum(axis=0), 1)[:, None]
    return np.asarray(wave - np.linspace(wave[:, 0], wave[:, -1], len(_SPAN), axis=1), np.float32)


def placed(
    p_wave: FloatArray, rr_s: FloatArray, shift: FloatArray | float, size: int
) -> FloatArray:
    """Averages × leads × samples: the P wave alone, where it would lie before the next R."""
    start = BEFORE + WORKING_FS * rr_s + shift + _SPAN[0]
    at = np.clip(np.arange(size) - start[:, None], 0, len(_SPAN) - 1.001)
    whole = at.astype(np.int64)
    part = (at - whole).astype(np.float32)
    wave = p_wave.take(whole, axis=1) * (1 - part) + p_wave.take(whole + 1, axis=1) * part
    return np.asarray(wave.transpose(1, 0, 2))


def earliest(p_wave: FloatArray, rr_s: FloatArray) -> FloatArray:
    """Samples from R to where the next P wave starts if PR has not shortened at all."""
    energy = np.cumsum(np.sum(p_wave**2, axis=0))
    return WORKING_FS * rr_s + float(_SPAN[np.argmax(energy >= 0.02 * energy[-1])])
