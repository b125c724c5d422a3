"""The primary measure's tables, in finished text: its values by group, and the differences."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

from qtlag import phrases
from qtlag.cohort.comparison import WILCOXON, comparison_table
from qtlag.cohort.remarks import covariates_in_words, listed
from qtlag.cohort.study import Outcome, Study
from qtlag.cohort.summaries import measure_table
from qtlag.cohort.tuning import permutation_test
from qtlag.lag.measures import Measure
from qtlag.report import methods
from qtlag.report.manuscript import ManuscriptTable


def tables(study: Study, outcome: Outcome) -> list[ManuscriptTable]:
    """With one group there are no differences."""
    return [
        table for table in (_by_group(study, outcome), _differences(study, outcome)) if table.rows
    ]


def _number(value: float, measure: Measure) -> str:
    """A group's figure is surer than one recording's, so it has a decimal more."""
    return phrases.number(value, measure.digits + 1)


def _with_limits(value: float, low: float, high: float, measure: Measure) -> str:
    limits = None if math.isnan(low) else (low, high)
    return phrases.quantity(value, limits, "", measure.digits + 1)


def _headed(heading: str, measure: Measure) -> str:
    return heading + f", {measure.unit}" * bool(measure.unit)


def _by_group(study: Study, outcome: Outcome) -> ManuscriptTable:
    measure = outcome.measure
    rows = [
        [
            row["group"],
            f"{row['n']:,}",
            _with_limits(row["median_s"], row["q1_s"], row["q3_s"], measure),
            f"{_number(row['mean_s'], measure)} ({_number(row['sd_s'], measure)})",
        ]
        for row in measure_table(study, [outcome]).to_dict("records")
    ]
    counted = "people" if study.settings.subject else "recordings"
    return ManuscriptTable(
        methods.heading(outcome) + " (simulated data)" * study.simulated,
        ["Group", "n", _headed("Median (quartiles)", measure), _headed("Mean (SD)", measure)],
        rows,
        f"n counts {counted}. SD, standard deviation.",
    )


def _differences(study: Study, outcome: Outcome) -> ManuscriptTable:
    measure, found = outcome.measure, comparison_table(study, [outcome])
    tests, several = methods.named_tests(study), len(found) > 1

    def cells(row: Mapping[Hashable, Any]) -> dict[str, str]:
        def difference(stem: str) -> str:
            value, low, high = (row[f"{stem}{part}_s"] for part in ("", "_low", "_high"))
            return _with_limits(value, low, high, measure)

        paired = row["test"] == WILCOXON
        texts = {
            "Comparison": f"{row['group_a']} − {row['group_b']}",
            "n": phrases.counted(row["n_a"], "pair")
            if paired
            else f"{row['n_a']:,}, {row['n_b']:,}",
            _headed("Difference (95% CI)", measure): difference("difference"),
            "p": phrases.p_value(row["p"]),
        }
        if several:
            texts["p, Holm"] = phrases.p_value(row["p_holm"])
        if study.settings.adjust:
            texts[_headed("Adjusted difference (95% CI)", measure)] = difference(
                "adjusted_difference"
            )
            texts["Adjusted n"] = f"{row['n_adjusted_a']:,}, {row['n_adjusted_b']:,}"
            texts["Adjusted p" + ", Holm" * several] = phrases.p_value(row["p_adjusted_holm"])
        return texts

    rows = [cells(row) for row in found.to_dict("records")]
    notes = [
        f"Differences are Hodges-Lehmann estimates, and p is from {tests} (two-sided).",
        f"Adjusted for {covariates_in_words(study.settings.adjust)} by least squares."
        * bool(study.settings.adjust),
        "Too few values give no interval." * bool(found["difference_low_s"].isna().any()),
        _tuning_note(study, outcome),
        "CI, confidence interval.",
    ]
    return ManuscriptTable(
        "Differences between groups" + " (simulated data)" * study.simulated,
        list(rows[0]) if rows else [],
        [list(row.values()) for row in rows],
        " ".join(filter(None, notes)),
    )


def _tuning_note(study: Study, outcome: Outcome) -> str:
    """The permutation p tests the groups together, so it stands in no pair's row."""
    allowed = permutation_test(study, outcome.method)
    if (p := allowed.p.get(outcome.measure.name)) is None:
        return ""
    warning = "The thresholds were tuned, which these p-values and intervals do not allow for."
    if math.isnan(p):
        return warning
    return (
        f"{warning} The permutation test of {listed(allowed.groups)} together does: "
        f"{phrases.p_is(phrases.p_value(p))}."
    )
