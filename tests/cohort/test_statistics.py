import io
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qtlag
from qtlag.cohort.groups import ordered
from qtlag.cohort.manifest import entries_of, match_ids
from qtlag.cohort.profile import THRESHOLDS, profile_of
from qtlag.cohort.statistics import auc, compare, holm
from qtlag.cohort.tuning import search

small_samples = st.lists(st.integers(0, 8).map(float), min_size=1, max_size=12)


def results(**groups):
    rows = [(group, value) for group, values in groups.items() for value in values]
    table = pd.DataFrame(rows, columns=["group", "delta_s"])
    return table.assign(
        id=table.index, method="le", tau_exercise_s=1.0, tau_recovery_s=np.nan, verdict="good"
    )


@given(small_samples, small_samples, small_samples)
def test_p_values_equal_scipys_even_with_ties(a, b, c):
    row = compare(results(a=a, b=b, c=[*c, 99])).query("marker == 'delta_s'").iloc[0]
    expected = stats.mannwhitneyu(a, b)
    assert row["p"] == pytest.approx(expected.pvalue, abs=0, nan_ok=True)
    assert row["auc"] == pytest.approx(expected.statistic / (len(a) * len(b)))
    assert row["p_kruskal"] == stats.kruskal(a, b, [*c, 99]).pvalue


def test_holm_by_hand():
    adjusted = holm(np.array([0.04, 0.01, np.nan, 0.03, 0.6]))
    assert adjusted == pytest.approx([0.09, 0.04, np.nan, 0.09, 0.6], nan_ok=True)


def test_the_auc_interval_holds_the_truth():
    rng, truth = np.random.default_rng(0), stats.norm.cdf(1 / np.sqrt(2))
    limits = np.array([auc(rng.normal(1, 1, 25), rng.normal(0, 1, 40))[1:] for _ in range(1000)])
    assert np.mean((limits[:, 0] < truth) & (truth < limits[:, 1])) == pytest.approx(0.95, abs=0.02)


def test_compare_leaves_out_unusable_rows_and_reads_any_spreadsheet(cli, tmp_path):
    table = results(**{"COR-HR": [1.5, 2.5, 3.5, 99], "ECG-LR": [4.5, 5.5, np.nan]})
    table.loc[3, "verdict"] = "unusable"
    table.to_csv(tmp_path / "results.csv", sep=";", decimal=",", encoding="utf-16", index=False)
    code, out, err = cli("compare", tmp_path / "results.csv")
    row = pd.read_csv(io.StringIO(out)).iloc[-1]
    assert (code, row["group_a"], row["n_a"], row["n_b"], row["p"], row["auc"]) == (
        0,
        "ECG-LR",
        2,
        3,
        0.2,
        1,
    )
    assert "1 recording" in err


def test_the_search_uses_kruskals_h_with_ties_and_gaps():
    rng = np.random.default_rng(0)
    values, labels = rng.integers(0, 9, (5, 30)).astype(float), np.arange(30) % 3
    values[rng.random(values.shape) < 0.1] = np.nan
    expected = [
        stats.kruskal(*(row[labels == g] for g in range(3)), nan_policy="omit").statistic
        for row in values
    ]
    assert search(values, labels, 9, rng)[0] == pytest.approx(expected)


def test_the_permutation_p_is_honest_where_the_naive_one_is_not():
    rng, naive, permuted = np.random.default_rng(0), [], []
    for _ in range(400):
        values = rng.normal(size=40) + rng.normal(size=(30, 40))
        separation, p = search(values, rng.permutation(np.arange(40) % 2), 199, rng)
        naive.append(stats.chi2.sf(separation.max(), 1) < 0.05)
        permuted.append(p < 0.05)
    assert np.mean(permuted) == pytest.approx(0.05, abs=0.025)
    assert np.mean(naive) > 0.3


@pytest.mark.parametrize("rule", ["excursion", "convergence"])
def test_looked_up_lags_equal_a_fresh_analysis(beats, rule):
    profile = profile_of(qtlag.analyze(beats, ramp_rule=rule), ("le", "ls"))
    for estimator, step in product(("le", "ls"), (0, 7, 18)):
        fresh = qtlag.analyze(
            beats,
            estimator,
            ramp_rule=rule,
            exercise_threshold=THRESHOLDS[step],
            recovery_threshold=THRESHOLDS[step],
        )
        assert [curve[step] for curve in profile.lags[estimator]] == pytest.approx(
            [fresh.exercise.tau_s, fresh.recovery.tau_s]
        )


def test_the_papers_groups_come_first_and_in_order():
    assert ordered(["stage 10", "cor-hr", "", "ECG-LR", "stage 2"]) == [
        "ECG-LR",
        "cor-hr",
        "stage 2",
        "stage 10",
    ]


def test_ids_match_loosely_only_where_that_is_unambiguous():
    assert match_ids(["7", "AB.hea", "x", "9"], ["007", "ab", "X", "x", "09", "009"]) == {
        "007": "7",
        "ab": "AB.hea",
        "x": "x",
    }


def test_an_exported_filter_holds_and_like_spellings_are_named(cli, tmp_path):
    table = results(a=[1, 2, 3], A=[4, 5]).assign(left_out=["verdict caution", "", "", "", ""])
    table.to_csv(tmp_path / "results.csv", index=False)
    _, out, err = cli("compare", tmp_path / "results.csv")
    assert list(pd.read_csv(io.StringIO(out)).iloc[-1][["n_a", "n_b"]]) == [2, 2]
    assert "A and a count as different groups" in err


def test_the_top_folders_are_the_groups(tmp_path):
    paths = [tmp_path / "x" / name for name in ("A/s1/1.csv", "A/s1/2.csv", "B/s4/3.csv")]
    assert [entry.group for entry in entries_of(paths, tmp_path)] == ["A", "A", "B"]
