"""T end, from scale 2⁴ of the wavelet transform, or 2⁵ where that shows no wave (Martínez 2004).

A *lobe* is one slope of a wave: a maximum of the transform's modulus.

Departures from the paper: the modulus may span several leads; a lobe counts by how far it brings
the signal back to the baseline, which tells a biphasic T wave from the start of a U or a P wave;
and lobes near the time that heart rate or the neighbouring beats suggest are preferred.

Times and shares that the paper does not give were chosen on the QT Database and LUDB.
"""

from typing import NamedTuple

import numpy as np

from qtlag.arrays import TINY, BoolArray, FloatArray, IntArray
from qtlag.delineation.averaging import BEFORE
from qtlag.delineation.conditioning import WORKING_FS
from qtlag.delineation.wavelet import boundary, modulus, transform

_SCALES = (4, 5)
_END_SLOPE = 0.32  # the paper's 0.4 falls a few milliseconds before cardiologists' marks
_DIP = 0.75  # of a lobe's slope: a minimum below this ends it too
_LONGEST_TAIL = 18  # samples from a lobe's steepest point to its end
_CANDIDATES = 4  # lobes in each beat
_SAME_WAY = 0.5  # the cosine between two lobes' directions
_LATER_SLOPE, _LATER_SLOPE_SAME_WAY = 0.2, 0.6
"""A later lobe's least slope, as a share of the main lobe's: if it turns back, and if it runs the
same way."""
_LATER_RETURN = 0.5
"""A later lobe's least return toward the baseline, as a share of the main lobe's."""
_HINTED_SPREAD = 0.08  # as `LobeRule.spread`, where the lobe's time is roughly known
_LEAST_PRIOR = 1e-9  # keeps a far lobe's weight above zero
_ROWS_AT_ONCE = 512  # bounds memory
_QRS = slice(BEFORE - 15, BEFORE + 15)

# Where the last lobe is sought, in seconds after R.
_LOBE_AT_60_BPM_S, _LOBE_RATE_POWER = 0.33, 0.45  # it is expected at this time × RR to that power
_EARLIEST_S, _EARLIEST_PER_RR, _EARLIEST_UP_TO_RR_S = 0.06, 0.09, 1.2  # clear of a wide QRS complex
_LONG_QT_S, _LONG_QT_RATE_POWER, _QT_BEYOND_LOBE_S = 0.62, 0.6, 0.06  # within a long QT
_PR_S, _PR_SHARE = 0.16, 0.36  # before the next P wave: the lesser of this and that share of RR
_SHORTEST_PR_S, _LONGEST_PR_S = 0.07, 0.22
_BEYOND_HINT = 1.12  # a hint extends the search to this multiple of its time
_LATEST_S = 0.66

_LOBE_BEFORE, _LOBE_AFTER = 8, 25
"""Samples that a lobe may reach before the start of the search, and after its steepest point."""
_LEVEL_SPAN = np.arange(-4, 5)  # samples that are averaged for the level at either end of a lobe
_LEADING_AWAY = 0.15
"""The weight of a lobe that leads away from the baseline. It is not 0, since the baseline may be
misplaced."""


class LobeRule(NamedTuple):
    """The limits within which a small or a late lobe is accepted as part of the T wave."""

    spread: float
    """The SD of the logarithm of a lobe's time."""
    turning_return: float
    """What a later lobe that turns back, clear of the P wave, needs, as a share of the main one."""
    smallest_wave: float
    """The least size of a T wave, as a share of the QRS complex's."""
    turning_slope_per_s: float = 0.0
    """The share of the main slope that such a lobe needs for each second that it comes later.

    A biphasic T wave turns back at once. The undershoot of a high-pass filter is late and gentle.
    """


IN_ONE_BEAT = LobeRule(spread=0.15, turning_return=_LATER_RETURN, smallest_wave=0.015)
IN_AN_AVERAGE = LobeRule(
    spread=0.2, turning_return=0.2, smallest_wave=0.01, turning_slope_per_s=3.1
)
"""Without noise, a small upright T wave can be told after a sagging ST segment."""


class TMarks(NamedTuple):
    """In samples from R, NaN where there is no T wave. `lobe` is the last steep slope."""

    end: FloatArray
    lobe: FloatArray


class Lobe(NamedTuple):
    """One slope of an average beat. `at`, its steepest point, and `end` are in samples from R."""

    at: float
    end: float
    slope: float
    slope_left: float
    """At its end, as a share of `slope`."""
    height: float
    """How far from the baseline it starts."""
    height_left: float
    """How far from the baseline it ends: negative once it has crossed it."""
    returned: float
    direction: FloatArray

    def same_way(self, other: "Lobe") -> bool:
        return bool(self.direction @ other.direction > _SAME_WAY)


class _Search(NamedTuple):
    """A column each, in samples from R."""

    first: FloatArray
    last: FloatArray
    clear_of_p: FloatArray
    expected: FloatArray
    spread: FloatArray


class _Lobes(NamedTuple):
    """Beats × candidates, in order of time. `direction` has a last axis for the leads."""

    sample: IntArray
    slope: FloatArray
    direction: FloatArray
    returned: FloatArray
    prior: FloatArray


def t_ends(
    waves: FloatArray,
    rr_s: FloatArray,
    hint: FloatArray | None = None,
    rule: LobeRule = IN_ONE_BEAT,
) -> TMarks:
    """Delineate beats × leads × samples. `hint` is where each beat's last lobe is expected."""
    search = _search(rr_s, np.full(len(rr_s), np.nan) if hint is None else hint, rule)
    marks = np.full((2, len(waves)), np.nan)
    for start in range(0, len(waves), _ROWS_AT_ONCE):
        rows = np.arange(start, min(start + _ROWS_AT_ONCE, len(waves)))
        for scale in _SCALES:
            there = _Search(*(limit[rows] for limit in search))
            marks[:, rows] = _delineate(waves[rows], scale, there, rule)
            rows = rows[np.isnan(marks[0, rows])]
    return TMarks(*marks)


def every_lobe(waves: FloatArray, rr_s: float, lobe: float) -> tuple[Lobe, list[Lobe]]:
    """The lobe at `lobe`, and all others from the ST segment to the P wave. `waves` is leads × samples."""
    slopes = transform(waves, _SCALES[0])
    size = modulus(slopes[None])[0]
    search = _search(np.array([rr_s]), np.array([lobe]), IN_AN_AVERAGE)
    after_r = np.arange(len(size)) - BEFORE
    last = min(search.clear_of_p.item(), WORKING_FS * _LATEST_S)
    sought = (after_r >= search.first.item()) & (after_r < last) & (after_r != round(lobe))
    sample = np.r_[BEFORE + round(lobe), np.flatnonzero(sought & _maxima(size[None])[0])]
    slope = np.maximum(size[sample], TINY)
    direction = (slopes[:, sample] / slope).T
    values = direction @ waves
    returned = _returned(values[None], (direction @ slopes)[None], sample[None], search.first)[0]
    end = _lobe_end(np.tile(size, (len(sample), 1)), sample, slope)
    lobes = [
        Lobe(
            at=float(at - BEFORE),
            end=float(end[i] - BEFORE),
            slope=float(slope[i]),
            slope_left=float(size[int(end[i])] / slope[i]),
            height=float(-values[i, at - _LOBE_AFTER : at].min()),
            height_left=float(-values[i, at : int(end[i]) + 1].max()),
            returned=float(returned[i]),
            direction=direction[i],
        )
        for i, at in enumerate(sample)
    ]
    return lobes[0], lobes[1:]


def _search(rr_s: FloatArray, hint: FloatArray, rule: LobeRule) -> _Search:
    hinted = np.isfinite(hint)
    # A hint may lead beyond the usual limit, as in a long QT.
    hinted_last_s = np.minimum(_BEYOND_HINT * hint / WORKING_FS, rr_s - _SHORTEST_PR_S)
    last_s = np.minimum(np.fmax(_latest_t_slope_s(rr_s), hinted_last_s), _LATEST_S)
    expected = np.where(hinted, hint, WORKING_FS * _LOBE_AT_60_BPM_S * rr_s**_LOBE_RATE_POWER)
    spread = np.where(hinted, _HINTED_SPREAD, rule.spread)
    first, last = WORKING_FS * _earliest_t_slope_s(rr_s), WORKING_FS * last_s
    clear_of_p = WORKING_FS * (rr_s - _LONGEST_PR_S)
    return _Search(*(limit[:, None] for limit in (first, last, clear_of_p, expected, spread)))


def _earliest_t_slope_s(rr_s: FloatArray) -> FloatArray:
    """How soon after R the T wave's last slope may lie: clear of a wide QRS complex."""
    return _EARLIEST_S + _EARLIEST_PER_RR * np.minimum(rr_s, _EARLIEST_UP_TO_RR_S)


def _latest_t_slope_s(rr_s: FloatArray) -> FloatArray:
    """How long after R it may lie: within a long QT, and before the next P wave."""
    long_qt_s = _LONG_QT_S * rr_s**_LONG_QT_RATE_POWER
    pr_interval_s = np.minimum(_PR_S, _PR_SHARE * rr_s)
    return np.asarray(np.minimum(long_qt_s - _QT_BEYOND_LOBE_S, rr_s - pr_interval_s))


def _delineate(waves: FloatArray, scale: int, search: _Search, rule: LobeRule) -> FloatArray:
    slopes = transform(waves, scale)
    size = modulus(slopes)
    lobes = _candidates(waves, slopes, size, search)
    last = np.arange(len(waves)), _last_lobe(lobes, search, rule)
    lobe, slope = lobes.sample[last], lobes.slope[last]
    end = _lobe_end(size, lobe, slope)
    qrs = np.linalg.norm(np.ptp(waves[..., _QRS], axis=2), axis=1)
    visible = lobes.returned[last] > rule.smallest_wave * qrs
    return np.where(visible, [end - BEFORE, lobe - BEFORE], np.nan)


def _lobe_end(size: FloatArray, lobe: IntArray, slope: FloatArray) -> FloatArray:
    return boundary(size, lobe, _END_SLOPE * slope, _DIP * slope, step=1, reach=_LONGEST_TAIL)


def _candidates(waves: FloatArray, slopes: FloatArray, size: FloatArray, search: _Search) -> _Lobes:
    """The modulus maxima that are largest, and nearest to the expected time."""
    after_r = np.maximum(np.arange(size.shape[1]) - BEFORE, 1)
    maxima = (after_r >= search.first) & (after_r < search.last) & _maxima(size)
    prior = np.exp(-0.5 * (np.log(after_r / search.expected) / search.spread) ** 2) + _LEAST_PRIOR
    rank = np.where(maxima, size * np.sqrt(prior), 0)
    sample = np.sort(np.argpartition(rank, -_CANDIDATES, axis=1)[:, -_CANDIDATES:], axis=1)
    row = np.arange(len(waves))[:, None]
    slope = size[row, sample] * maxima[row, sample]
    direction = slopes[row, :, sample] / np.maximum(size[row, sample], TINY)[:, :, None]
    returned = _returned(direction @ waves, direction @ slopes, sample, search.first) * (slope > 0)
    return _Lobes(sample, slope, direction, returned, prior[row, sample])


def _maxima(size: FloatArray) -> BoolArray:
    inner = (size[:, 1:-1] >= size[:, :-2]) & (size[:, 1:-1] > size[:, 2:])
    return np.pad(inner, ((0, 0), (1, 1)))


def _last_lobe(lobes: _Lobes, search: _Search, rule: LobeRule) -> IntArray:
    """Which candidate ends the T wave: the main one, or a later one that is large enough."""
    worth = lobes.returned * lobes.prior
    strongest = np.argmax(worth * np.sqrt(lobes.slope), axis=1)[:, None]
    main = np.arange(len(worth))[:, None], strongest
    same_way = np.sum(lobes.direction * lobes.direction[main], axis=2) > _SAME_WAY
    delay = lobes.sample - lobes.sample[main]
    turning_slope = np.maximum(_LATER_SLOPE, rule.turning_slope_per_s * delay / WORKING_FS)
    least_slope = np.where(same_way, _LATER_SLOPE_SAME_WAY, turning_slope) * lobes.slope[main]
    turning = ~same_way & (lobes.sample - BEFORE < search.clear_of_p)
    least_worth = np.where(turning, rule.turning_return, _LATER_RETURN) * worth[main]
    belongs = (worth >= least_worth) & (lobes.slope >= least_slope)
    return np.asarray(np.where(belongs, np.arange(_CANDIDATES), strongest).max(axis=1))


def _returned(
    values: FloatArray, slopes: FloatArray, lobes: IntArray, first: FloatArray
) -> FloatArray:
    """How far each lobe carries the signal toward the baseline, seen along its own direction."""
    sample = np.arange(values.shape[2], dtype=np.int16)
    turned = slopes <= 0
    start = np.where(turned & (sample < lobes[:, :, None]), sample, 0).max(axis=2) + 1
    stop = np.where(turned & (sample > lobes[:, :, None]), sample, len(sample)).min(axis=2) - 1

    def level(at: IntArray) -> FloatArray:
        around = np.clip(at[:, :, None] + _LEVEL_SPAN, 0, len(sample) - 1)
        return np.asarray(np.take_along_axis(values, around, 2).mean(axis=2))

    before = level(np.maximum(start, (first + BEFORE - _LOBE_BEFORE).astype(np.int64)))
    rise = level(np.minimum(stop, lobes + _LOBE_AFTER)) - before
    return np.asarray(np.maximum(np.clip(-before, _LEADING_AWAY * rise, rise), 0))
