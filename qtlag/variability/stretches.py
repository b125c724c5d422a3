"""Which beats are fit to be modelled: steady runs of normal ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, FloatArray, Span, robust_sd, running_median, runs, within
from qtlag.beats import column, own_qt_s, set_by_hand, sinus_rr_s
from qtlag.errors import InputError, choose
from qtlag.rhythm import MOSTLY_IRREGULAR, irregular_share
from qtlag.variability.spectra import BAND_RULES

USUAL_BEATS = 350  # Almeida 2004, section 2.3. The other limits are our own judgement.
BEAT_LIMITS = (150, 3000)
MOST_MISSING = 0.03  # of a stretch's QT values
_SKIPPED_BEAT = 1.5  # a step between rows of more than this many RR
_RR_OUTLIER, _RR_REACH_BEATS = 0.35, 5  # a share of the running median, and that median's reach
_QT_OUTLIER_SDS, _QT_OUTLIER_S, _QT_REACH_BEATS = 6.0, 0.01, 10  # an outlier passes both limits
_SEARCH_STEP_BEATS = 10
_ROUNDING_S = 1e-9
_LARGEST_SHIFT = 0.12  # between the means of thirds, as a share of the mean
_TREND_SHARES = (0.3, 0.5)  # of the variance of RR and of QT
_TREND_DEGREE = 2  # a line would miss the rise and fall around a peak of exercise


@dataclass(frozen=True)
class Stretch:
    """With no start, every stationary stretch of that many beats is taken."""

    start_s: float | None = None
    beats: int = USUAL_BEATS
    band_rule: str = "integral"

    def __post_init__(self) -> None:
        choose(BAND_RULES, self.band_rule, "band rule")
        if not (
            isinstance(self.beats, int | np.integer)
            and BEAT_LIMITS[0] <= self.beats <= BEAT_LIMITS[1]
        ):
            length = "with no length" if self.beats is None else f"of {self.beats} beats"
            raise InputError(
                f"A stretch {length} cannot be used. "
                f"Give a whole number from {BEAT_LIMITS[0]} to {BEAT_LIMITS[1]}."
            )
        if self.start_s is not None and not 0 <= self.start_s < np.inf:
            raise InputError(
                f"The stretch cannot start at {self.start_s} s. Give a time into the recording."
            )


@dataclass(frozen=True, eq=False)
class BeatSeries:
    """Beat by beat. `sinus` is False where a stretch has to break."""

    r_s: FloatArray
    rr_s: FloatArray
    qt_s: FloatArray
    sinus: BoolArray

    def __getitem__(self, rows: slice) -> "BeatSeries":
        return BeatSeries(self.r_s[rows], self.rr_s[rows], self.qt_s[rows], self.sinus[rows])

    @property
    def complete(self) -> bool:
        return bool(np.isnan(self.qt_s).mean() <= MOST_MISSING)

    @property
    def stationary(self) -> bool:
        thirds = [third.mean() for third in np.array_split(self.rr_s, 3)]
        trends = (_trend_share(self.r_s, values) for values in (self.rr_s, self.qt_s))
        level = np.ptp(thirds) < _LARGEST_SHIFT * self.rr_s.mean()
        return bool(
            level and all(share < most for share, most in zip(trends, _TREND_SHARES, strict=True))
        )


def _trend_share(time_s: FloatArray, values: FloatArray) -> float:
    """The share of the variance that a slow course accounts for."""
    known = np.isfinite(values)
    if known.sum() <= _TREND_DEGREE + 1 or np.ptp(values[known]) <= _ROUNDING_S:
        return 0.0
    trend = np.polynomial.Polynomial.fit(time_s[known], values[known], _TREND_DEGREE)
    return float(np.var(trend(time_s[known])) / np.var(values[known]))


def beat_series(beats: pd.DataFrame, excluded_s: tuple[Span, ...]) -> BeatSeries:
    """Each beat's own QT. An outlier counts as missing, and none is replaced by a median."""
    r_s, rr_s, qt_s = column(beats, "r_s"), sinus_rr_s(beats), own_qt_s(beats)
    sinus = np.isfinite(rr_s) & ~within(r_s, *excluded_s)
    # A table may skip beats without saying so, which shows as a step longer than its RR.
    sinus[1:] &= ~(np.diff(r_s) > _SKIPPED_BEAT * rr_s[1:])
    if sinus.any():
        median_s = running_median(rr_s[sinus], _RR_REACH_BEATS)
        sinus[sinus] = np.abs(rr_s[sinus] / median_s - 1) < _RR_OUTLIER
    known = np.flatnonzero(np.isfinite(qt_s))
    if len(known):
        away_s = qt_s[known] - running_median(qt_s[known], _QT_REACH_BEATS)
        outlier = np.abs(away_s) > max(_QT_OUTLIER_SDS * robust_sd(away_s), _QT_OUTLIER_S)
        qt_s[known[outlier & ~_marked_singly(beats)[known]]] = np.nan
    return BeatSeries(r_s, rr_s, qt_s, sinus)


def _marked_singly(beats: pd.DataFrame) -> BoolArray:
    """An anchor moves a beat's own QT with its neighbours', and so does not vouch for it."""
    edited = column(beats, "edited") > 0 if "edited" in beats else False
    return set_by_hand(beats) & edited


def stationary_stretches(series: BeatSeries, length: int) -> list[slice]:
    """From the start on, without overlap."""
    found = []
    for start, stop in runs(series.sinus).tolist():
        while start + length <= stop:
            rows = slice(start, start + length)
            if series[rows].complete and series[rows].stationary:
                found.append(rows)
                start += length
            else:
                start += _SEARCH_STEP_BEATS
    return found


def why_unfit(beats: pd.DataFrame, series: BeatSeries, length: int) -> str:
    """What keeps these beats from holding a stretch of normal ones, or an empty text.

    `beats` may be rows cut from a recording's table, whose index says how many came before.
    """
    longest = int(np.diff(runs(series.sinus)).max(initial=0))
    if irregular_share(beats) > MOSTLY_IRREGULAR:
        return "The rhythm is irregular, as in atrial fibrillation. The model needs sinus rhythm."
    if len(beats) < length <= beats.index[-1] + 1:
        return (
            f"Too few beats after this start: there are {len(beats)}, and a stretch needs "
            f"{length}. Choose an earlier start or a shorter stretch."
        )
    if len(beats) < length:
        return (
            f"Too few beats: there are {len(beats)}, and a stretch needs {length}. "
            "Choose a shorter stretch or a longer recording."
        )
    if longest < length:
        return (
            f"Too few normal beats in a row: {longest}, where a stretch needs {length}. "
            "Ectopic beats, gaps or exclusions break it. Choose a shorter or another stretch."
        )
    if not series.complete:
        return (
            f"QT is missing on {np.isnan(series.qt_s).mean():.0%} of the beats. "
            "Check the T-end marks, and try other leads."
        )
    return ""
