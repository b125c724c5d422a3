"""Rest, the peak and recovery are named only where heart rate shows them."""

import numpy as np
import pandas as pd
import pytest

import qtlag
from qtlag.lag.bouts import find_bouts
from qtlag.lag.series import make_series
from qtlag.lag.stages import RECOVERY_S, find_stages
from qtlag.lag.timeline import find_timeline
from tests.lag.cached import analysed

TEST = {0: 70, 180: 70, 660: 160, 720: 125, 900: 95, 1020: 90}


def beats_at(rates_bpm):
    """Heart rate runs straight between these times, in seconds."""
    time_s = np.arange(0, max(rates_bpm), 0.25)
    count = np.cumsum(np.interp(time_s, list(rates_bpm), list(rates_bpm.values()))) / 240
    r_s = np.interp(np.arange(1, count[-1]), count, time_s)
    rr_s = np.diff(r_s, prepend=np.nan)
    return pd.DataFrame({"r_s": r_s, "rr_s": rr_s, "qt_s": 0.4 * np.cbrt(rr_s), "label": "normal"})


def named(rates_bpm, excluded_s=(), test_s=None):
    """The heart rate of each stage that is named, and the time of the end of exercise."""
    beats = beats_at(rates_bpm)
    series = make_series(beats, excluded_s)
    timeline = find_timeline(series, find_bouts(series, test_s))
    stages = find_stages(beats, timeline, excluded_s)
    rates = {name: stage.heart_rate_bpm for name, stage in stages.items() if stage}
    return rates | ({"end_s": timeline.exercise_end_s} if timeline.exercise_end_s else {})


def test_a_whole_test_has_every_stage():
    rates = {"rest": 70, "peak": 158, "recovery_1min": 125, "recovery_2min": 115}
    assert named(TEST) == pytest.approx(rates | {"recovery_4min": 95, "end_s": 660}, abs=5)


@pytest.mark.parametrize(
    ("before", "rest_bpm"),
    [
        pytest.param({0: 105, 60: 80, 600: 80}, 80, id="unsettled start"),
        pytest.param({0: 75, 200: 75, 260: 150, 400: 150, 450: 112, 600: 112}, 75, id="warm-up"),
        pytest.param({0: 150, 400: 150, 450: 108, 600: 108}, None, id="pause in a workout"),
        pytest.param({0: 150, 520: 150, 580: 85, 600: 85}, None, id="brief dip"),
        pytest.param({0: 125, 600: 125}, None, id="never slow"),
    ],
)
def test_rest_is_low_and_settled_or_absent(before, rest_bpm):
    found = named(before | {1000: 185, 1200: 110, 1300: 105})
    assert found.get("rest") == pytest.approx(rest_bpm, abs=1)


def test_without_exercise_only_a_low_rate_is_rest():
    assert named({0: 65, 10: 65}) == pytest.approx({"rest": 65}, abs=1)
    assert named({0: 180, 120: 180}) == {}


def test_a_rest_window_set_by_hand_is_the_rest():
    for rates_bpm in (TEST, {0: 125, 600: 125}):
        rest = qtlag.analyze(beats_at(rates_bpm), rest_window_s=(470, 490)).moments["rest"]
        assert (rest.time_s, rest.heart_rate_bpm) == pytest.approx((480, 125), abs=2)


@pytest.mark.parametrize("after", [{780: 172, 1000: 188, 1500: 188}, {780: 175, 1500: 175}])
def test_easing_off_is_no_end_of_exercise(after):
    assert set(named({0: 80, 180: 80, 660: 195} | after)) == {"rest", "peak"}


@pytest.mark.parametrize("after", [{900: 116, 1200: 100}, {780: 124}])
def test_a_blunted_recovery_is_reported(after):
    found = named({0: 75, 180: 75, 660: 140, 720: 132} | after)
    assert found["end_s"] == pytest.approx(660, abs=15)
    assert found["recovery_1min"] == pytest.approx(132, abs=2)


def test_recovery_ends_where_heart_rate_climbs_again():
    found = named({0: 70, 180: 70, 660: 160, 800: 100, 880: 120, 1100: 90})
    assert set(found) & set(RECOVERY_S) == {"recovery_1min", "recovery_2min"}


def test_what_lies_beside_unknown_heart_rate_is_not_named():
    assert set(named(TEST, excluded_s=((672, 710),))) == {"rest"}
    assert named({0: 160, 60: 125, 240: 95, 400: 90}) == {}


def test_the_results_table_has_the_rest_and_peak_of_the_stages():
    beats = beats_at(TEST)
    beats.loc[beats["r_s"].between(560, 700), "qt_s"] = np.nan
    row = qtlag.analyze(beats).to_frame().iloc[0]
    assert [row["hr_rest_bpm"], row["hr_peak_bpm"]] == pytest.approx([70, 158], abs=2)
    assert np.isnan(row["qt_peak_ms"])


def test_real_workouts_name_only_what_happened(data):
    def stages(name):
        return analysed(f"real/{name}.mat").moments

    assert [name for name, stage in stages("RUN_S5_CRD1").items() if stage] == ["peak"]
    assert stages("FIT_S4_CRD1")["rest"].time_s < 300
    assert stages("JOG_S1_CRD1")["rest"].qt_ms == pytest.approx(323, abs=8)
