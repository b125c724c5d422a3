"""The memory fit's minimum, against SciPy's least squares and against dense algebra."""

from dataclasses import replace

import numpy as np
import pytest

import qtlag
from benchmarks.lag_optimiser import scipy_minimum, whitener
from qtlag.lag.memory import regression
from qtlag.lag.memory.covariance import NoiseCovariance, NoiseParameters, trend_rows
from qtlag.lag.memory.model import OVERALL, Parameters, mean_lag_s
from qtlag.simulation.heart import TABLE_KINDS, Protocol, beat_times_s, simulate_beats
from tests.lag.cached import analysed, clean_test


def assert_scipy_finds_the_same_minima(beats, monkeypatch):
    """Of each objective that an analysis meets, from the same start."""
    ours, problems = regression.minimise, []
    monkeypatch.setattr(
        regression, "minimise", lambda *given: problems.append(given) or ours(*given)
    )
    qtlag.analyze(beats)
    assert len(problems) >= 6
    for objective, start in problems:
        found, converged = ours(objective, start)
        expected, success = scipy_minimum(objective, start, "trf", settled=1e-7)
        assert converged
        assert success
        # J rises by 1 at one standard error, so this is a tenth of one.
        assert objective(found) == pytest.approx(objective(expected), abs=0.01)
        lags_s = [mean_lag_s(Parameters(*point.vector), OVERALL)[0] for point in (found, expected)]
        assert lags_s[0] == pytest.approx(lags_s[1], abs=0.5)


@pytest.mark.parametrize("kind", ["ideal", "two-speeds", "wandering"])
def test_scipy_agrees_on_simulated_tests(kind, monkeypatch):
    """With `ideal` QT, the minimum lies on the bounds of the immediate and the fast share."""
    protocol, rng = Protocol(stepped=True), np.random.default_rng(0)
    beats = simulate_beats(beat_times_s(protocol, rng), protocol.peak_s, TABLE_KINDS[kind], rng)
    assert_scipy_finds_the_same_minima(beats, monkeypatch)


@pytest.mark.parametrize("record", ["301", "302"])
def test_scipy_agrees_on_real_tests(data, record, monkeypatch):
    assert_scipy_finds_the_same_minima(analysed(f"stdb/{record}.hea").beats, monkeypatch)


def test_both_optimisers_weigh_residuals_as_dense_algebra_does():
    rng = np.random.default_rng(0)
    time_s, weight = np.cumsum(rng.uniform(5, 55, 100)), rng.uniform(0.5, 2, 100)
    rows, trends = rng.normal(size=(3, 100)), trend_rows(time_s)
    drift = np.diag(1 / weight) + 0.7**2 * np.exp(-np.abs(time_s[:, None] - time_s) / 40)
    with_trends = NoiseCovariance(time_s, weight, trends, NoiseParameters(0.7, 40, 3))
    for noise in (with_trends, replace(with_trends, trends=trends[:0])):
        expected = np.linalg.solve(drift + 3**2 * noise.trends.T @ noise.trends, rows.T).T
        whitened = whitener(noise)(rows)
        assert noise.precision_times(rows) == pytest.approx(expected)
        assert whitened @ whitened.T == pytest.approx(expected @ rows.T)


def test_a_fit_says_whether_it_converged(beats, monkeypatch):
    assert clean_test().to_dict()["memory_fit"]["converged"] is True
    assert qtlag.analyze(beats[:20]).to_dict()["memory_fit"]["converged"] is None
    monkeypatch.setattr(regression, "_MOST_STEPS", 1)
    result = qtlag.analyze(beats)
    assert result.to_dict()["memory_fit"]["converged"] is False
    assert result.quality.codes[0] == "not_converged"
