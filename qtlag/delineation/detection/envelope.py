"""Envelopes of all leads together, to which each lead adds as much as it is clean."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import signal

from qtlag.arrays import FloatArray, IntArray, running_median
from qtlag.delineation.conditioning import BLOCK, WORKING_FS, Conditioned, in_blocks
from qtlag.delineation.fir import correlate

# Chosen on the MIT-BIH and `stdb` records, and on the motion and tall T waves of
# `benchmarks/hard_ecgs.py`.
QRS_BAND_HZ = (7.0, 24.0)
"""Holds any QRS complex, a wide ventricular one too. It also lets in a peaked T wave, and motion."""
SHARP_BAND_HZ = (18.0, 40.0)
"""Above nearly all of a T wave and of motion."""

THIN = 2  # an envelope needs only half the working rate
REFRACTORY_S = 0.2  # no two beats are closer: 300 bpm
_BAND_TAPS = 31  # the length of the band-pass filter
_SMOOTHING_S = 0.088  # about one QRS complex
_HEIGHT_REACH = 3  # blocks on either side, in the running median of the beats' height
_LOWEST_HEIGHT = 0.15  # of the lead's usual one, so that a pause is not blown up
_BEST_CONTRAST = 20.0  # above this, a cleaner lead gains no weight
_TALLEST = 1.5  # of a lead's beats, so that a spike in one lead cannot outvote the others
_HIGHEST_FLOOR, _LOWEST_FLOOR = 0.5, 0.01  # the range of the background, in beat heights
_FLAT, _TALL_BLOCKS = 0.01, 0.9  # a block is flat under that share of this quantile
_CONTRAST_POWER = 3  # a lead's weight is its contrast to this power
_BACKGROUND_SHARE, _BACKGROUND_STRIDE = 1 / 3, 5
"""The quantile, and the samples that it is taken on."""


@dataclass(frozen=True, eq=False)
class Envelope:
    """`values` are at half the working rate, and near 1 at a usual beat."""

    values: FloatArray
    contrast: FloatArray
    """Leads × blocks: how many times the QRS complexes stand above what lies between them."""
    height: FloatArray
    """Leads × blocks: the size of the QRS complexes, in the units of the signal."""

    def cleanest_leads(self, count: int) -> list[int]:
        usual = np.minimum(self.contrast, _BEST_CONTRAST).mean(axis=1)
        return [int(lead) for lead in np.argsort(-usual, kind="stable")[:count]]

    def peaks(self, lowest: float) -> tuple[IntArray, FloatArray]:
        """Samples at the working rate, and heights from 0 at the background to 1 at a usual beat."""
        distance = round(REFRACTORY_S * WORKING_FS / THIN)
        peaks, _ = signal.find_peaks(self.values, height=lowest, distance=distance)
        floor = _background(in_blocks(self.values, BLOCK // THIN))[THIN * peaks // BLOCK]
        heights = (self.values[peaks] - floor) / (1 - np.minimum(floor, _HIGHEST_FLOOR))
        return THIN * peaks[heights > lowest], heights[heights > lowest]


def envelope(ecg: Conditioned, band_hz: tuple[float, float], leads: Iterable[int]) -> Envelope:
    blocks, length = ecg.clipped.shape[1], len(ecg.signals[0, ::THIN])
    total, weight = np.zeros((blocks, BLOCK // THIN), dtype=np.float32), np.zeros(blocks)
    contrast, height = np.zeros((2, len(ecg.signals), blocks))
    for lead in leads:
        rms = in_blocks(_running_rms(ecg.signals[lead, ::THIN], band_hz), BLOCK // THIN)
        tops = rms.max(axis=1)
        usual = float(np.median(tops[tops >= _FLAT * np.quantile(tops, _TALL_BLOCKS)]))
        if usual <= 0:
            continue
        height[lead] = np.maximum(running_median(tops, _HEIGHT_REACH), _LOWEST_HEIGHT * usual)
        floor = np.maximum(_background(rms), _LOWEST_FLOOR * height[lead])
        contrast[lead] = np.minimum(tops, height[lead]) / floor
        share = np.minimum(contrast[lead], _BEST_CONTRAST) ** _CONTRAST_POWER
        np.minimum(rms, np.float32(_TALLEST) * height[lead, :, None].astype(np.float32), out=rms)
        total += rms * (share / height[lead]).astype(np.float32)[:, None]
        weight += share
    total /= np.maximum(weight, 1.0)[:, None]
    return Envelope(total.ravel()[:length], contrast, height)


def _running_rms(values: FloatArray, band_hz: tuple[float, float]) -> FloatArray:
    width = round(_SMOOTHING_S * WORKING_FS / THIN)
    energy = np.square(correlate(values, _band_pass(band_hz)))
    return np.sqrt(correlate(energy, np.full(width, 1 / width)))


@cache
def _band_pass(band_hz: tuple[float, float]) -> FloatArray:
    taps = signal.firwin(_BAND_TAPS, band_hz, pass_zero=False, fs=WORKING_FS / THIN)
    window = np.hanning(_BAND_TAPS)
    return np.asarray(taps - window * taps.sum() / window.sum())  # so that no offset leaks in


def _background(blocks: FloatArray) -> FloatArray:
    """The level that a third of each block lies under, even at the fastest heart rate."""
    some = np.sort(blocks[:, ::_BACKGROUND_STRIDE], axis=1)
    return some[:, int(_BACKGROUND_SHARE * some.shape[1])]
