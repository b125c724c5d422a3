"""A measure against a continuous covariate, over all groups, with each person once."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray
from qtlag.cohort.covariates import as_measurement, as_numbers
from qtlag.cohort.statistics import Effect, slope
from qtlag.cohort.study import Outcome, Study
from qtlag.errors import InputError

_COLUMNS = (
    *("method", "marker", "against", "n", "slope", "slope_low", "slope_high"),
    *("p", "intercept", "unit", "test", "adjusted_for"),
)


@dataclass(frozen=True, eq=False)
class Regression:
    """A point for each of `people`: the mean of their recordings, with the first one's group.

    The line passes through the mean of the points.
    """

    people: list[str]
    groups: list[str]
    x: FloatArray
    y: FloatArray
    slope: Effect
    intercept: float
    p: float
    adjusted_for: tuple[str, ...]

    @property
    def line(self) -> tuple[FloatArray, FloatArray]:
        """The x and the y of its two ends. Both are empty if there is no slope."""
        if math.isnan(self.slope.value):
            return np.empty(0), np.empty(0)
        ends = np.array([self.x.min(), self.x.max()])
        return ends, self.intercept + self.slope.value * ends


def _covariate(study: Study) -> FloatArray:
    if not (name := study.settings.against):
        raise InputError("A regression needs a covariate. Name one, with --against or against=.")
    cells = study.cells(name)
    numbers = as_numbers(cells)
    numbers = as_measurement(cells) if numbers is None else numbers
    if numbers is None and any(cells):
        raise InputError(
            f"The column {name!r} does not hold numbers, so there is no slope against it. "
            "Group by it instead."
        )
    return np.full(len(cells), np.nan) if numbers is None else numbers


def regression(study: Study, outcome: Outcome) -> Regression:
    others = tuple(name for name in study.settings.adjust if name != study.settings.against)
    pooled = Study(study.members, replace(study.settings, adjust=others), as_one_group=True)
    values = pooled.values(outcome)
    observed = pooled.per_person(np.c_[values, _covariate(pooled), pooled.regressors])
    y, x = observed.values[:, 0], observed.values[:, 1]
    found, p = slope(y, x, observed.values[:, 2:])
    in_groups = [g for g, why in zip(study.grouping, pooled.why_left_out, strict=True) if not why]
    firsts = np.unique(pooled.person_numbers, return_index=True)[1]
    return Regression(
        [pooled.person_names[person] for person in observed.people],
        [in_groups[firsts[person]] for person in observed.people],
        x,
        y,
        found,
        float(np.mean(y - found.value * x)) if len(y) else math.nan,
        math.nan if study.partial else p,
        pooled.settings.adjust,
    )


def regression_table(study: Study, outcomes: Iterable[Outcome] | None = None) -> pd.DataFrame:
    """A row for each method and measure. The slope is in the row's `unit` per unit of `against`."""
    rows = []
    for outcome in study.pooled.outcomes if outcomes is None else outcomes:
        fit, measure = regression(study, outcome), outcome.measure
        figures = len(fit.y), *fit.slope, fit.p, fit.intercept
        about = measure.unit or math.nan, "least squares", ", ".join(fit.adjusted_for) or math.nan
        rows.append((outcome.method, measure.name, study.settings.against, *figures, *about))
    return pd.DataFrame(rows, columns=list(_COLUMNS))
