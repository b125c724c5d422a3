import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests

import qtlag
from qtlag.cohort.statistics import auc, box_of, hodges_lehmann, holm, mann_whitney_p
from qtlag.cohort.tuning import search
from tests.cohort.builders import of_delta, results

small_samples = st.lists(st.integers(0, 8).map(float), min_size=1, max_size=12)


@given(small_samples, small_samples, small_samples)
def test_p_values_equal_scipys_even_with_ties(a, b, c):
    row = of_delta(qtlag.compare(results(a=a, b=b, c=[*c, 99]))).iloc[0]
    expected = stats.mannwhitneyu(a, b)
    assert row["p"] == pytest.approx(np.nan_to_num(expected.pvalue, nan=1), rel=1e-9)
    assert row["auc"] == pytest.approx(expected.statistic / (len(a) * len(b)))
    assert row["p_kruskal"] == stats.kruskal(a, b, [*c, 99]).pvalue


@pytest.mark.parametrize("sizes", [(3, 5), (8, 200), (9, 9), (213, 152)])
def test_p_values_equal_scipys_at_every_size(sizes):
    a, b = (np.random.default_rng(n).normal(i, 1, n) for i, n in enumerate(sizes))
    assert mann_whitney_p(a, b) == pytest.approx(stats.mannwhitneyu(a, b).pvalue, rel=1e-9, abs=0)


def test_holm_by_hand():
    adjusted = holm(np.array([0.04, 0.01, np.nan, 0.03, 0.6]))
    assert adjusted == pytest.approx([0.09, 0.04, np.nan, 0.09, 0.6], nan_ok=True)


def test_the_auc_interval_holds_the_truth():
    rng, truth = np.random.default_rng(0), stats.norm.cdf(1 / np.sqrt(2))
    limits = np.array([auc(rng.normal(1, 1, 25), rng.normal(0, 1, 40))[1:] for _ in range(1000)])
    assert np.mean((limits[:, 0] < truth) & (truth < limits[:, 1])) == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize("sizes", [(4, 4), (5, 12), (15, 15), (2, 70), (30, 49), (60, 90)])
def test_the_interval_of_a_difference_is_where_mann_whitney_changes_its_mind(sizes):
    a, b = (np.random.default_rng(i).normal(30 - 8 * i, 12, n) for i, n in enumerate(sizes))
    shift, low, high = hodges_lehmann(a, b)
    p = [
        stats.mannwhitneyu(a - at, b).pvalue
        for at in (low - 1e-7, low + 1e-7, high - 1e-7, high + 1e-7)
    ]
    assert shift == np.median([x - y for x in a for y in b])
    assert [value < 0.05 for value in p] == [True, False, False, True]


def test_groups_too_small_for_significance_get_no_interval():
    assert hodges_lehmann(np.array([1.0, 2, 3]), np.array([7.0, 8, 9])) == pytest.approx(
        (-6, np.nan, np.nan), nan_ok=True
    )


@given(st.lists(st.floats(-120, 120), min_size=1, max_size=30))
def test_a_box_has_numpys_quartiles(values):
    box = box_of(np.array(values))
    assert [box.q1, box.median, box.q3] == pytest.approx(np.quantile(values, [0.25, 0.5, 0.75]))


@pytest.fixture
def patients():
    """Three groups that differ in age. The lag follows age and site, and not the group."""
    rng, group = np.random.default_rng(3), np.repeat(["a", "b", "c"], [40, 25, 30])
    age = rng.normal(50 + 14 * (group == "b"), 7).round(1)
    site = rng.choice(["Ghent", "Oulu", "Porto"], len(age))
    lag = 0.9 * age + 4 * (site == "Oulu") + rng.normal(0, 3 + 4 * (group == "b"))
    table = results(**{name: lag[group == name] for name in "abc"})
    table = table.assign(Age=age, site=site, hr_peak_bpm=rng.normal(150, 15, len(age)))
    table.loc[[2, 50], "Age"], table.loc[7, "site"], table.loc[60, "delta_s"] = np.nan, "NA", np.nan
    return table


def test_adjusted_differences_equal_statsmodels(patients):
    found = of_delta(qtlag.compare(patients, adjust=["age", "site", "hr_peak_bpm"]))
    for row in found.itertuples():
        pair = patients[patients["group"].isin([row.group_a, row.group_b])].query("site != 'NA'")
        pair = pair.assign(first=(pair["group"] == row.group_a).astype(float))
        model = smf.ols("delta_s ~ first + Age + C(site) + hr_peak_bpm", pair)
        fit = model.fit(cov_type="HC3", use_t=True)
        ours = row.adjusted_difference_low_s, row.adjusted_difference_high_s
        assert row.adjusted_difference_s == pytest.approx(fit.params["first"])
        assert ours == pytest.approx(tuple(fit.conf_int().loc["first"]))
        assert row.p_adjusted == pytest.approx(fit.pvalues["first"])
        assert row.n_adjusted_a + row.n_adjusted_b == fit.nobs
    for raw, adjusted in (("p", "p_holm"), ("p_adjusted", "p_adjusted_holm")):
        assert list(found[adjusted]) == pytest.approx(multipletests(found[raw], method="holm")[1])


def test_a_difference_that_age_explains_is_not_significant(patients):
    plain, adjusted = (of_delta(qtlag.compare(patients, by)).iloc[0] for by in ([], "Age"))
    assert (plain["significant"], adjusted["significant"]) == (True, False)
    assert "p_adjusted" not in plain


def test_a_covariate_that_is_the_group_leaves_no_difference(patients):
    found = of_delta(qtlag.compare(patients.assign(ward=patients["group"]), "ward"))
    assert found[["adjusted_difference_s", "p_adjusted"]].isna().all(axis=None)
    assert not found["significant"].any()


def test_a_category_of_one_costs_only_that_subject(patients):
    patients.loc[0, "site"] = "Graz"
    whole, without = (of_delta(qtlag.compare(t, "site")) for t in (patients, patients[1:]))
    assert list(whole["p_adjusted"]) == pytest.approx(list(without["p_adjusted"]))


@pytest.mark.parametrize(
    ("cell", "adjust", "message"),
    [
        ("54 y", "Age", "holds numbers, and also '54 y'"),
        ("54", "weight", "Choose from: group, Age"),
    ],
)
def test_a_covariate_that_cannot_be_used_is_refused(patients, cell, adjust, message):
    patients["Age"] = patients["Age"].astype(object).mask(patients.index == 0, cell)
    with pytest.raises(qtlag.InputError, match=message):
        qtlag.compare(patients, adjust)


def test_the_summaries_equal_pandas(patients):
    lags = of_delta(qtlag.compare(patients, table="lags"))
    described = patients.groupby("group")["delta_s"].describe()
    assert lags[["n", "mean_s", "sd_s", "q1_s", "median_s", "q3_s"]].to_numpy() == pytest.approx(
        described[["count", "mean", "std", "25%", "50%", "75%"]].to_numpy()
    )
    groups = qtlag.compare(patients, table="groups")
    assert groups[["Age_n", "Age_mean", "Age_sd"]].to_numpy() == pytest.approx(
        patients.groupby("group")["Age"].agg(["count", "mean", "std"]).to_numpy()
    )
    assert list(groups["site: Oulu"]) == list(
        pd.crosstab(patients["group"], patients["site"])["Oulu"]
    )


def test_any_column_can_be_the_grouping(patients):
    by_site = of_delta(qtlag.compare(patients, by="site", order=["Porto"]))
    assert list(by_site["group_a"]) == ["Porto", "Porto", "Ghent"]
    by_age, median = of_delta(qtlag.compare(patients, by="age")).iloc[0], patients["Age"].median()
    young = patients.query("Age <= @median")["delta_s"]
    assert (by_age["group_a"], by_age["n_a"]) == (f"Age {median:g} or less", young.count())


def test_the_search_uses_kruskals_h_with_ties_and_gaps():
    rng = np.random.default_rng(0)
    values, labels = rng.integers(0, 9, (5, 30)).astype(float), np.arange(30) % 3
    values[rng.random(values.shape) < 0.1] = np.nan
    expected = [
        stats.kruskal(*(row[labels == g] for g in range(3)), nan_policy="omit").statistic
        for row in values
    ]
    assert search(values, labels, 9, rng).separation == pytest.approx(expected)


def test_the_permutation_p_is_honest_where_the_naive_one_is_not():
    rng, naive, permuted = np.random.default_rng(0), [], []
    for _ in range(400):
        values = rng.normal(size=40) + rng.normal(size=(30, 40))
        found = search(values, rng.permutation(np.arange(40) % 2), 199, rng)
        naive.append(stats.chi2.sf(found.separation.max(), 1) < 0.05)
        permuted.append(found.p(found.separation.max()) < 0.05)
    assert np.mean(permuted) == pytest.approx(0.05, abs=0.025)
    assert np.mean(naive) > 0.3
