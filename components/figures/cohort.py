"""The papers' box plots as a scene: plain data, which assets/cohort-plots.js draws.

Plotly takes several times as long over these thousands of points, and a slider has to be followed.
"""

from typing import TypeAlias

import numpy as np

from qtlag.cohort.groups import colours
from qtlag.cohort.panels import Panel, offsets_of, panels_of, rows_of, scale_of
from qtlag.cohort.study import Study

from .style import packed

Scene: TypeAlias = dict[str, object]
_MARGIN = 0.04  # of the range of the values, above and below them
_DOT_PX_BY_GROUP_SIZE = [15, 60, 200], [8, 6, 4.5]


def in_place_of_plots(text: str) -> Scene:
    return {"message": text}


def box_plots_scene(study: Study) -> Scene:
    if not study.groups:
        return in_place_of_plots("No recording has both a usable result and a group yet.")
    panels = panels_of(study)
    return {
        "groups": study.groups,
        "colours": colours(study.groups),
        "members": {
            "keys": [subject.key for subject in study.included],
            "ids": [subject.id for subject in study.included],
            "changes": [profile.changes for profile in study.profiles],
            "groups": study.labels.tolist(),
            "x": packed(study.labels + offsets_of(study)),
        },
        "dot_px": float(np.interp(np.bincount(study.labels).max(), *_DOT_PX_BY_GROUP_SIZE)),
        "rows": [
            {"title": title, "panels": [_panel(study, panel, panels) for panel in own]}
            for title, own in rows_of(panels).items()
        ],
        "simulated": study.simulated,
    }


def _panel(study: Study, panel: Panel, panels: list[Panel]) -> Scene:
    measure, scale = panel.measure, scale_of(panel.measure, panels, _MARGIN)
    return {
        "title": measure.label,
        "unit": measure.unit,
        "digits": measure.digits,
        "tuned": panel.tuned,
        "range": [scale.low - scale.step, scale.high + scale.step],
        "values": packed(study.values(panel.method, measure.name)),
        "sizes": [len(column.values) for column in panel.columns],
        "boxes": [column.box and vars(column.box) for column in panel.columns],
        "brackets": [vars(bracket) for bracket in panel.brackets],
        "levels": max((b.level + 1 for other in panels for b in other.brackets), default=0),
    }
