"""Cleaned, evenly sampled RR and QT series (Pérez 2020, section 2.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from qtlag.arrays import (
    BoolArray,
    FloatArray,
    Span,
    interpolate_gaps,
    running_mean,
    running_median,
    runs,
    within,
)
from qtlag.beats import column, doubtful_stretches, normal_qt_s, set_by_hand, sinus_rr_s

SERIES_FS = 4.0
MEDIAN_REACH_BEATS = 25  # the paper's 50 beats, made odd so that the median adds no delay
OUTLIER_SHARE = 0.05
LONGEST_GAP_S = 10.0


@dataclass(frozen=True, eq=False)
class Series:
    """RR and QT at 4 Hz, with NaN over excluded stretches, and long ones without a known rate."""

    time_s: FloatArray
    rr_s: FloatArray
    qt_s: FloatArray
    doubtful: BoolArray
    """Where T end could not be followed with confidence."""

    @property
    def measured(self) -> BoolArray:
        return np.isfinite(self.rr_s + self.qt_s)

    @property
    def heart_rate_bpm(self) -> FloatArray:
        return 60.0 / self.rr_s

    @property
    def span_s(self) -> Span:
        return float(self.time_s[0]), float(self.time_s[-1])

    @property
    def last_measured_s(self) -> float:
        """The end of the recording, less what is excluded or has no QT there."""
        return float(self.time_s[self.measured].max(initial=0))

    def index(self, time_s: float) -> int:
        """The sample nearest to a time."""
        nearest = round(float(time_s - self.time_s[0]) * SERIES_FS)
        return min(max(nearest, 0), len(self.time_s) - 1)

    def samples(self, span: Span) -> slice:
        return slice(self.index(span[0]), self.index(span[1]) + 1)

    def during(self, span: Span) -> "Series":
        part = self.samples(span)
        return Series(self.time_s[part], self.rr_s[part], self.qt_s[part], self.doubtful[part])

    def stretches(self, mask: BoolArray) -> list[Span]:
        """The times of each run of True."""
        return [(float(self.time_s[a]), float(self.time_s[b - 1])) for a, b in runs(mask)]


def make_series(
    beats: pd.DataFrame, excluded_s: tuple[Span, ...] = (), unknown_rate_s: tuple[Span, ...] = ()
) -> Series:
    """The beats of both kinds of stretch are left out. A short one of unknown rate is bridged."""
    r_s = column(beats, "r_s")
    first = np.ceil(r_s[0] * SERIES_FS)
    time_s = np.arange(first, max(first, np.floor(r_s[-1] * SERIES_FS)) + 1) / SERIES_FS
    kept = ~within(r_s, *excluded_s, *unknown_rate_s)
    rr_s = _resample(r_s[kept], sinus_rr_s(beats)[kept], time_s)
    qt_s = _resample(r_s[kept], normal_qt_s(beats)[kept], time_s, set_by_hand(beats)[kept])
    left_out = within(time_s, *excluded_s)
    rr_s[left_out] = qt_s[left_out] = np.nan
    return Series(time_s, rr_s, qt_s, within(time_s, *doubtful_stretches(beats)) & ~left_out)


def replace_outliers(values: FloatArray) -> FloatArray:
    median = running_median(values, MEDIAN_REACH_BEATS)
    return np.where(np.abs(values - median) > OUTLIER_SHARE * median, median, values)


def trend(values: FloatArray, width_s: float) -> FloatArray:
    """A gap-free running mean of a series, for finding landmarks. No lag is measured on it."""
    return running_mean(interpolate_gaps(values), round(width_s * SERIES_FS / 2))


def box_cox(log_rr: FloatArray, curvature: float) -> FloatArray:
    """(RR^λ − 1)/λ: a hyperbola at a curvature λ of −1, the logarithm at 0, a line at 1."""
    return np.expm1(curvature * log_rr) / curvature if curvature else log_rr


def _resample(
    r_s: FloatArray, values: FloatArray, time_s: FloatArray, trusted: BoolArray | None = None
) -> FloatArray:
    """One spline both fills missing beats and resamples. Being monotone, it cannot overshoot."""
    known = np.isfinite(values)
    r_s = r_s[known]
    if len(r_s) < 2:
        return np.full(len(time_s), np.nan)
    cleaned = replace_outliers(values[known])
    if trusted is not None:
        cleaned = np.where(trusted[known], values[known], cleaned)
    spline = PchipInterpolator(r_s, cleaned, extrapolate=False)
    resampled: FloatArray = spline(time_s)
    before = np.clip(np.searchsorted(r_s, time_s, side="right") - 1, 0, len(r_s) - 2)
    resampled[np.diff(r_s)[before] > LONGEST_GAP_S] = np.nan
    return resampled
