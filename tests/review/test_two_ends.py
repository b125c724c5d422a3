"""Two candidates for T end: saying so, and choosing between them."""

import numpy as np
import pytest

import qtlag
from qtlag.beats import OTHER_T_END
from qtlag.report.stages import stage_rows
from qtlag.review import Review
from qtlag.review.edits import Edit, anchor


def on_the_wrong_lobe(right, share=0.7):
    """The right T end becomes the second candidate. The gap to it changes with heart rate."""
    qt_s = share * right["qt_s"]
    ends_s = {"t_end_s": right["qrs_onset_s"] + qt_s, OTHER_T_END: right["t_end_s"]}
    return right.assign(qt_s=qt_s, own_qt_s=share * right["own_qt_s"], **ends_s)


@pytest.fixture(scope="module")
def right(short_test):
    return qtlag.delineate(short_test[0])


def anchored_on(column, beats, recording, span_s=None):
    after_r_s = (beats[column] - beats["r_s"])[beats["r_s"].between(20, 40)].median()
    return Review(edits=(anchor(30, after_r_s, span_s),)).corrected(beats, recording)


def test_a_stage_gives_qt_to_both_ends(right):
    true, both = (qtlag.analyze(beats) for beats in (right, on_the_wrong_lobe(right)))
    assert true.to_dict()["moments"]["peak"]["other_qt_ms"] is None
    assert both.to_dict()["moments"]["peak"]["other_qt_ms"] == pytest.approx(
        true.moments["peak"].qt_ms, abs=1
    )
    first, second = stage_rows(both.moments)["peak"][-1].split(" or ")
    assert float(second) == pytest.approx(true.moments["peak"].qtcb_ms, abs=2)
    assert float(first) == pytest.approx(0.7 * float(second), abs=2)


def test_a_second_end_on_a_few_beats_is_not_the_stages(right):
    few = right.assign(**{OTHER_T_END: (right["t_end_s"] + 0.1).where(right.index % 3 == 0)})
    assert qtlag.analyze(few).moments["rest"].other_qt_ms is None


@pytest.mark.parametrize("share", [0.7, 1.25])
def test_an_anchor_on_the_other_end_takes_it_at_every_heart_rate(right, short_test, share):
    taken = anchored_on(OTHER_T_END, on_the_wrong_lobe(right, share), short_test[0])
    assert (taken["qt_s"] - right["qt_s"]).abs().quantile(0.99) < 0.003
    assert taken[OTHER_T_END].isna().all()


def test_an_anchor_on_the_present_end_keeps_it(right, short_test):
    both = right.assign(**{OTHER_T_END: right["t_end_s"] + 0.1})
    kept = anchored_on("t_end_s", both, short_test[0])
    assert (kept["qt_s"] - right["qt_s"]).abs().quantile(0.99) < 0.003
    assert kept[OTHER_T_END].isna().all()


def test_only_the_beats_that_were_set_are_settled(right, short_test):
    both = right.assign(**{OTHER_T_END: right["r_s"] + 0.5})
    result = anchored_on("t_end_s", both, short_test[0], (0, 60))
    assert result[OTHER_T_END].isna().equals(both["r_s"] <= 60)
    r_s = both["r_s"]
    edits = Edit("t_end_s", r_s[9], r_s[9] + 0.4), Edit("qrs_onset_s", r_s[20], r_s[20] - 0.04)
    assert np.flatnonzero(Review(edits=edits).corrected(both)[OTHER_T_END].isna()).tolist() == [9]
