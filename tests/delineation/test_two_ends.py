"""Notched T waves end with their last hump, U waves stay out, and a second credible end is given."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import qtlag
from benchmarks.scoring import score_tracking
from qtlag.beats import OTHER_T_END
from qtlag.simulation.ecg import clean_ecg, exercise_ecg
from qtlag.simulation.heart import Protocol, Repolarisation
from qtlag.simulation.waves import Shape

T_WAVE, NONE = np.array(Shape().t_wave), (0, 0, 0)
LEAD_II, EVERY_LEAD = slice(1, 2), slice(None)
HEARTS = [(50, 0.5), (60, 0.42), (60, 0.52), (80, 0.48), (100, 0.38)]  # bpm, and QT in s


def t_wave(gain=1.0, u_share=0.0, **changes):
    return Shape(tuple(gain * T_WAVE), NONE, tuple(u_share * gain * T_WAVE), **changes)


def both_qts(beats):
    """The second is NaN where only one T end is given."""
    other = beats.get(OTHER_T_END, np.nan) - beats["qrs_onset_s"]
    return beats["qt_s"].median(), other.median() if other.notna().any() else np.nan


def steady_qts(shape, bpm, qt_s, leads=LEAD_II):
    truth = pd.DataFrame({"r_s": 1 + np.arange(24) * 60 / bpm, "rr_s": 60 / bpm, "qt_s": qt_s})
    signals = clean_ecg(truth, 250, shape)[:, leads]
    signals += 0.01 * np.random.default_rng(0).standard_normal(signals.shape)
    return both_qts(qtlag.delineate(qtlag.Recording(signals, 250)))


@pytest.mark.parametrize(("bpm", "qt_s"), HEARTS)
@pytest.mark.parametrize(("height", "gap"), [(0.55, 0.25), (0.8, 0.33), (1, 0.42), (1.5, 0.3)])
def test_a_notched_t_wave_ends_with_its_last_hump(height, gap, bpm, qt_s):
    for gain, leads in ((1, EVERY_LEAD), (-1, LEAD_II)):
        shape = t_wave(gain, second_hump=height, hump_gap=gap)
        assert steady_qts(shape, bpm, qt_s, leads)[0] == pytest.approx(qt_s, abs=0.02)


def test_a_last_hump_beyond_the_usual_limit_of_qt_is_kept():
    shape = t_wave(second_hump=0.8, hump_gap=0.25)
    assert steady_qts(shape, 80, 0.55)[0] == pytest.approx(0.55, abs=0.02)


@pytest.mark.parametrize(("height", "gap"), [(0.33, 0.3), (0.5, 0.45)])
def test_a_hump_that_could_be_a_u_wave_gives_two_ends(height, gap):
    first_s, last_s = np.sort(steady_qts(t_wave(second_hump=height, hump_gap=gap), 60, 0.52))
    assert first_s < 0.42
    assert last_s == pytest.approx(0.52, abs=0.02)


@pytest.mark.parametrize(("bpm", "qt_s"), HEARTS)
@pytest.mark.parametrize("u_share", [-0.3, 0.3, 0.5])
def test_a_u_wave_is_not_taken(u_share, bpm, qt_s):
    assert steady_qts(t_wave(u_share=u_share), bpm, qt_s)[0] == pytest.approx(qt_s, abs=0.03)


@pytest.mark.parametrize(("bpm", "qt_s"), [(70, 0.4), (80, 0.38), (90, 0.34)])
def test_the_p_wave_of_a_long_pr_interval_is_not_taken(bpm, qt_s):
    pr_s = 0.3
    shape = t_wave(0.5, pr_shortening=np.log(pr_s / 0.15) / np.log(60 / bpm))
    assert steady_qts(shape, bpm, qt_s)[0] == pytest.approx(qt_s, abs=0.03)


@pytest.mark.parametrize(("bpm", "qt_s"), [*HEARTS, (55, 0.6)])
def test_a_plain_t_wave_has_one_end(bpm, qt_s):
    assert np.isnan(steady_qts(t_wave(u_share=0.1), bpm, qt_s)[1])


@pytest.mark.parametrize("height", [0.6, 1.2])
def test_the_last_hump_is_followed_through_exercise(height):
    protocol, law = Protocol(100, 250, 60, 150, 60), Repolarisation(alpha=-0.13, beta=0.62)
    shape = Shape(second_hump=height)
    recording, truth = exercise_ecg(replace(protocol, peak_bpm=140), law, fs=250, shape=shape)
    beats = qtlag.delineate(recording)
    score = score_tracking(beats, truth)
    assert score.fastest_measured_percent >= 98
    assert score.sd_ms <= 3
    assert beats["qt_s"].median() == pytest.approx(truth["qt_s"].median(), abs=0.02)


@pytest.mark.parametrize(
    ("name", "two"),
    [("study/203_1_ecg", True), ("hearts/control_302", False), ("stdb/301", False)],
)
def test_which_real_records_have_two_ends(data, name, two):
    assert (OTHER_T_END in qtlag.delineate(qtlag.read(data / f"{name}.hea"))) == two
