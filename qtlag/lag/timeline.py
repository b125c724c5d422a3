"""When a recording shows rest, a peak and a recovery. What it does not show is not named."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtlag.arrays import FloatArray, Span, runs
from qtlag.lag.bouts import SMALLEST_CHANGE_BPM, Bout, Bouts, gap_at, level_bpm
from qtlag.lag.series import SERIES_FS, Series

FASTEST_REST_BPM = 115.0  # before a test, anticipation can hold the rate above 100
_REST_BAND = 0.2  # of the way from the lowest rate before the test to its peak
_SETTLING = round(60 * SERIES_FS)  # about two QT lags
_SHORTEST_REST = round(30 * SERIES_FS)  # 40 s of rest, less the 10 s by which onset is smoothed
_UNSEEN_START_S = 10.0  # a rate that falls from the first beats on had its peak before them
_SHOWN_EFFORT_S = 90.0
"""A recording that opens at a high, level rate must hold it this long to count as exercise. A
shorter plateau may be a pause in a recovery."""
_TACHYCARDIA_BPM = 100.0
_SMALLEST_RECOVERY = 0.3  # of the way down to rest; a runner who eases off falls less
_RECOVERED_BY_S = 240.0  # the last minute of recovery that is reported
_UNDER_WAY_S = 120.0  # by then even a blunted recovery shows
_RESUMED = 0.25  # of the fall so far: a larger rise is exercise again


@dataclass(frozen=True)
class Timeline:
    """The times that define the stages. None stands for what the recording does not show."""

    rest_s: Span | None
    peak_s: float | None = None
    exercise_end_s: float | None = None
    next_exercise_s: float = np.inf


def find_timeline(series: Series, bouts: Bouts, rest_by_hand_s: Span | None = None) -> Timeline:
    test = bouts.test
    rest_s = rest_by_hand_s or _rest(series, test)
    if test is None:
        return Timeline(rest_s)
    if not test.has("exercise") and test.exercise_end_s < series.span_s[0] + _SHOWN_EFFORT_S:
        return Timeline(rest_s)
    peak_s = test.peak_s if _rate_known(series, test.peak_s, test.peak_s) else None
    recovery_s = _recovery(series, test)
    if recovery_s is None:
        return Timeline(rest_s, peak_s)
    later_s = (bout.start_s for bout in bouts.found if bout.peak_s > test.peak_s)
    return Timeline(rest_s, peak_s, recovery_s[0], min([recovery_s[1], *later_s]))


def _rest(series: Series, test: Bout | None) -> Span | None:
    """Of the stretches before the test with a low and steady rate, the one with most sound QT."""
    before = series.during((series.span_s[0], test.start_s)) if test else series
    level, known = level_bpm(before), np.isfinite(before.rr_s)
    if not known.any():
        return None
    lowest_bpm = level[known].min()
    band_bpm = max(_REST_BAND * (test.peak_bpm - lowest_bpm) if test else 0, SMALLEST_CHANGE_BPM)
    # Once exercise has begun, a pause is rest only if the rate is all the way back.
    low = level <= np.where(
        np.maximum.accumulate(level) > FASTEST_REST_BPM,
        min(lowest_bpm + SMALLEST_CHANGE_BPM, _TACHYCARDIA_BPM),
        lowest_bpm + band_bpm,
    )
    quiet = known & low & (_recent_range(level) <= SMALLEST_CHANGE_BPM)
    # A resting ECG may be only ten seconds long.
    shortest = _SHORTEST_REST if test else min(_SHORTEST_REST, known.sum() // 2)
    stretches = [slice(first, stop) for first, stop in runs(quiet) if stop - first >= shortest]
    if not stretches:
        return None
    sound = before.measured & ~before.doubtful
    best = before.time_s[max(stretches, key=lambda part: (sound[part].sum(), quiet[part].sum()))]
    return float(best[0]), float(best[-1])


def _recent_range(level: FloatArray) -> FloatArray:
    """The range over the minute up to each sample. The first minute is judged as a whole."""
    width = min(_SETTLING, len(level))
    ranges = np.ptp(sliding_window_view(level, width), axis=1)
    return np.pad(ranges, (width - 1, 0), mode="edge")


def _recovery(series: Series, test: Bout) -> Span | None:
    """From the end of exercise until exercise resumes, if heart rate heads for rest meanwhile.

    In a recording that is never slower than tachycardia, that rate stands for rest.
    """
    if not test.has("recovery"):
        return None
    whole, first = level_bpm(series), series.index(test.exercise_end_s)
    time_s, level = series.time_s[first:], whole[first:]
    top_bpm = whole[series.index(test.peak_s) : first + 1].max()
    resumes = _resumption(level, top_bpm)
    fall_bpm = top_bpm - level[:resumes]
    to_rest_bpm = top_bpm - min(whole.min(), _TACHYCARDIA_BPM)

    def least_fall_bpm(after_s: float) -> float:
        return float(_SMALLEST_RECOVERY * to_rest_bpm * min(after_s / _RECOVERED_BY_S, 1))

    # A recording that stops early can show only part of the fall.
    shown_s = time_s[-1] - time_s[0] if resumes is None else np.inf
    deep = fall_bpm.max() >= max(least_fall_bpm(shown_s), SMALLEST_CHANGE_BPM)
    early = min(round(_UNDER_WAY_S * SERIES_FS), len(fall_bpm) - 1)
    prompt = fall_bpm[early] >= least_fall_bpm(early / SERIES_FS)
    fallen_s = time_s[np.argmax(fall_bpm >= SMALLEST_CHANGE_BPM)]
    if not (deep and prompt and _rate_known(series, time_s[0], fallen_s)):
        return None
    return test.exercise_end_s, np.inf if resumes is None else float(time_s[resumes])


def _resumption(level: FloatArray, top_bpm: float) -> int | None:
    """The sample at which a falling heart rate is half-way into its first clear rise."""
    lowest = np.minimum.accumulate(level)
    rise = (level - lowest) / np.maximum(_RESUMED * (top_bpm - lowest), SMALLEST_CHANGE_BPM)
    risen = np.flatnonzero(rise >= 1)
    return int(np.flatnonzero(rise[: risen[0]] <= 0.5)[-1]) + 1 if len(risen) else None


def _rate_known(series: Series, start_s: float, end_s: float) -> bool:
    """Whether heart rate is known from before `start_s` until after `end_s`, but for short gaps."""
    return start_s >= series.span_s[0] + _UNSEEN_START_S and not gap_at(series, start_s, end_s)
