"""Every view of a result shows the same rows, on beats whose truth is known in closed form."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import qtlag
from qtlag.cohort.results import COLUMNS
from qtlag.lag.codes import Code
from qtlag.lag.estimate import Reason
from qtlag.lag.measures import MEASURES, measure_frame
from qtlag.lag.stage_estimates import heart_rate_recovery_bpm, qtcf_ms
from qtlag.lag.stages import Stage
from qtlag.lag.verdict import Quality
from qtlag.report.summary import summary
from qtlag.workspace.summaries import Summary, summary_of

SLOPE, LAG_S = 0.2, 30
STAGES = {
    "rest": Stage(20, 60, 400, False),
    "peak": Stage(400, 150, 290, False),
    "recovery_1min": Stage(490, 125, 310, True, 25, 350),
    "recovery_4min": None,
}


def rate_bpm(time_s):
    return np.interp(time_s, [240, 840, 900, 1080], [60, 150, 150, 75])


@pytest.fixture(scope="module")
def result():
    """QT is a line in RR, which it follows with one exponential. It is 400 ms at rest."""
    rng, r_s, felt_s = np.random.default_rng(0), [0.0], [1.0]
    while r_s[-1] < 1400:
        rr_s = 60 / rate_bpm(r_s[-1]) * rng.normal(1, 0.01)
        r_s.append(r_s[-1] + rr_s)
        felt_s.append(rr_s + (felt_s[-1] - rr_s) * np.exp(-rr_s / LAG_S))
    qt_s = 0.4 + SLOPE * (np.array(felt_s) - 1) + rng.normal(0, 0.002, len(r_s))
    return qtlag.analyze(pd.DataFrame({"r_s": r_s, "qt_s": qt_s}))


def test_the_measures_meet_the_truth(result):
    rows = measure_frame(result).query("method == 'memory_fit'").set_index("measure")
    assert list(rows.index) == list(MEASURES)
    assert rows["value"]["qt_rr_slope"] == pytest.approx(SLOPE, abs=0.01)
    assert rows["low"]["qt_rr_slope"] < SLOPE < rows["high"]["qt_rr_slope"]
    assert rows["value"]["qtcf_rest_ms"] == pytest.approx(400, abs=2)
    assert rows["value"]["qtcf_recovery_4min_ms"] == pytest.approx(360 / 0.8 ** (1 / 3), abs=5)
    assert rows["value"]["hr_recovery_1min_bpm"] == pytest.approx(25, abs=5)


def test_the_json_and_the_results_table_hold_the_same_rows(result):
    listed = json.loads(json.dumps(result.to_dict(), allow_nan=False))["measures"]
    table, rows = result.to_frame().set_index("method"), measure_frame(result)
    assert list(rows) == ["method", "measure", "value", "low", "high", "unit", "verdict", "codes"]
    assert list(rows["codes"]) == [" ".join(row["codes"]) for row in listed]
    for row in listed:
        *numbers, verdict = table.loc[row["method"], list(MEASURES[row["measure"]].columns)]
        expected = np.array([row["value"], row["low"], row["high"]], float)[: len(numbers)]
        assert numbers == pytest.approx(expected, abs=1e-6, nan_ok=True)
        assert verdict == row["verdict"]


def test_the_slope_is_shown_with_its_heart_rate(result):
    median_bpm = 60 / result.beats["rr_s"].median()
    in_json = result.to_dict()["memory_fit"]["qt_rr_slope"]["heart_rate_bpm"]
    assert in_json == pytest.approx(median_bpm, abs=1)
    assert result.to_frame()["hr_slope_bpm"][0] == pytest.approx(in_json)
    for shown in (" ".join(summary(result).split()), result._repr_html_()):
        assert "0.20 (" in shown
        assert f") at {in_json:.0f} bpm" in shown


def test_each_reason_in_the_json_has_its_code(result):
    stopped = qtlag.analyze(result.beats[result.beats["r_s"] < 800]).to_dict()
    for part in (stopped["quality"], stopped["memory_fit"]["recovery"]):
        assert "stops_early" in part["codes"]
        assert len(part["codes"]) == len(part["reasons"])


def test_new_columns_follow_the_released_ones():
    assert COLUMNS[COLUMNS.index("group_order") + 1 :][:4] == (
        "qt_rr_slope",
        "qt_rr_slope_low",
        "qt_rr_slope_high",
        "verdict_qt_rr_slope",
    )
    assert len(set(COLUMNS)) == len(COLUMNS)


def test_a_saved_summary_reads_back(result):
    saved = summary_of(result)
    assert Summary.from_json(saved.to_json()) == saved
    assert saved.measures["tau_overall_s"].value == pytest.approx(LAG_S, abs=3)


@pytest.mark.parametrize(
    ("changes", "verdict", "codes"),
    [
        ({}, "good", ()),
        ({"doubtful": True}, "caution", ("qt_in_doubt",)),
        ({"other_qt_ms": 460}, "caution", ("two_t_ends",)),
        ({"qt_ms": None}, "unusable", ("qt_missing",)),
    ],
)
def test_qtcf_is_judged_by_its_t_ends(changes, verdict, codes):
    found = qtcf_ms({"rest": replace(STAGES["rest"], **changes)}, Quality(()), "rest")
    assert (found.verdict, found.codes) == (verdict, codes)


def test_a_stage_that_is_absent_is_unusable():
    found = qtcf_ms(STAGES, Quality(()), "recovery_4min")
    assert (found.tau_s, found.verdict, found.codes) == (None, "unusable", ("no_moment",))
    assert found.reasons[0].text == "The recording does not show 4 min of recovery."


def test_heart_rate_recovery_is_doubted_for_the_rhythm_and_not_for_t_ends():
    def verdict(*span_s):
        irregular = Reason(Code.IRREGULAR_RHYTHM, "unusable", "Irregular.", (span_s,))
        return heart_rate_recovery_bpm(STAGES, Quality((irregular,)), "recovery_1min").verdict

    assert [verdict(0, 100), verdict(380, 420), verdict(480, 500)] == ["good", "caution", "caution"]
