"""Heart rate that was not seen, or was miscounted, times no stage and makes no bout."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import qtlag
from benchmarks.lag_noise import with_noise
from qtlag.arrays import within
from qtlag.delineation import LEAD_METHODS
from qtlag.formats.writers.csv import beats_csv
from qtlag.lag.unknown_rate import unknown_rate_stretches
from tests.lag.cached import analysed, clean_test

RECOVERY = ("recovery_1min", "recovery_2min", "recovery_4min")


@pytest.fixture
def whole():
    return clean_test()


def recounted(beats, r_s, noisy_s, every=1):
    """The table with beats at other times, of which some in `noisy_s` are labelled noisy."""
    noisy = within(r_s, noisy_s) & (np.arange(len(r_s)) % every == 0)
    qt_s = np.interp(r_s, beats["r_s"], beats["qt_s"])
    label = np.where(noisy, "noisy", "normal")
    return pd.DataFrame(
        {"r_s": r_s, "rr_s": np.diff(r_s, prepend=np.nan), "qt_s": qt_s, "label": label}
    )


def every_other_beat_missed(beats, span_s):
    r_s = beats["r_s"].to_numpy()
    return r_s[~within(r_s, span_s) | (np.arange(len(r_s)) % 2 == 0)]


def with_intervals(beats, start_s, rr_s):
    r_s, new_s = beats["r_s"].to_numpy(), start_s + np.cumsum(rr_s)
    return np.r_[r_s[r_s < start_s], new_s, r_s[r_s > new_s[-1] + 0.3]]


def test_a_halved_rate_in_an_unclear_ecg_is_no_recovery(whole):
    r_s = every_other_beat_missed(whole.beats, (600, 720))
    result = qtlag.analyze(recounted(whole.beats, r_s, (600, 720), every=3))
    assert np.ravel(unknown_rate_stretches(result.beats)) == pytest.approx([600, 720], abs=3)
    assert len(result.bouts) == 1
    assert result.exercise_end_s == pytest.approx(whole.exercise_end_s, abs=2)


def test_a_halved_rate_in_a_clear_ecg_is_real(whole):
    r_s = every_other_beat_missed(whole.beats, (600, 720))
    assert not unknown_rate_stretches(recounted(whole.beats, r_s, (0, 9999), every=20))


@pytest.mark.parametrize("spread", [0.02, 0.4])
def test_false_beats_have_no_rate_whether_steady_or_erratic(whole, spread):
    rr_s = 0.4 * np.exp(np.random.default_rng(0).normal(0, spread, 140))
    span_s = 60, 60 + rr_s.sum()
    table = recounted(whole.beats, with_intervals(whole.beats, 60, rr_s), span_s)
    assert np.ravel(unknown_rate_stretches(table)) == pytest.approx(span_s, abs=2)


def test_the_note_names_only_the_noise_that_is_not_excluded(whole):
    r_s = every_other_beat_missed(whole.beats, (600, 720))
    result = qtlag.analyze(recounted(whole.beats, r_s, (600, 720)), excluded_s=[(650, 1300)])
    (note,) = (note for note in result.quality.remarks if note.code == "unknown_rate")
    assert np.ravel(note.spans_s) == pytest.approx([600, 650], abs=3)


def test_noisy_beats_that_are_in_place_keep_their_rate(whole):
    r_s = whole.beats["r_s"].to_numpy()
    assert not unknown_rate_stretches(recounted(whole.beats, r_s, (300, 1000)))
    assert not unknown_rate_stretches(recounted(whole.beats, r_s, (0, 9999)))


def test_fibrillation_with_some_noisy_beats_keeps_its_rate(whole):
    rr_s = 0.5 * np.exp(np.random.default_rng(0).normal(0, 0.25, 600))
    r_s = with_intervals(whole.beats, 60, rr_s)
    assert not unknown_rate_stretches(recounted(whole.beats, r_s, (60, 60 + rr_s.sum()), every=5))


@pytest.mark.parametrize("record", ["mitdb/208", "mitdb/210", "hearts/av_block_4_to_3"])
def test_real_arrhythmia_keeps_its_rate(data, record):
    assert not unknown_rate_stretches(qtlag.delineate(qtlag.read(data / f"{record}.hea")))


@pytest.mark.parametrize("lead_method", LEAD_METHODS)
def test_a_minute_of_noise_is_found_by_every_lead_method_and_in_its_csv(
    data, tmp_path, lead_method
):
    ecg = qtlag.read(data / "hearts/noise_minute.hea")
    table = qtlag.delineate(replace(ecg, signals=ecg.signals[: round(300 * ecg.fs)]), lead_method)
    (tmp_path / "beats.csv").write_text(beats_csv(table), encoding="utf-8")
    for route in (table, qtlag.read(tmp_path / "beats.csv")):
        assert np.ravel(unknown_rate_stretches(route)) == pytest.approx([120, 180], abs=2)


def test_a_minute_of_noise_reads_as_that_minute_excluded(data):
    noisy = analysed("hearts/noise_minute.hea")
    control = analysed("hearts/control_302.hea").under(excluded_s=((120, 180),))
    assert len(noisy.bouts) == 1
    lag_s = control.memory_lag("overall").tau_s
    assert noisy.memory_lag("overall").tau_s == pytest.approx(lag_s, abs=3)


def test_false_beats_at_the_true_rate_are_found_too(data):
    noisy = with_noise(qtlag.read(data / "hearts/control_302.hea"), (960, 1020))
    found_s = unknown_rate_stretches(qtlag.delineate(noisy))
    assert np.ravel(found_s) == pytest.approx([960, 1020], abs=2)


def test_beats_missed_at_the_peak_of_a_real_run_make_no_recovery(data):
    result = qtlag.analyze(qtlag.read(data / "real/MID_S10_CRD1.mat", fs=250))
    assert len(result.bouts) == 1
    assert np.nanmin(result.basis.series.during((400, 760)).heart_rate_bpm) > 150


@pytest.mark.parametrize("excluded", [True, False])
def test_recovery_is_not_timed_from_the_edge_of_a_gap(whole, excluded):
    gap_s = whole.exercise_end_s - 80, whole.exercise_end_s + 45
    if excluded:
        result = whole.under(excluded_s=(gap_s,))
    else:
        result = qtlag.analyze(whole.beats[~whole.beats["r_s"].between(*gap_s)])
    assert all(whole.moments[name] for name in RECOVERY)
    assert not any(result.moments[name] for name in RECOVERY)
    assert result.exercise_end_s is None
    assert "untimed_recovery" in [note.code for note in result.quality.remarks]


def test_a_short_gap_leaves_recovery_timed(whole):
    end_s = whole.exercise_end_s
    result = whole.under(excluded_s=((end_s - 5, end_s + 5),))
    assert result.moments["recovery_1min"].time_s == pytest.approx(end_s + 60, abs=6)


def test_marks_that_scatter_about_the_next_beat_give_no_lag(whole):
    scatter_s = np.random.default_rng(0).normal(0, 0.025, len(whole.beats))
    beats = whole.beats[["r_s", "rr_s"]].assign(qt_s=0.4 * np.sqrt(whole.beats["rr_s"]))
    assert qtlag.analyze(beats).memory_lag("overall").verdict == "caution"
    scattered = qtlag.analyze(beats.assign(qt_s=beats["qt_s"] + scatter_s))
    assert scattered.quality.verdict == "unusable"
    assert scattered.quality.codes[0] == "very_short_lag"
