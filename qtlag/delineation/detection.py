"""Find the heartbeats in one envelope, to which each lead adds as much as it is clean."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from qtlag.arrays import FloatArray, IntArray, running_mean, running_median
from qtlag.delineation.conditioning import BLOCK, Conditioned

_QRS_BAND_HZ = (7.0, 24.0)
_THIN = 2  # the envelope needs only half the working rate
_REFRACTORY_S = 0.2
_SURE, _POSSIBLE = 0.3, 0.12  # of the usual height of a beat
_BEST_CONTRAST = 20.0


@dataclass(frozen=True, eq=False)
class Detections:
    samples: IntArray
    contrast: FloatArray
    """Leads × blocks: how many times the QRS complexes stand above what lies between them."""
    height: FloatArray
    """Leads × blocks: the size of the QRS complexes, in the units of the signal."""


def detect_beats(ecg: Conditioned) -> Detections:
    fs, block = ecg.fs / _THIN, BLOCK // _THIN
    band = signal.butter(2, _QRS_BAND_HZ, "bandpass", fs=fs, output="sos")
    blocks = ecg.clipped.shape[1]
    length = len(ecg.signals[0, ::_THIN])
    total, weight = np.zeros((blocks, block), dtype=np.float32), np.full(blocks, 1e-9)
    contrast, height = np.zeros((2, len(ecg.signals), blocks))
    for lead, values in enumerate(ecg.signals):
        energy = np.square(signal.sosfiltfilt(band, values[::_THIN]), dtype=np.float32)
        envelope = np.sqrt(np.maximum(running_mean(energy, round(0.04 * fs)), 0))
        envelope = np.pad(envelope, (0, blocks * block - length), "symmetric").reshape(
            blocks, block
        )
        tops = envelope.max(axis=1)
        usual = float(np.median(tops[tops >= 0.01 * np.quantile(tops, 0.9)]))
        if usual <= 0:
            continue
        height[lead] = np.maximum(running_median(tops, 3), 0.15 * usual)
        floor = np.sort(envelope[:, ::5], axis=1)[:, block // 15]
        contrast[lead] = np.minimum(tops, height[lead]) / np.maximum(floor, height[lead] / 100)
        share = np.minimum(contrast[lead], _BEST_CONTRAST) ** 3
        total += np.minimum(envelope / height[lead, :, None], 1.5) * share[:, None]
        weight += share
    envelope = (total / np.maximum(weight, 1.0)[:, None]).ravel()[:length]
    return Detections(_THIN * _pick(envelope, fs, block), contrast, height)


def _pick(envelope: FloatArray, fs: float, block: int) -> IntArray:
    peaks, _ = signal.find_peaks(envelope, height=_POSSIBLE, distance=round(_REFRACTORY_S * fs))
    padded = np.pad(envelope, (0, -len(envelope) % block), "symmetric").reshape(-1, block)
    floor = np.quantile(padded[:, ::3], 0.3, axis=1)[peaks // block]
    heights = (envelope[peaks] - floor) / np.maximum(1 - floor, 0.3)
    kept = np.flatnonzero(heights > _SURE)
    if len(kept) < 3:
        return np.asarray(peaks[kept])
    time_s = peaks / fs
    for _ in range(2):
        kept = np.delete(kept, _intruders(time_s[kept], heights[kept]))
    for _ in range(2):
        kept = np.union1d(kept, _overlooked(time_s, heights, kept))
    return np.asarray(peaks[kept])


def _intruders(time_s: FloatArray, heights: FloatArray) -> IntArray:
    """Low peaks that split one ordinary interval in two, or sit where a P or a T wave would."""
    strong = time_s[heights > 0.6 * np.quantile(heights, 0.75)]
    if len(strong) < 3:
        return np.empty(0, dtype=int)
    usual_s = np.interp(time_s, time_s[1:], running_median(np.diff(time_s), 10))
    # Where every T wave was picked too, only the strong peaks still show the true interval.
    longest_s = np.interp(time_s, strong[1:], running_median(np.diff(strong), 6))
    before_s, after_s = np.diff(time_s, prepend=-np.inf), np.diff(time_s, append=np.inf)
    previous, following = np.r_[0, heights[:-1]], np.r_[heights[1:], 0]
    lowest = (heights < previous) & (heights <= following)
    splits = (before_s + after_s < 1.25 * usual_s) & (
        heights < 0.75 * np.maximum(previous, following)
    )
    t_wave = (before_s < np.minimum(0.36, 0.7 * longest_s)) & (heights < 0.5 * previous)
    p_wave = (after_s < np.minimum(0.3, 0.6 * longest_s)) & (heights < 0.5 * following)
    crowded = (before_s + after_s < 1.1 * usual_s) & (np.minimum(before_s, after_s) < 0.3)
    return np.flatnonzero((lowest & (splits | crowded)) | t_wave | p_wave)


def _overlooked(time_s: FloatArray, heights: FloatArray, kept: IntArray) -> IntArray:
    """In each pause of about two beats or more, the highest peak that is clear of both ends."""
    intervals_s = np.diff(time_s[kept])
    if len(intervals_s) < 2:
        return kept
    usual_s = running_median(intervals_s, 6)
    found = []
    for pause in np.flatnonzero(intervals_s > 1.55 * usual_s):
        inside = np.arange(kept[pause] + 1, kept[pause + 1])
        clear = (time_s[inside] - time_s[kept[pause]] > max(0.45 * usual_s[pause], 0.25)) & (
            time_s[kept[pause + 1]] - time_s[inside] > 0.6 * usual_s[pause]
        )
        inside = inside[clear & (heights[inside] > _POSSIBLE)]
        if len(inside):
            found.append(inside[np.argmax(heights[inside])])
    return np.array(found, dtype=int)
