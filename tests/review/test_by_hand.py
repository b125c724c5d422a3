"""A mark that was set by hand is never overruled."""

import numpy as np
import pytest

import qtlag
from qtlag.review import Review
from qtlag.review.edits import Edit
from qtlag.variability.stretches import beat_series
from tests.lag.cached import analysed

ROWS = range(400, 412)


@pytest.fixture
def tables(beats):
    """The same twelve long QTs: as the delineator's slip, and as a reviewer's marks."""
    beats = beats.assign(
        qrs_onset_s=beats["r_s"] - 0.04, t_end_s=beats["r_s"] - 0.04 + beats["qt_s"]
    )
    edits = (Edit("t_end_s", beats["r_s"][row], beats["t_end_s"][row] + 0.06) for row in ROWS)
    by_hand = Review(edits=tuple(edits)).corrected(beats)
    return beats, by_hand.drop(columns=["by_hand", "edited"]), by_hand


def test_the_ramp_method_keeps_it(tables):
    plain, slipped, by_hand = (qtlag.analyze(table).course.series for table in tables)
    at = plain.index(tables[0]["r_s"][ROWS[6]])
    assert slipped.qt_s[at] - plain.qt_s[at] < 0.015
    assert by_hand.qt_s[at] - plain.qt_s[at] == pytest.approx(0.06, abs=0.001)


def test_the_memory_fit_feels_it(tables):
    plain, slipped, by_hand = (qtlag.analyze(table).basis.memory for table in tables)

    def pull_s(fit):
        at_s = tables[0]["r_s"][ROWS[6]]
        return np.interp(at_s, fit.r_s, fit.fitted_qt_s) - np.interp(
            at_s, plain.r_s, plain.fitted_qt_s
        )

    assert pull_s(by_hand) > 2 * abs(pull_s(slipped))


def test_variability_keeps_it(tables):
    row = ROWS[0]
    edit = Edit("t_end_s", tables[0]["r_s"][row], tables[2]["t_end_s"][row])
    by_hand = Review(edits=(edit,)).corrected(tables[0])
    assert np.isnan(beat_series(by_hand.drop(columns="by_hand"), ()).qt_s[row])
    assert beat_series(by_hand, ()).qt_s[row] == pytest.approx(tables[0]["qt_s"][row] + 0.06)


@pytest.mark.parametrize("time_s", [200, 700, 1090])
def test_one_beat_weighs_as_one_beat(data, time_s):
    result = analysed("stdb/302.hea")
    beats = result.beats
    beat = beats.iloc[beats["r_s"].searchsorted(time_s)]
    moved = Review(edits=(Edit("t_end_s", beat["r_s"], beat["t_end_s"] + 0.06),)).corrected(beats)
    before, after = result.memory_lag("overall"), qtlag.analyze(moved).memory_lag("overall")
    assert after.tau_s == pytest.approx(before.tau_s, abs=1)
    assert after.width_s == pytest.approx(before.width_s, abs=2)
