"""Fitting the memory model to binned QT, in turn with the bins' weights and the noise model.

The parameters θ minimise, within their bounds,

    J(θ) = rᵀ Σ⁻¹ r + Σₖ ((θₖ − prior meanₖ) / prior SDₖ)²

where r is each bin's QT less the model's, and Σ is the covariance of the noise (`covariance.py`).
`jacobian` is the model's derivative by θ, `gradient` is that of the log posterior, −J / 2, and
`normal` is the matrix of the normal equations.

`minimise` is our own because `scipy.optimize.least_squares` takes over twice as long to reach the
same minimum on real tables, and the page waits for these fits after every correction.
`benchmarks/lag_optimiser.py` measures that.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from qtlag.arrays import FloatArray, median, robust_sd, running_mean
from qtlag.lag.memory.covariance import (
    NoiseCovariance,
    NoiseParameters,
    Residuals,
    noise_posterior,
    trend_rows,
)
from qtlag.lag.memory.model import Drive, Parameters, filtered_log_rr, respond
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
    asymmetry=_Range(0.0, 0.8, -4.0, 4.0, 1.0),  # Pérez 2020 has τr / τe near 2
    immediate_share=_Range(0.15, 0.3, 0.0, 0.95, 0.3),
    fast_share=_Range(0.0, 0.3, 0.0, 0.65, 0.3),
    log_fast_s=_Range(np.log(6), 0.3, np.log(2), np.log(10), 0.5),  # 3 to 10 s
    curvature=_Range(0.0, 0.8, -4.0, 4.0, 1.0),  # from beyond the hyperbola to beyond the line
    alpha=_Range(0.145, 0.04),  # Fridericia's correction has 0.13 s, and Bazett's 0.2
    beta=_Range(0.4, 10.0),
    start=_Range(0.0, 0.07, -1.0, 1.0),
)
PRIOR_MEAN = np.array([limits.mean for limits in _RANGES])
PRIOR_PRECISION = np.array([limits.sd**-2 for limits in _RANGES])
LOWEST = np.array([limits.lowest for limits in _RANGES])
HIGHEST = np.array([limits.highest for limits in _RANGES])
_LARGEST_STEP = np.array([limits.largest_step for limits in _RANGES])

_FIRST_TIMES_S = (12.0, 45.0, 130.0)
_FIRST_NOISE = NoiseParameters(drift_size=1.5, drift_time_s=40.0, trend_size=1.5)
_ROUGHNESS_LAG = 4  # bins: at 20 s apart, even smoothed marks no longer share their noise
_ROUGHNESS_REACH = 12  # bins on either side, about two minutes in all
_LEAST_WHITE_SHARE = 1.1
"""The least SD of the white noise, as a multiple of the residuals' median roughness. Smoothed marks
have almost no white noise. Without this floor the fit would give most weight to their quickest
changes, which the smoothing has damped. Chosen on the halves of 12 workouts."""
_ROUNDS = 2  # of fitting the model and then the noise; more changed no benchmark
_MOST_STEPS = 25
_STEP_LENGTHS = (1.0, 0.3, 0.05)
_STOPPING_DECREMENT, _CONVERGED_DECREMENT = 1e-3, 0.1
"""Newton's decrement is the squared length of the next step, in standard errors. The search stops
under the first, and a search that stopped for another reason has converged under the second."""
_HUBER_SD = 1.5
_FAR_SD, _FAR_STEEPNESS = 3.0, 6
"""A bin's weight is halved at this many SDs from the model, and is 2% at twice as far."""
_LEAST_SD_S = 1e-5


@dataclass(frozen=True, eq=False)
class Solution:
    parameters: Parameters[float]
    covariance: FloatArray
    prior_covariance: FloatArray
    """The part of the covariance that the priors' widths account for."""
    noise: NoiseModel
    converged: bool

    def sd(self, gradient: Parameters[float]) -> float:
        """The standard error of a function of the parameters that has this gradient (delta method)."""
        return float(np.sqrt(np.array(gradient) @ self.covariance @ gradient))

    @property
    def slope_z_without_prior(self) -> float:
        """The law's slope over its standard error, with its own prior divided out."""
        prior, place = _RANGES.alpha, Parameters._fields.index("alpha")
        variance = float(self.covariance[place, place])
        precision = 1 / variance - prior.sd**-2
        weighted_alpha = self.parameters.alpha / variance - prior.mean / prior.sd**2
        return float(weighted_alpha / np.sqrt(precision)) if precision > 0 else 0.0

    def prior_share(self, gradient: Parameters[float]) -> float:
        """The priors' share of that function's variance: near 0 where the recording decides it."""
        return float(np.array(gradient) @ self.prior_covariance @ gradient) / self.sd(gradient) ** 2


@dataclass(frozen=True, eq=False)
class Point:
    """The model at one vector of parameters, bin by bin. `jacobian` has a row for each parameter."""

    vector: FloatArray
    residuals_s: FloatArray
    jacobian: FloatArray


def evaluate(vector: FloatArray, drive: Drive, bins: Bins) -> Point:
    qt_s, jacobian = respond(Parameters(*vector.tolist()), drive)
    means = bins.means(np.array([qt_s, *jacobian]))
    return Point(vector, bins.qt_s - means[0], means[1:])


@dataclass(frozen=True, eq=False)
class Objective:
    """J(θ) under one noise model, whose Σ is `noise` times the white noise's `variance`."""

    drive: Drive
    bins: Bins
    noise: NoiseCovariance
    variance: float

    def __call__(self, point: Point) -> float:
        misfit = point.residuals_s @ self.noise.precision_times(point.residuals_s) / self.variance
        return float(misfit + PRIOR_PRECISION @ (point.vector - PRIOR_MEAN) ** 2)


def solve(
    drive: Drive, bins: Bins, guess: Parameters[float] | None = None, *, with_trend: bool
) -> Solution:
    """Without `with_trend`, a trend is left out of the estimate, but not out of its covariance."""
    time_s, all_trends = bins.time_s, trend_rows(bins.time_s)
    trends = all_trends if with_trend else all_trends[:0]
    point = evaluate(np.array(guess or _first_guess(drive, bins)), drive, bins)
    weight, least_sd_s = _weights(point, bins, _FIRST_NOISE)
    noise = NoiseCovariance(time_s, weight, trends, _FIRST_NOISE)
    variance = max(robust_sd(np.diff(point.residuals_s)) ** 2 / 2, least_sd_s**2)
    for _ in range(_ROUNDS):
        point, _ = minimise(Objective(drive, bins, noise, variance), point)
        weight, least_sd_s = _weights(point, bins, noise.parameters)
        residuals = Residuals(time_s, weight, point.residuals_s, point.jacobian, PRIOR_PRECISION)
        posterior = noise_posterior(residuals, trends, least_sd_s)
        noise = NoiseCovariance(time_s, weight, trends, posterior.parameters)
        variance = posterior.white_variance
    point, converged = minimise(Objective(drive, bins, noise, variance), point)

    # A sandwich estimate: the fit assumed one noise model, and its errors average over them all.
    weighted, prior = noise.precision_times(point.jacobian) / variance, np.diag(PRIOR_PRECISION)
    inverse = np.linalg.inv(weighted @ point.jacobian.T + prior)
    unfitted = posterior.unfitted_trend_s * weighted @ all_trends[len(trends) :].T
    gradient_covariance = posterior.covariance(weighted) + unfitted @ unfitted.T + prior
    scatter_s = float(np.sqrt(variance * len(bins.beats) / bins.weight.sum()))
    return Solution(
        Parameters(*point.vector.tolist()),
        covariance=inverse @ gradient_covariance @ inverse,
        prior_covariance=inverse @ prior @ inverse,
        noise=NoiseModel(scatter_s, posterior.drift_sd_s, noise.parameters.drift_time_s),
        converged=converged,
    )


def _first_guess(drive: Drive, bins: Bins) -> Parameters[float]:
    """The best of a few time constants, each with the straight line that suits it."""
    usual, guesses = Parameters(*PRIOR_MEAN.tolist()), []
    f = usual.immediate_share
    for time_s in _FIRST_TIMES_S:
        line = np.vander(bins.means(f * drive.log_rr + (1 - f) * filtered_log_rr(drive, time_s)), 2)
        alpha, beta = np.linalg.lstsq(line, bins.qt_s)[0]
        misfit = np.abs(line @ [alpha, beta] - bins.qt_s).sum()
        guesses.append((misfit, usual._replace(root_slow=time_s**0.5, alpha=alpha, beta=beta)))
    return min(guesses)[1]


def _weights(point: Point, bins: Bins, noise: NoiseParameters) -> tuple[FloatArray, float]:
    """Each bin's weight, and the least SD of the white noise. Both come from the residuals."""
    roughness_s = _roughness_s(point.residuals_s, bins.weight)
    usual_s = median(roughness_s) + _LEAST_SD_S
    weight = bins.weight * 2 / (1 + (roughness_s / usual_s) ** 2)
    robust = np.where(bins.by_hand, 1.0, _robustness(point.residuals_s, bins.time_s, weight, noise))
    return weight * robust, _LEAST_WHITE_SHARE * usual_s


def _roughness_s(residuals_s: FloatArray, weight: FloatArray) -> FloatArray:
    """Around each bin, the SD of white noise with the same second differences as the residuals."""
    padded_s = np.pad(residuals_s, _ROUGHNESS_LAG, mode="reflect")
    departure_s = residuals_s - (padded_s[: len(weight)] + padded_s[-len(weight) :]) / 2
    # Of Gaussian noise with an SD of 1, that departure has a mean size of √(3/π).
    return running_mean(np.abs(departure_s) * np.sqrt(weight * np.pi / 3), _ROUGHNESS_REACH)


def _robustness(
    residuals_s: FloatArray, time_s: FloatArray, weight: FloatArray, noise: NoiseParameters
) -> FloatArray:
    """Huber's weight for a bin's white noise, times a weight that falls to 0 far from the model.

    The second rule is for a run of marks on the wrong lobe, which would pass for a drift.
    """
    centred_s = residuals_s - median(residuals_s)
    drift_s = DriftFilter(time_s, weight, noise.drift_size, noise.drift_time_s).drift(centred_s)
    white_s = (centred_s - drift_s) * np.sqrt(weight)
    huber = 1 / np.maximum(np.abs(white_s) / (_HUBER_SD * robust_sd(white_s) + _LEAST_SD_S), 1)
    far = centred_s / (_FAR_SD * robust_sd(centred_s) + _LEAST_SD_S)
    return np.asarray(huber / (1 + far**_FAR_STEEPNESS))


def minimise(objective: Objective, point: Point) -> tuple[Point, bool]:
    """Gauss-Newton with a backtracking line search: the minimum, and whether it converged."""
    least = objective(point)
    for _ in range(_MOST_STEPS):
        weighted = objective.noise.precision_times(point.jacobian) / objective.variance
        normal = weighted @ point.jacobian.T + np.diag(PRIOR_PRECISION)
        gradient = weighted @ point.residuals_s + PRIOR_PRECISION * (PRIOR_MEAN - point.vector)
        step = _bounded_step(point.vector, normal, gradient)
        if (decrement := float(step @ gradient)) < _STOPPING_DECREMENT:
            break
        step /= max(np.max(np.abs(step) / _LARGEST_STEP), 1)
        for length in _STEP_LENGTHS:
            trial = evaluate(point.vector + length * step, objective.drive, objective.bins)
            if (trial_cost := objective(trial)) < least:
                point, least = trial, trial_cost
                break
        else:
            break
    return point, decrement < _CONVERGED_DECREMENT


def _bounded_step(vector: FloatArray, normal: FloatArray, gradient: FloatArray) -> FloatArray:
    """Newton's step. A parameter that would pass its bound stops there, and the others adapt."""
    step, free = np.zeros(len(vector)), np.ones(len(vector), dtype=bool)
    while free.any():
        left = gradient - normal @ np.where(free, 0.0, step)
        step[free] = lapack.dgesv(normal[free][:, free], left[free])[2]
        allowed = np.minimum(np.maximum(step, LOWEST - vector), HIGHEST - vector)
        passing = np.flatnonzero(free & (allowed != step))
        if not len(passing):
            break
        furthest = passing[np.argmin(allowed[passing] / step[passing])]
        step[furthest], free[furthest] = allowed[furthest], False
    return step
