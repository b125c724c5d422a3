"""The noise on QT: beat-to-beat scatter, and a slow drift that makes residuals correlated."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from qtlag.arrays import FloatArray

_LEAST_SPREAD_S = 1e-12  # so that an exact fit has a likelihood


@dataclass(frozen=True)
class NoiseModel:
    """The SD of one beat's white noise, and the SD and the time constant of the drift."""

    scatter_s: float
    drift_s: float
    drift_time_s: float


class DriftFilter:
    """Generalised least squares under white noise plus an Ornstein-Uhlenbeck drift.

    The drift's precision matrix is tridiagonal at any spacing, so every step is linear in the
    number of values. Variances are in units of the white noise at weight 1, and `ratio` is the
    drift's SD in those units. Time runs along the last axis. Given columns of ratios and drift
    times, it stands for that many noise models at once, along the axis before.
    """

    def __init__(
        self,
        time_s: FloatArray,
        weight: FloatArray,
        ratio: FloatArray | float,
        drift_time_s: FloatArray | float,
    ) -> None:
        # drift[i] = decay[i] · drift[i − 1] + an innovation of variance innovation[i]
        decay = np.exp(np.append(-np.inf, time_s[:-1] - time_s[1:]) / drift_time_s)
        innovation = ratio**2 * (1 - decay**2)
        # Each model's first `decay` is 0, so that end to end they form one system, uncoupled.
        coupling = (decay / innovation).ravel()[1:]
        diagonal = (1 / innovation).ravel() + np.append(coupling * decay.ravel()[1:], 0.0)
        self._precision = diagonal, -coupling
        self._weight, self._shape = weight, innovation.shape
        with_white = (diagonal.reshape(innovation.shape) + weight).ravel()
        self._factor = lapack.dpttrf(with_white, -coupling)[:2]
        pivots = self._factor[0].reshape(innovation.shape)
        self.log_determinant: FloatArray = np.log(pivots * innovation / weight).sum(axis=-1)

    def drift(self, rows: FloatArray) -> FloatArray:
        """The posterior mean of the drift in each row."""
        return self._solved(self._factor, self._weight * rows)

    def precision_times(self, rows: FloatArray) -> FloatArray:
        """Σ⁻¹ times each row."""
        return self._weight * (rows - self.drift(rows))

    def covariance_times(self, rows: FloatArray) -> FloatArray:
        """Σ times each row."""
        return rows / self._weight + self._solved(lapack.dpttrf(*self._precision)[:2], rows)

    def _solved(self, factor: tuple[FloatArray, FloatArray], rows: FloatArray) -> FloatArray:
        if len(self._shape) > 1:  # the same rows for each model
            rows = np.broadcast_to(rows, np.broadcast_shapes(rows.shape, self._shape))
        sides = rows.reshape(-1, len(factor[0]))
        return np.asarray(lapack.dpttrs(*factor, sides.T)[0].T.reshape(rows.shape))


@dataclass(frozen=True)
class NoiseShape:
    """Maximum-likelihood fits of the two distributions to the same residuals."""

    gaussian_sd_s: float
    laplacian_scale_s: float

    @property
    def evidence(self) -> float:
        """Mean log-likelihood of the Laplacian, less that of the Gaussian."""
        gaussian = -0.5 * np.log(2 * np.pi * np.e * self.gaussian_sd_s**2)
        return float(-np.log(2 * np.e * self.laplacian_scale_s) - gaussian)

    @property
    def better(self) -> str:
        return "laplacian" if self.evidence > 0 else "gaussian"

    @property
    def estimator(self) -> str:
        return "le" if self.evidence > 0 else "ls"


def noise_shape(residuals_s: FloatArray) -> NoiseShape:
    spread = np.mean(np.abs(residuals_s - np.median(residuals_s)))
    sd_s = float(np.std(residuals_s))
    return NoiseShape(max(sd_s, _LEAST_SPREAD_S), max(float(spread), _LEAST_SPREAD_S))
