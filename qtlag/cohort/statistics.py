"""Compare groups: Mann-Whitney for pairs, Holm's adjustment, AUC, and Kruskal-Wallis."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special, stats

from qtlag.arrays import Z_95, FloatArray
from qtlag.cohort.groups import ordered
from qtlag.cohort.results import MARKERS, NEVER_KEPT
from qtlag.errors import InputError

MOST_GROUPS = 12
COMPARISON_COLUMNS = (
    "method",
    "marker",
    "group_a",
    "group_b",
    "n_a",
    "n_b",
    "p",
    "p_holm",
    "auc",
    "auc_low",
    "auc_high",
    "p_kruskal",
)


def usable(results: pd.DataFrame) -> pd.DataFrame:
    return results[
        ~results["verdict"].isin(NEVER_KEPT) & (results["group"] != "") & (results["method"] != "")
    ]


def check_groups(groups: list[str]) -> list[str]:
    if len(groups) > MOST_GROUPS:
        raise InputError(
            f"There are {len(groups)} groups, and the limit is {MOST_GROUPS}. "
            "Check that the column holds groups and not ids."
        )
    return groups


def samples(
    results: pd.DataFrame, method: str, marker: str, groups: list[str]
) -> dict[str, FloatArray]:
    values, group = results[marker].to_numpy(dtype=float), results["group"].to_numpy()
    known = (results["method"].to_numpy() == method) & np.isfinite(values)
    return {name: values[known & (group == name)] for name in groups}


def compare(results: pd.DataFrame) -> pd.DataFrame:
    """A row for each method, marker and pair of groups. Holm's family is the pairs of one marker.

    `auc` is the chance that a value from group a exceeds one from group b, with ties as a half.
    """
    results = usable(results)
    groups, rows = check_groups(ordered(results["group"])), []
    for method in dict.fromkeys(results["method"]):
        for marker in MARKERS:
            values = samples(results, method, marker, groups)
            pairs = list(combinations(groups, 2))
            p = np.array([_mann_whitney(values[a], values[b]) for a, b in pairs])
            overall = _kruskal(list(values.values()))
            rows += [
                (
                    method,
                    marker,
                    a,
                    b,
                    len(values[a]),
                    len(values[b]),
                    raw,
                    adjusted,
                    *auc(values[a], values[b]),
                    overall,
                )
                for (a, b), raw, adjusted in zip(pairs, p, holm(p), strict=True)
            ]
    return pd.DataFrame(rows, columns=list(COMPARISON_COLUMNS))


def _mann_whitney(a: FloatArray, b: FloatArray) -> float:
    return (
        float(stats.mannwhitneyu(a, b, alternative="two-sided").pvalue)
        if len(a) and len(b)
        else np.nan
    )


def _kruskal(groups: list[FloatArray]) -> float:
    filled = [values for values in groups if len(values)]
    varies = len(filled) > 1 and np.ptp(np.concatenate(filled)) > 0
    return float(stats.kruskal(*filled).pvalue) if varies else np.nan


def holm(p: FloatArray) -> FloatArray:
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted


def auc(a: FloatArray, b: FloatArray) -> tuple[float, float, float]:
    """With DeLong's 95% interval, on the logit scale. Too few or wholly apart values give none."""
    if not len(a) or not len(b):
        return np.nan, np.nan, np.nan

    def above(values: FloatArray, others: FloatArray) -> FloatArray:
        others = np.sort(others)
        return (np.searchsorted(others, values) + np.searchsorted(others, values, "right")) / (
            2 * len(others)
        )

    over, under = above(a, b), above(b, a)
    area = float(over.mean())
    if min(len(a), len(b)) < 2 or not (over.std() or under.std()):
        return area, np.nan, np.nan
    margin = (
        Z_95 * np.sqrt(over.var(ddof=1) / len(a) + under.var(ddof=1) / len(b)) / (area * (1 - area))
    )
    low, high = special.expit(special.logit(area) + np.array([-margin, margin]))
    return area, float(low), float(high)


@dataclass(frozen=True)
class Box:
    """Whiskers end at the furthest values within 1.5 interquartile ranges."""

    low: float
    q1: float
    median: float
    q3: float
    high: float
    mean: float


def box_of(values: FloatArray) -> Box:
    q1, median, q3 = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
    inside = values[(values >= q1 - 1.5 * (q3 - q1)) & (values <= q3 + 1.5 * (q3 - q1))]
    return Box(
        min(float(inside.min()), q1),
        q1,
        median,
        q3,
        max(float(inside.max()), q3),
        float(values.mean()),
    )
