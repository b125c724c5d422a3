"""People who repeat, regression and the primary measure, against SciPy and statsmodels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.anova import anova_lm

import qtlag
from qtlag.cohort import statistics
from qtlag.cohort.comparison import comparison_table
from qtlag.cohort.primary import sentence
from qtlag.cohort.profile import THRESHOLDS, Profile
from qtlag.cohort.repeatability import bland_altman
from qtlag.cohort.results import COLUMNS, csv_table, study_rows
from qtlag.cohort.settings import CohortSettings
from qtlag.cohort.study import Member, Study
from qtlag.cohort.tuning import permutation_test, search, tune
from qtlag.studies import study_of_results
from tests.cohort.builders import frame, of_delta, results

DIFFERENCE = ["difference_s", "difference_low_s", "difference_high_s"]
tied = st.lists(st.integers(-3, 6).map(float), min_size=1, max_size=60)
untied = st.lists(st.integers(-300, 600).map(float), min_size=1, max_size=60, unique_by=abs)


def visits(**groups):
    """Each group lists the number of the person behind each recording."""
    rng = np.random.default_rng(1)
    own, ages = rng.normal(30, 10, 100), rng.uniform(20, 80, 100).round()
    people = np.concatenate([list(listed) for listed in groups.values()])
    table = results(
        **{
            group: own[list(listed)] + rng.normal(3 * at, 3, len(listed))
            for at, (group, listed) in enumerate(groups.items())
        }
    )
    return table.assign(
        patient=[f"P{person}" for person in people],
        age=ages[people],
        hr_rest_bpm=rng.normal(70, 8, len(people)),
    )


def delta(table, /, **options):
    return of_delta(qtlag.compare(table, **options)).iloc[0]


def study_of(table, **options):
    return study_of_results(table, **options)[0]


@given(tied | untied)
def test_the_signed_rank_p_is_scipys(differences):
    d = np.array(differences)
    if not d.any():
        assert statistics.wilcoxon_p(d) == 1
    elif not 8 < len(d) <= 13:  # there SciPy takes seconds to try every signing of ties
        assert statistics.wilcoxon_p(d) == pytest.approx(stats.wilcoxon(d).pvalue)


@pytest.mark.parametrize("count", [13, 14])
def test_tied_pairs_turn_to_the_normal_where_scipys_do(count):
    d = np.array([0, 1, 1, -1, 2, 2, 3, -3, 4, 5, 5, 6, -2, 7.0])[:count]
    assert statistics.wilcoxon_p(d) == pytest.approx(stats.wilcoxon(d).pvalue)


@given(tied | untied, tied | untied)
@example([0.0] * 12 + [1.0] * 8, [0.0] * 20)
def test_an_interval_excludes_zero_exactly_when_p_is_significant(a, b):
    a, b = np.array(a), np.array(b)
    for (value, low, high), p in (
        (statistics.hodges_lehmann(a, b), statistics.mann_whitney_p(a, b)),
        (statistics.paired_shift(a), statistics.wilcoxon_p(a)),
    ):
        assert (low > 0 or high < 0) == (p < 0.05)
        assert np.isnan(low) or low <= value <= high


@pytest.mark.parametrize("count", [6, 20, 50, 80])
def test_a_paired_interval_is_where_wilcoxon_changes_its_mind(count):
    d = np.random.default_rng(count).normal(2, 5, count)
    shift, low, high = statistics.paired_shift(d)
    edges = low - 1e-7, low + 1e-7, high - 1e-7, high + 1e-7
    assert [stats.wilcoxon(d - at).pvalue < 0.05 for at in edges] == [True, False, False, True]
    assert shift == np.median([(x + y) / 2 for at, x in enumerate(d) for y in d[at:]])


def test_repeats_give_what_their_means_would():
    table = visits(a=[*range(12), 0, 0, 1], b=[*range(12, 24), 12], c=[*range(24, 30), 24])
    figures = dict.fromkeys(["delta_s", "age", "hr_rest_bpm"], "mean")
    means = table.groupby("patient", as_index=False).agg(dict.fromkeys(table, "first") | figures)
    for name in ("statistics", "lags"):
        options = {"adjust": "age,hr_rest_bpm", "table": name}
        pd.testing.assert_frame_equal(
            qtlag.compare(table, subject="patient", **options), qtlag.compare(means, **options)
        )
    assert qtlag.compare(table, subject="patient", table="groups")["n"].tolist() == [12, 12, 6]


def test_the_same_people_are_paired_and_adjusted_within_themselves():
    table = visits(a=[*range(20), 3], b=range(17, 1, -1))
    wide = table.groupby(["group", "patient"])[["delta_s", "hr_rest_bpm"]].mean()
    within = (wide.loc["a"] - wide.loc["b"]).dropna()
    row = delta(table, subject="patient", adjust="hr_rest_bpm,age")
    assert (row["test"], row["n_a"], row["n_b"]) == ("Wilcoxon signed-rank", 16, 16)
    assert row["p"] == pytest.approx(stats.wilcoxon(within["delta_s"]).pvalue)
    assert row["difference_low_s"] < within["delta_s"].mean() < row["difference_high_s"] < 0
    assert np.isnan(row["p_kruskal"])
    fit = smf.ols("delta_s ~ hr_rest_bpm", within).fit(cov_type="HC3", use_t=True)
    assert row[[*(f"adjusted_{name}" for name in DIFFERENCE), "p_adjusted"]].tolist() == (
        pytest.approx([fit.params.iloc[0], *fit.conf_int().iloc[0], fit.pvalues.iloc[0]])
    )
    assert delta(table, subject="patient", adjust="age")["adjusted_difference_s"] == (
        pytest.approx(within["delta_s"].mean())
    )


def test_a_paired_auc_has_the_spread_of_resampled_people():
    rng = np.random.default_rng(0)
    a, b = rng.normal(0, 1, 150) + rng.normal([[0.3], [0]], 0.5, (2, 150))
    drawn = rng.integers(150, size=(1000, 150))
    areas = stats.mannwhitneyu(a[drawn], b[drawn], axis=1).statistic / 150**2
    interval = statistics.auc(a, b, paired=True)[1:]
    assert interval == pytest.approx(np.quantile(areas, [0.025, 0.975]), abs=0.005)


def test_the_few_who_are_in_both_of_two_groups_are_left_out_and_named(caplog):
    table = visits(a=range(12), b=range(10, 24))
    a, b = (g["delta_s"] for _, g in table.query("patient not in ['P10', 'P11']").groupby("group"))
    row = delta(table, subject="patient")
    assert (row["test"], row["n_a"], row["n_b"]) == ("Mann-Whitney", 10, 12)
    expected = stats.mannwhitneyu(a, b).pvalue, stats.kruskal(a, b).pvalue
    assert (row["p"], row["p_kruskal"]) == pytest.approx(expected)
    assert "without the 2 in both" in caplog.text


@pytest.mark.parametrize("counts", [[3] * 10, [2, 2, 5, 3, 2, 4, 2]])
def test_repeatability_follows_the_analysis_of_variance_whatever_the_group(counts):
    table = visits(a=[*np.repeat(range(len(counts)), counts), 50])
    table["group"] = [f"day {at}" if at % 5 else "" for at in table.index]
    anova = anova_lm(smf.ols("delta_s ~ patient", table.iloc[:-1]).fit())
    (among, inside), f = anova["df"], anova["F"].iloc[0]
    k = (sum(counts) - np.square(counts).sum() / sum(counts)) / among
    ratios = f, f / stats.f.ppf(0.975, among, inside), f * stats.f.ppf(0.975, inside, among)
    row, sd = (
        delta(table, subject="patient", table="repeatability"),
        anova["mean_sq"].iloc[1] ** 0.5,
    )
    assert (row["subjects"], row["recordings"]) == (len(counts), sum(counts))
    assert row[["icc", "icc_low", "icc_high"]].tolist() == pytest.approx(
        [(ratio - 1) / (ratio + k - 1) for ratio in ratios]
    )
    assert row["within_sd"] == pytest.approx(sd)
    assert row["smallest_detectable_change"] == pytest.approx(2.772 * sd, rel=1e-3)


def test_bland_altman_takes_each_persons_first_two():
    table = results(a=[10, 20, 14, 99, 22, 5]).assign(patient=list("xyxxyz"))
    study = study_of(table, subject="patient", primary="delta_s")
    plot = bland_altman(study, study.primary)
    assert (plot.people, [*plot.means], [*plot.differences]) == (["x", "y"], [12, 21], [4, 2])
    assert plot.limits == pytest.approx((3 - 1.96 * 2**0.5, 3 + 1.96 * 2**0.5), abs=1e-3)


@pytest.mark.parametrize("adjust", [(), ("hr_rest_bpm",)])
def test_a_slope_is_statsmodels_on_each_persons_mean(adjust):
    table = visits(a=[*range(15), 0, 0], b=range(13, 30))
    table.loc[5, "group"] = ""
    means = table.groupby("patient")[["delta_s", "age", "hr_rest_bpm"]].mean()
    fit = smf.ols(" + ".join(["delta_s ~ age", *adjust]), means).fit()
    row = delta(table, subject="patient", against="age", adjust=adjust)
    assert row[["n", "slope", "slope_low", "slope_high", "p"]].tolist() == pytest.approx(
        [30, fit.params["age"], *fit.conf_int().loc["age"], fit.pvalues["age"]]
    )


def test_an_excluded_recording_is_counted_but_not_compared():
    table = visits(a=range(8), b=range(8, 16))
    marked = table.assign(excluded_reason=["paced", "?", *[None] * 14])
    pd.testing.assert_frame_equal(qtlag.compare(marked), qtlag.compare(table.iloc[2:]))
    row = qtlag.compare(marked, table="inclusion").iloc[0]
    assert (row["recordings"], row["n"]) == (8, 6)
    assert "1 excluded: paced" in row["why"]


def test_results_keep_the_checks_and_the_question():
    study = study_of(visits(a=range(8), b=range(8)), subject="patient", primary="delta_s")
    checks = {"excluded_reason": "noise", "checked_by": "NA", "checked_blind": True}
    members = [replace(study.members[0], **checks), *study.members[1:]]
    study = Study(members, replace(study.settings, adjust=("age", "hr_rest_bpm"), against="age"))
    rows = study_rows(study, (member.profile for member in members))
    text = b"".join(csv_table(rows, [*COLUMNS, *study.covariates])).decode()
    again = study_of(frame(text).assign(checked_by=["NA", *[""] * 15]))
    assert {name: getattr(again.members[0], name) for name in checks} == checks
    assert again.covariates == ["patient", "age"]
    assert replace(again.settings, order=()) == study.settings


def test_the_primary_measure_stands_first_with_its_sentence():
    table = qtlag.compare(results(a=[11, 12, 13, 14, 15], b=[1, 2, 3, 4, 5]), primary="delta_s")
    assert table["marker"].tolist() == ["delta_s", "tau_exercise_s", "tau_recovery_s"]
    assert table["sentence"][0].endswith(
        "a minus b is 10.0 s (95% interval 7.0 to 13.0; Mann-Whitney p = 0.008; "
        "n = 5 and 5 recordings)."
    )


def test_each_row_of_the_sensitivity_table_is_that_analysis():
    table = visits(a=range(12), b=range(12, 24)).assign(manual_changes="")
    table.loc[[0, 1, 20], "verdict"], table.loc[5, "manual_changes"] = "caution", "1 beat removed"
    other = table.assign(delta_s=table["delta_s"] * 2, lead_method="pca")
    found = qtlag.compare(table, primary="delta_s", table="sensitivity", other_marks=other)
    adjusted = delta(table, adjust="hr_rest_bpm")[[f"adjusted_{name}" for name in DIFFERENCE]]
    expected = {
        "as chosen": delta(table)[DIFFERENCE],
        "good only": delta(table.drop([0, 1, 20]))[DIFFERENCE],
        "adjusted for heart rate": adjusted,
        "without manual changes": delta(table.drop(5))[DIFFERENCE],
        "lead method pca": delta(other)[DIFFERENCE],
    }
    assert found["analysis"].tolist() == list(expected)
    assert found[DIFFERENCE].to_numpy() == pytest.approx(np.array([*expected.values()], float))


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({}, "'patient' looks like a subject's id"),
        ({"adjust": "weight"}, "do not overlap in weight"),
        ({"adjust": "site"}, "site is the grouping itself"),
        ({"adjust": "age", "by": "age"}, "age is the grouping itself"),
        ({"adjust": "age", "subject": "patient"}, ""),
    ],
)
def test_a_doubtful_design_is_warned_of(options, told, caplog):
    table = visits(a=[*range(9), 0], b=range(10, 20))
    qtlag.compare(table.assign(weight=range(60, 80), site=["x"] * 10 + ["y"] * 10), **options)
    assert told in caplog.text
    assert bool(told) == any(word in caplog.text for word in ("looks like", "overlap", "itself"))


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"table": "repeatability"}, "--subject"),
        ({"table": "sensitivity"}, "--primary"),
        ({"table": "regression"}, "--against"),
        ({"against": "patient"}, "does not hold numbers"),
        ({"subject": "who"}, "no column 'who'"),
        ({"primary": "qt_rr_slope"}, "No method in these results"),
        ({"primary": "ls:delta_s"}, "le"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(options, remedy):
    with pytest.raises(qtlag.InputError, match=remedy):
        qtlag.compare(visits(a=range(4), b=range(4, 8)), **options)


def test_no_p_is_given_while_some_wait():
    whole = study_of(visits(a=range(8), b=range(8, 16)), primary="delta_s")
    waiting = [*whole.members, Member(99, "late", "a", None)]
    study = Study(waiting, replace(whole.settings, adjust=("age",)))
    table = comparison_table(study)
    assert table.filter(regex="^p($|_)").isna().all(axis=None)
    assert not table["significant"].any()
    assert "no result until" in sentence(study)


def searchable(recordings):
    """Each recording is a person, a group, and lags by phase and threshold."""
    made_with = {"verdict": "good", "ramp_rule": "excursion", "exercise_threshold": 0.5}
    members = [
        Member(at, str(at), group, Profile(made_with, {}, {"le": lags.round().tolist()}))
        for at, (_, group, lags) in enumerate(recordings)
    ]
    for member, (person, _, _) in zip(members, recordings, strict=True):
        member.columns["who"] = str(person)
    return Study(members, CohortSettings(("le",), exercise_threshold=0.2, subject="who"))


def test_a_search_gains_nothing_from_repeats():
    lags = np.random.default_rng(0).normal(30, 10, (16, 2, len(THRESHOLDS)))
    once = [(at, "ab"[at % 2], own) for at, own in enumerate(lags)]
    single, triple = searchable(once), searchable(once * 3)
    assert tune(triple).to_dict() == tune(single).to_dict()
    assert permutation_test(triple, "le").p == permutation_test(single, "le").p


def test_a_paired_search_shuffles_within_people():
    rng = np.random.default_rng(0)
    a, b = rng.normal(0, 50, 10) + rng.normal([[1.0], [0]], 1, (2, 10))
    people, labels = np.tile(np.arange(10), 2), np.repeat([0, 1], 10)
    found = search(np.r_[a, b][None], labels, 9999, rng, people)
    ranks = stats.rankdata(np.r_[a - b, b - a]).reshape(2, 10)
    exact = stats.permutation_test([ranks[0] - ranks[1]], np.sum, permutation_type="samples")
    assert found.p(found.separation[0]) == pytest.approx(exact.pvalue, abs=0.01)
    assert found.by_chance.mean() == pytest.approx(1, abs=0.05)  # as χ² with one degree of freedom


def test_the_command_prints_the_librarys_table_and_the_sentence_apart(cli, tmp_path):
    table = visits(a=range(8), b=range(8))
    table.to_csv(path := tmp_path / "results.csv", index=False)
    code, out, err = cli("compare", path, "--subject", "patient", "--primary", "le:delta_s")
    expected = qtlag.compare(table, subject="patient", primary="delta_s")
    assert (code, frame(out)["p"][0]) == (0, pytest.approx(expected["p"][0]))
    assert expected["sentence"][0] in err
    assert "n = 8 people in both" in err


def test_a_slope_against_what_parts_the_groups_is_warned_of(caplog):
    results = pd.DataFrame({"id": list("abcdef"), "group": list("xxxyyy"), "method": "le"})
    results = results.assign(tau_exercise_s=range(6), tau_recovery_s=range(6), verdict="good")
    qtlag.compare(results.assign(age=[20, 30, 40, 35, 60, 70]), against="age", table="lags")
    assert "do not overlap" not in caplog.text
    qtlag.compare(results.assign(age=[20, 30, 40, 50, 60, 70]), against="age", table="lags")
    assert "do not overlap in age" in caplog.text
