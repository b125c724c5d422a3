"""The steady QT-RR laws, fitted on the three windows (Pérez 2020, section 2.3)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qtlag.arrays import FloatArray, IntArray
from qtlag.lag.bouts import Windows
from qtlag.lag.series import Series

_GAUSS_NEWTON_STEPS = 8


@dataclass(frozen=True)
class Law:
    """QT = β + α·g(RR), or with `power`, QT = β·exp(α·g(RR))."""

    formula: str
    g: Callable[[FloatArray], FloatArray]
    power: bool = False


LAWS = {
    "hyperbolic": Law("β + α/RR", np.reciprocal),
    "linear": Law("β + α·RR", np.positive),
    "parabolic": Law("β·RR^α", np.log, power=True),
    "logarithmic": Law("β + α·ln RR", np.log),
}


@dataclass(frozen=True)
class FittedLaw:
    model: str
    alpha: float
    beta: float
    rms_ms: float

    def __call__(self, rr_s: FloatArray) -> FloatArray:
        """The QT that the heart would have at each RR, given time to settle."""
        return _evaluate(LAWS[self.model], self.alpha, self.beta, rr_s)


def window_samples(series: Series, windows: Windows) -> IntArray:
    """The samples that the law is fitted on. The short peak window counts twice."""
    every = np.arange(len(series.time_s))
    chosen = np.concatenate([every[series.samples(span)] for span in (*windows, windows.peak)])
    return np.asarray(chosen[np.isfinite(series.rr_s[chosen] + series.qt_s[chosen])])


def fit_law(model: str, rr_s: FloatArray, qt_s: FloatArray) -> FittedLaw | None:
    """Least squares in QT. None where RR does not vary, since no slope can then be known."""
    if len(rr_s) < 3 or np.ptp(rr_s) < 1e-3:
        return None
    law = LAWS[model]
    g = law.g(rr_s)
    alpha, beta = np.polyfit(g, np.log(qt_s) if law.power else qt_s, 1)
    if law.power:
        beta = np.exp(beta)
        for _ in range(_GAUSS_NEWTON_STEPS):
            shape = np.exp(alpha * g)
            step = np.linalg.lstsq(np.c_[beta * g * shape, shape], qt_s - beta * shape)[0]
            alpha, beta = alpha + step[0], beta + step[1]
    error_s = qt_s - _evaluate(law, alpha, beta, rr_s)
    return FittedLaw(model, float(alpha), float(beta), 1e3 * float(np.sqrt(np.mean(error_s**2))))


def _evaluate(law: Law, alpha: float, beta: float, rr_s: FloatArray) -> FloatArray:
    return beta * np.exp(alpha * law.g(rr_s)) if law.power else beta + alpha * law.g(rr_s)
