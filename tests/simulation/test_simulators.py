import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import qtlag
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.heart import (
    TABLE_KINDS,
    Protocol,
    Repolarisation,
    beat_times_s,
    simulate_beats,
)
from qtlag.simulation.ramps import NOISES, Ramp


def test_qt_answers_a_step_as_the_closed_form_says():
    r_s = np.r_[np.arange(1.0, 101), 100 + 0.5 * np.arange(1, 400)]
    beats = simulate_beats(r_s, 1e9, Repolarisation(tau_exercise_s=30), np.random.default_rng(0))
    expected = 0.30 + 0.09 * np.exp(-np.maximum(r_s - 100, 0) / 30)
    assert beats["qt_s"].to_numpy() == pytest.approx(expected)


def test_our_memory_agrees_with_an_outside_simulator(data):
    truth = pd.read_csv(data / "known_lag/ecg1.truth.csv")
    beats = simulate_beats(
        truth["r_s"].to_numpy(), 1400, Repolarisation(30, 30), np.random.default_rng(0)
    )
    assert beats["qt_s"][200:].to_numpy() == pytest.approx(truth["qt_s"][200:].to_numpy(), abs=2e-4)


def test_muscle_noise_has_the_chosen_snr_and_grows_with_effort():
    protocol = Protocol(60, 60, 80, 60, 20)
    (clean, _), (noisy, _) = (
        exercise_ecg(protocol, Repolarisation(), snr_db=db, fs=250) for db in (200, 25)
    )
    noise = (noisy.signals - clean.signals)[:, 5]
    at_rest, at_peak = noise[: 60 * 250].std(), noise[130 * 250 : 190 * 250].std()
    assert 20 * np.log10(np.ptp(clean.signals[1000:1250, 5]) / at_peak) == pytest.approx(
        25, abs=0.7
    )
    assert at_peak / at_rest == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    ("kind", "kurtosis"), [("gaussian", 0), ("laplacian", 3), ("outliers", 39.5)]
)
def test_each_noise_has_unit_variance_and_its_own_tails(kind, kurtosis):
    noise = NOISES[kind](np.random.default_rng(0), 400_000)
    assert noise.var() == pytest.approx(1, rel=0.03)
    assert stats.kurtosis(noise) == pytest.approx(kurtosis, rel=0.1, abs=0.05)


def test_the_bound_is_the_closed_form():
    slope, samples = 0.1 / 40, 160
    assert Ramp(noise="gaussian").bound_s == pytest.approx(
        np.sqrt(2 * 0.01**2 / (samples * slope**2))
    )


def test_simulate_is_seeded_and_labelled(cli):
    first, again, other = (cli("simulate", "beats", "--seed", seed)[1] for seed in (3, 3, 4))
    assert first == again != other
    assert set(pd.read_csv(io.StringIO(cli("simulate", "ramp")[1]))["origin"]) == {"simulated"}


def test_a_simulated_ecg_gives_back_its_lags(cli, tmp_path):
    assert cli("simulate", "-o", tmp_path / "a.hea", "--tau-exercise", 18, "--fs", 250)[0] == 0
    result = qtlag.analyze(tmp_path / "a.hea").to_dict()
    assert result["provenance"]["simulated"]
    assert result["memory_fit"]["exercise"]["tau_s"] == pytest.approx(18, abs=2)


def test_validate_prints_our_figures_beside_the_papers(cli):
    code, out, err = cli("validate", "romagnoli", "--scale", 0.03)
    assert code == 0
    assert "24 simulated ramps" in out
    assert "1.20" in out
    assert "50%" in err


@pytest.mark.parametrize("kind", ["two-speeds", "adrenergic", "shrinking"])
def test_each_kind_of_qt_answers_a_step_with_its_mean_lag(kind):
    """The area between a step and its response is the mean lag. The step is too small for effort."""
    rr_s = np.repeat([0.2, 0.199, 0.1], [100, 4000, 100])
    heart = replace(TABLE_KINDS[kind], drift_ms=0, jitter_ms=0, tau_exercise_s=30)
    beats = simulate_beats(np.cumsum(rr_s), 1e9, heart, np.random.default_rng(0))
    qt_s = beats["qt_s"].to_numpy()[:4000]
    left = (qt_s[100:] - qt_s[-1]) / (qt_s[0] - qt_s[-1])
    assert 0.199 * left.sum() == pytest.approx(30, abs=1.5)


def test_effort_shortens_an_adrenergic_qt_and_a_shrinking_lag():
    protocol, rng = Protocol(plateau_s=300), np.random.default_rng(0)
    r_s = beat_times_s(protocol, rng)
    plain, adrenergic, shrinking = (
        simulate_beats(r_s, protocol.peak_s, heart, rng).set_index("r_s")["qt_s"]
        for heart in (
            Repolarisation(30, 30),
            Repolarisation(30, 30, adrenergic_ms=8),
            Repolarisation(30, 30, lag_left_at_peak=1 / 3),
        )
    )
    assert (plain - adrenergic).loc[900:1080].mean() == pytest.approx(0.008, abs=5e-4)
    slope = 0.09 * (165 - 80) / 60 / 600
    assert (plain - shrinking).loc[200:450].mean() == pytest.approx(0, abs=1e-6)
    assert (plain - shrinking).loc[770:780].mean() / slope == pytest.approx(20, abs=3)
