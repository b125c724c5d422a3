"""The papers' box plots as a scene: plain data, which assets/cohort-plots.js draws.

Plotly takes several times as long over these thousands of points, and a slider has to be followed.
"""

from typing import TypeAlias

import numpy as np

from qtlag import phrases
from qtlag.cohort.groups import colours
from qtlag.cohort.panels import Panel, offsets_of, panels_of, scale_of
from qtlag.cohort.remarks import method_title
from qtlag.cohort.study import Study
from qtlag.lag.table import LAGS, MARKERS

from .style import packed

Scene: TypeAlias = dict[str, object]
_MARGIN = 0.04  # of the range of the lags, above and below them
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
            {
                "title": method_title(method),
                "panels": [_panel(study, own, panels) for own in panels if own.method == method],
            }
            for method in study.settings.methods
        ],
        "simulated": study.simulated,
    }


def _panel(study: Study, panel: Panel, panels: list[Panel]) -> Scene:
    """The methods share one scale for each lag."""
    scale = scale_of([other for other in panels if other.marker == panel.marker], _MARGIN)
    return {
        "title": phrases.LAG_TITLES.get(LAGS[panel.marker], MARKERS[panel.marker]),
        "tuned": panel.tuned,
        "range_s": [scale.low - scale.step, scale.high + scale.step],
        "lags_s": packed(study.lags(panel.method, panel.marker)),
        "sizes": [len(column.values) for column in panel.columns],
        "boxes": [column.box and vars(column.box) for column in panel.columns],
        "brackets": [vars(bracket) for bracket in panel.brackets],
        "levels": max((b.level + 1 for other in panels for b in other.brackets), default=0),
    }
