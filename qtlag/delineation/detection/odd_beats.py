"""Beats of another shape than the dominant one, which the matched filter passes over.

Motion makes peaks of other shapes too. But it does not make the sinus beats pause, and does not
repeat itself at one distance from them.
"""

from typing import NamedTuple

import numpy as np

from qtlag.arrays import BoolArray, FloatArray, IntArray, running_median
from qtlag.delineation.conditioning import BLOCK, Conditioned
from qtlag.delineation.detection.bigeminy import have_t_waves, in_doubled_intervals
from qtlag.delineation.detection.envelope import THIN, Envelope
from qtlag.delineation.detection.template import detrended, lead_state, pq_levels, unit_rows

# Chosen on the MIT-BIH and `stdb` records, and on the motion and tall T waves of
# `benchmarks/hard_ecgs.py`.
_LOWEST, _TALL, _FULL_HEIGHT = 0.12, 0.3, 0.9  # of the usual height of a beat
_CLEAR_BEFORE_S, _CLEAR_AFTER_S = 0.22, 0.2  # the least time from the beats on either side
_PAUSE = 1.45  # usual intervals: a longer gap may hide a beat
_USUAL_REACH = 8  # beats on either side, that set what is usual
_NEIGHBOURS = np.r_[-4:0, 1:5]  # the beats whose T and P waves a peak is compared with
_T_WAVE_WITHIN_S, _T_WAVE_RATE_POWER = 0.42, 0.4  # after R, at an interval of 1 s
_P_WAVE_WITHIN_S = 0.35  # before R
_OVER_OWN_WAVES = 2.0  # a peak this many times as high as those waves is not one of them
_COMPLEX = (25, 75)  # samples before and after: a complex with its T wave
_SAME_SHAPE, _SAME_COUPLING_S = 0.9, 0.06  # a correlation, and a difference in coupling interval
_FAMILY, _FAMILY_IN_MOTION = 2, 4  # other complexes that must match one
_NEARBY = 8  # complexes on either side
_COMPARED_AT_ONCE = 400  # complexes, each with all the others
_STILL = 0.5
"""The baseline is still if its second difference from beat to beat is under this share of the
envelope's height. That height is about a fifth of the QRS complex's."""
_LOWER_QUARTILE = len(_NEIGHBOURS) // 4
_LONGEST_RR_FOR_T_S = 1.5  # a longer interval does not delay the T wave further
_DUE_WITHIN = 0.5  # usual intervals, from where a beat was due


class _Place(NamedTuple):
    """Where peaks lie between the beats that are known, or the ends of the recording."""

    interval: IntArray
    before_s: FloatArray
    after_s: FloatArray

    @classmethod
    def of(cls, ecg: Conditioned, samples: IntArray, beats: IntArray) -> "_Place":
        interval, edges = np.searchsorted(beats, samples), np.r_[0, beats, ecg.signals.shape[1]]
        before, after = samples - edges[interval], edges[interval + 1] - samples
        return cls(interval, before / ecg.fs, after / ecg.fs)

    @property
    def clear(self) -> BoolArray:
        return (self.before_s > _CLEAR_BEFORE_S) & (self.after_s > _CLEAR_AFTER_S)

    @property
    def length_s(self) -> FloatArray:
        return self.before_s + self.after_s


def odd_beats(ecg: Conditioned, envelope: Envelope, matched: IntArray) -> IntArray:
    samples, heights = envelope.peaks(_LOWEST)
    free = _Place.of(ecg, samples, matched).clear
    if len(matched) < 2:
        return samples[free & (heights > _TALL)]
    samples, heights = samples[free], heights[free]
    waves, high = _own_waves(ecg, envelope, samples, matched), heights > _TALL
    waves[high] &= ~in_doubled_intervals(samples[high], matched)
    waves[waves & high] = ~have_t_waves(ecg, envelope, samples[waves & high], matched)
    samples, heights = samples[~waves], heights[~waves]
    taken = heights > _TALL
    tall = samples[taken]
    coupling_s, still = (
        _Place.of(ecg, tall, matched).before_s,
        lies_still(ecg, envelope, matched, tall),
    )
    unmistakable = still & (heights[taken] > _FULL_HEIGHT)
    taken[taken] = unmistakable | from_one_focus(ecg, envelope, tall, coupling_s, still)
    sure = np.union1d(matched, samples[taken])
    while len(more := _in_pauses(ecg, samples, heights, np.union1d(sure, samples[taken]), sure)):
        taken[more] = True
    return samples[taken]


def _own_waves(
    ecg: Conditioned, envelope: Envelope, samples: IntArray, beats: IntArray
) -> BoolArray:
    """Peaks that most neighbouring beats have too, at the same distance: their T and P waves."""
    place = _Place.of(ecg, samples, beats)

    def shared(beat: IntArray) -> BoolArray:
        away = samples - beats.take(beat, mode="clip")
        at = beats.take(beat[:, None] + _NEIGHBOURS, mode="clip") + away[:, None]
        there = np.sort(envelope.values.take(at // THIN, mode="clip"))[:, _LOWER_QUARTILE]
        return np.asarray(envelope.values[samples // THIN] < _OVER_OWN_WAVES * there)

    t_wave_s = (
        _T_WAVE_WITHIN_S * np.minimum(place.length_s, _LONGEST_RR_FOR_T_S) ** _T_WAVE_RATE_POWER
    )
    t_wave = (place.before_s < t_wave_s) & shared(place.interval - 1)
    return t_wave | ((place.after_s < _P_WAVE_WITHIN_S) & shared(place.interval))


def _in_pauses(
    ecg: Conditioned, samples: IntArray, heights: FloatArray, beats: IntArray, sure: IntArray
) -> IntArray:
    """The index of the highest peak in each pause. A low one must lie where a beat was due."""
    place = _Place.of(ecg, samples, beats)
    usual_s = np.interp(samples, sure[1:], running_median(np.diff(sure), _USUAL_REACH)) / ecg.fs
    one_missed = np.abs(place.length_s / usual_s - 2) < _DUE_WITHIN
    due = one_missed & (np.abs(place.before_s / usual_s - 1) < _DUE_WITHIN)
    found = np.flatnonzero(
        place.clear & (place.length_s > _PAUSE * usual_s) & ((heights > _TALL) | due)
    )
    by_height = found[np.argsort(-heights[found])]
    return np.asarray(by_height[np.unique(place.interval[by_height], return_index=True)[1]])


def from_one_focus(
    ecg: Conditioned,
    envelope: Envelope,
    samples: IntArray,
    coupling_s: FloatArray,
    still: BoolArray,
) -> BoolArray:
    """Complexes that others match, T wave and all.

    Among the many peaks of motion some match by chance. There they must also be neighbours, and lie
    equally far from the beat before.
    """
    repeats = np.zeros(len(samples), dtype=bool)
    for first in range(0, len(samples), _COMPARED_AT_ONCE):
        start = max(min(first, len(samples) - _COMPARED_AT_ONCE), 0)
        part = slice(start, start + _COMPARED_AT_ONCE)
        gain = lead_state(ecg, envelope, samples[part]).gain[:, :, None]
        shapes = unit_rows(detrended(ecg.windows(samples[part], *_COMPLEX)) * gain)
        coupled = np.abs(coupling_s[part, None] - coupling_s[part]) < _SAME_COUPLING_S
        related = (shapes @ shapes.T > _SAME_SHAPE) & ~np.eye(len(shapes), dtype=bool)
        nearby = (
            np.tril(np.triu(related & coupled, -_NEARBY), _NEARBY).sum(axis=1) >= _FAMILY_IN_MOTION
        )
        repeats[part] |= nearby | (still[part] & (related.sum(axis=1) >= _FAMILY))
    return repeats


def lies_still(ecg: Conditioned, envelope: Envelope, beats: IntArray, at: IntArray) -> BoolArray:
    """Whether the baseline of some lead runs smoothly from beat to beat there: no motion."""
    levels = pq_levels(ecg, beats)
    jolts = np.abs(np.diff(np.pad(levels, ((1, 1), (0, 0)), "edge"), 2, axis=0))
    calm = running_median(jolts, _USUAL_REACH) < _STILL * envelope.height.T[beats // BLOCK]
    still = (calm & lead_state(ecg, envelope, beats).present).any(axis=1)
    return np.asarray(still.take(np.searchsorted(beats, at), mode="clip"))
