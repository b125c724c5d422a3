"""Fitting the memory model to binned QT: robust Gauss-Newton, under white noise plus a drift.

The residuals decide how large and how slow the drift is, by restricted maximum likelihood. The
covariance is averaged over the drifts that they leave plausible.
"""

from dataclasses import dataclass

import numpy as np

from qtlag.arrays import FloatArray, robust_sd
from qtlag.lag.memory.model import Drive, Parameters, respond
from qtlag.lag.memory.observations import Bins
from qtlag.lag.noise import DriftFilter, NoiseModel


@dataclass(frozen=True)
class _Range:
    """A parameter's Gaussian prior, its bounds, and how far one step may move it."""

    mean: float
    sd: float
    lowest: float = -np.inf
    highest: float = np.inf
    largest_step: float = np.inf


LONGEST_SLOW_S = 500.0
_RANGES = Parameters(
    root_slow=_Range(7.0, 3.0, 0.7, LONGEST_SLOW_S**0.5, 2.0),  # 1 to 170 s
    asymmetry=_Range(0.0, 0.8, -4.0, 4.0, 1.0),
    immediate_share=_Range(0.15, 0.3, 0.0, 0.95, 0.3),
    fast_share=_Range(0.0, 0.3, 0.0, 0.8, 0.3),
    log_fast_s=_Range(np.log(7), 0.4, np.log(2), np.log(20), 0.5),  # 3 to 15 s
    curvature=_Range(0.0, 0.8, -4.0, 4.0, 1.0),  # from beyond the hyperbola to beyond the line
    alpha=_Range(0.145, 0.04),
    beta=_Range(0.4, 10.0),
    start=_Range(0.0, 0.07, -1.0, 1.0),
)
_PRIOR_MEAN = np.array([limits.mean for limits in _RANGES])
_PRIOR_PRECISION = np.array([limits.sd**-2 for limits in _RANGES])
_LOWEST = np.array([limits.lowest for limits in _RANGES])
_HIGHEST = np.array([limits.highest for limits in _RANGES])
_LARGEST_STEP = np.array([limits.largest_step for limits in _RANGES])

_FIRST_TIMES_S = (12.0, 45.0, 130.0)
_FIRST_DRIFT = (1.5, 40.0)
_DRIFT_RATIOS, _DRIFT_TIMES_S = (
    grid.reshape(-1, 1)
    for grid in np.meshgrid(
        [0.05, 0.2, 0.4, 0.7, 1.1, 1.7, 2.6, 4.0, 6.0, 10.0, 20.0], [15.0, 40.0, 110.0, 300.0]
    )
)
_ROUNDS = 2  # of fitting the model and then the noise; more changed no benchmark
_MOST_STEPS = 25
_STEP_LENGTHS = (1.0, 0.3, 0.05)
_CONVERGED = 1e-3  # the squared length of a step, in standard errors
_HUBER_SD = 1.5
_FAR_SD = 3.0
_LEAST_SD_S = 1e-5


@dataclass(frozen=True, eq=False)
class Solution:
    parameters: Parameters[float]
    covariance: FloatArray
    prior_covariance: FloatArray
    """The part of the covariance that the priors' widths account for."""
    noise: NoiseModel

    def sd(self, slopes: Parameters[float]) -> float:
        """Of a quantity that has these derivatives."""
        return float(np.sqrt(np.array(slopes) @ self.covariance @ slopes))

    @property
    def unaided_slope_z(self) -> float:
        """The law's slope over its standard error, with its own prior divided out."""
        prior, place = _RANGES.alpha, Parameters._fields.index("alpha")
        variance = float(self.covariance[place, place])
        precision = 1 / variance - prior.sd**-2
        pull = self.parameters.alpha / variance - prior.mean / prior.sd**2
        return float(pull / np.sqrt(precision)) if precision > 0 else 0.0

    def prior_share(self, slopes: Parameters[float]) -> float:
        """Near 0 where the recording decides that quantity, and near 1 where the priors do."""
        return float(np.array(slopes) @ self.prior_covariance @ slopes) / self.sd(slopes) ** 2


@dataclass(frozen=True, eq=False)
class _Point:
    """The model at one vector of parameters, bin by bin. `slopes` has a row for each parameter."""

    vector: FloatArray
    residuals_s: FloatArray
    slopes: FloatArray


@dataclass(frozen=True, eq=False)
class _Problem:
    drive: Drive
    bins: Bins

    def at(self, vector: FloatArray) -> _Point:
        qt_s, slopes = respond(Parameters(*vector.tolist()), self.drive)
        means = self.bins.means(np.array([qt_s, *slopes]))
        return _Point(vector, self.bins.qt_s - means[0], means[1:])


@dataclass(frozen=True, eq=False)
class _Drifts:
    """Every drift of the grid, with its probability and the white variance that goes with it."""

    filters: DriftFilter
    belief: FloatArray
    variance: FloatArray

    def typical(self, values: FloatArray) -> float:
        """A geometric mean. Unlike the likeliest drift's value, it cannot jump."""
        return float(np.exp(self.belief @ np.log(values.ravel())))


def solve(drive: Drive, bins: Bins, guess: Parameters[float] | None = None) -> Solution:
    problem = _Problem(drive, bins)
    point = problem.at(np.array(guess or _first_guess(drive, bins)))
    shape = _FIRST_DRIFT
    variance = max(robust_sd(np.diff(point.residuals_s)) ** 2 / 2, _LEAST_SD_S**2)
    weight = _robust_weight(point, bins, shape)
    for _ in range(_ROUNDS):
        point = _descend(problem, point, DriftFilter(bins.time_s, weight, *shape), variance)
        weight = _robust_weight(point, bins, shape)
        drifts = _weigh_drifts(point, bins.time_s, weight)
        shape = drifts.typical(_DRIFT_RATIOS), drifts.typical(_DRIFT_TIMES_S)
        variance = drifts.typical(drifts.variance)
    noise = DriftFilter(bins.time_s, weight, *shape)
    point = _descend(problem, point, noise, variance)

    weighted, prior = noise.weighted(point.slopes) / variance, np.diag(_PRIOR_PRECISION)
    inverse = np.linalg.inv(weighted @ point.slopes.T + prior)
    spread = (drifts.belief * drifts.variance) @ drifts.filters.spread(weighted[:, None])
    beats_per_bin = len(bins.beats) / bins.weight.sum()
    drift_variance = drifts.belief @ (drifts.variance * _DRIFT_RATIOS.ravel() ** 2)
    return Solution(
        Parameters(*point.vector.tolist()),
        covariance=inverse @ (spread @ weighted.T + prior) @ inverse,
        prior_covariance=inverse @ prior @ inverse,
        noise=NoiseModel((variance * beats_per_bin) ** 0.5, float(drift_variance**0.5), shape[1]),
    )


def _first_guess(drive: Drive, bins: Bins) -> Parameters[float]:
    """The best of a few time constants, each with the straight line that suits it."""
    guesses = []
    for time_s in _FIRST_TIMES_S:
        guess = Parameters(*_PRIOR_MEAN.tolist())._replace(root_slow=time_s**0.5)
        line = np.vander(bins.means(respond(guess, drive)[1].alpha), 2)
        alpha, beta = np.linalg.lstsq(line, bins.qt_s)[0]
        misfit = np.abs(line @ [alpha, beta] - bins.qt_s).sum()
        guesses.append((misfit, guess._replace(alpha=alpha, beta=beta)))
    return min(guesses)[1]


def _robust_weight(point: _Point, bins: Bins, shape: tuple[float, float]) -> FloatArray:
    """Less for a bin that leaves its neighbours (Huber), and next to none far from the model.

    The second rule is for a run of marks on the wrong lobe, which would pass for a drift.
    """
    residuals_s = point.residuals_s - np.median(point.residuals_s)
    drift_s = DriftFilter(bins.time_s, bins.weight, *shape).drift(residuals_s)
    white_s = (residuals_s - drift_s) * np.sqrt(bins.weight)
    huber = 1 / np.maximum(np.abs(white_s) / (_HUBER_SD * robust_sd(white_s) + _LEAST_SD_S), 1)
    far = residuals_s / (_FAR_SD * robust_sd(residuals_s) + _LEAST_SD_S)
    return bins.weight * np.where(bins.by_hand, 1.0, huber / (1 + far**6))


def _descend(problem: _Problem, point: _Point, noise: DriftFilter, variance: float) -> _Point:
    """Gauss-Newton steps to the most probable parameters under one noise model."""

    def cost(at: _Point) -> float:
        misfit = at.residuals_s @ noise.weighted(at.residuals_s) / variance
        return float(misfit + _PRIOR_PRECISION @ (at.vector - _PRIOR_MEAN) ** 2)

    for _ in range(_MOST_STEPS):
        weighted = noise.weighted(point.slopes) / variance
        normal = weighted @ point.slopes.T + np.diag(_PRIOR_PRECISION)
        pull = weighted @ point.residuals_s + _PRIOR_PRECISION * (_PRIOR_MEAN - point.vector)
        step = _bounded_step(point.vector, normal, pull)
        if step @ pull < _CONVERGED:
            break
        step /= max(np.max(np.abs(step) / _LARGEST_STEP), 1)
        before = cost(point)
        trials = (problem.at(point.vector + length * step) for length in _STEP_LENGTHS)
        better = next((trial for trial in trials if cost(trial) < before), None)
        if better is None:
            break
        point = better
    return point


def _bounded_step(vector: FloatArray, normal: FloatArray, pull: FloatArray) -> FloatArray:
    """Newton's step. A parameter that would pass its bound stops there, and the others adapt."""
    step, free = np.zeros(len(vector)), np.ones(len(vector), dtype=bool)
    while free.any():
        left = pull - normal @ np.where(free, 0.0, step)
        step[free] = np.linalg.solve(normal[free][:, free], left[free])
        allowed = np.clip(step, _LOWEST - vector, _HIGHEST - vector)
        passing = np.flatnonzero(free & (allowed != step))
        if not len(passing):
            break
        furthest = passing[np.argmin(allowed[passing] / step[passing])]
        step[furthest], free[furthest] = allowed[furthest], False
    return step


def _weigh_drifts(point: _Point, time_s: FloatArray, weight: FloatArray) -> _Drifts:
    """The restricted likelihood of each drift, which allows for what the fit has absorbed."""
    filters = DriftFilter(time_s, weight, _DRIFT_RATIOS, _DRIFT_TIMES_S)
    rows = np.vstack([point.slopes, point.residuals_s])
    products = filters.weighted(rows[:, None]).swapaxes(0, 1) @ rows.T
    normal, pull, misfit = products[:, :-1, :-1], products[:, :-1, -1:], products[:, -1, -1]
    degrees = len(time_s) - len(point.vector)
    rough = np.maximum(misfit / degrees, _LEAST_SD_S**2)
    normal = normal / rough[:, None, None] + np.diag(_PRIOR_PRECISION)
    absorbed = (pull * np.linalg.solve(normal, pull)).sum(axis=(1, 2)) / rough
    variance = np.maximum((misfit - absorbed) / degrees, _LEAST_SD_S**2)
    deviance = (
        len(time_s) * np.log(variance) + filters.log_determinant + np.linalg.slogdet(normal)[1]
    )
    belief = np.exp((deviance.min() - deviance) / 2)
    return _Drifts(filters, belief / belief.sum(), variance)
