"""Compare the groups of a study, pair by pair."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, groupby

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, FloatArray
from qtlag.cohort.statistics import (
    SIGNIFICANT,
    Effect,
    adjusted_difference,
    adjusted_paired_difference,
    auc,
    hodges_lehmann,
    holm,
    kruskal_p,
    mann_whitney_p,
    paired_differences,
    paired_shift,
    wilcoxon_p,
)
from qtlag.cohort.study import Observations, Outcome, Study
from qtlag.cohort.tuning import TUNABLE, permutation_test
from qtlag.lag.bouts import PHASES

MANN_WHITNEY, WILCOXON = "Mann-Whitney", "Wilcoxon signed-rank"
_COLUMNS = (
    *("method", "marker", "group_a", "group_b", "n_a", "n_b"),
    *("p", "p_holm", "auc", "auc_low", "auc_high", "p_kruskal"),
    *("difference_s", "difference_low_s", "difference_high_s"),
    *("changed_a", "changed_b", "exercise_threshold", "recovery_threshold"),
    *("tuned", "p_permutation", "significant"),
)
_ADJUSTED_COLUMNS = (
    *("adjusted_difference_s", "adjusted_difference_low_s", "adjusted_difference_high_s"),
    *("p_adjusted", "p_adjusted_holm", "n_adjusted_a", "n_adjusted_b", "adjusted_for"),
)


@dataclass(frozen=True)
class Adjusted:
    """A difference at equal covariates, among the `sizes` who have a value for each."""

    difference: Effect
    p: float
    p_holm: float
    sizes: tuple[int, int]


@dataclass(frozen=True)
class Pair:
    """`a` and `b` are positions among the groups.

    `p_permutation` is None unless tuned. It is that of all the groups searched, not of these two.
    """

    a: int
    b: int
    p: float
    p_holm: float
    p_permutation: float | None
    adjusted: Adjusted | None
    paired: bool

    @property
    def test(self) -> str:
        return WILCOXON if self.paired else MANN_WHITNEY

    @property
    def significant(self) -> bool:
        """After every adjustment that applies. One that could not be made counts against."""
        adjusted = self.p_holm, self.p_permutation, self.adjusted.p_holm if self.adjusted else None
        return all(p < SIGNIFICANT for p in adjusted if p is not None)


@dataclass(frozen=True)
class Family:
    """The pairs of one method and measure, over which Holm adjusts."""

    outcome: Outcome
    pairs: list[Pair]
    p_permutation: float | None
    permutation_over: str
    """The groups that `p_permutation` tests together."""


def families_of(study: Study, outcomes: Iterable[Outcome]) -> Iterator[Family]:
    places = list(combinations(range(len(study.groups)), 2))
    for method, of_method in groupby(outcomes, lambda outcome: outcome.method):
        searched = permutation_test(study, method)
        over = "all groups" if searched.groups == study.groups else ", ".join(searched.groups)
        covered = {study.groups.index(group) for group in searched.groups}
        for outcome in of_method:
            values, allowed = study.values(outcome), searched.p.get(outcome.measure.name)
            observed = study.per_person(values)
            p = np.array([_p(study, observed, a, b) for a, b in places])
            adjusted = _adjusted(study, values, places)
            pairs = [
                Pair(
                    *(a, b, raw, p_holm),
                    allowed and (allowed if {a, b} <= covered else math.nan),
                    fit,
                    (a, b) in study.paired,
                )
                for (a, b), raw, p_holm, fit in zip(
                    places, p.tolist(), holm(p).tolist(), adjusted, strict=True
                )
            ]
            yield Family(outcome, pairs, allowed, over)


def _p(study: Study, observed: Observations, a: int, b: int) -> float:
    if study.partial:
        return math.nan
    samples = study.tested(observed, a, b)
    if (a, b) in study.paired:
        return wilcoxon_p(paired_differences(*samples))
    return mann_whitney_p(*samples)


def _overall_p(study: Study, observed: Observations) -> float:
    """Kruskal-Wallis needs independent groups, so it takes only those who are in one."""
    if study.partial or study.paired:
        return math.nan
    labels = range(len(study.groups))
    return kruskal_p(
        [observed.values[observed.alone & (observed.labels == label)] for label in labels]
    )


def _adjusted(
    study: Study, values: FloatArray, places: list[tuple[int, int]]
) -> list[Adjusted | None]:
    if not study.settings.adjust or not places:
        return [None] * len(places)
    observed, fits, sizes = study.per_person(np.c_[values, study.regressors]), [], []
    for place in places:
        a, b = study.tested(observed, *place)
        if place in study.paired:
            within = paired_differences(a, b)
            difference, p = adjusted_paired_difference(within[:, 0], within[:, 1:])
        else:
            both, in_a = np.r_[a, b], np.arange(len(a) + len(b)) < len(a)
            difference, p = adjusted_difference(both[:, 0], in_a, both[:, 1:])
        fits.append((difference, math.nan if study.partial else p))
        sizes.append((len(a), len(b)))
    p_holm = holm(np.array([p for _, p in fits])).tolist()
    return [Adjusted(*fit, p, n) for fit, p, n in zip(fits, p_holm, sizes, strict=True)]


def changed_by_group(study: Study, counted: BoolArray) -> list[int]:
    """How many of those counted in each group were changed by hand."""
    counts = np.bincount(study.labels[study.changed & counted], minlength=len(study.groups))
    return [int(count) for count in counts]


def thresholds_of(study: Study, method: str) -> tuple[float, float]:
    """NaN where the method has none, or the recordings do not share one."""
    used = (study.used(f"{phase}_threshold") if method in TUNABLE else [] for phase in PHASES)
    exercise, recovery = (
        float(values[0] or 0) if len(values) == 1 else math.nan for values in used
    )
    return exercise, recovery


def comparison_table(study: Study, outcomes: Iterable[Outcome] | None = None) -> pd.DataFrame:
    """A row for each method, measure and pair of groups. Differences are group a less group b.

    They are in the row's `unit`, although their columns' names end in `_s`. `n_a` and
    `n_b` count the people who are in the `test`.
    """
    rows = []
    for family in families_of(study, study.outcomes if outcomes is None else outcomes):
        method, measure = family.outcome
        values = study.values(family.outcome)
        observed, changed = study.per_person(values), changed_by_group(study, np.isfinite(values))
        overall = _overall_p(study, observed)
        searched = family.permutation_over if family.p_permutation else math.nan
        for pair in family.pairs:
            a, b = study.tested(observed, pair.a, pair.b)
            shift = paired_shift(paired_differences(a, b)) if pair.paired else hodges_lehmann(a, b)
            row = [
                *(method, measure.name, study.groups[pair.a], study.groups[pair.b]),
                *(len(a), len(b), pair.p, pair.p_holm, *auc(a, b, paired=pair.paired)),
                *(overall, *shift),
                *(changed[pair.a], changed[pair.b], *thresholds_of(study, method)),
                *(pair.p_permutation is not None, pair.p_permutation or math.nan, pair.significant),
            ]
            if fit := pair.adjusted:
                row += [*fit.difference, fit.p, fit.p_holm, *fit.sizes]
                row.append(", ".join(study.settings.adjust))
            rows.append([*row, measure.unit or math.nan, pair.test, searched])
    adjusted = _ADJUSTED_COLUMNS if study.settings.adjust else ()
    return pd.DataFrame(rows, columns=[*_COLUMNS, *adjusted, "unit", "test", "p_permutation_over"])
