"""Two sets of marks whose difference is known."""

import numpy as np
import pytest

from components.figures.agreement import difference_figure
from components.recording.agreement import lag_rows
from qtlag import analyze
from qtlag.lag.agreement import QtDifference, in_words, qt_difference


def offset_ms(bpm):
    return 5 + 0.4 * (bpm - 60)


def with_offset(beats):
    return beats.assign(qt_s=beats.qt_s + offset_ms(60 / beats.rr_s) / 1e3)


def test_an_offset_that_grows_with_heart_rate_is_drawn_whatever_beats_the_other_lacks(beats):
    other = beats.assign(r_s=beats.r_s + 0.03).iloc[::3]
    difference = qt_difference(with_offset(beats), other)
    median = difference_figure(difference, simulated=True)["data"][0]
    assert len(difference.bpm) == pytest.approx(len(other), abs=2)
    assert np.ptp(median["y"]) > 20
    assert median["y"] == pytest.approx(offset_ms(np.array(median["x"])), abs=1)


def test_excluded_unmarked_and_ectopic_beats_are_not_compared(beats):
    given = beats.assign(qt_s=beats.qt_s - 0.012)
    given.loc[100:, "qt_s"] = np.nan
    beats.loc[90:99, "label"] = "ectopic"
    difference = qt_difference(given, beats, ((0, beats.r_s[49]),))
    assert in_words(difference).startswith("The median difference in QT is −12 ms, over 40 beats.")


def test_marks_with_no_beat_in_common_say_so(beats):
    difference = qt_difference(beats.iloc[:100], beats.iloc[200:])
    assert in_words(difference) == "No beat has a QT in both sets of marks."
    assert difference_figure(difference, simulated=False)["data"] == []


def test_an_unusable_lag_is_not_printed_as_a_number(beats):
    noise_s = np.random.default_rng(0).normal(0.38, 0.02, len(beats))
    rows = lag_rows(analyze(beats), analyze(beats.assign(qt_s=noise_s)))
    lags = [row[1:] for row in rows if row[0] != "QT/RR slope"]
    assert len(lags) == 4
    assert all(" to " in sound and noise in ("unusable", "–") for sound, noise in lags)


def test_a_steady_heart_rate_shows_no_trend():
    difference = QtDifference(np.linspace(74, 76, 30), np.linspace(-0.01, 0.01, 30))
    assert [each.beats for each in difference.by_heart_rate()] == [30]
