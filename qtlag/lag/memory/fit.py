"""The memory fit of a stretch of beats, and the lags that it gives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qtlag.arrays import Z_95, FloatArray, Span
from qtlag.lag.estimate import UNUSABLE, Estimate, Reason
from qtlag.lag.memory.model import (
    EXERCISE,
    OVERALL,
    RECOVERY,
    Drive,
    Parameters,
    mean_lag_s,
    respond,
)
from qtlag.lag.memory.observations import Beats, binned
from qtlag.lag.memory.regression import LONGEST_SLOW_S, Solution, solve
from qtlag.lag.series import box_cox
from qtlag.lag.steps import Steps, find_steps

_PHASES = {"exercise": EXERCISE, "overall": OVERALL, "recovery": RECOVERY}
_RUN_IN_S = 600.0  # several of the longest time constants seen in real recordings
_LEAST_ELASTICITY = 0.04  # d ln QT / d ln RR; Fridericia's is 0.33, and Bazett's 0.5
_LEAST_SLOPE_SD = 2.0
_MOST_PRIOR_SHARE = 0.6  # of the lag's variance, with every parameter's prior counted
_NARROW_S = 10.0  # so narrow an interval is the recording's doing: the priors' own spans minutes
_WIDEST_INTERVAL_S = 200.0
_MARKED_WIDENING = 1.4
"""Marks also err with heart rate, which no residual shows. Set on the halves of 12 real workouts."""


@dataclass(frozen=True, eq=False)
class MemoryFit:
    solution: Solution
    r_s: FloatArray
    """The beats that were fitted."""
    rr_s: FloatArray
    fitted_qt_s: FloatArray
    residuals_s: FloatArray
    median_rr_s: float
    marked: bool
    """Whether QT is from qtlag's marks on an ECG, as a table shows by stating their errors."""

    @property
    def parameters(self) -> Parameters[float]:
        return self.solution.parameters

    @property
    def immediate_share(self) -> float:
        return self.parameters.immediate_share

    @property
    def fast_share(self) -> float:
        """Of QT's whole change."""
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
        clear = self.solution.unaided_slope_z > _LEAST_SLOPE_SD
        return clear and self.elasticity > _LEAST_ELASTICITY

    @cached_property
    def steps(self) -> Steps:
        return find_steps(self.r_s, self.residuals_s)

    def _margin_s(self, slopes: Parameters[float]) -> float:
        """Half of the 95% interval of a quantity that has these derivatives."""
        return Z_95 * self.solution.sd(slopes) * (_MARKED_WIDENING if self.marked else 1.0)

    def lag(self, phase: str) -> Estimate:
        """None is given that the priors would have to supply."""
        lag_s, slopes = mean_lag_s(self.parameters, _PHASES[phase])
        # Symmetric in the square root: a lag cannot be negative, and long ones are less certain.
        root, margin = lag_s**0.5, self._margin_s(slopes) / (2 * lag_s**0.5)
        lag = Estimate(lag_s, (max(root - margin, 0.0) ** 2, (root + margin) ** 2))
        supplied = self.solution.prior_share(slopes) > _MOST_PRIOR_SHARE and lag.width_s > _NARROW_S
        at_bound = np.isclose(self.parameters.root_slow**2, LONGEST_SLOW_S)
        if self.qt_follows_rr and not (supplied or at_bound or lag.width_s > _WIDEST_INTERVAL_S):
            return lag
        text = (
            f"The recording does not settle the {phase} lag: heart rate changes too little or too "
            "gradually for the noise on QT. Check the T-end marks, or use a larger change."
        )
        return Estimate(reasons=(Reason(UNUSABLE, text),))

    def difference(self) -> Estimate:
        """The recovery lag less the exercise lag."""
        exercise_s, by_exercise = mean_lag_s(self.parameters, EXERCISE)
        recovery_s, by_recovery = mean_lag_s(self.parameters, RECOVERY)
        delta_s = recovery_s - exercise_s
        margin = self._margin_s(Parameters(*np.subtract(by_recovery, by_exercise)))
        return Estimate(delta_s, (delta_s - margin, delta_s + margin))


def fit_memory(
    beats: Beats,
    span_s: Span = (-np.inf, np.inf),
    peak_s: float | None = None,
    guess: Parameters[float] | None = None,
) -> MemoryFit | None:
    """One slow time constant, or with `peak_s`, one up to it and one after. None with too few beats.

    Within one bout a trend cannot be told from the lags, so only the overall fit allows for one.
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
    residuals_s, marked = qt_s - fitted_qt_s, bins.stated_sd_s > 0
    return MemoryFit(solution, r_s, rr_s, fitted_qt_s, residuals_s, beats.median_rr_s, marked)
