import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import qtlag
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.heart import Protocol, Repolarisation, simulate_beats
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
