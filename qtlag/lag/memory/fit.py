"""The memory fit of a stretch of beats, and the lags that it gives."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qtlag.arrays import Z_95, BoolArray, FloatArray, Span
from qtlag.lag.codes import Code
from qtlag.lag.estimate import CAUTION, UNUSABLE, Estimate, Reason
from qtlag.lag.memory.model import (
    EXERCISE,
    OVERALL,
    RECOVERY,
    Drive,
    Parameters,
    mean_lag_s,
    respond,
)
from qtlag.lag.memory.observations import UsableBeats, binned
from qtlag.lag.memory.regression import LONGEST_SLOW_S, Solution, solve
from qtlag.lag.series import box_cox

_PHASES = {"exercise": EXERCISE, "overall": OVERALL, "recovery": RECOVERY}
_RUN_IN_S = 600.0  # several of the longest time constants seen in real recordings
_LEAST_ELASTICITY = 0.04  # d ln QT / d ln RR; Fridericia's is 0.33, and Bazett's 0.5
_LEAST_SLOPE_Z = 2.0
_MOST_PRIOR_SHARE = 0.6  # of the lag's variance, with every parameter's prior counted
_NARROW_S = 10.0
"""An interval narrower than this comes from the data, since the priors alone give one of
minutes."""
_LARGEST_ROOT_SD = 2.0
"""The largest SD of √lag, in √s. Above it, the data have not halved the prior's variance."""
_LEAST_SD_S = 0.5  # the lag's error on clean simulated ECGs, whose residuals show nothing
_SLOPE_BIAS = 0.06
"""The SD of what autonomic tone and mark errors add to the slope, as a share of it. They rise with heart
rate, and so leave no residual. Chosen on simulated `adrenergic` QT."""
_OVERALL_WIDENING = 1.25
"""Marks also err with heart rate, and a heart's lag is not quite constant. No residual shows either.
Chosen on the halves of 12 real workouts, and on people's repeated visits."""

_NOT_CONVERGED = Reason(
    Code.NOT_CONVERGED,
    CAUTION,
    "The memory fit did not converge, so its lag and interval may be off. Check the T-end marks, "
    "and exclude stretches where they are wrong.",
    could_move_s=np.inf,
)


@dataclass(frozen=True, eq=False)
class MemoryFit:
    solution: Solution
    beats: UsableBeats
    """Every beat whose RR drove the model, whether or not its QT was fitted."""
    r_s: FloatArray
    """The beats that were fitted."""
    rr_s: FloatArray
    fitted_qt_s: FloatArray
    residuals_s: FloatArray
    doubtful: BoolArray

    @property
    def parameters(self) -> Parameters[float]:
        return self.solution.parameters

    @property
    def median_rr_s(self) -> float:
        return self.beats.median_rr_s

    @property
    def immediate_share(self) -> float:
        return self.parameters.immediate_share

    @property
    def fast_share(self) -> float:
        """The fast filter's share of QT's whole change."""
        return (1 - self.immediate_share) * self.parameters.fast_share

    @property
    def curvature(self) -> float:
        return self.parameters.curvature

    @property
    def rms_ms(self) -> float:
        return 1e3 * float(np.sqrt(np.mean(self.residuals_s**2)))

    @property
    def law(self) -> tuple[float, float]:
        """α and β of the steady law, written as β + α·(RR^λ − 1)/λ."""
        p = self.parameters
        at_one_second = float(box_cox(-np.log([self.median_rr_s]), p.curvature)[0])
        return p.alpha * self.median_rr_s**-p.curvature, p.beta + p.alpha * at_one_second

    @property
    def elasticity(self) -> float:
        """d ln QT / d ln RR of the steady law, at the median RR."""
        return self.parameters.alpha / self.parameters.beta

    @property
    def qt_follows_rr(self) -> bool:
        """Whether the recording itself shows that the law slopes the right way."""
        clear = self.solution.slope_z_without_prior > _LEAST_SLOPE_Z
        return clear and self.elasticity > _LEAST_ELASTICITY

    def lag(self, phase: str) -> Estimate:
        """The mean lag and its 95% interval. It is withheld where the priors decide it, and not the data."""
        lag_s, gradient = mean_lag_s(self.parameters, _PHASES[phase])
        # Symmetric in the square root: a lag cannot be negative, and long ones are less certain.
        root, widening = lag_s**0.5, _OVERALL_WIDENING if phase == "overall" else 1.0
        root_sd = float(np.hypot(widening * self.solution.sd(gradient), _LEAST_SD_S)) / (2 * root)
        lag = Estimate(lag_s, (max(root - Z_95 * root_sd, 0.0) ** 2, (root + Z_95 * root_sd) ** 2))
        from_priors = (
            self.solution.prior_share(gradient) > _MOST_PRIOR_SHARE and lag.width_s > _NARROW_S
        )
        at_bound = np.isclose(self.parameters.root_slow**2, LONGEST_SLOW_S)
        if self.qt_follows_rr and not (from_priors or at_bound or root_sd > _LARGEST_ROOT_SD):
            return lag.doubted([] if self.solution.converged else [_NOT_CONVERGED])
        text = (
            f"The recording does not settle the memory fit's {phase} lag: heart rate changes too "
            "little or too gradually for the noise on QT. Check the T-end marks, or use a larger "
            "change."
        )
        return Estimate(reasons=(Reason(Code.UNSETTLED, UNUSABLE, text),))

    def slope(self) -> Estimate:
        """dQT/dRR of the steady law at the median RR, with its interval."""
        by_alpha = Parameters(*np.zeros(len(self.parameters)))._replace(alpha=1 / self.median_rr_s)
        slope = self.parameters.alpha / self.median_rr_s
        margin = Z_95 * float(np.hypot(self.solution.sd(by_alpha), _SLOPE_BIAS * slope))
        return Estimate(slope, (slope - margin, slope + margin))

    def influence_s(self, spans_s: Iterable[Span]) -> float:
        """How far the overall lag rests on the QT of these stretches.

        The fit is repeated without them. That moves the lag and widens its interval, and both count.
        """
        refit = fit_memory(self.beats.without_qt(spans_s), guess=self.parameters)
        lag, other = self.lag("overall"), refit.lag("overall") if refit else Estimate()
        if lag.tau_s is None or other.tau_s is None:
            return np.inf
        widening_s = max(other.width_s**2 - lag.width_s**2, 0.0) ** 0.5 / 2
        return float(np.hypot(other.tau_s - lag.tau_s, widening_s))

    def difference(self) -> Estimate:
        """The recovery lag less the exercise lag."""
        exercise_s, by_exercise = mean_lag_s(self.parameters, EXERCISE)
        recovery_s, by_recovery = mean_lag_s(self.parameters, RECOVERY)
        delta_s = recovery_s - exercise_s
        margin = Z_95 * self.solution.sd(Parameters(*np.subtract(by_recovery, by_exercise)))
        return Estimate(delta_s, (delta_s - margin, delta_s + margin))


def fit_memory(
    beats: UsableBeats,
    span_s: Span = (-np.inf, np.inf),
    peak_s: float | None = None,
    guess: Parameters[float] | None = None,
) -> MemoryFit | None:
    """One slow time constant, or with `peak_s`, one up to it and one after. None with too few beats.

    Within one bout a trend cannot be told from the lags, so there it only widens their intervals.
    """
    beats = beats.during(span_s, _RUN_IN_S)
    bins = binned(beats)
    if bins is None:
        return None
    if peak_s is None:
        phase = np.full(len(beats.r_s), OVERALL)
    else:
        phase = np.where(beats.r_s <= peak_s, EXERCISE, RECOVERY)
    drive = Drive(beats.r_s, np.log(beats.rr_s / beats.median_rr_s), phase)
    solution = solve(drive, bins, guess, with_trend=peak_s is None)
    fitted_qt_s = respond(solution.parameters, drive)[0][bins.beats]
    r_s, rr_s, qt_s = beats.r_s[bins.beats], beats.rr_s[bins.beats], beats.qt_s[bins.beats]
    residuals_s, doubtful = qt_s - fitted_qt_s, beats.doubtful[bins.beats]
    return MemoryFit(solution, beats, r_s, rr_s, fitted_qt_s, residuals_s, doubtful)
