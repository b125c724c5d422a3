"""The memory fit's own Gauss-Newton against SciPy's least squares, on the same objective."""

import time
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any, Literal
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.linalg import cholesky_banded, lapack
from scipy.optimize import least_squares

import qtlag
from benchmarks.lag_cases import simulated_day
from benchmarks.lag_real import real_recordings
from benchmarks.scoring import headers, read_ecg
from qtlag.arrays import FloatArray
from qtlag.lag.memory import regression
from qtlag.lag.memory.covariance import NoiseCovariance
from qtlag.lag.memory.regression import (
    HIGHEST,
    LOWEST,
    PRIOR_MEAN,
    PRIOR_PRECISION,
    Objective,
    Point,
)

Minimiser = Callable[[Objective, Point], tuple[Point, bool]]
_SETTLED = 1e-3
"""SciPy stops when a step lowers J by less than this, which is where ours stops."""
_REPEATS = 2


def whitener(noise: NoiseCovariance) -> Callable[[FloatArray], FloatArray]:
    """Multiplies rows by a square root of Σ⁻¹, in a time that is linear in their length.

    Taking off what the drift keeps of the bin before leaves a tridiagonal covariance. Its Cholesky
    factor whitens that, and the trends are then shrunk along their singular vectors.
    """
    drift_size, drift_time_s, trend_size = noise.parameters
    decay, white = np.exp(-np.diff(noise.time_s, prepend=-np.inf) / drift_time_s), 1 / noise.weight
    diagonal = drift_size**2 * (1 - decay**2) + white + decay**2 * np.roll(white, 1)
    factor = cholesky_banded([diagonal, -np.roll(decay, -1) * white], lower=True)

    def without_drift(rows: FloatArray) -> FloatArray:
        differences = rows - decay * np.roll(rows, 1, axis=1)
        return np.asarray(lapack.dtbtrs(factor, differences.T, uplo="L")[0].T)

    if not len(noise.trends):
        return without_drift
    _, sizes, axes = np.linalg.svd(without_drift(trend_size * noise.trends), full_matrices=False)

    def whitened(rows: FloatArray) -> FloatArray:
        rows = without_drift(rows)
        return np.asarray(rows - (rows @ axes.T * (1 - (1 + sizes**2) ** -0.5)) @ axes)

    return whitened


def scipy_minimum(
    objective: Objective, start: Point, method: Literal["trf", "dogbox"], settled: float = _SETTLED
) -> tuple[Point, bool]:
    """With the analytic Jacobian, and one run of the model for each trial."""
    whitened, prior_root = whitener(objective.noise), np.sqrt(PRIOR_PRECISION)

    @lru_cache(maxsize=2)
    def at(*vector: float) -> tuple[Point, FloatArray]:
        point = start
        if not np.array_equal(vector, start.vector):
            point = regression.evaluate(np.array(vector), objective.drive, objective.bins)
        rows = np.vstack([point.residuals_s, -point.jacobian])
        return point, whitened(rows) / np.sqrt(objective.variance)

    def residuals(vector: FloatArray) -> FloatArray:
        return np.append(at(*vector)[1][0], prior_root * (vector - PRIOR_MEAN))

    def jacobian(vector: FloatArray) -> FloatArray:
        return np.vstack([at(*vector)[1][1:].T, np.diag(prior_root)])

    fit = least_squares(
        residuals,
        np.clip(start.vector, LOWEST, HIGHEST),
        jacobian,
        (LOWEST, HIGHEST),
        method,
        ftol=settled / len(start.residuals_s),  # J is about 1 for each bin
        x_scale="jac",
    )
    return at(*fit.x)[0], bool(fit.success)


MINIMISERS: dict[str, Minimiser] = {
    "Gauss-Newton": regression.minimise,
    "SciPy, `trf`": partial(scipy_minimum, method="trf"),
    "SciPy, `dogbox`": partial(scipy_minimum, method="dogbox"),
}


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    clinical = [qtlag.delineate(read_ecg(header)) for header in headers("stdb")]
    workouts = [qtlag.delineate(recording) for recording in real_recordings("workout").values()]
    groups = {"Real": [*clinical, *workouts], "24 hours, simulated": [simulated_day()]}
    rows = [row for name, tables in groups.items() for row in compared(name, tables)]
    yield "The memory fit by each optimiser", pd.DataFrame(rows)


def compared(name: str, tables: list[pd.DataFrame]) -> Iterator[dict[str, Any]]:
    """The mean CPU time for a table, and how far the overall lags, τe and τr lie from ours."""
    ours_s = None
    for title, minimiser in MINIMISERS.items():
        figures = np.array([_analysed(table, minimiser) for table in tables])
        (minimising_s, whole_s), lags_s = figures[:, :2].mean(axis=0), figures[:, 2:]
        ours_s = lags_s if ours_s is None else ours_s
        yield {
            "Tables": f"{name} ({len(tables)})",
            "Optimiser": title,
            "Minimising (ms)": round(1e3 * minimising_s),
            "Whole analysis (ms)": round(1e3 * whole_s),
            "Median difference (s)": f"{np.nanmedian(np.abs(lags_s - ours_s)):.3f}",
            "Largest (s)": f"{np.nanmax(np.abs(lags_s - ours_s)):.2f}",
            "Lags given by only one": int(np.sum(np.isnan(lags_s) != np.isnan(ours_s))),
        }


def _analysed(table: pd.DataFrame, minimiser: Minimiser) -> list[float]:
    """The least CPU time in the minimiser and in all of `analyze`, and then the three lags."""
    times_s = np.zeros((_REPEATS, 2))

    def timed(objective: Objective, start: Point) -> tuple[Point, bool]:
        began_s = time.process_time()
        found = minimiser(objective, start)
        times_s[repeat, 0] += time.process_time() - began_s
        return found

    with patch.object(regression, "minimise", timed):
        for repeat in range(_REPEATS):
            began_s = time.process_time()
            result = qtlag.analyze(table)
            times_s[repeat, 1] = time.process_time() - began_s
    lags_s = [result.memory_lag(name).tau_s for name in ("overall", "exercise", "recovery")]
    return [*times_s.min(axis=0), *np.array(lags_s, float)]
