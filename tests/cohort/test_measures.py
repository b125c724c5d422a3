"""A cohort compares and plots every measure, in its own unit."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader
from scipy import stats

import qtlag
from components.cohort import table_cells
from components.figures.cohort import box_plots_scene
from qtlag.cohort.settings import CohortSettings
from qtlag.cohort.study import Study
from qtlag.lag.measures import MEASURES
from qtlag.report.cohort import settings_json
from qtlag.studies import study_of_results
from tests.cohort.builders import frame, results

SLOPES = [0.101, 0.112, 0.123, 0.134], [0.2, 0.215, 0.23, 0.245]


@pytest.fixture
def table():
    ramps = results(a=[1, 2, 3, 4], b=[5, 6, 7, 8]).assign(tau_recovery_s=9.0)
    memory = ramps.assign(
        method="memory_fit",
        qt_rr_slope=np.concatenate(SLOPES),
        qtcf_rest_ms=[400, 410, 420, np.nan, 430, 440, 450, 460],
    )
    return pd.concat([ramps, memory])


def study_of(table, methods=(), measures=()):
    return study_of_results(table, methods=methods, measures=measures)[0]


def titles(scene):
    return {row["title"]: [panel["title"] for panel in row["panels"]] for row in scene["rows"]}


def test_each_measure_that_has_values_is_compared_in_its_own_unit(table, caplog):
    found = qtlag.compare(table).query("method == 'memory_fit'").set_index("marker")
    assert list(found["unit"].fillna("").items()) == [
        *((lag, "s") for lag in ("tau_exercise_s", "tau_recovery_s", "delta_s")),
        ("qt_rr_slope", ""),
        ("qtcf_rest_ms", "ms"),
    ]
    slope = found.loc["qt_rr_slope"]
    assert slope["p"] == pytest.approx(stats.mannwhitneyu(*SLOPES).pvalue)
    assert slope["difference_s"] == pytest.approx(np.median(np.subtract.outer(*SLOPES)))
    assert list(found.loc["qtcf_rest_ms", ["n_a", "difference_s"]]) == [3, -35]
    assert f"lack a further measure: 1 ({MEASURES['qtcf_rest_ms'].label})" in caplog.text
    described = qtlag.compare(table, table="lags").query("marker == 'qtcf_rest_ms'")
    assert described[["mean_s", "unit"]].to_numpy().tolist() == [[410, "ms"], [445, "ms"]]


def test_further_measures_are_plotted_only_on_request_under_the_papers_rows(table):
    usual = box_plots_scene(study_of(table))
    assert list(titles(usual)) == ["Ramp method, Laplacian", "Memory fit"]
    asked = box_plots_scene(study_of(table, measures="qt_rr_slope"))
    assert asked["rows"][:-1] == usual["rows"]
    (slope,) = asked["rows"][-1]["panels"]
    assert slope["range"] == pytest.approx([0.101, 0.245], abs=0.01)


def test_a_further_measure_is_plotted_beside_the_ramp_method_alone(table):
    scene = box_plots_scene(study_of(table, "le", "qt_rr_slope"))
    assert list(titles(scene)) == ["Ramp method, Laplacian", "Further measures"]


def test_the_tables_on_the_page_have_each_measures_digits(table):
    study = study_of(table, measures="qt_rr_slope")
    assert table_cells.measures(study)[1][-1]["2"].startswith("0.223 ± 0.019, n = 4")
    (row,) = table_cells.statistics(study, MEASURES["qt_rr_slope"])[1]
    assert row["3"] == "−0.105 (−0.144 to −0.066)"


def test_the_printed_figure_has_the_measures_that_were_named(cli, table, tmp_path):
    table.to_csv(tmp_path / "results.csv", index=False)
    named = "--measure", "qtcf_rest_ms,hr_recovery_1min_bpm"
    code, out, err = cli(
        "compare", tmp_path / "results.csv", *named, "--figure", tmp_path / "f.pdf"
    )
    text = PdfReader(tmp_path / "f.pdf").pages[0].extract_text()
    assert code == 0
    assert f"g) {MEASURES['qtcf_rest_ms'].symbol} (ms)" in text
    assert MEASURES["qt_rr_slope"].symbol not in text
    assert "qt_rr_slope" in set(frame(out)["marker"])
    assert f"no recording that is compared has it: {MEASURES['hr_recovery_1min_bpm'].label}" in err


def test_an_unknown_measure_is_refused_with_the_known_ones(table):
    with pytest.raises(qtlag.InputError, match="qt_rr_slope"):
        qtlag.compare(table, measures="steepness")


def test_the_choice_of_measures_is_saved_and_outlasts_a_preset(tmp_path):
    settings = replace(CohortSettings(), measures=["qt_rr_slope"]).under("perez-2023")
    (tmp_path / "settings.json").write_bytes(settings_json(Study([], settings)))
    assert json.loads((tmp_path / "settings.json").read_bytes())["format_version"] == 3
    loaded = CohortSettings.load(tmp_path / "settings.json")
    assert (loaded.measures, loaded.preset) == (("qt_rr_slope",), "perez-2023")
