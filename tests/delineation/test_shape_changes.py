"""A complex that changes its shape for a while is named, gives no QT, and still gives heart rate."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import qtlag
from benchmarks import hard_ecgs, scoring
from qtlag.arrays import runs, within
from qtlag.beats import SHAPE_CHANGES, flagged
from qtlag.lag.unknown_rate import unknown_rate_stretches
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.heart import Protocol, Repolarisation
from qtlag.simulation.shape_changes import with_block, with_inverted_leads, with_swapped_leads


@pytest.fixture(scope="module")
def simulated():
    return exercise_ecg(Protocol(60, 150, 120, 100, 30), Repolarisation(), fs=250)


def kinds(beats):
    return [kind for kind in SHAPE_CHANGES if flagged(beats, kind).any()]


def assert_left_out(beats, truth, kind, *spans):
    changed = flagged(beats, kind)
    assert kinds(beats) == [kind]
    assert (changed != within(beats["r_s"].to_numpy(), *spans)).sum() <= 2 * len(spans)
    assert beats["qt_s"][changed].isna().all()
    assert (beats["label"][changed] == "noisy").mean() > 0.98
    assert beats["qt_s"][~changed].notna().mean() > 0.95
    matched = scoring.nearest(beats["r_s"].to_numpy(), truth["r_s"].to_numpy())
    rr_error_s = (beats["rr_s"] - truth["rr_s"].to_numpy()[matched])[changed]
    assert (rr_error_s.abs() < 0.01).mean() > 0.9
    assert unknown_rate_stretches(beats) == []


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize(
    "spans", [[(200, 220)], [(70, 310)], [(0, 80)], [(100, 130), (180, 230), (300, 340)]]
)
def test_a_block_is_left_out_however_long_and_often(simulated, side, spans):
    recording, truth = simulated
    for span in spans:
        recording = with_block(recording, truth, span, side)
    assert_left_out(qtlag.delineate(recording), truth, "widened", *spans)


@pytest.mark.parametrize("method", list(qtlag.delineation.LEAD_METHODS))
def test_one_lead_of_eight_turns_over(simulated, method):
    recording, truth = simulated
    beats = qtlag.delineate(with_inverted_leads(recording, (300, np.inf), [1]), method)
    assert_left_out(beats, truth, "inverted", (300, np.inf))


def test_two_leads_are_swapped(simulated):
    recording, truth = simulated
    beats = qtlag.delineate(with_swapped_leads(recording, (0, 90), (1, 3)))
    assert_left_out(beats, truth, "reshaped", (0, 90))


def test_two_kinds_of_change_are_told_apart(simulated):
    recording, truth = simulated
    recording = with_inverted_leads(with_block(recording, truth, (150, 220)), (330, np.inf), [6])
    beats = qtlag.delineate(recording, leads=["V5"])
    for kind, span in {"widened": (150, 220), "inverted": (330, np.inf)}.items():
        assert (flagged(beats, kind) != within(beats["r_s"].to_numpy(), span)).sum() <= 2


def test_a_lead_that_fades_into_another_shape_is_no_change(simulated):
    recording, _ = simulated
    share = np.linspace(0, 1, len(recording.signals))[:, None]
    fading = (1 - share) * recording.signals + share * recording.signals[:, ::-1]
    assert kinds(qtlag.delineate(replace(recording, signals=fading))) == []


def test_a_fast_run_of_wide_beats_is_no_block(simulated):
    recording, truth = simulated
    wide, fs = with_block(recording, truth, (20, 45)).signals, round(recording.fs)
    time = np.r_[: 20 * fs, 20 * fs : 45 * fs : 1.5, 45 * fs : len(wide)]
    signals = np.transpose([np.interp(time, np.arange(len(wide)), lead) for lead in -wide.T])
    assert kinds(qtlag.delineate(replace(recording, signals=signals))) == []


def test_changes_on_recorded_beat_shapes(data):
    for case in islice(hard_ecgs.changing_cases(), 4):
        span = (0.5 * case.recording.duration_s, 0.6 * case.recording.duration_s)
        for kind, recording in {
            "widened": with_block(case.recording, case.truth, span),
            "inverted": with_inverted_leads(case.recording, span, [0]),
        }.items():
            assert_left_out(qtlag.delineate(recording), case.truth, kind, span)


@pytest.mark.parametrize(
    ("name", "kind", "span"),
    [("lbbb_at_peak", "widened", (954, 1091)), ("flipped_in_recovery", "inverted", (1100, np.inf))],
)
def test_altered_copies_of_a_real_test(data, name, kind, span):
    control, beats = (
        qtlag.delineate(qtlag.read(data / f"hearts/{each}.hea")) for each in ("control_302", name)
    )
    assert_left_out(beats, control, kind, span)
    assert len(runs(flagged(beats, kind))) == 1
    assert np.nanmax(np.abs(scoring.qt_errors_ms(beats, control))) < 15


@pytest.mark.parametrize(
    "name", ["stdb/301", "mitdb/108", "mitdb/119", "mitdb/208", "real/040_1_ecg"]
)
def test_effort_posture_and_ectopy_are_no_change(data, name):
    assert kinds(qtlag.delineate(qtlag.read(data / f"{name}.hea"))) == []


def test_a_narrow_complex_that_effort_has_changed_is_still_the_kept_one(data):
    case = hard_ecgs.changing_case(data / "ludb/197.hea")
    span = (0.6 * case.recording.duration_s, 0.7 * case.recording.duration_s)
    beats = qtlag.delineate(with_block(case.recording, case.truth, span))
    assert_left_out(beats, case.truth, "widened", span)
