"""Pacemaker spikes are named and move no mark, and nothing else passes for one."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import qtlag
from qtlag.beats import PACED_ATRIUM, PACED_VENTRICLE, flagged
from qtlag.delineation import LEAD_METHODS
from qtlag.delineation.excerpt import excerpt
from qtlag.delineation.waterfall import waterfall
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.heart import Protocol, Repolarisation
from qtlag.simulation.pacing import Spike, with_pacing
from qtlag.simulation.waves import Shape

TEST = replace(Protocol(15, 20, 5, 15, 5), peak_bpm=120)
CHAMBERS = {
    "atrial": [PACED_ATRIUM],
    "ventricular": [PACED_VENTRICLE],
    "dual": [PACED_ATRIUM, PACED_VENTRICLE],
}


@cache
def unpaced(fs=500, shape=None, snr_db=35):
    recording, truth = exercise_ecg(TEST, Repolarisation(), fs=fs, shape=shape, snr_db=snr_db)
    return recording.select(["II", "V4", "V1"]), truth


@cache
def beats_of(control, lead_method):
    return qtlag.delineate(control, lead_method)


def chambers(beats):
    return list(beats.filter(like="paced_"))


def assert_reads_as(paced, control, mode, lead_method="auto"):
    beats, expected = qtlag.delineate(paced, lead_method), beats_of(control, lead_method)
    assert chambers(beats) == CHAMBERS[mode]
    assert len(beats) == len(expected)
    assert (beats[CHAMBERS[mode]].mean() > 0.9).all()
    assert (beats["qt_s"] - expected["qt_s"]).abs().median() < 0.006


@pytest.mark.parametrize("mode", CHAMBERS)
@pytest.mark.parametrize(
    ("fs", "spike"),
    [
        (250, Spike(-60)),
        (250, Spike(3, width_s=0.012)),
        (360, Spike(3, biphasic=True)),
        (500, Spike(10, tail_share=0.1)),
        (1000, Spike(0.4)),
        (1000, Spike(-5, tail_share=0.1, tail_s=0.04)),
        (2000, Spike(2, width_s=0.0005)),
    ],
)
def test_spikes_of_any_form_are_named_and_leave_qt_alone(fs, spike, mode):
    control, truth = unpaced(fs)
    assert_reads_as(with_pacing(control, truth, mode, spike), control, mode)


@pytest.mark.parametrize(
    "shape",
    [
        Shape(t_wave=(-0.27, -0.17, -0.24), qrs_width=1.8),
        Shape(t_wave=(-0.2, -0.15, -0.2), late_t_wave=(0.3, 0.22, 0.3)),
        Shape(t_wave=(1.3, 0.8, 1.1)),
        Shape(u_wave=(0.08, 0.05, 0.08)),
        Shape(st_level=(-0.2, -0.15, -0.05)),
        Shape(qrs_width=0.7),
    ],
)
def test_pacing_of_any_beat_shape(shape):
    control, truth = unpaced(shape=shape)
    assert_reads_as(with_pacing(control, truth, "dual", qrs_width=shape.qrs_width), control, "dual")


@pytest.mark.parametrize("lead_method", LEAD_METHODS)
def test_pacing_in_muscle_noise_with_every_lead_method(lead_method):
    control, truth = unpaced(snr_db=27)
    assert_reads_as(with_pacing(control, truth, "dual"), control, "dual", lead_method)


@pytest.mark.parametrize("fs", [500, 1000, 2000])
def test_spikes_blunted_by_a_recorder(fs):
    control, truth = unpaced(fs)
    low_pass = signal.butter(2, 150, fs=fs, output="sos")
    paced, control = (
        replace(ecg, signals=signal.sosfilt(low_pass, ecg.signals, axis=0))
        for ecg in (with_pacing(control, truth, "dual"), control)
    )
    assert_reads_as(paced, control, "dual")


def test_spikes_in_one_lead():
    control, truth = unpaced()
    signals = np.c_[with_pacing(control, truth, "dual").signals[:, 0], control.signals[:, 1:]]
    assert_reads_as(replace(control, signals=signals), control, "dual")


def test_only_the_paced_stretch_is_flagged():
    control, truth = unpaced()
    beats = qtlag.delineate(with_pacing(control, truth[truth["r_s"].between(20, 32)], "atrial"))
    assert list(flagged(beats, PACED_ATRIUM)) == list(beats["r_s"].between(20, 32))


def test_the_reviewer_sees_the_ecg_that_was_measured():
    control, truth = unpaced()
    paced = with_pacing(control, truth, "dual", Spike(20))
    beats = qtlag.delineate(paced)
    for view in (
        lambda ecg: excerpt(ecg, beats, (20, 25)).traces[:, 250:-250],
        lambda ecg: waterfall(ecg, beats).values,
    ):
        assert np.abs(view(paced) - view(control)).max() < 0.05 * np.abs(view(control)).max()


@pytest.mark.parametrize("fs", [125, 200, 250])
@pytest.mark.parametrize("width", [0.4, 0.5, 0.7])
def test_a_narrow_qrs_is_no_spike(fs, width):
    recording, truth = unpaced(fs, Shape(qrs_width=width), 45)
    beats = qtlag.delineate(recording)
    assert not chambers(beats)
    assert len(beats) == len(truth)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("count", "samples"), [(15, 1), (100, 1), (40, 3), (10, 300)])
def test_pops_and_bursts_are_not_pacing_and_change_nothing(count, samples, seed, monkeypatch):
    control, _ = unpaced()
    rng, signals = np.random.default_rng(seed), control.signals.copy()
    for start in rng.integers(len(signals) - samples, size=count):
        signals[start : start + samples] += rng.normal(0, 2, (samples, 3))
    beats = qtlag.delineate(replace(control, signals=signals))
    monkeypatch.setattr("qtlag.delineation.pacing._LOWEST_FS", np.inf)
    pd.testing.assert_frame_equal(beats, qtlag.delineate(replace(control, signals=signals)))


@pytest.mark.parametrize(
    ("record", "mode"),
    [(45, "dual"), (93, "ventricular"), (95, "ventricular"), (111, "ventricular")]
    + [(record, None) for record in (5, 17, 65, 109)],
)
def test_ludb_is_paced_where_its_cardiologists_say_so(data, record, mode):
    beats = qtlag.delineate(qtlag.read(data / f"ludb/{record}.hea"))
    assert chambers(beats) == CHAMBERS.get(mode, [])


def test_a_sharp_notch_in_the_qrs_is_no_spike(data):
    assert not chambers(qtlag.delineate(qtlag.read(data / "qtdb/sele0111.hea")))
