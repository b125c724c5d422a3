"""Mishaps that the test records lack, on a simulated ECG. They pin rules of the detector."""

import numpy as np
import pandas as pd
import pytest

import qtlag
from benchmarks import scoring
from qtlag.beats import SHAPE_CHANGES
from qtlag.simulation.ecg import clean_ecg, exercise_ecg
from qtlag.simulation.heart import Protocol, Repolarisation
from qtlag.simulation.shape_changes import with_block
from qtlag.simulation.waves import Shape, bump

FS = 250
LEAD_OFF_MV = [0, 0.003]  # the noise of a lead that is off


@pytest.fixture(scope="module")
def simulated():
    return exercise_ecg(Protocol(40, 90, 20, 70, 20, peak_bpm=140), Repolarisation(), fs=FS)


@pytest.fixture
def signals(simulated):
    return simulated[0].select(["II", "V5"]).signals.copy()


@pytest.fixture
def truth(simulated):
    return simulated[1]


def delineate(signals):
    return qtlag.delineate(qtlag.Recording(signals, FS))


def fill_with_noise(part, sd):
    part[:] = np.random.default_rng(0).normal(0, sd, part.shape)


def changes_of_shape(beats):
    return [kind for kind in SHAPE_CHANGES if kind in beats]


@pytest.mark.parametrize("sd", LEAD_OFF_MV)
@pytest.mark.parametrize("off", [slice(70 * FS, None), slice(170 * FS)], ids=["falls off", "late"])
def test_one_of_two_leads_is_off_for_most_of_the_test(signals, truth, off, sd):
    fill_with_noise(signals[off, 1], sd)
    beats = delineate(signals)
    assert len(beats) == len(truth)
    assert (beats["label"] != "normal").sum() <= 5
    assert scoring.wander_ms(beats, truth) < 4


@pytest.mark.parametrize("sd", LEAD_OFF_MV)
def test_the_only_lead_is_off_for_most_of_the_test(signals, truth, sd):
    fill_with_noise(signals[70 * FS :], sd)
    assert len(delineate(signals[:, :1])) == (truth["r_s"] < 70).sum()


def test_no_beats_are_found_while_every_lead_is_off(signals):
    fill_with_noise(signals[100 * FS : 130 * FS], 0.003)
    assert not delineate(signals)["r_s"].between(101, 129).any()


def test_one_lead_takes_over_from_another(signals, truth):
    signals[: 100 * FS, 0] = signals[100 * FS :, 1] = np.nan
    assert scoring.wander_ms(delineate(signals), truth) < 12


def test_pops_in_one_lead_add_few_beats(signals, truth):
    rng = np.random.default_rng(0)
    for start in rng.integers(len(signals) - 20, size=100):
        signals[start : start + 12, 1] += rng.choice([-10, 10]) * np.hanning(12)
    assert len(truth) <= len(delineate(signals)) <= len(truth) + 7


def test_two_good_minutes_before_much_noise_are_read(signals, truth):
    noise = np.random.default_rng(0).normal(0, 0.5, 900 * FS)
    beats = delineate(np.r_[signals[: 120 * FS, 0], noise])
    assert scoring.wander_ms(beats, truth[truth["r_s"] < 120]) < 4
    assert beats.loc[beats["r_s"] > 120, "rr_s"].isna().mean() > 0.95
    assert beats["doubtful"].mean() < 0.1


def test_a_block_of_a_few_seconds_is_no_change_of_shape(signals, truth):
    blocked = with_block(qtlag.Recording(signals, FS), truth, (120, 127))
    assert changes_of_shape(qtlag.delineate(blocked)) == []


def test_a_block_that_comes_on_over_some_seconds_is_left_out(signals, truth):
    blocked = with_block(qtlag.Recording(signals, FS), truth, (0, np.inf)).signals
    share = np.clip((np.arange(len(signals))[:, None] / FS - 160) / 16, 0, 1)
    beats = delineate((1 - share) * signals + share * blocked)
    assert changes_of_shape(beats) == ["widened"]
    assert scoring.wander_ms(beats, truth) < 4


def test_a_change_of_posture_is_no_change_of_shape(simulated, signals):
    turned = 0.35 * np.clip((np.arange(len(signals))[:, None] / FS - 160) / 4, 0, 1)
    beats = delineate((1 - turned) * signals + turned * simulated[0].select(["V2", "V3"]).signals)
    assert changes_of_shape(beats) == []
    assert (beats["label"] == "normal").all()


def test_p_waves_without_complexes_are_no_change_of_shape(truth):
    signals = clean_ecg(truth, FS, Shape())
    complexes = clean_ecg(truth[truth["r_s"].between(15, 30)], FS, Shape(p_wave=(0, 0, 0)))
    signals[: len(complexes)] -= complexes
    noise = np.random.default_rng(0).normal(0, 0.01, (len(signals), 2))
    assert changes_of_shape(delineate(signals[:, [1, 6]] + noise)) == []


def test_wide_beats_at_another_rate_are_not_called_a_block():
    rr_s = np.repeat([0.9, 0.6, 0.9], [60, 40, 60])
    truth = pd.DataFrame({"r_s": 1 + np.cumsum(rr_s), "rr_s": rr_s, "qt_s": 0.38})
    signals = clean_ecg(truth, FS, Shape())[:, [1, 6]]
    signals += np.random.default_rng(0).normal(0, 0.01, signals.shape)
    run_s = truth["r_s"][60] - 0.1, truth["r_s"][99] + 0.1
    beats = qtlag.delineate(with_block(qtlag.Recording(signals, FS), truth, run_s))
    assert changes_of_shape(beats) == []


def test_a_wide_complex_is_found_beside_a_sharper_tremor():
    truth = pd.DataFrame({"r_s": 1.0 + np.arange(60), "rr_s": 1.0, "qt_s": 0.46})
    lead = clean_ecg(truth, FS, Shape(qrs_width=2.2))[:, 1]
    time_s = np.arange(len(lead)) / FS
    lead += 0.3 * np.sin(2 * np.pi * 35 * time_s) * bump(time_s % 1, 0.7, 0.03, 0.03)[:, 0]
    lead += np.random.default_rng(0).normal(0, 0.01, len(lead))
    assert scoring.score_detection(delineate(lead), truth) == (100, 100)


def test_fast_and_rounded_complexes_are_no_pulse_wave():
    """50 beats at 150 bpm, as in a ventricular tachycardia."""
    time_s = np.arange(20 * FS) / FS
    waves = bump(time_s % 0.4, 0.12, 0.03, 0.03) - 0.25 * bump(time_s % 0.4, 0.3, 0.04, 0.04)
    beats = delineate(waves + np.random.default_rng(0).normal(0, 0.005, waves.shape))
    assert len(beats) == pytest.approx(50, abs=1)


def test_a_lead_is_dropped_while_it_clips(signals):
    clips = signals[100 * FS : 160 * FS, 1]
    clips[:] = np.clip(clips, -0.2, 0.6)
    quality = delineate(signals).set_index("r_s").filter(like="quality_").iloc[:, 1]
    assert quality.loc[105:155].mean() < 0.1 < 0.6 < quality.loc[:95].mean()
