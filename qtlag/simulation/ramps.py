"""Romagnoli's noisy ramps: one QT transition, seen twice with a delay between (2023, section II-C)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError, choose
from qtlag.lag.ramps.estimators import ESTIMATORS, MAX_LAG_S, estimate_delay
from qtlag.lag.series import SERIES_FS

_OUTLIER_SHARE, _OUTLIER_SIZE = 0.05, 10.0


def _with_outliers(rng: np.random.Generator, count: int) -> FloatArray:
    size = np.where(rng.random(count) < _OUTLIER_SHARE, _OUTLIER_SIZE, 1.0)
    sd = float(np.sqrt(1 + _OUTLIER_SHARE * (_OUTLIER_SIZE**2 - 1)))
    return size * rng.standard_normal(count) / sd


NOISES: dict[str, Callable[[np.random.Generator, int], FloatArray]] = {
    "gaussian": lambda rng, count: rng.standard_normal(count),
    "laplacian": lambda rng, count: rng.laplace(scale=np.sqrt(0.5), size=count),
    "outliers": _with_outliers,
}
"""Each has unit variance. The last is not in the paper: one sample in twenty is ten times as far off."""


@dataclass(frozen=True)
class Ramp:
    lag_s: float = 30.0
    ramp_s: float = 40.0
    noise_ms: float = 10.0
    noise: str = "laplacian"
    levels_s: tuple[float, float] = (0.365, 0.265)
    window_s: float = 1000.0

    def __post_init__(self) -> None:
        choose(NOISES, self.noise, "noise")
        if not (
            0 < self.ramp_s < self.window_s
            and 0 <= self.noise_ms < np.inf
            and abs(self.lag_s) <= MAX_LAG_S
        ):
            raise InputError(
                f"Give a ramp shorter than {self.window_s:g} s, a lag within ±{MAX_LAG_S:g} s, "
                "and a noise level of 0 or more."
            )

    @property
    def time_s(self) -> FloatArray:
        return np.arange(0, self.window_s, 1 / SERIES_FS)

    def clean(self, delay_s: float = 0.0) -> FloatArray:
        corners = self.window_s / 2 + np.array([-0.5, 0.5]) * self.ramp_s
        return np.asarray(np.interp(self.time_s - delay_s, corners, self.levels_s))

    def series(self, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Memoryless QT and QT, each with noise of its own."""
        first, second = (
            1e-3 * self.noise_ms * NOISES[self.noise](rng, len(self.time_s)) for _ in range(2)
        )
        return self.clean() + first, self.clean(self.lag_s) + second

    def errors_s(self, rng: np.random.Generator, max_lag_s: float = MAX_LAG_S) -> dict[str, float]:
        """Each estimator's error on one draw of the noise."""
        pair = self.series(rng)
        return {
            name: estimate_delay(*pair, SERIES_FS, name, max_lag_s) - self.lag_s
            for name in ESTIMATORS
        }

    @property
    def bound_s(self) -> float:
        """The Cramér-Rao bound on the error SD. Laplacian noise holds twice the information."""
        slope = np.diff(self.clean()) * SERIES_FS
        information = np.sum(slope**2) / (2 * (1e-3 * self.noise_ms) ** 2)  # Fisher's
        return float((information * (2 if self.noise == "laplacian" else 1)) ** -0.5)


@dataclass(frozen=True, eq=False)
class Trials:
    """Many draws of one ramp's noise: the first pair of series, and each estimator's errors."""

    ramp: Ramp
    memoryless_s: FloatArray
    observed_s: FloatArray
    errors_s: dict[str, FloatArray]

    @property
    def rms_s(self) -> dict[str, float]:
        return {name: float(np.sqrt(np.mean(errors**2))) for name, errors in self.errors_s.items()}

    @property
    def mismatch_s(self) -> FloatArray:
        """What is left between the first pair once the true lag is undone."""
        shift = round(self.ramp.lag_s * SERIES_FS)
        mismatch_s = np.roll(self.observed_s, -shift) - self.memoryless_s
        return mismatch_s[abs(shift) : -abs(shift) or None]


def run_trials(ramp: Ramp, draws: int, max_lag_s: float) -> Trials:
    rng = np.random.default_rng(0)
    pair, errors = ramp.series(rng), [ramp.errors_s(rng, max_lag_s) for _ in range(draws)]
    return Trials(
        ramp, *pair, {name: np.array([draw[name] for draw in errors]) for name in ESTIMATORS}
    )
