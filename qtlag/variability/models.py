"""RR as AR(p), and QT as ARARX(q) on RR (Almeida 2004, sections 2.1 and 2.2):

    A₂₂·RR = w_RR        A₁₁·QT = A₁₂·RR + w_QT / D

Polynomials are in z⁻¹, and the series have their means removed.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy import stats

from qtlag.arrays import Z_95, FloatArray, IntArray

# The paper's, from section 2.2.
ORDERS = range(2, 19)
_NEAR_LAGS = 40
_SIGNIFICANCE = 0.05

_MOST_ROUNDS = 30
_CONVERGED = 1e-4  # the share by which a round must still lower the residual variance
_RIDGE, _EMPTY_RIDGE = 1e-12, 1e-300  # keep columns that are alike, or all zero, solvable
_EXACT = 1e-9  # of a series' variance: a residual this small is rounding, and not a signal


@dataclass(frozen=True, eq=False)
class Model:
    """`a` is A₂₂ or A₁₁. For RR, `b` is empty and `d` is 1."""

    a: FloatArray
    b: FloatArray
    d: FloatArray
    variance: float
    aic: float
    white: bool

    @property
    def order(self) -> int:
        return len(self.a) - 1

    @property
    def adequate(self) -> bool:
        return self.white and all(np.abs(np.roots(p)).max(initial=0) < 1 for p in (self.a, self.d))


def fit_ar(rr: FloatArray, order: int) -> Model:
    """Least squares (eq. 1)."""
    a = _prediction_error_filter(_lagged(rr, order))
    return _scored_model(a, np.empty(0), np.ones(1), np.convolve(rr, a, "valid"), rr)


def fit_ararx(qt: FloatArray, rr: FloatArray, order: int) -> Model:
    """Generalised least squares (eq. 2): fit A₁₁ and A₁₂ on series whitened by D, then D on the rest."""
    d, last = np.r_[1.0, np.zeros(order)], np.inf
    for _ in range(_MOST_ROUNDS):
        whitened = (_lagged(np.convolve(series, d, "valid"), order) for series in (qt, -rr))
        both = _prediction_error_filter(np.hstack(list(whitened)))
        a, b = both[: order + 1], both[order + 1 :]
        coloured = np.convolve(qt, a, "valid") - np.convolve(rr, b, "valid")
        d = _prediction_error_filter(_lagged(coloured, order))
        residuals = np.convolve(coloured, d, "valid")
        variance = float(np.mean(residuals**2))
        if last - variance < _CONVERGED * variance or variance < _EXACT * qt.var():
            break
        last = variance
    return _scored_model(a, b, d, residuals, qt)


def _lagged(series: FloatArray, order: int) -> FloatArray:
    """Column k holds the series k beats earlier."""
    return series.take(_lag_positions(len(series), order))


@lru_cache(maxsize=4)  # each round of a fit asks for the same
def _lag_positions(length: int, order: int) -> IntArray:
    return np.arange(order, length)[:, None] - np.arange(order + 1)


def _prediction_error_filter(columns: FloatArray) -> FloatArray:
    """The weights, the first being 1, that leave the least sum of squares."""
    products = columns.T @ columns
    ridge = np.diag(_RIDGE * np.diag(products)[1:] + _EMPTY_RIDGE)
    return np.append(1.0, -np.linalg.solve(products[1:, 1:] + ridge, products[1:, 0]))


def _scored_model(
    a: FloatArray, b: FloatArray, d: FloatArray, residuals: FloatArray, series: FloatArray
) -> Model:
    floor = _EXACT * float(series.var())
    # Every order is scored on the same beats: those that the highest order can predict.
    shared = residuals[-(len(series) - (2 if len(b) else 1) * ORDERS[-1]) :]
    coefficients = len(a) + len(b) + len(d) - 2
    aic = len(shared) * np.log(max(float(np.mean(shared**2)), floor)) + 2 * coefficients
    variance = float(np.mean(residuals**2))
    return Model(a, b, d, variance, float(aic), variance < floor or is_white(residuals))


def is_white(residuals: FloatArray) -> bool:
    """Over the first 40 lags and over all, no more autocorrelations pass the 5% limit than chance allows."""
    centred = residuals - residuals.mean()
    correlation = np.correlate(centred, centred, "full")[len(centred) :] / (centred @ centred)
    outside = np.abs(correlation) > Z_95 / np.sqrt(len(centred))
    return all(lags.sum() <= _most_by_chance(len(lags)) for lags in (outside[:_NEAR_LAGS], outside))


@cache
def _most_by_chance(lags: int) -> int:
    return int(stats.binom.ppf(1 - _SIGNIFICANCE, lags, _SIGNIFICANCE))
