"""The papers' box plots as a scene: plain data, which assets/box-plots.js draws.

Plotly takes several times as long over these thousands of points, and a slider has to be followed.
"""

import numpy as np

from qtlag.cohort.panels import Panel, Points, panels_of, points_of, rows_of, scale_of
from qtlag.cohort.study import Study
from qtlag.report import palette

from .scenes import Scene
from .style import packed

_MARGIN = 0.04  # of the range of the values, above and below them
_DOT_PX_BY_GROUP_SIZE = [15, 60, 200], [8, 6, 4.5]
_NOT_JUDGED = (
    "Away from the published thresholds, the ramp method's points show no interval, and none is "
    "drawn hollow. The exported results have both."
)


def in_place_of_plots(text: str) -> Scene:
    return {"message": text}


def box_plots_scene(study: Study) -> Scene:
    if not study.groups:
        return in_place_of_plots("No recording has both a usable result and a group yet.")
    panels, points = panels_of(study), points_of(study)
    ids, changes = _names_and_changes(study, points)
    moved = study.settings.steps != study.settings.published_steps
    return {
        "groups": study.groups,
        "colours": palette.group_colours(study.groups),
        "points": {
            "keys": [study.included[member].key for member in points.members],
            "ids": ids,
            "changes": changes,
            "groups": points.labels.tolist(),
            "x": packed(points.x),
        },
        "dot_px": float(np.interp(np.bincount(points.labels).max(), *_DOT_PX_BY_GROUP_SIZE)),
        "rows": [
            {"title": title, "panels": [_panel(points, panel, panels) for panel in own]}
            for title, own in rows_of(panels).items()
        ],
        "partial": _partial_warning(study),
        "note": _NOT_JUDGED if moved and not study.all_fixed else "",
        "simulated": study.simulated,
    }


def _partial_warning(study: Study) -> str:
    total = len(study.members)
    told = f"Partial: {total - study.waiting:,} of {total:,} analysed. No p-value until all are in."
    return told if study.partial else ""


def _names_and_changes(study: Study, points: Points) -> tuple[list[str], list[str]]:
    """For each point, its name and what was changed by hand."""
    if not study.settings.subject:
        return [own.id for own in study.included], [own.changes for own in study.profiles]
    members: list[list[int]] = [[] for _ in points.x]
    for member, point in enumerate(points.of_member):
        members[point].append(member)
    names, changes = [], []
    for own in members:
        person, ids = study.people[own[0]], ", ".join(study.included[i].id for i in own)
        names.append(ids if ids == person else f"{person} ({'mean of ' * (len(own) > 1)}{ids})")
        changes.append("; ".join(filter(None, (study.profiles[i].changes for i in own))))
    return names, changes


def _panel(points: Points, panel: Panel, panels: list[Panel]) -> Scene:
    values, intervals = np.full(len(points.x), np.nan), np.full((len(points.x), 2), np.nan)
    for column in panel.columns:
        values[column.points], intervals[column.points] = column.values, column.intervals
    measure, scale = panel.measure, scale_of(panel.measure, panels, _MARGIN)
    return {
        "title": measure.label,
        "unit": measure.unit,
        "digits": measure.digits,
        "tuned": panel.tuned,
        "range": [scale.low - scale.step, scale.high + scale.step],
        "values": packed(values),
        "intervals": packed(intervals if np.isfinite(intervals).any() else []),
        "hollow": [int(point) for own in panel.columns for point in own.points[own.hollow]],
        "joins": packed(panel.joins),
        "sizes": [len(column.values) for column in panel.columns],
        "boxes": [column.box and vars(column.box) for column in panel.columns],
        "brackets": [vars(bracket) for bracket in panel.brackets],
        "levels": max((b.level + 1 for other in panels for b in other.brackets), default=0),
    }
