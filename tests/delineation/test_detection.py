"""Beats and their labels, in motion, beside tall T waves, and in rhythms that are not regular."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qtlag
from benchmarks import hard_ecgs, scoring
from qtlag.beats import beat_table
from qtlag.lag.codes import Code
from qtlag.recording import Origin
from qtlag.rhythm import irregular_share
from qtlag.simulation.ecg import clean_ecg, exercise_ecg
from qtlag.simulation.heart import Protocol, Repolarisation, simulate_beats
from qtlag.simulation.waves import Shape


@pytest.fixture(scope="module")
def clean_leads(data):
    return [hard_ecgs.clean_lead(name) for name in hard_ecgs.SINUS_RECORDS[3:7]]


def test_recorded_motion_adds_few_beats_and_no_fibrillation(clean_leads):
    for case in clean_leads:
        beats = qtlag.delineate(hard_ecgs.in_motion(case, 6).recording)
        assert min(scoring.score_detection(beats, case.truth)) >= 98
        assert irregular_share(beats) < 0.02


def test_simulated_motion():
    test = Protocol(60, 150, 120, 100, 30)
    recording, truth = exercise_ecg(test, Repolarisation(), fs=250, motion_snr_db=6)
    assert min(scoring.score_detection(qtlag.delineate(recording, leads=["V5"]), truth)) >= 98


def test_a_tall_t_wave_is_no_beat(clean_leads):
    for case in clean_leads:
        beats = qtlag.delineate(hard_ecgs.with_tall_t(case).recording)
        assert min(scoring.score_detection(beats, case.truth)) >= 99


@pytest.mark.parametrize(
    ("name", "count"), [("tall_t_exercise.hea", 2399), ("tall_t_rest.csv", 14)]
)
def test_tall_t_waves_from_another_simulator(data, name, count):
    assert len(qtlag.delineate(qtlag.read(data / "faults" / name))) == count


def test_an_artefact_is_not_ectopic(real_test):
    assert not (qtlag.delineate(real_test)["label"] == "ectopic").any()


def test_ventricular_beats_are_ectopic(data):
    header = data / "mitdb/119.hea"
    beats = qtlag.delineate(qtlag.read(header))
    assert (beats["label"] == "ectopic").sum() == scoring.count_beats(beats, header)["ventricular"]


@pytest.mark.parametrize(
    ("name", "part"), [("105", (0.3, 0.7)), ("119", (0.3, 1)), ("208", (0, 1))]
)
def test_bigeminy_is_not_taken_for_t_waves(clean_leads, name, part):
    case = hard_ecgs.in_bigeminy(clean_leads[0], hard_ecgs.ventricular_beat(name), part)
    beats = qtlag.delineate(case.recording)
    assert min(scoring.score_detection(beats, case.truth)) >= 99
    ectopic = [(table["label"] == "ectopic").sum() for table in (beats, case.truth)]
    assert ectopic[0] == pytest.approx(ectopic[1], rel=0.03)


def test_a_recording_that_is_all_bigeminy_says_so(clean_leads):
    case = hard_ecgs.in_bigeminy(clean_leads[0], hard_ecgs.ventricular_beat("119"), (0, 1))
    quality = qtlag.analyze(case.recording).quality
    assert quality.verdict == "unusable"
    assert quality.codes[0] == Code.ECTOPIC_BEATS


def test_a_peaked_p_wave_is_no_beat_where_the_complex_has_turned_over(data):
    header = data / "mitdb/108.hea"
    counts = scoring.count_beats(qtlag.delineate(qtlag.read(header), leads=[0]), header)
    assert counts["found"] > 0.96 * max(counts["beats"], counts["detections"])


def test_a_pacemaker_spike_is_not_the_complex(data):
    header = data / "ludb/45.hea"
    beats = qtlag.delineate(qtlag.read(header))
    errors_ms = scoring.mark_errors_ms(beats, scoring.reference_marks(header), "t_end_s")
    assert np.isfinite(errors_ms).all()


@pytest.mark.parametrize(
    ("path", "fs", "fibrillation"),
    [
        ("mitdb/210.hea", None, True),
        ("real/146_2_ecg.hea", None, True),
        ("real/MID_S1_CRD1.mat", 250, False),
        ("real/MID_S10_CRD1.mat", 250, False),
        ("mitdb/208.hea", None, False),
    ],
)
def test_what_is_called_fibrillation(data, path, fs, fibrillation):
    share = irregular_share(qtlag.delineate(qtlag.read(data / path, fs=fs)))
    assert share > 0.7 if fibrillation else share < 0.05


def test_every_beat_of_a_fast_fibrillation_is_found():
    rng = np.random.default_rng(0)
    truth = simulate_beats(np.cumsum(0.3 + rng.gamma(2, 0.12, 400)), 100, Repolarisation(), rng)
    signals = clean_ecg(truth, 250, Shape(p_wave=(0, 0, 0)))[:, 1]
    beats = qtlag.delineate(qtlag.Recording(signals + rng.normal(0, 0.03, len(signals)), 250))
    assert min(scoring.score_detection(beats, truth)) >= 99.5
    assert irregular_share(beats) > 0.8


@given(st.floats(3, 14), st.floats(0.05, 0.2), st.integers(0, 2**32 - 1))
def test_breathing_is_not_fibrillation(beats_per_breath, depth, seed):
    rng = np.random.default_rng(seed)
    breath = np.sin(2 * np.pi * np.arange(400) / beats_per_breath)
    r_s = np.cumsum(1 + depth * breath + rng.normal(0, 0.015, 400))
    assert irregular_share(beat_table(r_s, Origin())) < 0.05
