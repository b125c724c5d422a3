"""The next beat's P wave, which runs into the T wave at fast rates, and is taken off it."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from qtlag.arrays import TINY, FloatArray, refined_peak, running_median
from qtlag.delineation.averaging import BEFORE, Averages, pooled, resampled
from qtlag.delineation.conditioning import WORKING_FS
from qtlag.delineation.tracking.reference import Reference

# Not from a paper: set with the records of the benchmarks `following` and `marks` in view.
_PQ_SEGMENT = 2  # samples before QRS onset that are no part of the P wave
_SHIFTS = np.arange(-4.0, 18.0)
"""Samples by which the P wave may have moved toward its QRS complex since rest."""
_AFTER_T = 1.04
"""The reference beat is taken to be free of its T wave from this multiple of T end on."""
_LATE_T = 0.95
"""The P wave is fitted from this multiple of T end on, where only the T wave's tail is left."""
_SHORTEST_P = 16  # samples between T end and QRS onset, for the reference to show a P wave
_POOLING = 3.0  # averages: the SD of the Gaussian mean over them
_SHIFT_REACH = 6  # averages on either side, in the running medians of shift and gain
_SLOPE_SPREAD = 1.5  # samples: the SD of the Gaussian whose derivative gives a slope
_ENOUGH_SEEN = 0.7  # of the P wave's energy, for its shift to be believed
_SOME_RANGE_S = 0.1  # of RR, for a line of PR on RR to be fitted
_GAINS = (0.0, 2.0)  # the range of its size, over that at rest
_GAIN_PRIOR = 0.05  # of the wave's energy: draws the gain of a mostly hidden wave toward 1
_SHAPE_ERROR = 0.1  # of its mean square, however clean a lead is


@dataclass(frozen=True, eq=False)
class PWaves:
    """`shape` is leads × samples before R, at rest. Each row has its own `gain`, and next `r`."""

    shape: FloatArray
    r: FloatArray
    """In samples from the row's own R, later by as much as PR has shortened."""
    gain: FloatArray

    def at(self, lead: int, times: FloatArray) -> FloatArray:
        """Rows × times, which count from each row's own R."""
        waves = np.zeros(times.shape, dtype=np.float32)
        near = np.flatnonzero(times[:, -1] - self.r > -BEFORE)
        from_r = times[near] - self.r[near, None]
        waves[near] = self.gain[near, None] * np.interp(
            from_r, np.arange(-BEFORE, 0), self.shape[lead]
        )
        return waves

    def of_beats(self, averages: Averages, next_rr_s: FloatArray) -> "PWaves":
        shift = (self.r - WORKING_FS * averages.rr_s)[averages.member]
        return PWaves(self.shape, WORKING_FS * next_rr_s + shift, self.gain[averages.member])


def p_waves(averages: Averages, reference: Reference, end: FloatArray) -> PWaves:
    """After each average, whose T wave is expected to `end` there. What follows that is fitted."""
    times = np.arange(-BEFORE, 0)
    first = max(round(_AFTER_T * reference.end - WORKING_FS * reference.rr_s), -BEFORE)
    last = min(round(reference.onset), 0) - _PQ_SEGMENT
    shape = np.zeros((len(reference.waves), BEFORE), dtype=np.float32)
    if last - first < _SHORTEST_P:
        return PWaves(shape, WORKING_FS * averages.rr_s, np.zeros(len(end)))
    wave = reference.waves[:, BEFORE + first : BEFORE + last]
    shape[:, first:last] = wave - np.linspace(wave[:, 0], wave[:, -1], last - first, axis=1)
    free = (times > (_LATE_T * end - WORKING_FS * averages.rr_s)[:, None]) & (
        times < last - _PQ_SEGMENT
    )
    shift, gain = _fit(averages, shape, free.astype(np.float32))
    return PWaves(shape, WORKING_FS * averages.rr_s + shift, gain)


def _fit(averages: Averages, shape: FloatArray, free: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The shift and gain for each average, by least squares on the slopes of its `free` samples."""
    waves, weight = pooled(averages.waves[..., :BEFORE], averages.weight, _POOLING)
    slope = gaussian_filter1d(shape, _SLOPE_SPREAD, order=1)
    moved = resampled(
        np.tile(slope, (len(_SHIFTS), 1, 1)), np.arange(-BEFORE, 0) - _SHIFTS[:, None]
    )
    weight = (weight > 0) / (1 / np.maximum(weight, TINY) + _SHAPE_ERROR * np.mean(shape**2) + TINY)
    seen = gaussian_filter1d(waves, _SLOPE_SPREAD, order=1) * free[:, None] * weight[:, :, None]
    cross = seen.reshape(len(seen), -1) @ moved.reshape(len(moved), -1).T
    energy = np.einsum("ksl,kl->ks", np.tensordot(free, moved**2, (1, 2)), weight)
    whole = (weight @ np.sum(slope**2, axis=1))[:, None] + TINY
    prior = _GAIN_PRIOR * whole
    gain = np.clip((cross + prior) / (energy + prior), *_GAINS)
    saved = 2 * gain * cross - gain**2 * energy - prior * (gain - 1) ** 2
    best = np.arange(len(saved)), saved.argmax(axis=1)
    shift = _SHIFTS[0] + refined_peak(saved, best[1])
    shift = _by_rate_where_hidden(shift, (energy / whole)[best], averages.rr_s)
    return running_median(shift, _SHIFT_REACH), running_median(gain[best], _SHIFT_REACH)


def _by_rate_where_hidden(shift: FloatArray, seen: FloatArray, rr_s: FloatArray) -> FloatArray:
    """PR shortens about in line with RR, which places a P wave of which too little is `seen`."""
    clear = seen > _ENOUGH_SEEN
    if not clear.any() or np.ptp(rr_s[clear]) < _SOME_RANGE_S:
        return shift
    line = np.polyval(np.polyfit(rr_s[clear], shift[clear], 1), rr_s)
    return np.where(clear, shift, np.clip(line, _SHIFTS[0], _SHIFTS[-1]))
