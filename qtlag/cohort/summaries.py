"""The tables that describe a study's groups, and all of its tables by name."""

import math
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, FloatArray
from qtlag.cohort.comparison import changed_by_group, comparison_table, thresholds_of
from qtlag.cohort.covariates import as_measurement
from qtlag.cohort.groups import MOST_GROUPS, ordered
from qtlag.cohort.regression import regression_table
from qtlag.cohort.repeatability import repeatability_table
from qtlag.cohort.sensitivity import sensitivity_table
from qtlag.cohort.statistics import mean_and_sd
from qtlag.cohort.study import Outcome, Study
from qtlag.cohort.tuning import tuned_markers
from qtlag.lag.table import PAPER_LAWS, WINDOW_FACTS


def measure_table(study: Study, outcomes: Iterable[Outcome] | None = None) -> pd.DataFrame:
    """Each measure by group, in the row's `unit`. The lags' rows are Pérez 2020's main result."""
    rows = []
    for outcome in study.outcomes if outcomes is None else outcomes:
        (method, measure), values = outcome, study.values(outcome)
        changed = changed_by_group(study, np.isfinite(values))
        about = *thresholds_of(study, method), measure.name in tuned_markers(study, method)
        for group, sample, count in zip(study.groups, study.by_group(values), changed, strict=True):
            quartiles = np.quantile(sample, [0.5, 0.25, 0.75]) if len(sample) else [math.nan] * 3
            figures = len(sample), *mean_and_sd(sample), *quartiles, count
            rows.append((method, measure.name, group, *figures, *about, measure.unit or np.nan))
    described = "n", "mean_s", "sd_s", "median_s", "q1_s", "q3_s", "changed"
    made_with = "exercise_threshold", "recovery_threshold", "tuned"
    return pd.DataFrame(rows, columns=["method", "marker", "group", *described, *made_with, "unit"])


def measurements(study: Study) -> dict[str, FloatArray]:
    """The covariates that are numbers."""
    numbers = {
        name: as_measurement(study.cells(name))
        for name in study.covariates
        if name != study.settings.subject
    }
    return {name: values for name, values in numbers.items() if values is not None}


def categories(study: Study) -> dict[str, dict[str, list[int]]]:
    """For each other covariate, how many of each group have each value. Free text is left out."""
    counted, numeric = {}, measurements(study)
    for name in study.other_covariates:
        cells = np.array(study.cells(name), str)
        values = ordered(cells.tolist())
        if name not in (*numeric, study.settings.subject) and 0 < len(values) <= MOST_GROUPS:
            counted[name] = {value: _people_by_group(study, cells == value) for value in values}
    return counted


def _people_by_group(study: Study, counted: BoolArray) -> list[int]:
    return [len(sample) for sample in study.by_group(np.where(counted, 1.0, np.nan))]


def group_table(study: Study) -> pd.DataFrame:
    """Table 1 of Pérez 2020 and the covariates: a mean, an SD and its own n, or counts."""
    everyone = np.ones(len(study.included), bool)
    values = {name: study.fact(name) for name in WINDOW_FACTS} | measurements(study)
    samples = {name: study.by_group(column) for name, column in values.items()}
    table: dict[str, list[str] | list[int] | list[float]] = {
        "group": study.groups,
        "n": _people_by_group(study, everyone),
    }
    for name, groups in samples.items():
        figures = [mean_and_sd(sample) for sample in groups]
        table[f"{name}_mean"] = [mean for mean, _ in figures]
        table[f"{name}_sd"] = [sd for _, sd in figures]
    table |= {f"{name}_n": [len(sample) for sample in groups] for name, groups in samples.items()}
    for name, counts in categories(study).items():
        table |= {f"{name}: {value}": sizes for value, sizes in counts.items()}
    return pd.DataFrame(table | {"changed": changed_by_group(study, everyone)})


def law_table(study: Study) -> pd.DataFrame:
    """The RMS error of each law over the three windows, by which Pérez 2020 chose the hyperbola."""
    errors_ms = np.array([study.fact(f"rms_{law}_ms") for law in PAPER_LAWS])
    known, rows = np.isfinite(errors_ms).all(axis=0), []
    changed = changed_by_group(study, known)
    observed = study.per_person(errors_ms.T)
    for label, group in enumerate(study.groups):
        in_group = observed.of(label).T
        best = np.bincount(in_group.argmin(axis=0), minlength=len(PAPER_LAWS))
        rows += [
            (group, law, len(errors), *mean_and_sd(errors), count, changed[label])
            for law, errors, count in zip(PAPER_LAWS, in_group, best, strict=True)
            if len(errors)
        ]
    headings = ["group", "law", "n", "rms_mean_ms", "rms_sd_ms", "n_best", "changed"]
    return pd.DataFrame(rows, columns=headings)


def _counted(count: int, why: str) -> str:
    return f"{count:,} with {why}" if why.startswith(("no ", "verdict ")) else f"{count:,} {why}"


def inclusion_table(study: Study) -> pd.DataFrame:
    """Who is compared and who is left out, group by group. Those without a group come last."""
    reasons: dict[str, Counter[str]] = {}
    changed = Counter[str]()
    for member, group, why in zip(study.members, study.grouping, study.why_left_out, strict=True):
        reasons.setdefault(group, Counter())[why] += 1
        changed[group] += bool(not why and member.profile and member.profile.changes)
    rows = []
    for group in study.given_groups:
        total, kept = reasons[group].total(), reasons[group].pop("", 0)
        told = ", ".join(_counted(count, why) for why, count in reasons[group].most_common())
        lost = total - kept
        rows.append((group, total, kept, lost, round(100 * lost / total, 1), told, changed[group]))
    headings = ["group", "recordings", "n", "left_out", "left_out_percent", "why", "changed"]
    table = pd.DataFrame(rows, columns=headings)
    if study.settings.subject:
        everyone = np.ones(len(study.included), bool)
        people = dict(zip(study.groups, _people_by_group(study, everyone), strict=True))
        table["people"] = [people.get(group, 0) for group in table["group"]]
    return table


TABLES: dict[str, Callable[[Study], pd.DataFrame]] = {
    "statistics": comparison_table,
    "lags": measure_table,
    "groups": group_table,
    "laws": law_table,
    "inclusion": inclusion_table,
    "repeatability": repeatability_table,
    "regression": regression_table,
    "sensitivity": sensitivity_table,
}
