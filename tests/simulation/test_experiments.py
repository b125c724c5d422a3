"""The papers' experiments, at a size that runs in seconds."""

from functools import partial

import numpy as np
import pytest

import qtlag
from qtlag.delineation import LEAD_METHODS
from qtlag.simulation.experiments import perez
from qtlag.simulation.experiments.plan import ExperimentPlan
from qtlag.simulation.heart import Protocol
from qtlag.simulation.resting import resting_beats, true_powers_ms2


def mean_of(cell):
    return float(cell.split()[0].replace("−", "-"))


def test_perez_has_every_lead_method_and_the_bias_at_each_snr(monkeypatch):
    monkeypatch.setattr(perez, "PROTOCOL", Protocol(45, 90, 50, 70, 45))
    monkeypatch.setattr(perez, "exercise_ecg", partial(perez.exercise_ecg, fs=250))
    monkeypatch.setattr(perez, "_LAGS_S", (20,))
    marks, by_snr, _ = perez.run(ExperimentPlan()).values()
    ours = marks.query("Figures == 'ours'").set_index("Lead method")
    assert set(ours.index) == set(LEAD_METHODS)
    assert mean_of(ours.loc["pca", "40 dB"]) < mean_of(ours.loc["pca", "25 dB"])
    assert list(by_snr.columns[2:]) == [f"{snr} dB" for snr in (25, 30, 35, 40, 50)]
    memory = by_snr[by_snr["Marks and method"] == "auto, memory fit"]
    assert list(map(mean_of, memory["50 dB"])) == pytest.approx([0, 0], abs=20)


def test_the_driven_power_is_that_of_a_long_welch_spectrum():
    beats = resting_beats("rest", "partly", 8 * 360, np.random.default_rng(3))
    found = qtlag.analyze_variability(beats)
    assert len(found) > 3
    for band, (true_ms2, _) in true_powers_ms2("rest").items():
        assert found[f"{band}_driven_ms2"].median() == pytest.approx(true_ms2, rel=0.25)
