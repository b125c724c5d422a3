"""The steady QT-RR laws, fitted on the three windows (Pérez 2020, section 2.3).

Beyond the paper, the law `fitted` is taken from the memory fit, and needs no window to be settled.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from qtlag.arrays import FloatArray
from qtlag.lag.ramps.own import OwnFunction, Variants
from qtlag.lag.series import box_cox

FITTED = "fitted"
_GAUSS_NEWTON_STEPS = 8
_FEWEST_SAMPLES = 3  # one more than a law has parameters
_LEAST_RR_RANGE_S = 0.001
_FIRST_GUESSES = ((0.3, 0.4), (-0.1, 0.5), (0.15, 0.25), (1.0, 1.0), (0.5, -0.1))
"""α and β for a researcher's law: near those of the paper's laws, and two for other forms."""
_DIFFERENCE_STEP = 1e-6
_CONTRACT = (
    "A law is called as law(rr_s, alpha, beta), and gives a finite QT in seconds for each RR of the "
    "array. Write it so that alpha and beta lie roughly between -1 and 1."
)


@dataclass(frozen=True)
class Law:
    """QT = β + α·g(RR), or with `power`, QT = β·exp(α·g(RR))."""

    formula: str
    g: Callable[[FloatArray], FloatArray]
    power: bool = False


_BUILT_IN = {
    "hyperbolic": Law("β + α/RR", np.reciprocal),
    "linear": Law("β + α·RR", np.positive),
    "parabolic": Law("β·RR^α", np.log, power=True),
    "logarithmic": Law("β + α·ln RR", np.log),
    FITTED: Law("β + α·(RR^λ − 1)/λ", np.log),
}
LAWS = Variants(_BUILT_IN, lambda law: Law(f"{law}(RR, α, β)", np.positive))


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
        if isinstance(self.model, OwnFunction):
            return _own_qt_s(self.model, rr_s, self.alpha, self.beta)
        if LAWS[self.model].power:
            return np.asarray(self.beta * np.exp(self.alpha * self.g(rr_s)))
        return self.beta + self.alpha * self.g(rr_s)

    def jacobian(self, rr_s: FloatArray) -> FloatArray:
        """How QT at each RR moves with α and with β. A power law is taken as linear in ln RR."""
        if not isinstance(self.model, OwnFunction):
            return np.vander(self.g(rr_s), 2)
        moved = (
            replace(self, alpha=self.alpha + _DIFFERENCE_STEP),
            replace(self, beta=self.beta + _DIFFERENCE_STEP),
        )
        return np.column_stack([law(rr_s) - self(rr_s) for law in moved]) / _DIFFERENCE_STEP

    def scored_on(self, rr_s: FloatArray, qt_s: FloatArray) -> "FittedLaw":
        """With its RMS error on these samples."""
        return replace(self, rms_ms=1e3 * float(np.sqrt(np.mean((qt_s - self(rr_s)) ** 2))))


def fit_law(model: str, rr_s: FloatArray, qt_s: FloatArray) -> FittedLaw | None:
    """Least squares in QT. None where RR does not vary, since no slope can then be known."""
    if len(rr_s) < _FEWEST_SAMPLES or np.ptp(rr_s) < _LEAST_RR_RANGE_S:
        return None
    if isinstance(model, OwnFunction):
        return FittedLaw(model, *_fit_own(model, rr_s, qt_s), np.nan).scored_on(rr_s, qt_s)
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


def _fit_own(law: OwnFunction, rr_s: FloatArray, qt_s: FloatArray) -> tuple[float, float]:
    """The α and β of least squared error, searched from several guesses since its form is unknown."""

    def residuals_s(parameters: FloatArray) -> FloatArray:
        return law.values((rr_s, *parameters), len(rr_s), _CONTRACT) - qt_s

    starts = [guess for guess in np.array(_FIRST_GUESSES) if np.isfinite(residuals_s(guess)).all()]
    if not starts:
        raise law.refusal("is not finite in the three windows", _CONTRACT)
    with np.errstate(all="ignore"):
        fits = [least_squares(residuals_s, start, method="lm") for start in starts]
    converged = [fit for fit in fits if fit.success and np.isfinite(fit.cost)]
    if not converged:
        raise law.refusal("could not be fitted, since least squares did not converge", _CONTRACT)
    alpha, beta = min(converged, key=lambda fit: fit.cost).x
    return float(alpha), float(beta)


def _own_qt_s(law: OwnFunction, rr_s: FloatArray, alpha: float, beta: float) -> FloatArray:
    """The function never sees a gap."""
    known = np.isfinite(rr_s)
    qt_s = np.full(len(rr_s), np.nan)
    qt_s[known] = law.values((rr_s[known], alpha, beta), int(known.sum()), _CONTRACT)
    if len(failed_s := rr_s[known & ~np.isfinite(qt_s)]):
        raise law.refusal(f"is not finite at an RR of {failed_s[0]:.3f} s", _CONTRACT)
    return qt_s
