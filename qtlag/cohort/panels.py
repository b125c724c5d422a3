"""The papers' figure as plain numbers, for the page and the printed figure to draw alike."""

from dataclasses import dataclass

import numpy as np

from qtlag import phrases
from qtlag.arrays import FloatArray, IntArray
from qtlag.cohort.comparison import Family, families_of, thresholds_of
from qtlag.cohort.remarks import method_title, tuned_label
from qtlag.cohort.statistics import Box, box_of
from qtlag.cohort.study import Study
from qtlag.lag.measures import Measure

_ALL_PAIRS_UP_TO = 4
_GOLDEN = 0.6180339887  # its multiples fill an interval evenly
# Across, in distances between groups.
_SPREAD, _BRACKET_INSET = 0.44, 0.05
# Upward, in steps between levels of brackets.
_FIRST_BRACKET, _HEADROOM = 0.7, 0.8


@dataclass(frozen=True, eq=False)
class Column:
    """One group's points. `members` are positions among those whom the study includes."""

    box: Box | None
    x: FloatArray
    values: FloatArray
    members: IntArray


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
    method: str
    measure: Measure
    columns: list[Column]
    brackets: list[Bracket]
    tuned: str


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


def offsets_of(study: Study) -> FloatArray:
    """How far to the side of its group's middle each subject stands, in every panel alike."""
    return np.asarray(_SPREAD * ((np.arange(len(study.labels)) * _GOLDEN + 0.5) % 1 - 0.5))


def rows_of(panels: list[Panel]) -> dict[str, list[Panel]]:
    """By title: the papers' row of lags for each method, and under them the further measures."""
    rows: dict[str, list[Panel]] = {}
    for panel in sorted(panels, key=lambda panel: not panel.measure.lag):
        title = method_title(panel.method) if panel.measure.lag else "Further measures"
        rows.setdefault(title, []).append(panel)
    return rows


def panels_of(study: Study) -> list[Panel]:
    offsets, panels = offsets_of(study), []
    for family in families_of(study, study.plotted):
        values, columns = study.values(family.method, family.measure.name), []
        for place in range(len(study.groups)):
            own = np.flatnonzero((study.labels == place) & np.isfinite(values))
            box = box_of(values[own]) if len(own) else None
            columns.append(Column(box, place + offsets[own], values[own], own))
        brackets = _brackets(family, len(study.groups))
        tuned = tuned_label(family, thresholds_of(study, family.method))
        panels.append(Panel(family.method, family.measure, columns, brackets, tuned))
    return panels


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
