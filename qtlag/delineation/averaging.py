"""Average beats: each stands for a short run of beats, and reaches equally far to both sides."""

from dataclasses import dataclass

import numpy as np

from qtlag.arrays import BoolArray, FloatArray, IntArray
from qtlag.delineation.conditioning import Conditioned, windows

BEFORE, AFTER = 64, 192
"""Samples that are kept before and after R."""

RUN = 8
_NEIGHBOUR_WEIGHT = 0.6
_LONGEST_PAUSE_S = 5.0
_BEATS_AT_ONCE = 256
_NOISE_SPAN = slice(BEFORE + 12, BEFORE + 72)


@dataclass(frozen=True, eq=False)
class Averages:
    """`waves` is averages × leads × samples. `noise` is the variance that is left in each lead."""

    waves: FloatArray
    noise: FloatArray
    position: FloatArray
    rr_s: FloatArray
    """The interval to the next beat, taken short: what follows it is no longer this beat's."""
    member: IntArray
    """For each beat that was given, its average."""

    @property
    def usable(self) -> BoolArray:
        return np.isfinite(self.noise)


def centred_windows(
    signals: FloatArray, position: FloatArray, before: int, after: int
) -> FloatArray:
    """Beats × leads × samples, centred between samples."""
    whole = np.floor(position).astype(np.int64)
    cut = windows(signals, whole, before, after + 1)
    centred = np.diff(cut)
    centred *= (position - whole).astype(np.float32)[:, None, None]
    centred += cut[..., :-1]
    return centred


def average_beats(
    ecg: Conditioned, position: FloatArray, usable: BoolArray, rr_s: FloatArray
) -> Averages:
    """Weigh each beat of each lead by how well it agrees with its run, so artefacts count little."""
    paused = np.diff(position, prepend=-np.inf) > _LONGEST_PAUSE_S * ecg.fs
    since_pause = np.arange(len(position)) - np.flatnonzero(paused)[np.cumsum(paused) - 1]
    starts = np.flatnonzero(since_pause % RUN == 0)
    member = np.cumsum(since_pause % RUN == 0) - 1
    sums = np.zeros((len(starts), len(ecg.signals), BEFORE + AFTER), dtype=np.float32)
    weights = np.zeros((len(starts), len(ecg.signals)), dtype=np.float32)
    slots = starts[:, None] + np.arange(RUN)
    filled = slots < np.r_[starts[1:], len(position)][:, None]
    slots = np.minimum(slots, len(position) - 1)
    least = 1e-6 * np.var(ecg.signals[:, ::97], axis=1) + 1e-20
    for first in range(0, len(starts), _BEATS_AT_ONCE // RUN):
        part = slice(first, first + _BEATS_AT_ONCE // RUN)
        beats = centred_windows(ecg.signals, position[slots[part]].ravel(), BEFORE, AFTER)
        beats = beats.reshape(-1, RUN, *beats.shape[1:])
        weight = _weights(
            beats[..., _NOISE_SPAN], usable[slots[part]] & filled[part, :, None], least
        )
        sums[part], weights[part] = np.einsum("rkl,rkln->rln", weight, beats), weight.sum(axis=1)
    counts = (usable[slots] & filled[:, :, None]).sum(axis=1).astype(np.float32)
    # Runs are pooled by their counts, since weighing them by noise would shift the average in time.
    sums *= (counts / np.maximum(weights, 1e-30))[:, :, None]
    linked = _NEIGHBOUR_WEIGHT * ~paused[starts[1:]]
    total = _pooled(counts, linked)
    waves = _pooled(sums, linked) / np.maximum(total, 1e-9)[:, :, None]
    spread = _pooled(counts**2 / np.maximum(weights, 1e-30), linked) / np.maximum(total, 1e-9) ** 2
    noise = np.where(
        (counts > 0) & (total >= 0.3 * total.max(axis=1, keepdims=True)), spread, np.inf
    )
    size = filled.sum(axis=1).astype(float)
    centre = _pooled((position[slots] * filled).sum(axis=1), linked) / _pooled(size, linked)
    short_rr_s = np.sort(rr_s[slots], axis=1)[:, RUN // 4]
    return Averages(waves, noise, centre, short_rr_s, member)


def _weights(beats: FloatArray, usable: BoolArray, least: FloatArray) -> FloatArray:
    """Runs × beats × leads: the inverse of each beat's noise, but no more than its run's best."""
    count = np.maximum(usable.sum(axis=1), 1)
    mean = np.einsum("rkl,rkln->rln", (usable / count[:, None]).astype(np.float32), beats)
    apart = beats - mean[:, None]
    noise = np.einsum("rkln,rkln->rkl", apart, apart) / beats.shape[-1]
    ordered = np.sort(np.where(usable, noise, np.inf), axis=1)
    usual = np.take_along_axis(ordered, ((count - 1) // 2)[:, None], axis=1)
    alone = np.where(count == 1, 1e4 * least, least)[:, None]
    return np.asarray(usable / (np.maximum(noise, usual) + alone), dtype=np.float32)


def _pooled(values: FloatArray, linked: FloatArray) -> FloatArray:
    link = linked.astype(values.dtype).reshape(-1, *[1] * (values.ndim - 1))
    pooled = values.copy()
    pooled[1:] += link * values[:-1]
    pooled[:-1] += link * values[1:]
    return pooled
