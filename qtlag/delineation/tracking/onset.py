"""QRS onset: marked once on the reference beat, and moved as the complex starts sooner or later."""

import numpy as np

from qtlag.arrays import TINY, FloatArray, running_median
from qtlag.delineation.averaging import BEFORE, Averages, pooled
from qtlag.delineation.conditioning import MS
from qtlag.delineation.qrs_onset import QRS_SAMPLES
from qtlag.delineation.tracking.reference import Reference

# Not from a paper: set with the records of the benchmarks `following` and `marks` in view.
_POOLING = 4.0  # averages: the SD of the Gaussian mean over them
_LEAD_IN = 3  # samples before the onset that are compared
_SHORTEST_START = 6  # samples after it, where R comes sooner
_LIKENESS_POWER = 8
"""A shift is scaled by R² to this power, since a complex whose start has changed shape is timed
poorly."""
_SHAPE_SHIFT = 1.5 * MS
"""A slight change of shape mimics a shift this large. It is taken off every shift, or it would bias
the lag."""
_MEDIAN_REACH = 6  # averages on either side, in the running median of the onsets


def onsets(averages: Averages, reference: Reference) -> FloatArray:
    """Each average's QRS onset. Marking each anew would make it jump whenever noise hid a small Q wave."""
    waves, _ = pooled(averages.waves[..., :QRS_SAMPLES], averages.weight, _POOLING)
    trust = ((averages.weight > 0) * reference.trust).astype(np.float32)
    shift, explained = _match(waves, reference, trust)
    shift *= explained**_LIKENESS_POWER
    found = reference.onset + np.sign(shift) * np.maximum(np.abs(shift) - _SHAPE_SHIFT, 0)
    return running_median(found, _MEDIAN_REACH)


def _match(
    waves: FloatArray, reference: Reference, trust: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The shift of each complex's start from the reference's, and the R² of that fit.

    By least squares, in which each lead has its own level and gain, and all have one shift.
    """
    first = BEFORE + round(reference.onset)
    span = slice(first - _LEAD_IN, max(BEFORE, first + _SHORTEST_START))
    shape, change, seen = (
        part[..., span] - part[..., span].mean(axis=-1, keepdims=True)
        for part in (reference.waves, -np.gradient(reference.waves, axis=1), waves)
    )
    energy = np.sum(shape**2, axis=1) + TINY
    change -= (np.sum(change * shape, axis=1) / energy)[:, None] * shape
    gain = np.einsum("kln,ln->kl", seen, shape) / energy
    weight = trust / (np.ptp(reference.waves[:, :QRS_SAMPLES], axis=1) ** 2 + TINY)
    projection = np.sum(weight * gain * np.einsum("kln,ln->kl", seen, change), axis=1)
    shift = projection / (weight * gain**2 @ np.sum(change**2, axis=1) + TINY)
    total = np.sum(weight * np.sum(seen**2, axis=2), axis=1)
    return shift, weight * gain**2 @ energy / (total + TINY)
