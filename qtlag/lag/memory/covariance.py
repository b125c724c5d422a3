"""The covariance of the noise on QT, estimated from the residuals of the memory fit.

The noise is white, plus a drift over seconds to minutes, plus a trend over tens of minutes, as
warmth and fatigue make. Each candidate on a grid is weighed by restricted maximum likelihood.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.lag.noise import DriftFilter

# The grid of candidate drifts: each SD, as a multiple of the white noise's, with each time constant.
_RATIOS, _TIMES_S = (
    grid.reshape(-1, 1)
    for grid in np.meshgrid(
        [0.05, 0.2, 0.4, 0.7, 1.1, 1.7, 2.6, 4.0, 6.0, 10.0, 20.0], [15.0, 40.0, 110.0, 300.0]
    )
)
_TREND_SIZES = np.array([0.0, 2.0, 5.0])
"""The candidates for the SD of a trend after an hour, as multiples of the drift's SD."""
_UNFITTED_TREND = 8.0
"""The same multiple for a trend that is not fitted. Chosen on clinical tests that were cut
short."""
_QUICKEST_TREND_S = 600.0
"""Half the period of the quickest cosine in a trend."""
_MOST_TRENDS = 12
_HOUR_S = 3600.0


class NoiseParameters(NamedTuple):
    """The drift's SD and time constant, and the trend's SD. Both SDs are multiples of the white noise's."""

    drift_size: float
    drift_time_s: float
    trend_size: float


def trend_rows(time_s: FloatArray) -> FloatArray:
    """The slowest cosines of a random walk that has an SD of 1 after an hour."""
    length_s = time_s[-1] - time_s[0]
    turns = np.pi * np.arange(1, min(length_s // _QUICKEST_TREND_S, _MOST_TRENDS) + 1)[:, None]
    waves = np.cos(turns * (time_s - time_s[0]) / length_s)
    return np.asarray(np.sqrt(2 * length_s / _HOUR_S) / turns * waves)


@dataclass(frozen=True, eq=False)
class NoiseCovariance:
    """Σ of the bins, in units of the white noise's variance. Trends enter by Woodbury's identity."""

    time_s: FloatArray
    weight: FloatArray
    trends: FloatArray
    parameters: NoiseParameters

    @cached_property
    def _filter(self) -> DriftFilter:
        drift_size, drift_time_s, _ = self.parameters
        return DriftFilter(self.time_s, self.weight, drift_size, drift_time_s)

    @cached_property
    def _woodbury(self) -> FloatArray:
        """U, such that the trends take UᵀU off Σ⁻¹."""
        size = self.parameters.trend_size
        weighted = self._filter.precision_times(size * self.trends)
        normal = np.eye(len(self.trends)) + size * weighted @ self.trends.T
        return np.linalg.solve(np.linalg.cholesky(normal), weighted)

    def precision_times(self, rows: FloatArray) -> FloatArray:
        """Σ⁻¹ times each row."""
        weighted = self._filter.precision_times(rows)
        if len(self.trends):
            weighted -= rows @ self._woodbury.T @ self._woodbury
        return weighted


@dataclass(frozen=True, eq=False)
class NoisePosterior:
    """The probability of each noise model on the grid, given the residuals.

    `posterior` and the white noise's `variance` are sizes of trend × candidate drifts.
    """

    filters: DriftFilter
    trends: FloatArray
    trend_sizes: FloatArray
    posterior: FloatArray
    variance: FloatArray

    def _typical(self, values: FloatArray) -> float:
        """The posterior geometric mean, which unlike the mode is continuous in the data."""
        return float(np.exp(np.sum(self.posterior * np.log(values))))

    @cached_property
    def parameters(self) -> NoiseParameters:
        trend_size = float(np.sum(self.posterior * self.trend_sizes))
        return NoiseParameters(self._typical(_RATIOS.T), self._typical(_TIMES_S.T), trend_size)

    @property
    def white_variance(self) -> float:
        return self._typical(self.variance)

    @property
    def drift_sd_s(self) -> float:
        return float(np.sqrt(np.sum(self.posterior * self.variance * _RATIOS.T**2)))

    @property
    def unfitted_trend_s(self) -> float:
        """How far a trend that was not fitted may walk in an hour.

        A slow drift in the residuals suggests such a trend, so this grows with the drift's time constant.
        """
        relative_time = self.parameters.drift_time_s / _TIMES_S.max()
        return float(_UNFITTED_TREND * self.drift_sd_s * relative_time**2)

    def covariance(self, rows: FloatArray) -> FloatArray:
        """The covariance of `rows @ noise`, averaged over the posterior."""
        share = self.posterior * self.variance
        spread = share.sum(axis=0) @ self.filters.covariance_times(rows[:, None])
        along = rows @ self.trends.T
        return np.asarray(spread @ rows.T + np.sum(share * self.trend_sizes**2) * along @ along.T)


@dataclass(frozen=True, eq=False)
class Residuals:
    """What a fit leaves in each bin. `jacobian` has a row for each of its parameters."""

    time_s: FloatArray
    weight: FloatArray
    values_s: FloatArray
    jacobian: FloatArray
    prior_precision: FloatArray


def noise_posterior(residuals: Residuals, trends: FloatArray, least_sd_s: float) -> NoisePosterior:
    """The restricted likelihood of each candidate, which allows for what the fit has absorbed."""
    filters = DriftFilter(residuals.time_s, residuals.weight, _RATIOS, _TIMES_S)
    rows = np.vstack([trends, residuals.jacobian, residuals.values_s])
    products = filters.precision_times(rows[:, None]).swapaxes(0, 1) @ rows.T
    trend_sizes = _TREND_SIZES[: None if len(trends) else 1, None] * _RATIOS.T
    products, by_trends = _without_trends(products, len(trends), trend_sizes)
    normal, gradient, misfit = (
        products[..., :-1, :-1],
        products[..., :-1, -1:],
        products[..., -1, -1],
    )
    count = len(residuals.time_s)
    degrees = count - len(residuals.jacobian)
    first_variance = np.maximum(misfit / degrees, least_sd_s**2)
    normal = normal / first_variance[..., None, None] + np.diag(residuals.prior_precision)
    absorbed = (gradient * np.linalg.solve(normal, gradient)).sum(axis=(-2, -1)) / first_variance
    observed = (misfit - absorbed) / degrees
    variance = np.maximum(observed, least_sd_s**2)
    log_determinant = filters.log_determinant + by_trends + np.linalg.slogdet(normal)[1]
    deviance = count * (np.log(variance) + observed / variance) + log_determinant
    posterior = np.exp((deviance.min() - deviance) / 2)
    return NoisePosterior(filters, trends, trend_sizes, posterior / posterior.sum(), variance)


def _without_trends(
    products: FloatArray, count: int, sizes: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The other rows' products once the first `count` are noise, and what that adds to log |Σ|."""
    if not count:
        return products[None], np.zeros(sizes.shape)
    scale = sizes[..., None, None]
    among = np.eye(count) + scale**2 * products[:, :count, :count]
    across = scale * products[:, :count, count:]
    left = products[:, count:, count:] - across.swapaxes(-2, -1) @ np.linalg.solve(among, across)
    return left, np.linalg.slogdet(among)[1]
