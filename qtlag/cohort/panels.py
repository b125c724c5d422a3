"""The papers' figure as plain numbers, for the page and the printed figure to draw alike."""

from dataclasses import dataclass

import numpy as np

from qtlag import phrases
from qtlag.arrays import FloatArray, IntArray
from qtlag.cohort.results import MARKERS
from qtlag.cohort.statistics import Box, box_of
from qtlag.cohort.study import Study

SIGNIFICANT = 0.05
_ALL_PAIRS_UP_TO = 4
_BRACKET_STEP = 0.1
_GOLDEN = 0.6180339887


@dataclass(frozen=True, eq=False)
class Column:
    """One group. `x` spreads its points about its place; a subject keeps its offset in every panel."""

    box: Box | None
    x: FloatArray
    values: FloatArray
    keys: IntArray
    ids: list[str]
    by_hand: list[bool]


@dataclass(frozen=True)
class Bracket:
    left: float
    right: float
    height: float
    text: str
    significant: bool


@dataclass(frozen=True, eq=False)
class Panel:
    method: str
    marker: str
    columns: list[Column]
    brackets: list[Bracket]
    y_range: tuple[float, float]
    tick: float
    """How far the ends of a bracket hang down."""


def panels_of(study: Study) -> list[Panel]:
    """Row by row. Panels of one marker share their range. With many groups, only neighbours get a p."""
    table, groups = study.plotted, study.groups
    methods, group_of, keys, ids, by_hand = (
        table[n].to_numpy() for n in ("method", "group", "key", "id", "markers_by_hand")
    )
    p = {
        (r["method"], r["marker"], r["group_a"], r["group_b"]): r["p"]
        for r in study.comparison.to_dict("records")
    }
    levels = _levels(len(groups))
    panels = []
    for method in study.settings.methods:
        for marker in MARKERS:
            values, columns = table[marker].to_numpy(dtype=float), []
            for place, group in enumerate(groups):
                own = (methods == method) & (group_of == group) & np.isfinite(values)
                x = place + 0.44 * ((keys[own].astype(float) * _GOLDEN + 0.5) % 1 - 0.5)
                box = box_of(values[own]) if own.any() else None
                columns.append(
                    Column(box, x, values[own], keys[own], ids[own].tolist(), by_hand[own].tolist())
                )
            known = values[np.isfinite(values)]
            low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
            step = _BRACKET_STEP * max(high - low, 1.0)
            brackets = [
                Bracket(
                    a + 0.05,
                    b - 0.05,
                    high + (level + 0.7) * step,
                    phrases.p_value(found),
                    found < SIGNIFICANT,
                )
                for (a, b), level in levels.items()
                if np.isfinite(found := p.get((method, marker, groups[a], groups[b]), np.nan))
            ]
            top = high + (max(levels.values(), default=-1) + 1.8) * step
            panels.append(Panel(method, marker, columns, brackets, (low - step / 2, top), step / 5))
    return panels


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
