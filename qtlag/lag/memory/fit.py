"""The memory fit: the lag and the QT-RR law together, on every normal beat.

    u(t)  = (RR(t)^λ − 1) / λ
    QT(t) = β + α·(f·u(t) + (1 − f)·(u through a first-order filter))

The filter has one time constant up to the peak and one after it. The mean lag, (1 − f) times the
time constant, is the delay on a ramp. The fit is Gauss-Newton under Huber's loss, and allows for a
slow drift in QT, whose size the residuals decide. The intervals come from the same noise model.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.linalg import lapack

from qtlag.arrays import (
    MAD_TO_SD,
    Z_95,
    BoolArray,
    FloatArray,
    Span,
    bridged,
    running_median,
    within,
)
from qtlag.beats import column, own_qt_s, sinus_rr_s
from qtlag.lag.estimate import Estimate
from qtlag.lag.noise import DriftFilter, NoiseModel
from qtlag.lag.series import LONGEST_GAP_S

# The parameters, in order: the logarithms of the two time constants, f, λ, α, β, and the filter's
# first state. Their priors are weak: time constants of 8 to 200 s, and laws from beyond the
# hyperbola to beyond the straight line. They only hold what a recording leaves open.
_LOG_TIMES, _SHARE, _CURVATURE, _ALPHA, _BETA, _START = slice(0, 2), 2, 3, 4, 5, 6
_PRIOR_MEAN = np.array([np.log(40), np.log(40), 0.15, -0.2, 0.1, 0.4, 0.0])
_PRIOR_SD = np.array([0.8, 0.8, 0.4, 1.0, 10.0, 10.0, 0.15])
_LOWEST = np.array([np.log(0.5), np.log(0.5), 0.0, -4.0, -np.inf, -np.inf, -1.0])
_HIGHEST = np.array([np.log(500), np.log(500), 0.95, 4.0, np.inf, np.inf, 1.0])
_LARGEST_STEP = np.array([0.7, 0.7, 0.3, 1.0, np.inf, np.inf, np.inf])

_HUBER = 1.0  # robust standard deviations: near the absolute loss, which suits heavy tails
_DRIFT_RATIOS = (0.02, 0.06, 0.12, 0.2, 0.3, 0.45, 0.7, 1.1, 1.8, 3.0, 6.0)
_DRIFT_TIMES_S = (15.0, 40.0, 110.0)
_MOST_DRIFT = (0.7, 40.0)
_MOST_STEPS = 30
_FIRST_TIMES_S = (4.0, 15.0, 35.0, 70.0, 140.0)
_FEWEST_BEATS = 20
_ODD_RR = 0.35  # a beat this far from its neighbours is more likely missed or false than real
_LONGEST_FORGETTING_S = 90.0
_LEAST_SCATTER_S = 1e-5
_WIDEST_INTERVAL_S = 200.0


@dataclass(frozen=True, eq=False)
class MemoryFit:
    exercise: Estimate
    recovery: Estimate
    delta: Estimate
    immediate_share: float
    curvature: float
    noise: NoiseModel
    r_s: FloatArray
    """The beats that were fitted."""
    fitted_qt_s: FloatArray
    residuals_s: FloatArray

    @property
    def rms_ms(self) -> float:
        return 1e3 * float(np.sqrt(np.mean(self.residuals_s**2)))


@dataclass(frozen=True, eq=False)
class _Beats:
    r_s: FloatArray
    log_rr: FloatArray
    phase: np.ndarray
    fitted: BoolArray
    qt_s: FloatArray

    def predict(self, p: FloatArray) -> tuple[FloatArray, FloatArray]:
        """QT at the fitted beats, and its derivative by each parameter."""
        f, curvature, alpha = p[_SHARE], p[_CURVATURE] or 1e-6, p[_ALPHA]
        u = np.expm1(curvature * self.log_rr) / curvature
        bend = (self.log_rr * (curvature * u + 1) - u) / curvature
        elapsed = np.diff(self.r_s, prepend=self.r_s[0]) / np.exp(p[_LOG_TIMES])[self.phase]
        keep = np.exp(-elapsed)
        bands = np.array([np.ones(len(keep)), np.append(-keep[1:], 0.0)])

        def filtered(drive: FloatArray) -> FloatArray:
            return np.asarray(lapack.dtbtrs(bands, drive.T, uplo="L", diag="U")[0].T)

        # Built row by row and then turned, which is the layout that LAPACK works in.
        drive = (1 - keep) * np.array([u, bend, np.zeros(len(u))])
        opening = slice(np.searchsorted(self.r_s, self.r_s[0] + 20))
        drive[:, 0] = u[opening].mean() + p[_START], bend[opening].mean(), 1.0
        x, x_bend, x_start = filtered(drive)
        pull = keep * elapsed * (np.append(x[0], x[:-1]) - u)
        x_times = filtered(pull * np.array([1 - self.phase, self.phase]))
        mixed, slow = f * u + (1 - f) * x, alpha * (1 - f)
        slopes = np.array([
            *(slow * x_times), alpha * (u - x), alpha * f * bend + slow * x_bend,
            mixed, np.ones(len(u)), slow * x_start,
        ])  # fmt: skip
        return (p[_BETA] + alpha * mixed)[self.fitted], slopes.compress(self.fitted, axis=1).T


def fit_memory(
    table: pd.DataFrame, peak_s: float, phases: tuple[bool, bool], excluded_s: tuple[Span, ...] = ()
) -> MemoryFit | None:
    """None with too few beats. `phases` says whether there is an exercise and a recovery to report."""
    beats = _prepare(table, peak_s, excluded_s)
    if beats is None:
        return None
    time_s, qt_s = beats.r_s[beats.fitted], beats.qt_s[beats.fitted]
    p = _first_guess(beats)
    # Beat-to-beat differences show the scatter, whatever is still wrong with the fit.
    jumps_s = np.abs(np.diff(qt_s - beats.predict(p)[0], prepend=np.nan))
    local_s = MAD_TO_SD / np.sqrt(2) * running_median(bridged(jumps_s), 100)
    scatter_s = np.maximum(np.hypot(local_s, np.median(local_s)) / np.sqrt(2), _LEAST_SCATTER_S)
    weight = (np.median(scatter_s) / scatter_s) ** 2
    filters = [
        DriftFilter(time_s, weight, *shape) for shape in product(_DRIFT_RATIOS, _DRIFT_TIMES_S)
    ]
    # Allowing for all of a large drift would leave the fit to the fastest changes, which a
    # first-order model describes worst. So the fit allows for a modest one, and the intervals for all.
    modest = [f for f in filters if f.ratio <= _MOST_DRIFT[0] and f.drift_time_s == _MOST_DRIFT[1]]
    p, columns = _descend(beats, p, DriftFilter(time_s, weight, 0.3, 40.0), scatter_s)
    working = max(modest, key=lambda noise: _restricted_likelihood(noise, columns)[0])
    p, columns = _descend(beats, p, working, scatter_s)
    scores, variances = np.array([_restricted_likelihood(f, columns) for f in filters]).T
    belief = np.exp(scores - scores.max())
    belief /= belief.sum()
    likeliest = filters[int(np.argmax(belief))]

    slopes, prior = columns[:, :-1], np.diag(belief @ variances / _PRIOR_SD**2)
    weighted = working.weighted(slopes)
    inverse = np.linalg.inv(slopes.T @ weighted + prior)
    spread = sum(
        b * v * (f.covariance(weighted) + prior)
        for f, b, v in zip(filters, belief, variances, strict=True)
        if b > 1e-4
    )
    fitted_qt_s = beats.predict(p)[0]
    white_s = qt_s - fitted_qt_s - likeliest.drift(columns[:, -1:])[:, 0]
    noise = NoiseModel(
        scatter_s=float(np.sqrt(np.mean(np.minimum(white_s**2, (5 * scatter_s) ** 2)))),
        drift_s=float(np.sqrt(belief @ (variances * [f.ratio**2 for f in filters]))),
        drift_time_s=likeliest.drift_time_s,
    )
    lags = _lags(p, inverse @ spread @ inverse, phases)
    return MemoryFit(
        *lags,
        float(p[_SHARE]),
        float(p[_CURVATURE]),
        noise,
        time_s,
        fitted_qt_s,
        qt_s - fitted_qt_s,
    )


def _prepare(table: pd.DataFrame, peak_s: float, excluded_s: tuple[Span, ...]) -> _Beats | None:
    r_s, rr_s = column(table, "r_s"), column(table, "rr_s")
    known = np.isfinite(rr_s) & ~within(r_s, *excluded_s)
    if known.sum() < _FEWEST_BEATS:
        return None
    sinus = np.isfinite(sinus_rr_s(table))[known]
    r_s, rr_s, qt_s = r_s[known], rr_s[known], own_qt_s(table)[known]
    ordinary = np.abs(rr_s / running_median(rr_s, 5) - 1) < _ODD_RR
    # After a gap the filter's state is a guess, and stays one for about as long as the gap.
    gaps_s = np.diff(r_s, prepend=r_s[0])
    unsure_until = np.where(
        gaps_s > LONGEST_GAP_S, r_s + np.minimum(gaps_s, _LONGEST_FORGETTING_S), -np.inf
    )
    fitted = np.isfinite(qt_s) & sinus & ordinary & (r_s > np.maximum.accumulate(unsure_until))
    if fitted.sum() < _FEWEST_BEATS:
        return None
    return _Beats(r_s, np.log(rr_s), (r_s > peak_s).astype(int), fitted, qt_s)


def _first_guess(beats: _Beats) -> FloatArray:
    """The best of a few time constants, each with the straight line that suits it."""
    guesses = []
    for time_s in _FIRST_TIMES_S:
        p = _PRIOR_MEAN.copy()
        p[_LOG_TIMES] = np.log(time_s)
        line = beats.predict(p)[1][:, [_ALPHA, _BETA]]
        p[[_ALPHA, _BETA]] = np.linalg.lstsq(line, beats.qt_s[beats.fitted])[0]
        guesses.append((np.abs(line @ p[[_ALPHA, _BETA]] - beats.qt_s[beats.fitted]).sum(), p))
    return min(guesses, key=lambda guess: guess[0])[1]


def _descend(
    beats: _Beats, p: FloatArray, noise: DriftFilter, scatter_s: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The fitted parameters, and at them the slopes beside the residuals with their outliers drawn in."""
    prior = np.diag((np.median(scatter_s) / _PRIOR_SD) ** 2)
    qt_s = beats.qt_s[beats.fitted]

    def cost(p: FloatArray, residuals: FloatArray) -> float:
        away = p - _PRIOR_MEAN
        return float(residuals @ noise.weighted(residuals[:, None])[:, 0] + away @ prior @ away)

    predicted, slopes = beats.predict(p)
    for _ in range(_MOST_STEPS):
        tamed = _tamed(qt_s - predicted, noise, scatter_s)
        target, columns, weighted = (
            predicted + tamed,
            np.vstack([slopes.T, tamed]).T,
            noise.weighted(slopes),
        )
        normal, pull = slopes.T @ weighted + prior, tamed @ weighted + prior @ (_PRIOR_MEAN - p)
        step = np.linalg.solve(normal, pull)
        free = ~(((p <= _LOWEST) & (step < 0)) | ((p >= _HIGHEST) & (step > 0)))
        step[:] = 0
        step[free] = np.linalg.solve(normal[np.ix_(free, free)], pull[free])
        step /= max(np.max(np.abs(step) / _LARGEST_STEP), 1)
        before = cost(p, tamed)
        for length in (1, 0.4, 0.1, 0.02):
            moved = np.clip(p + length * step, _LOWEST, _HIGHEST)
            predicted, slopes = beats.predict(moved)
            if cost(moved, target - predicted) <= before:
                break
        p = moved
        if np.max(np.abs(step)) < 3e-3:
            break
    return p, columns


def _tamed(residuals: FloatArray, noise: DriftFilter, scatter_s: FloatArray) -> FloatArray:
    """Huber's pseudo-residuals: least squares on them is one Newton step of the robust fit."""
    tamed = residuals
    for _ in range(3):
        drift = noise.drift(tamed[:, None])[:, 0]
        white = residuals - drift
        limit = np.maximum(_HUBER * scatter_s, np.median(np.abs(white)))
        tamed = drift + np.clip(white, -limit, limit) / np.mean(np.abs(white) <= limit)
    return tamed


def _restricted_likelihood(noise: DriftFilter, columns: FloatArray) -> tuple[float, float]:
    """Its logarithm under a noise model, and the variance of the white noise that makes it largest."""
    free = len(columns) - len(_PRIOR_SD)
    products = columns.T @ noise.weighted(columns)
    rough = max(products[-1, -1] / free, _LEAST_SCATTER_S**2)
    normal = products[:-1, :-1] + np.diag(rough / _PRIOR_SD**2)
    left = products[-1, -1] - products[-1, :-1] @ np.linalg.solve(normal, products[:-1, -1])
    variance = max(left / free, _LEAST_SCATTER_S**2)
    return -0.5 * (
        free * np.log(variance) + noise.log_determinant + np.linalg.slogdet(normal)[1]
    ), variance


def _lags(
    p: FloatArray, covariance: FloatArray, phases: tuple[bool, bool]
) -> tuple[Estimate, Estimate, Estimate]:
    times_s = np.exp(p[_LOG_TIMES])
    lags_s = (1 - p[_SHARE]) * times_s
    slopes = np.c_[np.diag(lags_s), -times_s]
    spread = slopes @ covariance[:3, :3] @ slopes.T
    lags = []
    for i, lag_s in enumerate(lags_s.tolist()):
        # Symmetric in the square root: a lag cannot be negative, and long ones are less certain.
        root, margin = np.sqrt(lag_s), Z_95 * np.sqrt(spread[i, i] / lag_s) / 2
        low, high = float(max(root - margin, 0) ** 2), float((root + margin) ** 2)
        known = (
            phases[i] and p[_ALPHA] > 0 and p[i] < _HIGHEST[i] and high - low < _WIDEST_INTERVAL_S
        )
        lags.append(Estimate(lag_s, (low, high)) if known else Estimate())
    if None in (lags[0].tau_s, lags[1].tau_s):
        return lags[0], lags[1], Estimate()
    delta_s, margin = (
        float(lags_s[1] - lags_s[0]),
        Z_95 * np.sqrt(spread.trace() - 2 * spread[0, 1]),
    )
    return lags[0], lags[1], Estimate(delta_s, (float(delta_s - margin), float(delta_s + margin)))
