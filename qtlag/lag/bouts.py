"""The bouts of a recording: each a rise of heart rate, a peak and a fall."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from qtlag import phrases
from qtlag.arrays import FloatArray, IntArray, Span, runs
from qtlag.lag.bends import find_bend
from qtlag.lag.series import SERIES_FS, Series, trend

PHASES = ("exercise", "recovery")
PEAK_MEAN_S = 20.0  # the peak window of Pérez 2020
LEVEL_MEAN_S = 40.0  # in a shorter mean, breathing at rest would pass for a change
SMALLEST_RANGE_BPM = 15.0  # most of the QT Database's resting excerpts change by less
SMALLEST_CHANGE_BPM = 10.0
_SMALLEST_SHARE = 0.25  # of the recording's range: a smaller dip is part of a bout, and ends none
_PLATEAU_DEPTH = 0.04  # of the bout's range of heart rate
_SHORTEST_PLATEAU_S = 120.0
_VALLEY_DEPTH = 0.2  # of the climb to the lower of the two peaks beside it
_REST_BETWEEN_S = 60.0  # taken before a later bout, as its rest
_LONGEST_REST_S = 1800.0  # taken before the first bout and after the last
_BEFORE_PEAK_S = 60.0  # shows the slope from which recovery bends away
_SHORTEST_LINE = round(5 * SERIES_FS)  # on either side of a bend
_LOWER_RISE = 0.7  # the onset is sought in this lower share of the rise
_FALSE_START = round(30 * SERIES_FS)  # back at rest this long after a bend, that was not the onset
_SMALLEST_FRAGMENT = 0.5  # of that range, for a rise or a fall alone at an end of the recording
_NEARLY_HIGHEST = 0.85  # of the way from the lowest heart rate to the highest peak
_LONGEST_UNSEEN_S = 20.0  # a longer gap in heart rate could hide the peak, or the end of exercise


@dataclass(frozen=True)
class Bout:
    """From the onset of exercise to the end of recovery.

    Its times never decrease from `rest_start_s` through `start_s`, `top_s` with `peak_s` inside it,
    and `exercise_end_s` to `end_s`.
    """

    start_s: float
    peak_s: float
    exercise_end_s: float
    end_s: float
    rest_start_s: float
    """Where the rest before it starts, as far as it is analysed."""
    top_s: Span
    """The plateau that `peak_s` is the middle of, or else that time twice."""
    peak_bpm: float
    rise_bpm: float
    fall_bpm: float

    @property
    def span_s(self) -> Span:
        return self.start_s, self.end_s

    @property
    def reach_s(self) -> Span:
        """The bout and the rest before it, on which τe and τr are fitted."""
        return self.rest_start_s, self.end_s

    @property
    def rest_bpm(self) -> float:
        return self.peak_bpm - self.rise_bpm

    @property
    def has_plateau(self) -> bool:
        return self.top_s[0] < self.top_s[1]

    def change_bpm(self, phase: str) -> float:
        return self.rise_bpm if phase == "exercise" else self.fall_bpm

    def has(self, phase: str) -> bool:
        return self.change_bpm(phase) >= SMALLEST_CHANGE_BPM

    def phase_s(self, phase: str) -> Span:
        if phase == "exercise":
            return self.start_s, self.top_s[0]
        return self.exercise_end_s, self.end_s

    def clipped(self, earliest_s: float, latest_s: float) -> "Bout":
        """With every time moved inside these limits, which keeps them in order."""

        def clip(time_s: float) -> float:
            return min(max(time_s, earliest_s), latest_s)

        return replace(
            self,
            rest_start_s=clip(self.rest_start_s),
            start_s=clip(self.start_s),
            top_s=(clip(self.top_s[0]), clip(self.top_s[1])),
            peak_s=clip(self.peak_s),
            exercise_end_s=clip(self.exercise_end_s),
            end_s=clip(self.end_s),
        )


@dataclass(frozen=True)
class Bouts:
    """All of them in order of time, and the one that is taken as the test."""

    found: tuple[Bout, ...] = ()
    test: Bout | None = None

    @property
    def test_in_words(self) -> str:
        """Empty unless there is a choice."""
        if self.test is None or len(self.found) == 1:
            return ""
        number = self.found.index(self.test) + 1
        return f"bout {number} of {len(self.found)}, {phrases.clock_span(self.test.span_s)}"


def level_bpm(series: Series) -> FloatArray:
    """The 40 s mean of heart rate."""
    return 60 / trend(series.rr_s, LEVEL_MEAN_S)


def gap_at(series: Series, time_s: float, until_s: float | None = None) -> Span | None:
    """The long gap in heart rate that a landmark lies in or beside, which makes its time a guess.

    A landmark that takes time to show lasts from `time_s` to `until_s`.
    """
    reach_s = LEVEL_MEAN_S / 2
    first_s, last_s = time_s - reach_s, (time_s if until_s is None else until_s) + reach_s
    for start_s, end_s in series.stretches(np.isnan(series.rr_s)):
        if end_s - start_s > _LONGEST_UNSEEN_S and start_s <= last_s and first_s <= end_s:
            return start_s, end_s
    return None


def find_bouts(series: Series, test_s: Span | None = None) -> Bouts:
    """`test_s` is the span of one of the bouts, or any stretch in which to find the test."""
    found = _all_bouts(series)
    if test_s is None:
        return Bouts(found, _likeliest_test(found))
    for bout in found:
        if np.allclose(bout.span_s, test_s, rtol=0, atol=1):
            return Bouts(found, bout)
    test = _bout_within(series, test_s)
    if test is None:
        return Bouts(found)
    others = [bout for bout in found if not test_s[0] <= bout.peak_s <= test_s[1]]
    others = [_clear_of(bout, test) for bout in others]
    return Bouts(tuple(sorted([*others, test], key=lambda bout: bout.peak_s)), test)


def _likeliest_test(bouts: tuple[Bout, ...]) -> Bout | None:
    """Of the bouts that peak nearly as high as any, the one with both phases and the longest exercise."""
    if not bouts:
        return None
    lowest_bpm = min(bout.peak_bpm - max(bout.rise_bpm, bout.fall_bpm) for bout in bouts)
    height_bpm = max(bout.peak_bpm for bout in bouts) - lowest_bpm
    high = [bout for bout in bouts if bout.peak_bpm - lowest_bpm >= _NEARLY_HIGHEST * height_bpm]
    return max(
        high, key=lambda bout: (sum(map(bout.has, PHASES)), bout.exercise_end_s - bout.start_s)
    )


def _bout_within(series: Series, span_s: Span) -> Bout | None:
    """The whole stretch as one bout. If it starts with the exercise, the rest before is added."""
    part = series.during(span_s)
    if not np.isfinite(part.rr_s).any():
        return None
    bout = _bout_of(part, int(np.argmax(level_bpm(part))), part.span_s)
    if not any(map(bout.has, PHASES)):
        return None
    rest_start_s = max(bout.start_s - _REST_BETWEEN_S, series.span_s[0])
    return replace(bout, rest_start_s=min(rest_start_s, bout.rest_start_s))


def _clear_of(bout: Bout, test: Bout) -> Bout:
    if bout.peak_s < test.peak_s:
        return bout.clipped(-np.inf, test.start_s)
    return bout.clipped(test.end_s, np.inf)


def _all_bouts(series: Series) -> tuple[Bout, ...]:
    level = level_bpm(series)
    if not np.ptp(level) >= SMALLEST_RANGE_BPM:
        return ()
    prominence = max(SMALLEST_CHANGE_BPM, _SMALLEST_SHARE * float(np.ptp(level)))
    # The padding lets a recording start or stop in the middle of a bout.
    tops = _distinct(level, find_peaks(np.pad(level, 1), prominence=prominence)[0] - 1, prominence)
    valleys = [_valley(level, *pair) for pair in pairwise(tops)]
    # Two bouts share the valley between them, and neither may have its peak there.
    valleys = [(0, 0), *valleys, (len(level) - 1, len(level) - 1)]
    time_s = series.time_s
    bouts = [
        _bout_of(
            series.during((time_s[start], time_s[end])), top - start, (time_s[rise], time_s[fall])
        )
        for top, ((start, rise), (fall, end)) in zip(tops, pairwise(valleys), strict=True)
    ]
    next_starts_s = [*(bout.start_s for bout in bouts[1:]), np.inf]
    return tuple(
        _trimmed(bout, next_start_s, first=bout is bouts[0])
        for bout, next_start_s in zip(bouts, next_starts_s, strict=True)
        if all(map(bout.has, PHASES))
        or max(bout.rise_bpm, bout.fall_bpm) >= _SMALLEST_FRAGMENT * np.ptp(level)
    )


def _distinct(level: FloatArray, tops: IntArray, depth: float) -> list[int]:
    """Tops of exactly equal height are all prominent, whether or not a valley parts them."""
    kept = [int(tops[0])]
    for top in tops[1:].tolist():
        if min(level[top], level[kept[-1]]) - level[kept[-1] : top].min() >= depth:
            kept.append(top)
    return kept


def _trimmed(bout: Bout, next_start_s: float, *, first: bool) -> Bout:
    """Without what belongs to the next bout, or lies too far off to say anything about this one."""
    whole_rest = first and bout.start_s - bout.rest_start_s <= _LONGEST_REST_S
    earliest_s = -np.inf if whole_rest else bout.start_s - _REST_BETWEEN_S
    return bout.clipped(earliest_s, min(next_start_s, bout.exercise_end_s + _LONGEST_REST_S))


def _valley(level: FloatArray, top: int, next_top: int) -> tuple[int, int]:
    """The first and the last sample between two tops at which heart rate is near its lowest."""
    between = level[top:next_top]
    climb = min(level[top], level[next_top]) - between.min()
    low = np.flatnonzero(between <= between.min() + _VALLEY_DEPTH * climb)
    return top + int(low[0]), top + int(low[-1])


def _bout_of(part: Series, top: int, hill_s: Span) -> Bout:
    """The one bout in a part of the series, whose level is highest at sample `top`.

    Its peak is sought within `hill_s`.
    """
    rate, level, time_s = 60 / trend(part.rr_s, PEAK_MEAN_S), level_bpm(part), part.time_s
    first, last = _plateau(rate, part.samples(hill_s))
    centre = (first + last) // 2
    before_bpm, after_bpm = level[: top + 1].min(), level[top:].min()
    return Bout(
        start_s=float(time_s[_onset(rate[: first + 1], before_bpm)]),
        peak_s=float(time_s[centre]),
        exercise_end_s=float(time_s[_end_of_exercise(rate, last, after_bpm)]),
        end_s=float(time_s[-1]),
        rest_start_s=float(time_s[0]),
        top_s=(float(time_s[first]), float(time_s[last])),
        peak_bpm=float(rate[first : last + 1].max()),
        rise_bpm=float(level[top] - before_bpm),
        fall_bpm=float(level[top] - after_bpm),
    )


def _plateau(rate: FloatArray, hill: slice) -> tuple[int, int]:
    """Its first and last sample, or the highest sample twice."""
    top = hill.start + int(np.argmax(rate[hill]))
    high = hill.start + runs(rate[hill] >= rate[top] - _PLATEAU_DEPTH * np.ptp(rate))
    first, stop = next((a, b) for a, b in high.tolist() if a <= top < b)
    return (first, stop - 1) if stop - first >= _SHORTEST_PLATEAU_S * SERIES_FS else (top, top)


def _onset(rising: FloatArray, lowest_bpm: float) -> int:
    """Where a level heart rate bends into the rise, and after which it never comes back."""
    low = np.flatnonzero(rising <= lowest_bpm + _LOWER_RISE * (rising[-1] - lowest_bpm))
    stop = int(low[-1]) if len(low) else 0
    first = max(stop - round(_LONGEST_REST_S * SERIES_FS), 0)
    while True:
        onset = first + find_bend(rising[first:stop], _SHORTEST_LINE, from_level=True).position
        back = np.flatnonzero(rising[onset:stop] <= rising[first : onset + 1].mean())
        if not len(back) or back[-1] <= _FALSE_START:
            return onset
        first = onset + int(back[-1]) - _FALSE_START


def _end_of_exercise(rate: FloatArray, last_top: int, lowest_bpm: float) -> int:
    """Where heart rate bends into the upper half of the fall. It may have sagged long before."""
    low = np.flatnonzero(rate[last_top:] <= (lowest_bpm + rate[last_top]) / 2)
    if rate[last_top] - lowest_bpm < SMALLEST_CHANGE_BPM or not len(low):
        return len(rate) - 1
    earliest = max(last_top - round(_BEFORE_PEAK_S * SERIES_FS), 0)
    bend = find_bend(rate[earliest : last_top + low[0]], _SHORTEST_LINE)
    return max(earliest + bend.position, last_top) if bend.steepens else last_top
