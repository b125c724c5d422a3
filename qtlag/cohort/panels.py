"""The papers' figure as plain numbers, for the page and the printed figure to draw alike."""

from dataclasses import dataclass, replace

import numpy as np

from qtlag import phrases
from qtlag.arrays import BoolArray, FloatArray, IntArray
from qtlag.cohort.comparison import Family, families_of, thresholds_of
from qtlag.cohort.remarks import method_title, tuned_label
from qtlag.cohort.statistics import Box, box_of
from qtlag.cohort.study import Outcome, Study
from qtlag.lag.measures import Measure

_ALL_PAIRS_UP_TO = 4
_GOLDEN = 0.6180339887  # the golden ratio less 1, whose multiples spread points evenly
# Horizontal, as shares of the distance between two groups.
_SPREAD, _BRACKET_INSET = 0.44, 0.05
# Vertical, as shares of the distance between two levels of brackets.
_FIRST_BRACKET, _HEADROOM = 0.7, 0.8


@dataclass(frozen=True, eq=False)
class Points:
    """A point for each person in each group, which stands at the same `x` in every panel.

    `of_member` is the point of each recording that the study includes, and `members` the first
    recording of each point. `changed` is whether any of its recordings was changed by hand.
    """

    of_member: IntArray
    members: IntArray
    labels: IntArray
    people: IntArray
    x: FloatArray
    changed: BoolArray

    def total(self, of_each_member: FloatArray | BoolArray) -> FloatArray:
        return np.bincount(self.of_member, of_each_member, len(self.x)).astype(float)


@dataclass(frozen=True, eq=False)
class Column:
    """One group's points that have a value. `points` are their positions among the `Points`.

    `intervals` has a low and a high limit for each, which are NaN where it has none, as a mean of
    several recordings has not. A `hollow` value is unusable, or is a mean with such a value in it.
    """

    box: Box | None
    x: FloatArray
    values: FloatArray
    points: IntArray
    intervals: FloatArray
    hollow: BoolArray
    changed: BoolArray


@dataclass(frozen=True)
class Bracket:
    """Level 0 is the nearest to the points."""

    left: float
    right: float
    level: int
    text: str
    significant: bool


@dataclass(frozen=True, eq=False)
class Panel:
    """Each row of `joins` is a line between two points of one person: x, value, x, value."""

    method: str
    measure: Measure
    columns: list[Column]
    brackets: list[Bracket]
    tuned: str
    joins: FloatArray
    primary: bool = False


@dataclass(frozen=True)
class Scale:
    """A measure's axis: the points up to `high`, and then `levels` of brackets, a `step` apart."""

    low: float
    high: float
    step: float
    levels: int

    @property
    def limits(self) -> tuple[float, float]:
        return self.low - self.step / 2, self.high + (self.levels + _HEADROOM) * self.step

    def height(self, bracket: Bracket) -> float:
        return self.high + (bracket.level + _FIRST_BRACKET) * self.step

    def arch(self, bracket: Bracket) -> tuple[list[float], list[float]]:
        top = self.height(bracket)
        low = top - self.step / 5
        return [bracket.left] * 2 + [bracket.right] * 2, [low, top, top, low]


def scale_of(measure: Measure, among: list[Panel], step_share: float) -> Scale:
    """The panels of one measure share a scale, since they are read against each other."""
    panels = [panel for panel in among if panel.measure is measure]
    values = np.concatenate([np.empty(0), *(c.values for panel in panels for c in panel.columns)])
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    levels = max((bracket.level + 1 for panel in panels for bracket in panel.brackets), default=0)
    return Scale(low, high, step_share * max(high - low, 10.0**-measure.digits), levels)


def points_of(study: Study) -> Points:
    """A person stands equally far to the side in each group, so that the lines' slopes compare."""
    cells = study.person_numbers * len(study.groups) + study.labels
    _, members, of_member = np.unique(cells, return_index=True, return_inverse=True)
    labels, people = study.labels[members], study.person_numbers[members]
    x = labels + _SPREAD * ((people * _GOLDEN + 0.5) % 1 - 0.5)
    changed = np.bincount(of_member, study.changed, len(members)) > 0
    return Points(of_member, members, labels, people, x, changed)


def rows_of(panels: list[Panel]) -> dict[str, list[Panel]]:
    """By title: the primary measure, the papers' row of lags for each method, and further measures."""
    rows: dict[str, list[Panel]] = {}
    for panel in sorted(panels, key=lambda panel: (not panel.primary, not panel.measure.lag)):
        title = method_title(panel.method) if panel.measure.lag else "Further measures"
        if panel.primary:
            title = f"Primary measure: {title}" if panel.measure.lag else "Primary measure"
        rows.setdefault(title, []).append(panel)
    return rows


def panels_of(study: Study) -> list[Panel]:
    """The primary measure stands first, and also keeps its place in the papers' rows."""
    panels = dict(zip(study.plotted, _panels(study, study.plotted), strict=True))
    if study.primary is None:
        return list(panels.values())
    primary = panels.get(study.primary) or panel_of(study, study.primary)
    return [replace(primary, primary=True), *panels.values()]


def panel_of(study: Study, outcome: Outcome) -> Panel:
    return _panels(study, [outcome])[0]


def _panels(study: Study, outcomes: list[Outcome]) -> list[Panel]:
    """Nothing is tested until all are analysed."""
    points, panels = points_of(study), []
    families = [None] * len(outcomes) if study.partial else families_of(study, outcomes)
    for outcome, family in zip(outcomes, families, strict=True):
        columns = _columns(study, points, outcome)
        brackets = _brackets(family, len(study.groups)) if family else []
        tuned = tuned_label(family, thresholds_of(study, outcome.method)) if family else ""
        panels.append(Panel(*outcome, columns, brackets, tuned, _joins(points, columns)))
    return panels


def _columns(study: Study, points: Points, outcome: Outcome) -> list[Column]:
    each, (limits, unusable) = study.values(outcome), study.judged(outcome)
    known = np.isfinite(each)
    counts = points.total(known)
    values = points.total(np.where(known, each, 0)) / np.maximum(counts, 1)
    hollow = points.total(unusable) > 0
    intervals = np.full((len(values), 2), np.nan)
    alone = known & (counts[points.of_member] == 1)
    intervals[points.of_member[alone]] = limits[alone]
    columns = []
    for place in range(len(study.groups)):
        at = np.flatnonzero((points.labels == place) & (counts > 0))
        box = box_of(values[at]) if len(at) else None
        flags = hollow[at], points.changed[at]
        columns.append(Column(box, points.x[at], values[at], at, intervals[at], *flags))
    return columns


def _joins(points: Points, columns: list[Column]) -> FloatArray:
    """From each of a person's points to their next, from left to right."""
    drawn = np.concatenate([np.empty(0, int), *(column.points for column in columns)])
    values = np.concatenate([np.empty(0), *(column.values for column in columns)])
    order = np.argsort(points.people[drawn], kind="stable")
    places = np.c_[points.x[drawn], values][order]
    same_person = np.diff(points.people[drawn][order]) == 0
    return np.asarray(np.hstack([places[:-1], places[1:]])[same_person])


def _brackets(family: Family, groups: int) -> list[Bracket]:
    """With many groups, only neighbours get one."""
    levels = _levels(groups)
    return [
        Bracket(
            pair.a + _BRACKET_INSET,
            pair.b - _BRACKET_INSET,
            levels[pair.a, pair.b],
            phrases.p_value(pair.p),
            pair.significant,
        )
        for pair in family.pairs
        if (pair.a, pair.b) in levels and np.isfinite(pair.p)
    ]


def _levels(groups: int) -> dict[tuple[int, int], int]:
    """For each pair, the lowest level at which its bracket crosses no other."""
    levels: dict[tuple[int, int], int] = {}
    for width in range(1, groups if groups <= _ALL_PAIRS_UP_TO else 2):
        for a in range(groups - width):
            taken = {
                level for (left, right), level in levels.items() if left < a + width and a < right
            }
            levels[a, a + width] = min(set(range(len(levels) + 1)) - taken)
    return levels
