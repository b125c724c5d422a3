from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import toeplitz

import qtlag
from benchmarks.lag import known_cases, score, simulated_tables
from qtlag.lag.noise import DriftFilter
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.heart import (
    TABLE_KINDS,
    Protocol,
    Repolarisation,
    beat_times_s,
    simulate_beats,
)


def table(heart, seed=0, **protocol):
    protocol = Protocol(**protocol)
    return simulate_beats(
        beat_times_s(protocol, np.random.default_rng(0)),
        protocol.peak_s,
        heart,
        np.random.default_rng(seed),
    )


@pytest.mark.parametrize(
    ("prefix", "mean_s", "width_s"), [("ideal", 1, 6), ("lifelike", 6, 30), ("ecg", 0.5, 2)]
)
def test_known_lags(data, prefix, mean_s, width_s):
    figures = score(known_cases(prefix))
    assert figures["Mean error (s)"] <= mean_s
    assert figures["Median width (s)"] <= width_s
    assert figures["Truth in interval (%)"] >= 85


@pytest.mark.parametrize(("kind", "mean_s", "held"), [("ideal", 1, 90), ("lifelike", 6, 85)])
def test_real_heart_rates(data, kind, mean_s, held):
    figures = score(
        [(qtlag.analyze(beats), true) for beats, true in simulated_tables(kind, 3, seed=1)]
    )
    assert figures["Mean error (s)"] <= mean_s
    assert figures["Truth in interval (%)"] >= held


def test_share_curvature_and_mean_lag_are_recovered():
    heart = replace(
        TABLE_KINDS["lifelike"], drift_ms=0, jitter_ms=0.2, tau_exercise_s=8, tau_recovery_s=90
    )
    fit = qtlag.analyze(table(heart, plateau_s=300)).to_dict()["memory_fit"]
    assert [fit["immediate_share"], fit["curvature"]] == pytest.approx([0.25, 0.4], abs=0.02)
    assert [fit["exercise"]["tau_s"], fit["recovery"]["tau_s"]] == pytest.approx([8, 90], abs=0.5)


def test_wild_qt_values_do_not_move_the_fit(beats):
    beats.loc[::15, "qt_s"] += 0.12
    assert qtlag.analyze(beats).memory_lag("exercise").tau_s == pytest.approx(25, abs=1)


@pytest.mark.parametrize("estimator", ["le", "ls", "bcc"])
def test_published_intervals_match_the_scatter_under_noise(estimator):
    heart = Repolarisation(drift_ms=1, jitter_ms=4)
    lags = [
        qtlag.analyze(table(heart, seed, plateau_s=300), estimator).exercise for seed in range(25)
    ]
    claimed_sd = np.median([np.diff(lag.ci_s) for lag in lags]) / 3.92
    assert 0.6 < np.std([lag.tau_s for lag in lags], ddof=1) / claimed_sd < 1.4


def test_the_drift_filter_equals_dense_algebra():
    rng = np.random.default_rng(0)
    time_s, weight, columns = np.arange(60.0), rng.uniform(0.5, 2, 60), rng.normal(size=(60, 3))
    dense = np.diag(1 / weight) + 0.7**2 * toeplitz(np.exp(-time_s / 15))
    noise = DriftFilter(time_s, weight, 0.7, 15)
    assert noise.weighted(columns) == pytest.approx(np.linalg.solve(dense, columns))
    assert noise.covariance(columns) == pytest.approx(columns.T @ dense @ columns)
    assert noise.log_determinant - np.log(weight).sum() == pytest.approx(
        np.linalg.slogdet(dense)[1]
    )


@pytest.mark.parametrize(
    ("draw", "kind", "estimator"), [("normal", "gaussian", "ls"), ("laplace", "laplacian", "le")]
)
def test_the_kind_of_noise_is_told(draw, kind, estimator):
    beats = table(Repolarisation())
    beats["qt_s"] += getattr(np.random.default_rng(0), draw)(0, 0.003, len(beats))
    noise = qtlag.analyze(beats).to_dict()["noise"]
    assert (noise["better_fit"], noise["suited_estimator"]) == (kind, estimator)


@pytest.mark.parametrize("lag_s", [10, 50])
def test_the_ramp_lag_from_an_ecg_with_a_plateau(lag_s):
    protocol = Protocol(200, 480, 400, 300, 300)
    result = qtlag.analyze(
        exercise_ecg(protocol, Repolarisation(lag_s, lag_s), snr_db=30, fs=250)[0]
    )
    assert [result.exercise.tau_s, result.recovery.tau_s] == pytest.approx([lag_s, lag_s], rel=0.2)
