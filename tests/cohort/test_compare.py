"""Who `compare` takes from a results table, and what it says of them."""

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

import qtlag
from tests.cohort.builders import frame, of_delta, results
from tests.conftest import FIXTURES


def test_unusable_recordings_are_left_out_of_any_spreadsheet(cli, tmp_path):
    table = results(**{"COR-HR": [1.5, 2.5, 3.5, 99], "ECG-LR": [4.5, 5.5, np.nan]})
    table.loc[3, "verdict"] = "unusable"
    table.to_csv(tmp_path / "results.csv", sep=";", decimal=",", encoding="utf-16", index=False)
    code, out, err = cli("compare", tmp_path / "results.csv")
    row = frame(out).iloc[-1]
    assert code == 0
    assert list(row[["group_a", "n_a", "n_b", "p", "auc", "difference_s"]]) == [
        "ECG-LR",
        2,
        3,
        0.2,
        1,
        2.5,
    ]
    assert "1 of 4 in COR-HR (25%: 1 with verdict unusable)" in err


def test_only_the_recordings_verdict_decides_who_is_compared():
    table = results(a=[1, 2, 3], b=[4, 5, 6]).assign(verdict_delta="unusable")
    table.loc[0, "verdict"] = "caution"
    # qtlag 0.1 gave each method a verdict of its own.
    other = table.assign(method="zcc", verdict=["good", "unusable", "caution"] * 2)
    both = pd.concat([other, table])
    assert list(of_delta(qtlag.compare(both))["n_a"]) == [3, 3]
    assert list(of_delta(qtlag.compare(both, verdicts="good"))["n_a"]) == [2, 2]


def test_an_exported_filter_holds_until_it_is_lifted(cli, tmp_path):
    table = results(a=[1, 2, 3], A=[4, 5]).assign(left_out=["verdict caution", "", "", "", ""])
    table.to_csv(tmp_path / "results.csv", index=False)
    _, out, err = cli("compare", tmp_path / "results.csv")
    assert list(frame(out).iloc[-1][["n_a", "n_b"]]) == [2, 2]
    assert "A and a count as different groups" in err
    assert (
        frame(cli("compare", tmp_path / "results.csv", "--verdicts", "caution")[1]).iloc[-1]["n_b"]
        == 3
    )


@pytest.mark.parametrize("missing", ["#DIV/0!", "NA", "n/a", "#N/A", "NaN", "NULL", None])
def test_a_missing_group_is_no_group(missing):
    table = results(a=[1, 2], none=[3, 4], c=[5]).replace({"group": {"c": missing}})
    assert list(qtlag.compare(table, table="inclusion")["group"]) == ["a", "none", ""]


def test_names_that_look_the_same_are_one_group(cli, data):
    code, out, _ = cli("compare", data / "faults/results_nbsp_group.csv")
    assert (code, frame(out)[["n_a", "n_b"]].to_numpy().tolist()) == (0, [[5, 5]] * 3)
    table = results(**{"P\u00e9rez": [1], "Pe\u0301rez\u200b": [2], "b": [3]})
    assert list(qtlag.compare(table, table="inclusion")["n"]) == [1, 2]


@pytest.mark.parametrize("name", ["results_cp1251.csv", "results_stray_byte.csv"])
def test_a_doubtful_encoding_gets_the_warning_that_a_manifest_gets(cli, data, name):
    code, _, err = cli("compare", data / "faults" / name)
    assert code == 0
    assert "it as CSV UTF-8" in err


def test_results_of_version_1_give_the_released_statistics(cli):
    code, out, _ = cli("compare", FIXTURES / "results-v1.csv")
    released = pd.read_csv(FIXTURES / "statistics-v1.csv")
    assert code == 0
    pd.testing.assert_frame_equal(frame(out)[released.columns], released)
    assert list(frame(out).columns[:12]) == list(released.columns[:12])


def test_results_made_in_different_ways_get_a_warning(caplog):
    qtlag.compare(results(a=[1, 2], b=[3, 4]).assign(model=["linear"] * 2 + ["hyperbolic"] * 2))
    assert "not all measured alike: law linear or hyperbolic" in caplog.text


def test_a_negative_or_unusable_lag_is_compared_and_the_reader_is_told(caplog):
    table = results(a=[-1, 2, 3], b=[4, 5]).assign(tau_exercise_s=[-9.0, 1, 2, 3, 4])
    assert qtlag.compare(table)["n_a"][0] == 3
    assert "negative lag, which is kept: 1 (Ramp method, Laplacian)." in caplog.text
    doubted = table.assign(method="memory_fit", verdict_delta=["good"] * 3 + ["unusable"] * 2)
    assert of_delta(qtlag.compare(doubted))["n_b"][0] == 2
    assert "unusable lag, which is kept: 2 (Memory fit)." in caplog.text


def test_what_an_export_says_of_its_cohort_gives_way_to_a_researchers_changes():
    table = results(b=[1, 2, 3], a=[4, 5, 6]).assign(group_order=[1, 1, 1, 2, 2, 2], version="0.2")
    assert qtlag.compare(table)["group_a"][0] == "b"
    assert qtlag.compare(table.assign(group=list("bbabaa")))["group_a"][0] == "a"
    readmitted = table.assign(left_out=["verdict unusable", *[""] * 5])
    assert qtlag.compare(readmitted)["n_a"][0] == 3


def test_an_id_in_two_groups_is_refused():
    table = results(a=[1], b=[2]).assign(id="P1", method=["le", "ls"])
    with pytest.raises(qtlag.InputError, match="puts 'P1' in a second group"):
        qtlag.compare(table)


def test_the_figure_says_what_was_changed_and_who_was_left_out(cli, tmp_path):
    table = results(**{"$a$": [1, 2, 3, 4, 5], "<b>": [6, 7, 8, 9]}).assign(manual_changes="")
    table.loc[0, "verdict"], table.loc[1, "manual_changes"] = "caution", "1 stretch excluded"
    table.to_csv(tmp_path / "r.csv", index=False)
    _, out, err = cli(
        "compare", tmp_path / "r.csv", "--verdicts", "good", "--figure", tmp_path / "f.pdf"
    )
    text = " ".join(PdfReader(tmp_path / "f.pdf").pages[0].extract_text().split())
    for words in (
        "Ramp method, Laplacian",
        "changed by hand (1)",
        "1 of 5 in $a$",
        "0.029",
    ):
        assert words in text
    assert list(frame(out).iloc[-1][["changed_a", "changed_b"]]) == [1, 0]
    assert "Changed by hand: 1." in err
    assert (
        "Choose one of: .pdf"
        in cli("compare", tmp_path / "r.csv", "--figure", tmp_path / "f.doc")[2]
    )
