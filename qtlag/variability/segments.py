"""The variability of each stretch: the share that RR drives, and three plain indices."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray, Span, interpolate_gaps
from qtlag.progress import Progress, silent
from qtlag.rhythm import MOSTLY_IRREGULAR, irregular_share
from qtlag.variability.models import ORDERS, fit_ar, fit_ararx
from qtlag.variability.spectra import BAND_RULES, BANDS_HZ, Spectrum
from qtlag.variability.stretches import (
    BeatSeries,
    Stretch,
    beat_series,
    stationary_stretches,
    why_unfit,
)

FIGURES = (
    *(f"{band}_percent" for band in BANDS_HZ),
    *("rr_order", "qt_order", "sdqt_ms", "stv_ms", "qtvi", "mean_rr_ms", "mean_qt_ms"),
)
POWERS = tuple(f"{band}_{part}_ms2" for band in BANDS_HZ for part in ("driven", "undriven"))
"""QT's power in each band: the part that RR drives, and the rest (Almeida 2004, eq. 5)."""

_CONSTANT_S = 1e-5  # a series with a smaller SD does not vary
_BEATS_PER_ORDER = 6  # two for each coefficient of ARARX's three polynomials
_ROUNDING = 1e-6  # of the largest power: one that is less negative than this is zero
_NOT_STATIONARY = "Heart rate or QT drifts over this stretch, which the model does not allow for."
_NO_POLE = (
    "One part has no pole in a band, which makes that share 0 or 100%. Prefer the integral rule."
)


@dataclass(frozen=True, eq=False)
class Segment:
    """The result for one stretch: either `figures` and the two `parts` of its QT spectrum, or a `reason`."""

    series: BeatSeries
    figures: dict[str, float] = field(default_factory=dict)
    parts: tuple[Spectrum, Spectrum] | None = None
    """Driven by RR, and not."""
    reason: str = ""
    band_rule: str = "integral"

    @property
    def span_s(self) -> Span:
        return float(self.series.r_s[0]), float(self.series.r_s[-1])

    @property
    def note(self) -> str:
        if self.parts is None:
            return ""
        notes = [_NOT_STATIONARY] * (not self.series.stationary)
        empty = any(
            BAND_RULES[self.band_rule](part, band) == 0
            for part in self.parts
            for band in BANDS_HZ.values()
        )
        return " ".join(notes + [_NO_POLE] * empty)


def find_segments(
    beats: pd.DataFrame,
    stretch: Stretch,
    excluded_s: tuple[Span, ...] = (),
    progress: Progress = silent,
) -> list[Segment]:
    """Never empty: where there is no stretch, one segment says why."""
    series = beat_series(beats, excluded_s)
    if stretch.start_s is not None:
        return [_segment_from(stretch.start_s, beats, series, stretch)]
    found = [
        rows
        for rows in stationary_stretches(series, stretch.beats)
        if irregular_share(beats[rows]) <= MOSTLY_IRREGULAR
    ]
    segments = []
    for done, rows in enumerate(found):
        progress(done / len(found), f"Modelling stretch {done + 1} of {len(found)}")
        segments.append(measure(series[rows], stretch.band_rule))
    unsteady = (
        f"Heart rate and QT are never steady for {stretch.beats} beats. "
        "Ask for fewer beats, or give a start time."
    )
    return segments or [Segment(series, reason=why_unfit(beats, series, stretch.beats) or unsteady)]


def _segment_from(
    start_s: float, beats: pd.DataFrame, series: BeatSeries, stretch: Stretch
) -> Segment:
    if start_s > series.r_s[-1]:
        reason = f"The last beat is at {series.r_s[-1]:.0f} s. Choose an earlier start."
        return Segment(series, reason=reason)
    start = int(np.searchsorted(series.r_s, start_s))
    start += start == 0 and not series.sinus[0]  # the first beat of an ECG has no RR
    rows = slice(start, start + stretch.beats)
    if reason := why_unfit(beats[rows], series[rows], stretch.beats):
        return Segment(series[rows], reason=reason)
    return measure(series[rows], stretch.band_rule)


def measure(series: BeatSeries, band_rule: str) -> Segment:
    """By the pair of adequate models with the least AIC whose band powers are all possible."""
    rr_s, qt_s = series.rr_s, interpolate_gaps(series.qt_s)
    for name, values, remedy in (
        ("QT", qt_s, "Check that it was measured on each beat."),
        ("RR", rr_s, "Is the heart paced?"),
    ):
        if values.std() < _CONSTANT_S:
            return Segment(
                series, reason=f"{name} is constant, so there is no variability to split. {remedy}"
            )
    rr, qt = rr_s - rr_s.mean(), qt_s - qt_s.mean()
    # On a short stretch, the high orders would have more coefficients than the beats can bear.
    orders = [order for order in ORDERS if _BEATS_PER_ORDER * order <= len(rr) - 2 * ORDERS[-1]]
    rr_models = [model for model in (fit_ar(rr, p) for p in orders) if model.adequate]
    qt_models = [model for model in (fit_ararx(qt, rr, q) for q in orders) if model.adequate]
    for rr_model, qt_model in sorted(
        product(rr_models, qt_models), key=lambda pair: pair[0].aic + pair[1].aic
    ):
        parts = (
            Spectrum(rr_model.variance, qt_model.b, (qt_model.a, rr_model.a), float(rr_s.mean())),
            Spectrum(qt_model.variance, np.ones(1), (qt_model.a, qt_model.d), float(rr_s.mean())),
        )
        if shares := band_figures(parts, band_rule):
            chosen = {"rr_order": rr_model.order, "qt_order": qt_model.order}
            figures = shares | chosen | indices(series.rr_s, series.qt_s)
            return Segment(series, figures, parts, band_rule=band_rule)
    fault = (
        "is free of negative or empty bands"
        if rr_models and qt_models
        else "leaves white residuals"
    )
    reason = f"No model of order {orders[0]} to {orders[-1]} {fault}. Try another stretch."
    return Segment(series, reason=reason)


def band_figures(parts: tuple[Spectrum, Spectrum], band_rule: str) -> dict[str, float] | None:
    """The `POWERS`, and equation 6 in each band. None if a band's power is negative or nothing."""
    powers = np.array(
        [[BAND_RULES[band_rule](part, band) for part in parts] for band in BANDS_HZ.values()]
    )
    if not (np.isfinite(powers).all() and powers.min() >= -_ROUNDING * powers.max()):
        return None
    powers = np.maximum(powers, 0)
    if not powers.sum(axis=1).all():
        return None
    return dict(zip(POWERS, (1e6 * powers).ravel().tolist(), strict=True)) | {
        f"{band}_percent": float(100 * own[0] / own.sum())
        for band, own in zip(BANDS_HZ, powers, strict=True)
    }


def indices(rr_s: FloatArray, qt_s: FloatArray) -> dict[str, float]:
    """SDQT, short-term variability and QTVi, over the beats that have a QT."""
    rate, sd_s, mean_s = 60 / rr_s, float(np.nanstd(qt_s, ddof=1)), float(np.nanmean(qt_s))
    return {
        "sdqt_ms": 1e3 * sd_s,
        "stv_ms": 1e3 * float(np.nanmean(np.abs(np.diff(qt_s))) / np.sqrt(2)),
        "qtvi": float(np.log10((sd_s / mean_s) ** 2 / (rate.std(ddof=1) / rate.mean()) ** 2)),
        "mean_rr_ms": 1e3 * float(rr_s.mean()),
        "mean_qt_ms": 1e3 * mean_s,
    }


def segment_table(segments: list[Segment]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            **dict(zip(("start_s", "end_s"), segment.span_s, strict=True)),
            **{name: segment.figures.get(name, np.nan) for name in FIGURES},
            "beats": len(segment.series.r_s),
            "reason": segment.reason,
            "note": segment.note,
            **{name: segment.figures.get(name, np.nan) for name in POWERS},
        }
        for segment in segments
    )
