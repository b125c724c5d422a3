"""Average beats, each of a short run, and ways to pool and stretch them. None adds a delay."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from qtlag.arrays import TINY, BoolArray, FloatArray, IntArray
from qtlag.delineation.conditioning import Conditioned, centred_windows

BEFORE, AFTER = 64, 192
"""Samples that are kept before and after R: enough for the P wave and for a long QT."""

# Not from a paper, and not known to have been tuned.
_RUN = 8  # beats in one average
_LONGEST_PAUSE_S = 5.0  # a longer gap between beats starts a new run
_RUNS_AT_ONCE = 32  # bounds memory
_NOISE_SPAN = slice(BEFORE + 12, BEFORE + 72)  # the ST segment and T wave at any rate
_NOISE_FLOOR = 1e-6  # of a lead's variance
_LONE_BEAT_NOISE = 1e-2
"""The noise assumed for a beat that is alone in its run, as a share of the lead's variance."""
_FLAT_VARIANCE = 1e-14  # keeps a flat lead's weight finite
_VARIANCE_STRIDE = 97  # samples: a prime, so that it cannot keep step with the beats
_POOLED_SDS = 3.0  # where a Gaussian mean is cut off


@dataclass(frozen=True, eq=False)
class Averages:
    """`waves` is averages × leads × samples."""

    waves: FloatArray
    weight: FloatArray
    """Averages × leads: the inverse of the variance that is left, and 0 for a lead that is lost."""
    position: FloatArray
    rr_s: FloatArray
    """The mean interval to the next beat."""
    member: IntArray
    """For each beat that was given, its average."""
    beat_weight: FloatArray
    """Beats × leads: as `weight`, for each beat alone."""

    @property
    def variance(self) -> FloatArray:
        return 1 / np.maximum(self.weight, TINY)

    def means(self, values: FloatArray) -> FloatArray:
        """From one value for each beat, the mean of each run."""
        return np.bincount(self.member, values) / np.bincount(self.member)


def average_beats(
    ecg: Conditioned, position: FloatArray, usable: BoolArray, rr_s: FloatArray
) -> Averages:
    """Weigh each beat of each lead by how well it agrees with its run, so artefacts count little."""
    paused = np.diff(position, prepend=-np.inf) > _LONGEST_PAUSE_S * ecg.fs
    since_pause = np.arange(len(position)) - np.flatnonzero(paused)[np.cumsum(paused) - 1]
    opens_run = since_pause % _RUN == 0
    starts, member = np.flatnonzero(opens_run), np.cumsum(opens_run) - 1
    slots = starts[:, None] + np.arange(_RUN)
    filled = slots < np.r_[starts[1:], len(position)][:, None]
    slots = np.minimum(slots, len(position) - 1)
    sums = np.zeros((len(starts), len(ecg.signals), BEFORE + AFTER), dtype=np.float32)
    weights = np.zeros((*slots.shape, len(ecg.signals)), dtype=np.float32)
    variance = np.var(ecg.signals[:, ::_VARIANCE_STRIDE], axis=1) + _FLAT_VARIANCE
    for first in range(0, len(starts), _RUNS_AT_ONCE):
        part = slice(first, first + _RUNS_AT_ONCE)
        beats = centred_windows(ecg.signals, position[slots[part]].ravel(), BEFORE, AFTER)
        beats = beats.reshape(-1, _RUN, *beats.shape[1:])
        present = usable[slots[part]] & filled[part, :, None]
        weights[part] = _weights(beats[..., _NOISE_SPAN], present, variance)
        sums[part] = np.einsum("rkl,rkln->rln", weights[part], beats)
    weight, count = weights.sum(axis=1), np.bincount(member)
    centre, mean_rr_s = (np.bincount(member, values) / count for values in (position, rr_s))
    waves = sums / np.maximum(weight, TINY)[:, :, None]
    return Averages(waves, weight, centre, mean_rr_s, member, weights[filled])


def _weights(beats: FloatArray, usable: BoolArray, variance: FloatArray) -> FloatArray:
    """Runs × beats × leads: the inverse of each beat's noise, or of its run's median if larger."""
    count = np.maximum(usable.sum(axis=1), 1)
    mean = np.einsum("rkl,rkln->rln", (usable / count[:, None]).astype(np.float32), beats)
    apart = beats - mean[:, None]
    noise = np.einsum("rkln,rkln->rkl", apart, apart) / beats.shape[-1]
    noise *= (count / np.maximum(count - 1, 1))[:, None]
    ordered = np.sort(np.where(usable, noise, np.inf), axis=1)
    median = np.take_along_axis(ordered, (count // 2)[:, None], axis=1)
    floor = variance * np.where(count == 1, _LONE_BEAT_NOISE, _NOISE_FLOOR)
    return np.asarray(usable / (np.maximum(noise, median) + floor[:, None]), dtype=np.float32)


def pooled(values: FloatArray, weight: FloatArray, spread: float) -> tuple[FloatArray, FloatArray]:
    """Weighted Gaussian means along the first axis, with an SD of `spread` rows, and their weights.

    `weight` is the inverse of a variance, and lacks the last axis of `values`.
    """
    total, sums = (
        gaussian_filter1d(part, spread, axis=0, mode="constant", truncate=_POOLED_SDS)
        for part in (weight, values * weight[..., None])
    )
    rows_worth = 2 * np.sqrt(np.pi) * spread
    return sums / np.maximum(total, TINY)[..., None], total * np.float32(rows_worth)


def resampled(waves: FloatArray, at: FloatArray) -> FloatArray:
    """Each of averages × leads × samples at its own row of `at`, in samples from R."""
    index = np.clip(at + BEFORE, 0, waves.shape[2] - 1)
    whole = np.minimum(index.astype(np.int64), waves.shape[2] - 2)
    row_starts = waves.shape[2] * np.arange(waves.shape[0] * waves.shape[1])
    flat = row_starts.reshape(*waves.shape[:2], 1) + whole[:, None]
    left = waves.take(flat)
    return np.asarray(
        left + (index - whole).astype(np.float32)[:, None] * (waves.take(flat + 1) - left)
    )
