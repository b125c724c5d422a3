"""How well a measure repeats in one person, over all of their recordings, whatever the group."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from qtlag.arrays import Z_95, FloatArray
from qtlag.cohort.statistics import SIGNIFICANT, Effect, mean_and_sd
from qtlag.cohort.study import Outcome, Study
from qtlag.errors import InputError

_COLUMNS = (
    *("method", "marker", "subjects", "recordings", "within_sd"),
    *("icc", "icc_low", "icc_high", "smallest_detectable_change", "unit"),
)


def _repeats(study: Study, outcome: Outcome) -> list[tuple[str, FloatArray]]:
    """Each person with two or more values, and those in the order of the recordings."""
    if not study.settings.subject:
        raise InputError(
            "Repeatability needs to know whose each recording is. Name the subject column, "
            "with --subject or subject=."
        )
    pooled = study.pooled
    values = pooled.values(outcome)
    known = np.isfinite(values)
    values, people = values[known], pooled.person_numbers[known]
    repeating = np.flatnonzero(np.bincount(people) > 1)
    return [(pooled.person_names[person], values[people == person]) for person in repeating]


def within_sd_and_icc(people: list[FloatArray]) -> tuple[float, Effect]:
    """By one-way analysis of variance: ICC(1) of Shrout and Fleiss, with its F interval.

    Unequal numbers of recordings count as their effective number k0 (Donner 1986).
    """
    if not people:
        return math.nan, Effect()
    counts, means = np.array([(len(values), values.mean()) for values in people]).T
    df_between, df_within = len(people) - 1, counts.sum() - len(people)
    within = float(sum(np.sum((values - values.mean()) ** 2) for values in people) / df_within)
    if not df_between or not np.ptp(np.concatenate(people)):
        return math.sqrt(within), Effect()
    between = counts @ (means - np.average(means, weights=counts)) ** 2 / df_between
    k0 = (counts.sum() - counts @ counts / counts.sum()) / df_between
    quantiles = stats.f.ppf([1 - SIGNIFICANT / 2, SIGNIFICANT / 2], df_between, df_within)
    scaled = between / np.r_[1, quantiles]
    icc = (scaled - within) / (scaled + (k0 - 1) * within)
    return math.sqrt(within), Effect(*icc.tolist())


def repeatability_table(study: Study, outcomes: Iterable[Outcome] | None = None) -> pd.DataFrame:
    """A row for each method and measure, from the people who have it twice or more.

    Two recordings of one person differ by less than the smallest detectable change 95% of the time.
    """
    rows = []
    for outcome in study.pooled.outcomes if outcomes is None else outcomes:
        people = [values for _, values in _repeats(study, outcome)]
        sd, icc = within_sd_and_icc(people)
        figures = len(people), sum(map(len, people)), sd, *icc, Z_95 * math.sqrt(2) * sd
        measure = outcome.measure
        rows.append((outcome.method, measure.name, *figures, measure.unit or math.nan))
    return pd.DataFrame(rows, columns=list(_COLUMNS))


@dataclass(frozen=True, eq=False)
class BlandAltman:
    """A point for each of `people`: their second recording less their first, against the mean."""

    people: list[str]
    means: FloatArray
    differences: FloatArray
    bias: float
    limits: tuple[float, float]


def bland_altman(study: Study, outcome: Outcome) -> BlandAltman:
    """Later recordings are not drawn, so that each person counts once."""
    repeats = _repeats(study, outcome)
    first, second = np.array([values[:2] for _, values in repeats]).reshape(-1, 2).T
    bias, sd = mean_and_sd(second - first)
    people, limits = [name for name, _ in repeats], (bias - Z_95 * sd, bias + Z_95 * sd)
    return BlandAltman(people, (first + second) / 2, second - first, bias, limits)
