"""Where heart rate peaks, and the three windows in which QT is taken to be settled."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qtlag.arrays import Span, runs
from qtlag.lag.series import SERIES_FS, Series, trend

PHASES = ("exercise", "recovery")
OUTER_WINDOW_S = 40.0  # Pérez 2020, section 2.3
PEAK_WINDOW_S = 20.0
PLATEAU_DEPTH = 0.04  # of the whole range of heart rate
SHORTEST_PLATEAU_S = 120.0
SMALLEST_CHANGE_BPM = 15.0


class Windows(NamedTuple):
    rest: Span
    peak: Span
    end: Span


@dataclass(frozen=True)
class Peak:
    """Samples at which peak heart rate starts, centres and ends. They differ only on a plateau."""

    first: int
    centre: int
    last: int
    heart_rate_bpm: float
    rise_bpm: float
    fall_bpm: float


def find_peak(series: Series) -> Peak:
    rate = 60.0 / trend(series.rr_s, PEAK_WINDOW_S)
    top = int(np.argmax(rate))
    high = runs(rate >= rate[top] - PLATEAU_DEPTH * np.ptp(rate))
    first, stop = next((a, b) for a, b in high.tolist() if a <= top < b)
    if stop - first < SHORTEST_PLATEAU_S * SERIES_FS:
        first, stop = top, top + 1
    # A longer mean than the peak's, or breathing at rest would pass for a change.
    level = 60.0 / trend(series.rr_s, OUTER_WINDOW_S)
    return Peak(
        first=first,
        centre=(first + stop - 1) // 2,
        last=stop - 1,
        heart_rate_bpm=float(rate[top]),
        rise_bpm=float(level[top] - level[: top + 1].min()),
        fall_bpm=float(level[top] - level[top:].min()),
    )


def find_windows(series: Series, peak: Peak) -> Windows:
    """The first and the last 40 s that have a QT, and 20 s centred on the peak."""
    measured = series.time_s[np.isfinite(series.qt_s + series.rr_s)]
    start, end = (float(measured[0]), float(measured[-1])) if len(measured) else series.span_s
    centre = float(series.time_s[peak.centre])
    first, last = series.span_s
    return Windows(
        rest=(start, min(start + OUTER_WINDOW_S, end)),
        peak=(max(centre - PEAK_WINDOW_S / 2, first), min(centre + PEAK_WINDOW_S / 2, last)),
        end=(max(end - OUTER_WINDOW_S, start), end),
    )
