"""Follow the T wave's last slope through the whole recording, as one path through the waterfall.

The path starts from the reference beat's lobe, and is the best one by a Viterbi search. Any slope
of the right sign counts nearly as much as a steep one, so a sagging ST segment or a tall P wave
cannot draw the path away from a T wave that has become small.

An *average* is the mean of a few successive beats. A *place* is a step on a logarithmic grid of times
around the one that heart rate predicts. A *crest* is a slope's steepest point. Costs are in units of
the score of one clear crest in one average.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from qtlag.arrays import TINY, BoolArray, FloatArray, IntArray
from qtlag.delineation.averaging import Averages, pooled, resampled
from qtlag.delineation.conditioning import MS, WORKING_FS
from qtlag.delineation.tracking.p_wave import PWaves
from qtlag.delineation.tracking.reference import T_SPAN, Reference
from qtlag.delineation.tracking.smoothing import WeightedValues
from qtlag.delineation.wavelet import boundary

# The numbers were chosen on simulated tests, made of half the LUDB beats and of recorded noise.
_MEMORY_S = 30.0  # the papers' usual lag
_OTHER_MEMORIES_S = (5.0, 90.0)
"""Where the T wave is faint, a path merely follows the lag that it assumes. Paths are also found
under these two lags, and where the three differ, T end is in doubt."""
_RATE_POWER = 0.5  # Bazett's
_PLACE, _EXPECTED = 0.015, 34  # the grid's step, and the steps on either side of its middle
_OFFSETS = _PLACE * np.arange(-_EXPECTED, _EXPECTED + 1)
"""The places of a path: logarithms of its time from R over the time that is expected."""

_SLOPE_SPREAD = 3.2  # places: the SD of the Gaussian whose derivative gives a slope
_RISE = 5 * _SLOPE_SPREAD  # places, over which motion is about as large as in the wave itself
_LEAD_CHANGE = 0.1  # of a lead's T wave: how much its shape may change, however clean it is
_POOLING = (8.0, 3.0, 1.0)  # averages: the shortest that shows the slope is taken
_CLEAR_SLOPE = 4.0  # times its noise

_CREST_REACH, _CREST_POWER = 7, 3  # places; and how fast the evidence falls off beside a crest
_FAINT_SLOPE = 0.12  # of the reference's, where a slope counts half
_OTHER_SIGN = 0.6 * np.exp(-0.5 * (_OFFSETS / 0.12) ** 2)
"""The score of a slope of the opposite sign, as when the T wave has inverted. It falls off quickly
with the offset, because an inverted wave still ends at about the expected time."""
_OFFSET_SCALE = 0.38
"""An offset costs (offset / this)². At this offset, the cost cancels the score of a clear crest."""
_BEFORE_NEXT_R_S = 0.105
"""A slope nearer than this to the next R belongs to the P wave, and scores nothing."""
_CLEAR_OF_P_S = 0.22
"""A slope at least this long before the next R cannot be the P wave's."""
_LATENESS_SCALE = 0.3
"""Where T and P overlap, a slope costs (lateness / this)². Lateness is the logarithm of its time
over that which the recording's own QT-RR law predicts. The choice is not critical: 0.13 was as
accurate."""
_FEWEST_APART, _LEAST_LENGTH_RANGE = 10, 0.1
"""To fit that law, this many averages must have T clear of P, over this range of ln(expected
length)."""
_WORTH_A_SECOND_SEARCH = 0.5
"""The search is repeated with the cost of lateness if the first path incurs more than this."""
_LONGEST_STEP = 3  # places, from one average to the next
_STEP_COST, _JUMP_COST = 0.12, 12.0
"""The cost of a step, per squared place, and that of a longer jump or a change of sign."""

_FADED, _DIP = 0.45, 0.8
"""A slope has faded at the first share of its steepest value, which is near Martínez 2004's T end,
or sooner at a local minimum below the second share."""
_LONGEST_FADE = 16  # places
_FADING_SD = 6 * MS
"""The SD by which a change of shape moves the point where the slope has faded."""
_LIMB_LENGTH = 20 * MS
"""The SD by which noise moves that point, when the noise is as large as the slope."""
_RIPPLE, _NO_SLOPE = 0.02, 0.01  # of the reference's slope: the least noise, and the least slope


def expected_lengths(averages: Averages) -> FloatArray:
    """In proportion to how long after R each average's T wave should end, going by heart rate.

    There is a row for each assumed memory, and the usual one comes first.
    """
    memories_s = np.array([_MEMORY_S, *_OTHER_MEMORIES_S])
    rr_s = np.tile(averages.rr_s[:, None], len(memories_s))
    kept = np.exp(-np.diff(averages.position / WORKING_FS)[:, None] / memories_s)
    for i, share in enumerate(kept):
        rr_s[i + 1] += share * (rr_s[i] - rr_s[i + 1])
    return np.asarray(rr_s.T**_RATE_POWER)


def lobe_path(
    averages: Averages, reference: Reference, length: FloatArray, next_p: PWaves
) -> WeightedValues:
    """A rough T end for each average, which is expected to be `length` times the reference's."""
    times = reference.lobe * length[:, None] * np.exp(_OFFSETS)
    by_lead = _slope(resampled(reference.waves[None], reference.lobe * np.exp(_OFFSETS)[None]))[0]
    mix = _lead_mix(averages, reference, by_lead[:, _EXPECTED])
    variance = np.sum(mix**2 * averages.variance, axis=1)
    slope, noise = _pooled_as_needed(_t_slopes(averages, mix, next_p, times), variance)

    before_p = times < WORKING_FS * (averages.rr_s[:, None] - _BEFORE_NEXT_R_S)
    evidence = np.stack([_crests(slope, noise), _OTHER_SIGN * _crests(-slope, noise)], axis=1)
    score = evidence * before_p[:, None] - (_OFFSETS / _OFFSET_SCALE) ** 2
    sign, place = _best_path(score)
    every = np.arange(len(place))
    apart = times[every, place] < WORKING_FS * (averages.rr_s - _CLEAR_OF_P_S)
    cost = _cost_of_lateness(_OFFSETS[place], np.log(length), apart)
    if cost[every, place].sum() > _WORTH_A_SECOND_SEARCH:
        sign, place = _best_path(score - cost[:, None])

    slope *= sign[:, None]
    steepness = np.maximum(slope[every, place], _NO_SLOPE)
    model = mix.mean(axis=0) @ by_lead
    at_rest = _fading(model[None], np.array([_EXPECTED]), model[[_EXPECTED]])
    end = reference.end * length * np.exp(_PLACE * (_fading(slope, place, steepness) - at_rest))
    sd = np.hypot(_FADING_SD, _LIMB_LENGTH * np.hypot(noise, _RIPPLE) / steepness)
    return WeightedValues(end, sd**-2)


def _cost_of_lateness(offset: FloatArray, log_length: FloatArray, apart: BoolArray) -> FloatArray:
    """Averages × places: where T and P meet, a slope later than this heart's own law is likely P's.

    The law is that of the path's `offset` from Bazett's, in the averages whose waves lie `apart`.
    """
    if apart.sum() < _FEWEST_APART or np.ptp(log_length[apart]) < _LEAST_LENGTH_RANGE:
        return np.zeros((len(offset), len(_OFFSETS)))
    own_law = np.polyval(np.polyfit(log_length[apart], offset[apart], 1), log_length)
    lateness = np.maximum(_OFFSETS - own_law[:, None], 0) * ~apart[:, None]
    return np.asarray((lateness / _LATENESS_SCALE) ** 2)


def _fading(slope: FloatArray, place: IntArray, steepness: FloatArray) -> FloatArray:
    """Where each slope has faded. That is nearer to T end than the crest, and moves less with ST."""
    return boundary(slope, place, _FADED * steepness, _DIP * steepness, step=1, reach=_LONGEST_FADE)


def _lead_mix(averages: Averages, reference: Reference, direction: FloatArray) -> FloatArray:
    """Averages × leads: the cleanest sum of leads in which a slope of that `direction` is 1."""
    change = (_LEAD_CHANGE * np.ptp(reference.waves[:, T_SPAN], axis=1)) ** 2
    mix = (averages.weight > 0) * direction / (averages.variance + change)
    return np.asarray(mix / np.maximum(mix @ direction, TINY)[:, None], dtype=np.float32)


def _t_slopes(averages: Averages, mix: FloatArray, next_p: PWaves, times: FloatArray) -> FloatArray:
    """A slope must show both with the P wave and without, since that is never taken off exactly."""
    lead = np.einsum("kl,kln->kn", mix, averages.waves)
    p_wave = np.sum([share[:, None] * next_p.at(i, times) for i, share in enumerate(mix.T)], axis=0)
    slopes = _slope(resampled(lead[:, None], times)[:, 0])
    return np.clip(slopes - _slope(p_wave), np.minimum(slopes, 0), np.maximum(slopes, 0))


def _pooled_as_needed(slopes: FloatArray, variance: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The slopes, and the SD of the noise that is left in them."""
    weight = np.divide(1, variance, out=np.zeros_like(variance), where=variance > 0)
    best, best_weight = pooled(slopes, weight, _POOLING[0])
    for spread in _POOLING[1:]:
        sharper, sharper_weight = pooled(slopes, weight, spread)
        clear = sharper_weight > _CLEAR_SLOPE**2
        best[clear], best_weight[clear] = sharper[clear], sharper_weight[clear]
    return best, 1 / np.sqrt(best_weight + TINY)


def _slope(waves: FloatArray) -> FloatArray:
    return np.asarray(_RISE * gaussian_filter1d(waves, _SLOPE_SPREAD, order=1, mode="nearest"))


def _crests(slope: FloatArray, noise: FloatArray) -> FloatArray:
    """From 0 to 1: how surely each place is the steepest point of a rise."""
    rise = np.maximum(slope, 0)
    crest = rise / (maximum_filter1d(rise, 2 * _CREST_REACH + 1) + TINY)
    return np.asarray(crest**_CREST_POWER * rise / (rise + _FAINT_SLOPE + noise[:, None]))


def _best_path(score: FloatArray) -> tuple[IntArray, IntArray]:
    """The signs and places of the best path through averages × signs × places."""
    sign, place = np.divmod(np.arange(score[0].size), score.shape[2])
    step = np.abs(place[:, None] - place)
    allowed = (step <= _LONGEST_STEP) & (sign[:, None] == sign)
    cost = np.where(allowed, _STEP_COST * step**2, _JUMP_COST).astype(np.float32)
    rows = score.reshape(len(score), -1).astype(np.float32)
    came_from, total = np.zeros(rows.shape, dtype=np.int64), rows[0]
    for i in range(1, len(rows)):
        arriving = total - cost
        came_from[i] = arriving.argmax(axis=1)
        total = rows[i] + arriving[np.arange(len(total)), came_from[i]]
    path = np.full(len(rows), total.argmax())
    for i in range(len(rows) - 1, 0, -1):
        path[i - 1] = came_from[i, path[i]]
    return 1 - 2 * sign[path], place[path]
