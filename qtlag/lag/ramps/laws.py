"""The steady QT-RR laws, fitted on the three windows (Pérez 2020, section 2.3).

Beyond the paper, the law `fitted` is taken from the memory fit, and needs no window to be settled.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.lag.series import box_cox

FITTED = "fitted"
_GAUSS_NEWTON_STEPS = 8
_FEWEST_SAMPLES = 3  # one more than a law has parameters
_LEAST_RR_RANGE_S = 0.001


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
    FITTED: Law("β + α·(RR^λ − 1)/λ", np.log),
}


@dataclass(frozen=True)
class FittedLaw:
    model: str
    alpha: float
    beta: float
    rms_ms: float
    curvature: float = 0.0
    """λ, which only the memory fit's law has."""

    def g(self, rr_s: FloatArray) -> FloatArray:
        return box_cox(LAWS[self.model].g(rr_s), self.curvature)

    def __call__(self, rr_s: FloatArray) -> FloatArray:
        """The QT that the heart would have at each RR, given time to settle."""
        if LAWS[self.model].power:
            return np.asarray(self.beta * np.exp(self.alpha * self.g(rr_s)))
        return self.beta + self.alpha * self.g(rr_s)

    def scored_on(self, rr_s: FloatArray, qt_s: FloatArray) -> "FittedLaw":
        """With its RMS error on these samples."""
        return replace(self, rms_ms=1e3 * float(np.sqrt(np.mean((qt_s - self(rr_s)) ** 2))))


def fit_law(model: str, rr_s: FloatArray, qt_s: FloatArray) -> FittedLaw | None:
    """Least squares in QT. None where RR does not vary, since no slope can then be known."""
    if len(rr_s) < _FEWEST_SAMPLES or np.ptp(rr_s) < _LEAST_RR_RANGE_S:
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
    return FittedLaw(model, float(alpha), float(beta), np.nan).scored_on(rr_s, qt_s)
