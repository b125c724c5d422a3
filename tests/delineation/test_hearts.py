"""Every row of the test data's hearts/README.md, and the simulator's hearts of the same kinds."""

from functools import cache

import numpy as np
import pytest

import qtlag
from benchmarks.hearts import no_ecg
from qtlag.arrays import within
from qtlag.lag.codes import Code
from qtlag.simulation.conditions import CONDITIONS
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.heart import Protocol, Repolarisation

LAGS = ("overall", "exercise", "recovery")


@pytest.fixture(scope="module")
def heart(data):
    @cache
    def analysed(name):
        (path,) = (p for p in (data / "hearts").glob(f"{name}.*") if p.suffix != ".dat")
        return qtlag.analyze(path, fs=None if path.suffix == ".hea" else 250)

    return analysed


def codes(result):
    return {reason.code for reason in (*result.quality.findings, *result.quality.remarks)}


def assert_good_lags_hold(result, control):
    for name in LAGS:
        if (lag := result.memory_lag(name)).verdict == "good":
            assert lag.ci_s[0] <= control.memory_lag(name).tau_s <= lag.ci_s[1], name


def test_the_control_has_its_lags_and_resting_qt(heart):
    control = heart("control_302")
    assert [control.memory_lag(name).tau_s for name in LAGS] == pytest.approx([35, 42, 30], abs=4)
    assert control.moments["rest"].qt_ms == pytest.approx(375, abs=5)


def test_a_noisy_minute_is_left_out(heart):
    result, control = heart("noise_minute"), heart("control_302")
    assert (len(result.bouts), result.quality.verdict) == (1, "good")
    assert "heart rate unknown (2:0" in " ".join(result.notes)
    lags_s = [each.memory_lag("overall").tau_s for each in (result, control)]
    assert np.ptp(lags_s) < 3


@pytest.mark.parametrize("name", ["recovery_3min", "no_recovery"])
def test_a_cut_test_holds_the_controls_lags_or_is_not_good(heart, name):
    assert heart(name).memory_lag("overall").usable
    assert_good_lags_hold(heart(name), heart("control_302"))


def test_a_workout_whose_bouts_overlap_gives_a_result(heart):
    assert all(b.start_s <= b.peak_s <= b.end_s for b in heart("CRO_S2_CRD1").bouts)


def test_t_end_is_not_taken_from_the_next_p_wave(heart):
    """Read off the average beat at 150 bpm: T ends about 200 ms after R, and P lies beyond 250."""
    beats = heart("BAS_S4_CRD1").beats
    assert beats.query("0.39 < rr_s < 0.41 and doubtful == 0")["qt_s"].median() < 0.29
    fast = beats[beats["rr_s"].between(0.38, 0.42) & (beats["r_s"] > 1200)]
    assert (fast["t_end_s"] - fast["r_s"]).between(0.17, 0.23).mean() > 0.95
    assert fast["doubtful"].mean() < 0.1


@pytest.mark.parametrize(
    ("name", "count"),
    [("running_RUN_S5_CRD1", 387), ("running_MID_S5_CRD1", 346), ("infant_220bpm", 213)],
)
def test_a_heart_that_is_fast_throughout_is_read(heart, name, count):
    assert len(heart(name).beats) == pytest.approx(count, abs=2)


def test_a_notched_t_wave_ends_with_its_last_hump(heart):
    result = heart("long_qt_notched")
    assert result.moments["rest"].qt_ms == pytest.approx(520, abs=15)
    assert result.memory_lag("overall").tau_s == pytest.approx(30, abs=3)


def test_a_filters_late_lobe_is_not_taken(heart):
    assert heart("high_pass_2hz").moments["rest"].qt_ms == pytest.approx(375, abs=20)


@pytest.mark.parametrize(
    ("name", "paced"),
    [
        ("paced_control", set()),
        ("paced_atrial", {Code.PACED_ATRIUM}),
        ("paced_ventricular", {Code.PACED_VENTRICLE}),
    ],
)
def test_pacing_is_named_and_moves_no_mark(heart, name, paced):
    result = heart(name)
    assert (len(result.beats), round(1e3 * result.beats["qt_s"].median())) == (122, 389)
    assert codes(result) & {Code.PACED_ATRIUM, Code.PACED_VENTRICLE, Code.FIXED_RATE} == paced
    assert set(result.beats.filter(like="paced_")) == paced


@pytest.mark.parametrize(
    ("name", "span_s", "code"),
    [
        ("lbbb_at_peak", (957, 1088), Code.QRS_WIDENED),
        ("flipped_in_recovery", (1103, 9999), Code.QRS_INVERTED),
    ],
)
def test_a_changed_complex_is_named_and_gives_only_heart_rate(heart, name, span_s, code):
    result, control = heart(name), heart("control_302")
    changed = result.beats[within(result.beats["r_s"].to_numpy(), span_s)]
    assert changed["qt_s"].isna().all()
    assert changed["rr_s"].notna().mean() > 0.95
    assert code in codes(result)
    assert_good_lags_hold(result, control)


def test_dropped_beats_are_not_ectopic_beats(heart):
    result = heart("av_block_4_to_3")
    assert (len(result.beats), (result.beats["label"] == "ectopic").sum()) == (709, 0)
    assert result.quality.codes[0] == Code.DROPPED_BEATS
    assert result.memory_lag("overall").tau_s == pytest.approx(30, abs=5)


@pytest.mark.parametrize(
    ("name", "named"),
    [
        ("notched-t", set()),
        ("paced-dual", {Code.PACED_ATRIUM, Code.PACED_VENTRICLE}),
        ("bundle-branch-block", {Code.QRS_WIDENED}),
        ("reversed-leads", {Code.QRS_INVERTED}),
        ("av-block", {Code.DROPPED_BEATS}),
    ],
)
def test_a_simulated_condition_is_named_and_keeps_its_lag(name, named):
    condition = CONDITIONS[name]
    recording, truth = exercise_ecg(
        Protocol(70, 300, 30, 200, 70),
        Repolarisation(30, 30),
        fs=250,
        shape=condition.shape,
        dropped_every=condition.dropped_every,
    )
    result = qtlag.analyze(condition.altered(recording, truth))
    assert named <= codes(result)
    assert (len(result.beats), (result.beats["label"] == "ectopic").sum()) == (len(truth), 0)
    assert result.memory_lag("overall").tau_s == pytest.approx(30, abs=5)


def test_motion_that_passes_for_a_heart_gives_no_lag(data):
    """Its QRS onset is marked after R."""
    assert not qtlag.analyze(no_ecg("Recorded electrode motion", 4)).memory_lag("overall").usable
