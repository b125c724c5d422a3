"""In bigeminy an ectopic beat follows every sinus beat, as faithfully as a T wave and nearly as soon.

Unlike a T wave, it has a T wave of its own, and without it the heart rate would abruptly halve.
"""

import numpy as np

from qtlag.arrays import BoolArray, IntArray, running_median, runs
from qtlag.delineation.conditioning import Conditioned
from qtlag.delineation.detection.envelope import Envelope
from qtlag.delineation.detection.template import PQ_SEGMENT, lead_state, pq_levels

# Chosen on the bigeminy of `benchmarks/hard_ecgs.py`, made of four MIT-BIH ventricular beats.
_BODY_S, _AFTERMATH_S = np.arange(-0.06, 0.07, 0.02), np.arange(0.15, 0.36, 0.04)
"""From a peak: where its own complex is sampled, and where its T wave would be."""
_LONGEST_PR_S = 0.22  # from the start of P to R
_OWN_T_WAVE = 0.22
"""The least size of the wave after a peak, as a share of the peak's. After a tall T wave it is
under 0.15, and after most ectopic beats over 0.3."""
_SHAPE_REACH = 8  # peaks on either side, over which motion averages out
_EDGE = 5  # intervals on either side of the start or the end of a run
_DOUBLED = (1.6, 2.4)  # the range of a ratio of intervals that counts as 2


def have_t_waves(
    ecg: Conditioned, envelope: Envelope, peaks: IntArray, beats: IntArray
) -> BoolArray:
    """Peaks between the beats that, like their neighbours, leave a wave before the next P wave."""
    if len(peaks) < _SHAPE_REACH:
        return np.zeros(len(peaks), dtype=bool)
    offsets = np.round(np.r_[_BODY_S, _AFTERMATH_S] * ecg.fs).astype(np.int64)
    at, next_beat = peaks[:, None] + offsets, beats.take(np.searchsorted(beats, peaks), mode="clip")
    before_p_wave = at < next_beat[:, None] - _LONGEST_PR_S * ecg.fs
    levels, gain = pq_levels(ecg, beats), lead_state(ecg, envelope, peaks).gain
    power = np.zeros(at.shape)
    for lead, values in enumerate(ecg.signals):
        wave = values.take(at, mode="clip") - np.interp(at, beats - PQ_SEGMENT[0], levels[:, lead])
        power += running_median(wave * before_p_wave * gain[:, lead, None], _SHAPE_REACH) ** 2
    body, aftermath = (part.max(axis=1) for part in np.split(power, [len(_BODY_S)], axis=1))
    return np.asarray(before_p_wave[:, len(_BODY_S)] & (aftermath > _OWN_T_WAVE**2 * body))


def in_doubled_intervals(peaks: IntArray, beats: IntArray) -> BoolArray:
    """Peaks in a run of intervals that each hold one, and are twice those before and after it."""
    intervals, place = np.diff(beats), np.searchsorted(beats, peaks) - 1
    holds_a_peak = np.isin(np.arange(len(intervals)), place)
    doubled = np.zeros(len(peaks), dtype=bool)
    for start, stop in runs(running_median(holds_a_peak.astype(float), _EDGE // 2) > 0):
        if min(start, stop - start, len(intervals) - stop) < _EDGE:
            continue
        before, first = np.median(intervals[start - _EDGE : start + _EDGE].reshape(2, -1), axis=1)
        last, after = np.median(intervals[stop - _EDGE : stop + _EDGE].reshape(2, -1), axis=1)
        if all(_DOUBLED[0] < ratio < _DOUBLED[1] for ratio in (first / before, last / after)):
            doubled |= (place >= start) & (place < stop)
    return doubled
