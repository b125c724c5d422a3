"""T end stays on the T wave while the waves change, and says where it cannot be sure."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qtlag
from benchmarks import hard_ecgs, scoring
from benchmarks.following import peak_qt_ms
from benchmarks.lag_tracker import MEMORIES_S, delineate_assuming, lag_of_sure_marks
from qtlag.beats import doubtful_stretches
from qtlag.delineation.conditioning import WORKING_FS
from qtlag.delineation.tracking.smoothing import WeightedValues, smoothed
from qtlag.delineation.tracking.straying import on_next_p
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.heart import Protocol, Repolarisation
from qtlag.simulation.waves import Change, Shape

TEST = Protocol(100, 250, 60, 150, 60)


def assert_steady(recording, truth, wander_ms):
    beats = qtlag.delineate(recording)
    assert scoring.score_steadiness(beats, recording.duration_s).steps == 0
    assert scoring.wander_ms(beats, truth) <= wander_ms
    assert np.isfinite(scoring.qt_errors_ms(beats, truth)).mean() >= 0.95


def test_a_sagging_st_segment_in_a_real_test(data):
    recording = qtlag.read(data / "stdb/301.hea")
    for leads in ([0, 1], [0], [1]):
        beats = qtlag.delineate(recording, leads=leads)
        assert scoring.score_steadiness(beats, recording.duration_s).steps == 0
        assert peak_qt_ms(beats) == pytest.approx(300, abs=20)


def test_changing_waves_from_another_simulator(data):
    for case in hard_ecgs.shared_cases("changing"):
        assert_steady(case.recording, case.truth, 12)


def test_changing_waves_of_real_shapes(data):
    for case in islice(hard_ecgs.changing_cases(), 8):
        assert_steady(case.recording, case.truth, 20)


def test_a_tiny_t_wave_is_not_left_for_the_p_wave(data):
    case = hard_ecgs.changing_case(data / "ludb/81.hea")
    assert_steady(case.recording, case.truth, 20)


@pytest.mark.parametrize(
    "change",
    [
        Change(st_sag=2, t_gain=0.35),
        Change(st_sag=-1),
        Change(t_gain=2.5),
        Change(u_wave=0.2),
        Change(p_gain=2),
    ],
    ids=["ST sags", "ST rises", "T grows", "a U wave comes", "P grows"],
)
def test_a_change_of_shape_does_not_move_the_mark(change):
    recording, truth = exercise_ecg(TEST, Repolarisation(), snr_db=30, fs=250, change=change)
    assert_steady(recording.select(["II", "V5"]), truth, 10)


def test_a_t_wave_that_turns_over_is_followed():
    recording, truth = exercise_ecg(
        Protocol(), Repolarisation(), fs=250, change=Change(t_gain=-0.8)
    )
    beats = qtlag.delineate(recording.select(["V5"]))
    assert abs(scoring.score_tracking(beats, truth).shift_ms) <= 10
    assert len(doubtful_stretches(beats)) == 2  # where it is flat, on the way there and back


def test_a_t_wave_that_turns_over_and_grows_deep_is_followed():
    protocol = Protocol(60, 100, 100, 100, 40, peak_bpm=130)
    recording, truth = exercise_ecg(protocol, Repolarisation(), fs=250, change=Change(t_gain=-2))
    assert scoring.wander_ms(qtlag.delineate(recording.select(["V5"])), truth) <= 20


def test_a_small_clear_t_wave_gets_a_qt():
    small = Shape((0.035, 0.02, 0.03), (0, 0, 0), (0, 0, 0), (0, 0, 0))
    recording, truth = exercise_ecg(TEST, Repolarisation(), snr_db=40, fs=250, shape=small)
    assert_steady(recording.select(["V5"]), truth, 12)


def test_qt_is_missing_and_doubtful_where_noise_hides_the_t_wave():
    recording, _ = exercise_ecg(TEST, Repolarisation(), fs=250, shape=Shape((0.05, 0.03, 0.04)))
    lead, rng = recording.select(["V5"]), np.random.default_rng(0)
    time_s = np.arange(len(lead.signals)) / lead.fs
    sway = sum(np.sin(2 * np.pi * (hz * time_s + rng.random())) for hz in rng.uniform(2, 20, 200))
    noise = 0.035 * sway * ((time_s > 330) & (time_s < 430))
    beats = qtlag.delineate(replace(lead, signals=lead.signals + noise[:, None]))
    assert beats.loc[beats["r_s"].between(360, 400), "qt_s"].isna().mean() > 0.5
    [(start_s, end_s)] = doubtful_stretches(beats)
    assert (start_s, end_s) == pytest.approx((330, 430), abs=25)


def test_a_clean_recording_has_no_doubt_and_an_honest_error(short_test):
    beats = qtlag.delineate(short_test[0])
    error_ms = scoring.qt_errors_ms(beats, short_test[1])
    assert doubtful_stretches(beats) == []
    assert np.nanstd(error_ms) <= 1e3 * beats["qt_sd_s"].median() <= 3


def test_a_p_wave_inside_the_t_wave_gives_no_long_qt(data):
    """15 s at 180 bpm, with a QT of 260 ms. A beat may go without a QT, if it says so."""
    beats = qtlag.delineate(qtlag.read(data / "faults/p_on_t_180bpm.csv"))
    assert (beats["label"] == "normal").sum() >= 40
    assert beats["rr_s"].median() == pytest.approx(60 / 180, abs=0.002)
    withheld = beats["qt_s"].isna() & (beats["doubtful"] == 1)
    assert (beats["qt_s"].between(0.24, 0.28) | withheld).all()


@pytest.mark.parametrize(
    ("name", "least_coverage"),
    [("BAS_S1", 0.9), ("FIT_S5", 0.95), ("MID_S3", 0.7), ("MID_S8", 0.7)],
)
def test_chest_straps_keep_their_qt(data, name, least_coverage):
    recording = qtlag.read(data / f"real/{name}_CRD1.mat", fs=250)
    score = scoring.score_steadiness(qtlag.delineate(recording), recording.duration_s)
    assert score.steps <= 1
    assert score.coverage >= least_coverage


def test_a_mark_that_moves_with_the_next_qrs_is_on_the_p_wave():
    rr_s = 0.4 + 0.03 * np.sin(np.arange(400) / 3)
    p_wave_s, bazett_s = rr_s - 0.12, 0.4 * np.sqrt(rr_s) - 0.04
    assert on_next_p(WORKING_FS * p_wave_s, rr_s).all()
    assert not on_next_p(WORKING_FS * bazett_s, rr_s).any()  # even without a lag


def test_the_assumed_memory_does_not_set_the_lag(data):
    recording = qtlag.read(data / "real/BAS_S1_CRD1.mat", fs=250)
    short, usual, long = (delineate_assuming(recording, memory_s) for memory_s in MEMORIES_S)
    apart_s = (short["qt_s"] - long["qt_s"]).abs()
    assert apart_s.max() > 0.03  # the assumption does move marks here
    assert apart_s[usual["doubtful"] == 0].quantile(0.95) < 0.011  # the limit of doubt
    lags_s = [lag_of_sure_marks(beats).tau_s for beats in (short, usual, long)]
    assert np.ptp(lags_s) < 12


@given(st.integers(0, 2**32 - 1), st.floats(-2, 2))
def test_smoothing_does_not_delay_a_ramp_whatever_the_weights(seed, slope):
    rng = np.random.default_rng(seed)
    time_s = np.cumsum(rng.uniform(0.3, 1.2, 600))
    curve = smoothed(time_s, WeightedValues(slope * time_s, rng.uniform(0, 0.1, 600)), 0.03)
    assert curve[200:400] == pytest.approx(slope * time_s[200:400], abs=0.02)
