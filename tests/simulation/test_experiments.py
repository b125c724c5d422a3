"""The papers' experiments, at a size that runs in seconds."""

from dataclasses import replace

import numpy as np
import pytest

import qtlag
from qtlag.delineation import LEAD_METHODS
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.experiments import perez
from qtlag.simulation.experiments.plan import ExperimentPlan
from qtlag.simulation.heart import Protocol
from qtlag.simulation.resting import resting_beats, true_powers_ms2


def mean_of(cell):
    return float(cell.split()[0].replace("−", "-"))


def small_ecg(*arguments, **options):
    """With three leads, since the `multilead` rule needs three marks that agree."""
    ecg, truth = exercise_ecg(*arguments, **options, fs=250)
    return replace(ecg, signals=ecg.signals[:, 4:7], leads=ecg.leads[4:7]), truth


def test_perez_has_every_lead_method_and_the_bias_at_each_snr(monkeypatch):
    monkeypatch.setattr(
        perez, "PROTOCOL", Protocol(40, 70, 30, 60, 30, rest_bpm=60, peak_bpm=120, end_bpm=70)
    )
    monkeypatch.setattr(perez, "exercise_ecg", small_ecg)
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
