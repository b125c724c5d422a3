"""The noise on QT: beat-to-beat scatter, and a slow drift that makes residuals correlated."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from qtlag.arrays import FloatArray


@dataclass(frozen=True)
class NoiseModel:
    scatter_s: float
    drift_s: float
    drift_time_s: float


class DriftFilter:
    """Generalised least squares under white noise plus an Ornstein-Uhlenbeck drift.

    The drift's precision matrix is tridiagonal at any spacing, so every step is linear in the
    number of beats. Variances are in units of the white noise at weight 1.
    """

    def __init__(
        self, time_s: FloatArray, weight: FloatArray, ratio: float, drift_time_s: float
    ) -> None:
        keep = np.exp(-np.diff(time_s) / drift_time_s)
        shock = ratio**2 * np.r_[1.0, 1 - keep**2]
        self._bands = 1 / shock + np.r_[keep**2 / shock[1:], 0.0], -keep / shock[1:]
        self._weight = weight[:, None]
        self._factor = lapack.dpttrf(self._bands[0] + weight, self._bands[1])[:2]
        self.ratio, self.drift_time_s = ratio, drift_time_s
        self.log_determinant = float(np.log(self._factor[0] * shock).sum())

    def drift(self, columns: FloatArray) -> FloatArray:
        """The best guess of the drift in each column."""
        return np.asarray(lapack.dpttrs(*self._factor, self._weight * columns)[0])

    def weighted(self, columns: FloatArray) -> FloatArray:
        """Σ⁻¹C."""
        return self._weight * (columns - self.drift(columns))

    def covariance(self, columns: FloatArray) -> FloatArray:
        """CᵀΣC: the covariance of sums of this noise, each weighted by one column."""
        return np.asarray(
            columns.T @ (columns / self._weight + lapack.dptsv(*self._bands, columns)[2])
        )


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
    return NoiseShape(max(float(np.std(residuals_s)), 1e-12), max(float(spread), 1e-12))
