"""Align the beats on the dominant QRS complex, label them, and judge each lead at each beat."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtlag.arrays import BoolArray, FloatArray, IntArray, refined_peak, running_median
from qtlag.beats import ECTOPIC, LONGEST_RR_S, NOISY, NORMAL
from qtlag.delineation.conditioning import BLOCK, Conditioned
from qtlag.delineation.detection import Detections
from qtlag.rhythm import irregular

_HALF = 24  # samples on either side of a QRS complex
_SEARCH = 10
_GROUP = 64  # beats that share a template, so that it follows slow changes of shape
_ALIKE = 0.88
_ON_TIME, _PREMATURE = 0.9, 0.8  # of the expected interval
_USABLE_LIKENESS, _USABLE_SCALE = 0.6, 2.5
_FLAT = 0.2  # of a lead's usual height
_BEATS_AT_ONCE = 2048
_CLEAR_QUALITY = 0.36
_CLEAR_CONTRAST, _FULL_CONTRAST = 6.0, 12.0


@dataclass(frozen=True, eq=False)
class Beats:
    """`position` is in samples and between them. `quality` and `usable` are beats × leads."""

    position: FloatArray
    label: np.ndarray
    alike: BoolArray
    """Whether a beat has the dominant shape, as the normal ones and early atrial ones do."""
    quality: FloatArray
    usable: BoolArray

    @property
    def samples(self) -> IntArray:
        return np.round(self.position).astype(np.int64)

    @property
    def normal(self) -> BoolArray:
        return np.asarray(self.label == NORMAL)

    @property
    def noisy(self) -> BoolArray:
        return np.asarray(self.label == NOISY)

    def look_like_heartbeats(self, ecg: Conditioned) -> bool:
        """Noise has peaks too, but they do not repeat in shape and stand out in any number."""
        clear = self.alike & (self.quality.max(axis=1) > _CLEAR_QUALITY)
        in_a_row = clear[1:] & clear[:-1] & (np.diff(self.position) < LONGEST_RR_S * ecg.fs)
        if not in_a_row.any() or in_a_row.sum() < min(0.15 * len(in_a_row), 100):
            return False
        # The steps of a trend do repeat, but unlike a QRS complex they do not come back.
        waves = ecg.windows(self.samples[clear][:200], _HALF, _HALF)
        step, size = np.abs(waves[..., -1] - waves[..., 0]), np.ptp(waves, axis=2)
        return bool(np.median(step.sum(axis=1) / size.sum(axis=1)) < 0.8)


class _Comparison(NamedTuple):
    """Beats against the template of their group. `likeness` and `scale` are beats × leads."""

    likeness: FloatArray
    scale: FloatArray
    overall: FloatArray
    """The correlation over all leads."""
    excess: FloatArray
    """The distance from the template, as a multiple of what is usual in the group."""


def label_beats(ecg: Conditioned, found: Detections) -> Beats:
    count, block = len(found.samples), found.samples // BLOCK
    contrast, height = found.contrast[:, block].T, found.height[:, block].T
    usual_height = np.median(found.height, axis=1)
    present = ecg.whole(found.samples, _HALF // 2, _HALF // 2) & (contrast > 1)
    # Each lead counts by its cleanness and not its size, so gains and units do not matter.
    cleanness = np.minimum(contrast / _FULL_CONTRAST, 1)
    trust = cleanness**2 * present
    gain = (trust / np.maximum(height, usual_height + 1e-12)).astype(np.float32)
    early = _prematurity(found.samples)
    on_time = early > _ON_TIME

    some = np.unique(np.linspace(0, count - 1, 200).astype(int))
    dominant = _dominant(_shapes(ecg, found.samples[some], gain[some]), on_time[some], trust[some])
    parts = np.array_split(np.arange(count), -(-count // _BEATS_AT_ONCE))
    position = np.concatenate([_aligned(ecg, found.samples[p], gain[p], dominant) for p in parts])
    groups = [
        _compare(
            _shapes(ecg, position[g], np.ones_like(gain[g])),
            gain[g],
            trust[g],
            on_time[g],
            dominant,
        )
        for g in np.array_split(np.arange(count), max(count // _GROUP, 1))
    ]
    compared = _Comparison(*map(np.concatenate, zip(*groups, strict=True)))

    usable = present & (compared.likeness > _USABLE_LIKENESS) & (height > _FLAT * usual_height)
    usable &= (compared.scale > 1 / _USABLE_SCALE) & (compared.scale < _USABLE_SCALE)
    unclipped = usable & ~ecg.clipped[:, block].T
    usable = np.where(unclipped.any(axis=1, keepdims=True), unclipped, usable)
    unlike = _unlike(compared, early)
    alike = ~unlike & usable.any(axis=1)
    # In fibrillation no beat can be called early, and in noise no shape can be called odd.
    regular = ~np.append(False, irregular(np.diff(found.samples).astype(float), 12))
    clear = (contrast.max(axis=1) > _CLEAR_CONTRAST) & present.any(axis=1)
    ectopic = ((early < _PREMATURE) & regular) | (unlike & clear)
    label = np.select([ectopic, alike], [ECTOPIC, NORMAL], NOISY)
    quality = usable * compared.likeness.astype(float) ** 2 * cleanness
    return Beats(position + _r_offset(dominant), label, alike, quality, usable)


def _compare(
    shapes: FloatArray,
    gain: FloatArray,
    trust: FloatArray,
    on_time: BoolArray,
    dominant: FloatArray,
) -> _Comparison:
    typical = _typical(shapes * gain[:, :, None], on_time, dominant)
    share = trust[typical] + 1e-6
    template = np.einsum("kl,kln->ln", share / share.sum(axis=0), shapes[typical]).astype(
        np.float32
    )
    cross, own = np.einsum("kln,ln->kl", shapes, template), np.einsum("kln,kln->kl", shapes, shapes)
    usual = np.sum(template**2, axis=1)
    likeness, scale = (
        cross / np.sqrt(np.maximum(own * usual, 1e-30)),
        cross / np.maximum(usual, 1e-30),
    )
    cross, own, usual = ((gain**2 * product).sum(axis=1) for product in (cross, own, usual))
    distance = np.sqrt(np.maximum(own - 2 * cross + usual, 0) / np.maximum(usual, 1e-30))
    excess = distance / max(float(np.median(distance[typical])), 0.1)
    return _Comparison(likeness, scale, cross / np.sqrt(np.maximum(own * usual, 1e-30)), excess)


def _unlike(compared: _Comparison, early: FloatArray) -> BoolArray:
    """Plainly another shape; or further off than its neighbours, by less if it is also odd or early."""
    overall, excess = compared.overall, compared.excess
    suspect = ((excess > 3) & (overall < 0.93)) | ((excess > 2.2) & (early < 0.88))
    return (overall < 0.75) | (excess > 5) | suspect


def _prematurity(samples: IntArray) -> FloatArray:
    """Each interval as a share of what its neighbours lead one to expect."""
    intervals = np.diff(samples).astype(float)
    if len(intervals) < 3:
        return np.ones(len(samples))
    # Means of pairs, so that bigeminy still gives the sinus interval.
    usual = running_median((intervals + np.r_[intervals[1:], intervals[-2]]) / 2, 5)
    # Breathing shortens intervals gradually. An ectopic beat is also early against the last one.
    previous = np.r_[intervals[1], intervals[:-1]]
    following = np.r_[intervals[1:], np.inf]
    abrupt = intervals / np.maximum(previous, following * 0.8)
    return np.append(1.0, np.maximum(intervals / usual, np.minimum(abrupt, 1)))


def _shapes(ecg: Conditioned, position: FloatArray | IntArray, gain: FloatArray) -> FloatArray:
    """QRS complexes centred between samples, each less its own straight baseline."""
    whole = np.floor(position).astype(np.int64)
    cut = ecg.windows(whole, _HALF, _HALF + 2)
    part = (position - whole).astype(np.float32)[:, None, None]
    return _detrended(cut[..., :-1] + part * np.diff(cut)) * gain[:, :, None]


def _detrended(values: FloatArray) -> FloatArray:
    line = np.linalg.qr(np.vander(np.arange(values.shape[-1]), 2))[0].astype(np.float32)
    flat = values.reshape(-1, values.shape[-1])
    return np.asarray(flat - flat @ line @ line.T).reshape(values.shape)


def _typical(
    shapes: FloatArray, on_time: BoolArray, dominant: FloatArray | None = None
) -> BoolArray:
    """The largest family of like beats that come on time, with a bias toward the dominant one."""
    flat = shapes.reshape(len(shapes), -1)
    flat = flat / np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-30)
    likeness = flat @ flat.T
    score = np.clip(likeness, 0, 1) ** 8 @ (on_time + 0.1)
    if dominant is not None:
        match = flat @ dominant.ravel() / max(float(np.linalg.norm(dominant)), 1e-30)
        score *= 0.15 + np.clip(match, 0, 1) ** 4
    best = likeness[np.argmax(score)]
    return np.asarray(best >= min(_ALIKE, np.quantile(best, 0.8)))


def _dominant(shapes: FloatArray, on_time: BoolArray, trust: FloatArray) -> FloatArray:
    """The usual QRS complex. A lead that its family lacks is filled in from the beats that have it."""
    typical = _typical(shapes, on_time)
    seen = trust > 0.2 * trust.max(axis=0)
    lacking = seen[typical].mean(axis=0) < 0.2
    share = np.where(lacking, seen * (on_time[:, None] + 0.01), typical[:, None])
    total = np.einsum("kl,kln->ln", share, shapes)
    return np.asarray(total / np.maximum(share.sum(axis=0), 1e-9)[:, None], dtype=np.float32)


def _aligned(
    ecg: Conditioned, samples: IntArray, gain: FloatArray, template: FloatArray
) -> FloatArray:
    """Where each beat best matches the template."""
    cut = ecg.windows(samples, _HALF + _SEARCH, _HALF + _SEARCH + 1)
    cut = (cut - cut[..., :1]) * gain[:, :, None]
    padded = np.pad(template, ((0, 0), (2 * _SEARCH, 2 * _SEARCH)))
    shifted = sliding_window_view(padded, cut.shape[2], axis=1)[:, ::-1]
    match = cut.reshape(len(cut), -1) @ shifted.transpose(0, 2, 1).reshape(-1, 2 * _SEARCH + 1)
    return samples + refined_peak(match, np.argmax(match, axis=1)) - _SEARCH


def _r_offset(template: FloatArray) -> float:
    """From the centre of the template to the median of the leads' largest deflections."""
    size = np.abs(template)
    peaks = refined_peak(size, np.argmax(size[:, _HALF - 12 : _HALF + 13], axis=1) + _HALF - 12)
    large = size.max(axis=1) >= 0.5 * size.max()
    return float(np.quantile(peaks[large], 0.5, method="lower")) - _HALF
