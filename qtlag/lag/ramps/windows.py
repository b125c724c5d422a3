"""The three windows in which QT is taken to be settled (Pérez 2020, section 2.3).

Departure from the paper: a window steps aside from a stretch that is excluded, missing or in doubt.
"""

from typing import NamedTuple

import numpy as np

from qtlag.arrays import IntArray, Span
from qtlag.lag.bouts import Bout
from qtlag.lag.series import SERIES_FS, Series

OUTER_WINDOW_S = 40.0
PEAK_WINDOW_S = 20.0
_FURTHEST_FROM_PEAK_S = 180.0
_DOUBTFUL_WORTH = 0.25
"""In placing a window, a doubtful sample counts as this share of a sound one."""


class Windows(NamedTuple):
    rest: Span
    peak: Span
    end: Span


def find_windows(series: Series, bout: Bout) -> Windows:
    """The first and the last 40 s that have a QT, and 20 s centred on the peak."""
    part = series.during(bout.reach_s)
    measured_s = part.time_s[part.measured]
    first_s, last_s = (measured_s[0], measured_s[-1]) if len(measured_s) else part.span_s
    latest_rest_s = bout.start_s - OUTER_WINDOW_S
    earliest_end_s = (bout.exercise_end_s + last_s) / 2
    last_window_s, peak_s = last_s - OUTER_WINDOW_S, bout.peak_s - PEAK_WINDOW_S / 2
    # After the end of exercise QT is far from settled, so the peak window does not go there.
    near_peak_s = peak_s - _FURTHEST_FROM_PEAK_S, bout.exercise_end_s - PEAK_WINDOW_S
    return Windows(
        rest=_soundest(part, OUTER_WINDOW_S, first_s, (first_s, latest_rest_s)),
        peak=_soundest(part, PEAK_WINDOW_S, peak_s, near_peak_s),
        end=_soundest(part, OUTER_WINDOW_S, last_window_s, (earliest_end_s, last_window_s)),
    )


def _soundest(series: Series, width_s: float, wanted_s: float, allowed_s: Span) -> Span:
    """The window with most sound QT that starts nearest to `wanted_s`, there or within `allowed_s`."""
    worth = series.measured * np.where(series.doubtful, _DOUBTFUL_WORTH, 1.0)
    total = np.append(0.0, np.cumsum(worth))
    others_s = series.time_s[(series.time_s >= allowed_s[0]) & (series.time_s <= allowed_s[1])]
    starts_s = np.append(wanted_s, others_s)
    starts_s = starts_s[np.argsort(np.abs(starts_s - wanted_s), kind="stable")]
    first = np.round((starts_s - series.time_s[0]) * SERIES_FS).astype(int)
    limits = np.clip([first, first + round(width_s * SERIES_FS) + 1], 0, len(worth))
    mean_worth = (total[limits[1]] - total[limits[0]]) / np.maximum(limits[1] - limits[0], 1)
    start_s = float(starts_s[np.argmax(mean_worth)])
    return max(start_s, series.span_s[0]), min(start_s + width_s, series.span_s[1])


def window_samples(series: Series, windows: Windows) -> IntArray:
    """The samples that the law is fitted on. The short peak window counts twice."""
    every = np.arange(len(series.time_s))
    chosen = np.concatenate([every[series.samples(span)] for span in (*windows, windows.peak)])
    return np.asarray(chosen[series.measured[chosen]])
