"""The table of stages, on beats whose heart rate and QT are known in closed form."""

import numpy as np
import pandas as pd
import pytest

import qtlag
from qtlag.lag.stages import find_stages
from qtlag.lag.timeline import Timeline
from qtlag.report.stages import stage_rows
from tests.lag.cached import analysed

TIMELINE = Timeline(rest_s=(0, 40), peak_s=400, exercise_end_s=430)


def rate_bpm(time_s):
    return np.interp(time_s, [100, 370, 430, 730], [60, 150, 150, 75])


@pytest.fixture
def table():
    """Fridericia's QTc is 400 ms throughout."""
    r_s = [0.0]
    while r_s[-1] < 700:
        r_s.append(r_s[-1] + 60 / rate_bpm(r_s[-1]))
    rr_s = np.diff(r_s, prepend=np.nan)
    return pd.DataFrame({"r_s": r_s, "rr_s": rr_s, "qt_s": 0.4 * np.cbrt(rr_s), "label": "normal"})


def test_rate_qt_and_both_corrections(table):
    stages = find_stages(table, TIMELINE)
    assert [m.time_s for m in stages.values()] == [20, 400, 490, 550, 670]
    assert [m.heart_rate_bpm for m in stages.values()] == pytest.approx(
        [60, 150, 135, 120, 90], abs=0.5
    )
    assert [m.qtcf_ms for m in stages.values()] == pytest.approx([400] * 5, abs=0.01)
    assert stages["peak"].qt_ms == pytest.approx(294.7, abs=0.1)
    assert stages["peak"].qtcb_ms == pytest.approx(466.0, abs=0.1)
    falls = [m.heart_rate_recovery_bpm for m in stages.values()]
    assert falls[:2] == [None, None]
    assert falls[2:] == pytest.approx([15, 30, 60], abs=0.5)


def test_what_the_recording_lacks_is_none(table):
    def present(*arguments):
        return [name for name, stage in find_stages(*arguments).items() if stage]

    assert present(table[table["r_s"] < 545], TIMELINE) == ["rest", "peak", "recovery_1min"]
    assert present(table, Timeline((0, 40), 400, 430, next_exercise_s=480)) == ["rest", "peak"]
    assert "peak" not in present(table, TIMELINE, ((395, 405),))
    assert present(table, Timeline((0, 40))) == ["rest"]


def test_a_missing_qt_leaves_the_rate_and_a_doubtful_one_is_marked(table):
    table.loc[table["r_s"] < 60, "qt_s"] = np.nan
    table["doubtful"] = table["r_s"].between(380, 420).astype(float)
    rows = stage_rows(find_stages(table, TIMELINE))
    assert rows["rest"] == ("Rest", "0:20", "60", "–", "–", "–", "–")
    assert rows["peak"] == ("Peak", "6:40", "150", "–", "295?", "400?", "466?")


def test_a_recording_that_starts_in_recovery_has_no_peak(data):
    beats = analysed("stdb/302.hea").beats
    assert not any(qtlag.analyze(beats[beats["r_s"] >= 1060]).moments.values())
