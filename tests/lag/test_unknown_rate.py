"""Heart rate that was not seen, or was miscounted, times no moment and makes no bout."""

import numpy as np
import pytest

import qtlag
from qtlag.lag.unknown_rate import unknown_rate_stretches

RECOVERY = ("recovery_1min", "recovery_2min", "recovery_4min")


@pytest.fixture
def whole(beats):
    return qtlag.analyze(beats)


def every_other_beat_missed(beats, span_s, *, doubtful):
    inside = beats["r_s"].between(*span_s)
    left = beats.assign(doubtful=float(doubtful) * inside)[~inside | (beats.index % 2 == 0)]
    return left.assign(rr_s=left["r_s"].diff()).reset_index(drop=True)


def test_a_halved_rate_in_an_unclear_ecg_is_no_recovery(whole):
    result = qtlag.analyze(every_other_beat_missed(whole.beats, (600, 720), doubtful=True))
    assert np.ravel(unknown_rate_stretches(result.beats)) == pytest.approx([600, 720], abs=3)
    assert len(result.bouts) == 1
    assert result.exercise_end_s == pytest.approx(whole.exercise_end_s, abs=2)
    assert "as when beats are missed (10:0" in result.quality.reasons[0]


def test_a_halved_rate_in_a_clear_ecg_is_real(whole):
    assert not unknown_rate_stretches(
        every_other_beat_missed(whole.beats, (600, 720), doubtful=False)
    )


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
    assert any("cannot be timed" in note for note in result.notes)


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
    assert "not the next beat" in scattered.quality.reasons[0]
