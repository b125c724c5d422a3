"""Getting from one doubt to the next, and the selection that an anchor is offered."""

import pytest

from qtlag.arrays import within
from qtlag.errors import InputError
from qtlag.review.doubts import doubts, next_doubtful
from qtlag.review.edits import anchor
from qtlag.review.selection import default_selection


@pytest.fixture
def doubted(beats):
    """An ectopic beat at about 100 s, and a doubtful stretch from 300 to 700 s with another in it."""
    beats = beats.assign(label="normal", doubtful=within(beats["r_s"].to_numpy(), (300, 700)) * 1.0)
    beats.loc[beats["r_s"].searchsorted([100, 320]), "label"] = "ectopic"
    return beats


def test_a_doubtful_stretch_is_one_stop(doubted):
    first_s = next_doubtful(doubted, 0, ())
    second_s = next_doubtful(doubted, first_s, ())
    assert first_s == pytest.approx(100, abs=1)
    assert 450 < second_s < 600
    assert next_doubtful(doubted, second_s, ()) == first_s


@pytest.mark.parametrize(
    ("flag", "cause"), [("widened", "widened"), ("inverted", "turned over"), ("reshaped", "shape")]
)
def test_a_change_of_shape_is_named_and_is_one_stop(beats, flag, cause):
    changed = within(beats["r_s"].to_numpy(), (300, 400))
    beats = beats.assign(label="normal", **{flag: changed * 1.0})
    beats.loc[changed, ["label", "qt_s"]] = "noisy", float("nan")
    assert all(cause in why for why in doubts(beats)[changed])
    stop_s = next_doubtful(beats, 0, ())
    assert 340 < stop_s < 360
    assert next_doubtful(beats, stop_s, ()) == stop_s


def test_what_is_excluded_is_no_stop(doubted):
    with pytest.raises(InputError, match="No beat is doubtful"):
        next_doubtful(doubted, 0, ((90, 710),))


def test_the_default_selection_takes_in_the_whole_doubt(doubted):
    start_s, end_s = default_selection(doubted, [], 320)
    assert start_s < 300
    assert 700 < end_s < 800
    assert default_selection(doubted, [], 30) == (0, 120)


def test_a_second_anchor_shares_the_selection_of_the_first(doubted):
    assert default_selection(doubted, [anchor(400, 0.3, (350, 600))], 550) == (350, 600)
