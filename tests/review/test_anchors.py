"""Anchors, against the true T ends of a simulated ECG whose marks are then spoilt."""

import numpy as np
import pytest

import qtlag
from qtlag import InputError
from qtlag.beats import doubtful_stretches, set_by_hand
from qtlag.review import Review
from qtlag.review.anchors import check_anchor
from qtlag.review.edits import Edit, anchor, relabel
from tests.lag.cached import analysed

WRONG = (150.0, 250.0)  # on the ramp, where T end moves by some 30 ms


@pytest.fixture(scope="module")
def automatic(short_test):
    return qtlag.delineate(short_test[0])


@pytest.fixture(scope="module")
def true_s(short_test, automatic):
    """T end after R, at any time."""
    truth, onset_s = short_test[1], (automatic["qrs_onset_s"] - automatic["r_s"]).median()
    smooth = (truth["qt_s"] + onset_s).rolling(15, center=True, min_periods=1).median()
    return lambda time_s: np.interp(time_s, truth["r_s"], smooth)


def after_r_s(beats):
    return (beats["t_end_s"] - beats["r_s"]).to_numpy()


def spoilt(automatic, how):
    beats, rng = automatic.assign(doubtful=0.0), np.random.default_rng(0)
    wrong = beats["r_s"].between(*WRONG)
    r_s, t_end_s = beats.loc[wrong, "r_s"], beats.loc[wrong, "t_end_s"]
    beats.loc[wrong, "t_end_s"] = {
        "early": t_end_s - 0.07,
        "late": t_end_s + 0.05,
        "stuck": r_s + 0.17,
        "missing": np.nan,
        "erratic": t_end_s + np.repeat(rng.choice([-0.08, 0, 0.06], 99), 6)[: wrong.sum()],
    }[how]
    beats.loc[wrong, "doubtful"] = 1.0
    beats["qt_s"] = (beats["t_end_s"] - beats["qrs_onset_s"]).where(beats["label"] == "normal")
    return beats


def corrected(beats, recording, *edits):
    review = Review()
    for edit in edits:
        review = review.with_edit(edit)
    return Review.from_json(review.to_json()).corrected(beats, recording)


@pytest.mark.parametrize("how", ["early", "late", "stuck", "missing", "erratic"])
def test_one_anchor_corrects_a_selection_and_nothing_else(short_test, automatic, true_s, how):
    beats = spoilt(automatic, how)
    before, span = beats.copy(), (WRONG[0] - 1, WRONG[1] + 1)
    result = corrected(beats, short_test[0], anchor(200, true_s(200), span))
    inside = (result["r_s"].between(*WRONG) & (result["label"] == "normal")).to_numpy()
    error_s = np.abs(after_r_s(result) - true_s(result["r_s"]))[inside]
    assert np.median(error_s) < 0.004
    assert np.quantile(error_s, 0.9) < 0.012
    assert result["qt_s"][inside].to_numpy() == pytest.approx(
        (result["t_end_s"] - result["qrs_onset_s"])[inside].to_numpy()
    )
    outside = ~result["r_s"].between(*span)
    assert result["t_end_s"][outside].equals(beats["t_end_s"][outside])
    assert set_by_hand(result)[inside].all()
    assert not set_by_hand(result)[outside].any()
    assert doubtful_stretches(result) == []
    assert beats.equals(before)


@pytest.mark.parametrize("span", [(60, 400), None])
def test_an_anchor_that_reaches_too_far_leaves_the_good_marks(short_test, automatic, span):
    right_s = np.nanmedian(after_r_s(automatic)[automatic["r_s"].between(190, 210)])
    result = corrected(spoilt(automatic, "early"), short_test[0], anchor(200, right_s, span))
    moved_s = np.abs(after_r_s(result) - after_r_s(automatic))
    assert np.nanquantile(moved_s, 0.99) < 0.006
    assert np.nanmax(moved_s[~automatic["r_s"].between(120, 280)]) < 1e-9


def test_the_whole_recording_follows_and_lies_between_two_anchors(short_test, automatic):
    def dragged(time_s, by_s):
        near = automatic["r_s"].between(time_s - 10, time_s + 10)
        return anchor(time_s, np.nanmedian(after_r_s(automatic)[near]) + by_s)

    one = corrected(automatic, short_test[0], dragged(40, 0.03), dragged(45, 0.012))
    assert np.nanmax(np.abs(one["own_qt_s"] - automatic["own_qt_s"] - 0.012)) < 0.001
    two = corrected(automatic, short_test[0], dragged(40, 0.012), dragged(440, -0.008))
    expected_s = np.interp(
        automatic.index, automatic["r_s"].searchsorted([40, 440]), [0.012, -0.008]
    )
    assert np.nanmax(np.abs(after_r_s(two) - after_r_s(automatic) - expected_s)) < 0.001


def test_an_anchor_gives_the_same_marks_after_a_new_measurement(short_test, automatic, true_s):
    edit = anchor(200, true_s(200) + 0.015, WRONG)
    again = qtlag.delineate(short_test[0], "pca", leads=[0, 1, 5])
    for beats in (automatic, again):
        result = corrected(beats, short_test[0], edit)
        inside = result["r_s"].between(*WRONG)
        error_s = (after_r_s(result) - true_s(result["r_s"]))[inside]
        assert np.nanmedian(error_s) == pytest.approx(0.015, abs=0.003)


def test_no_anchor_moves_a_mark_or_an_anchor_that_was_set_before(short_test, automatic):
    r_s = automatic["r_s"][automatic["r_s"] > 230].iloc[0]
    edits = Edit("t_end_s", r_s, r_s + 0.4), anchor(170, 0.33), anchor(210, 0.25, WRONG)
    result = corrected(automatic, short_test[0], *edits, anchor(60, 0.39))
    assert result.loc[result["r_s"] == r_s, "t_end_s"].item() == r_s + 0.4
    for time_s, set_s in ((60, 0.39), (170, 0.33), (210, 0.25)):
        near = result["r_s"].between(time_s - 3, time_s + 3)
        assert np.nanmedian(after_r_s(result)[near]) == pytest.approx(set_s, abs=0.005)


def test_an_anchor_that_cannot_work_says_why(short_test, automatic):
    with pytest.raises(InputError, match="outside the selection"):
        anchor(100, 0.3, WRONG)
    with pytest.raises(InputError, match="must lie"):
        anchor(200, 0.05)
    with pytest.raises(InputError, match="only on an ECG"):
        corrected(automatic, None, anchor(200, 0.3))
    noisy = automatic.assign(label="noisy")
    with pytest.raises(InputError, match="no normal beat around 3:20"):
        check_anchor(noisy, anchor(200, 0.3))
    assert corrected(noisy, short_test[0], anchor(200, 0.3))["t_end_s"].equals(noisy["t_end_s"])


def test_a_selection_of_a_few_beats_can_be_anchored(short_test, automatic):
    result = corrected(automatic, short_test[0], anchor(30, 0.3, (29, 31)))
    assert after_r_s(result)[result["r_s"].between(29, 31)] == pytest.approx(0.3, abs=0.005)


def test_a_relabelled_beat_loses_its_qt_and_gets_it_back(automatic):
    r_s = automatic["r_s"][20]
    ectopic = corrected(automatic, None, relabel(r_s, "ectopic"))
    assert (ectopic["label"][20], np.isnan(ectopic["qt_s"][20])) == ("ectopic", True)
    normal = corrected(ectopic, None, relabel(r_s, "normal"))
    assert normal["qt_s"][20] == pytest.approx(automatic["qt_s"][20])
    with pytest.raises(InputError, match="normal, ectopic, noisy"):
        relabel(r_s, "odd")


@pytest.mark.parametrize("span", [(1080, 1260), None])
def test_marks_on_the_t_peak_under_a_sagging_st_segment_are_corrected(data, span):
    """Version 0.1 marked stdb/301 so, from 18:35 to 19:58."""
    recording = qtlag.read(data / "stdb/301.hea")
    beats = analysed("stdb/301.hea").beats.copy()
    wrong = beats["r_s"].between(1115, 1198)
    beats.loc[wrong, "t_end_s"] = beats.loc[wrong, "r_s"] + 0.207
    result = corrected(beats, recording, anchor(1155, 0.275, span))
    peak = result[result["r_s"].between(1060, 1280) & (result["label"] == "normal")]
    medians_s = (peak["t_end_s"] - peak["r_s"]).groupby(peak["r_s"] // 10).median()
    assert medians_s.loc[112:118].between(0.26, 0.29).all()
    assert medians_s.diff().abs().max() < 0.03


@pytest.mark.parametrize("drag_s", [-0.03, 0.002, 0.03])
def test_in_motion_the_marks_move_together_and_stay_doubtful(data, drag_s):
    recording = qtlag.read(data / "real/FIT_S2_CRD1.mat", fs=250)
    beats = analysed("real/FIT_S2_CRD1.mat").beats
    seen_s = np.nanmedian(after_r_s(beats)[beats["r_s"].between(2570, 2590)])
    result = corrected(beats, recording, anchor(2580, seen_s + drag_s, (2440, 2900)))
    inside = beats["r_s"].between(2440, 2900)
    moved_s = (result["qt_s"] - beats["qt_s"])[inside].dropna()
    assert moved_s.to_numpy() == pytest.approx(drag_s, abs=0.003)
    assert result["doubtful"][inside].mean() > 0.9
    assert not result["doubtful"][beats["r_s"].between(2572, 2588)].any()
