"""The papers' box plots, and the map of thresholds."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qtlag import phrases
from qtlag.arrays import FloatArray
from qtlag.cohort.groups import colours
from qtlag.cohort.panels import Column, Panel, Scale, panels_of, scale_of
from qtlag.cohort.profile import THRESHOLDS
from qtlag.cohort.remarks import method_title
from qtlag.cohort.study import Study
from qtlag.cohort.tuning import Tuning
from qtlag.lag.table import LAGS, MARKERS
from qtlag.report import palette

from .style import Figure, Part, axis, figure, label, line, message, packed, plain, tint

Stroke = tuple[Sequence[float], Sequence[float]]
_ROW_PX, _NAMES_PX, _TITLES_PX = 400, 58, 52
_LEAST_GROUP_PX = 58
_NAME_LETTERS = 176  # over the whole width
_HALF_BOX, _GAP = 0.31, 0.4
_BRACKET_STEP = 0.095
_TUNED = "#8a4b00"


@dataclass(frozen=True, eq=False)
class _Row:
    """One method's panels, side by side on one pair of axes, which halves the time of a redraw."""

    study: Study
    panels: list[Panel]
    scale: Scale

    @property
    def pitch(self) -> float:
        return len(self.study.groups) + _GAP

    def columns(self) -> list[tuple[float, int, Column]]:
        """Each with the x at which its panel starts, and its group's place."""
        return [
            (index * self.pitch, place, column)
            for index, panel in enumerate(self.panels)
            for place, column in enumerate(panel.columns)
        ]


def plot_size_px(study: Study) -> tuple[int, int]:
    """The least width, and the height."""
    panels = max(len(study.markers(method)) for method in study.settings.methods)
    return panels * len(study.groups) * _LEAST_GROUP_PX, _ROW_PX * len(study.settings.methods)


def box_plots_figure(study: Study) -> Figure:
    if not study.groups:
        return message("No recording has both a usable result and a group yet.")
    panels, methods, height_px = panels_of(study), study.settings.methods, plot_size_px(study)[1]
    traces, dots, titles, layout = [], [], [], {}
    for index, method in enumerate(methods):
        own = [panel for panel in panels if panel.method == method]
        row, suffix = _Row(study, own, scale_of(own, _BRACKET_STEP)), index + 1 if index else ""
        x, y, top_px = f"x{suffix}", f"y{suffix}", height_px - index * _ROW_PX
        up = [(top_px - _ROW_PX + _NAMES_PX) / height_px, (top_px - _TITLES_PX) / height_px]
        traces += [trace | {"xaxis": x, "yaxis": y} for trace in (*_boxes(row), *_targets(row))]
        dots += [shape | {"xref": x, "yref": y} for shape in _dots(row)]
        titles += _titles(row, x, up[1])
        layout[f"xaxis{suffix}"] = _group_axis(row) | {"anchor": y}
        layout[f"yaxis{suffix}"] = axis(
            domain=up,
            anchor=x,
            range=row.scale.limits,
            automargin=False,
            ticksuffix=" s",
            gridcolor=tint(palette.INK, 0.07),  # it is drawn over the dots
            zeroline=True,
            zerolinecolor=tint(palette.INK, 0.25),
        )
    return figure(
        traces,
        simulated=study.simulated,
        showlegend=False,
        hovermode="closest",
        hoverdistance=8,
        annotations=titles,
        shapes=dots,
        margin={"l": 52, "r": 8, "t": 6, "b": 4},
        stamp_below_px=-18,
        **layout,
    )


def _group_axis(row: _Row) -> Part:
    room = max(_NAME_LETTERS // len(row.columns()), 8)
    names = [
        "<br>".join(map(plain, textwrap.wrap(group, room, max_lines=2, placeholder="…")))
        for group in row.study.groups
    ]
    edges = np.arange(len(row.panels) + 1) * row.pitch - (1 + _GAP) / 2
    return axis(
        range=[edges[0], edges[-1]],
        tickvals=[start + place for start, place, _ in row.columns()],
        ticktext=[f"{names[place]}<br>n = {len(c.values)}" for _, place, c in row.columns()],
        tickangle=0,
        tickfont={"size": 11},
        showgrid=False,
        minor={"tickvals": edges[1:-1].tolist(), "showgrid": True, "gridcolor": "#c5ccd4"},
        fixedrange=True,
        automargin=False,
    )


def _titles(row: _Row, x_axis: str, top: float) -> list[Part]:
    above = {"yanchor": "bottom", "xanchor": "left", "xref": x_axis}
    name = f"<b>{plain(method_title(row.panels[0].method))}</b>"
    large = {"size": 14, "color": palette.INK}
    titles = [label(name, -(1 + _GAP) / 2, top, yshift=24, font=large, **above)]
    for index, panel in enumerate(row.panels):
        title = phrases.LAG_TITLES.get(LAGS[panel.marker], MARKERS[panel.marker])
        if panel.tuned:
            title = (
                f"{MARKERS[panel.marker]}  <span style='color:{_TUNED}'>{plain(panel.tuned)}</span>"
            )
        start = index * row.pitch - (1 + _GAP) / 2
        titles.append(label(title, start, top, palette.INK, xshift=4 * bool(index), **above))
    return titles


def _boxes(row: _Row) -> list[Part]:
    """Boxes and brackets as a few lines, which Plotly redraws several times faster than box traces."""
    thin: list[Stroke] = []
    medians: list[Stroke] = []
    means: list[Stroke] = []
    for start, place, column in row.columns():
        if box := column.box:
            x, across = start + place, (start + place - _HALF_BOX, start + place + _HALF_BOX)
            thin += [((x, x), (box.low, box.q1)), ((x, x), (box.q3, box.high))]
            medians.append((across, (box.median, box.median)))
            means.append((across, (box.mean, box.mean)))
    brackets = [(i * row.pitch, b) for i, panel in enumerate(row.panels) for b in panel.brackets]
    for start, bracket in brackets:
        arch_x, arch_y = row.scale.arch(bracket)
        thin.append(([start + x for x in arch_x], arch_y))
    p_values: Part = {
        "type": "scatter",
        "mode": "text",
        "x": [start + (b.left + b.right) / 2 for start, b in brackets],
        "y": [row.scale.height(b) for _, b in brackets],
        "text": [plain(b.text) for _, b in brackets],
        "textposition": "top center",
        "textfont": {"size": 11, "weight": [700 if b.significant else 400 for _, b in brackets]},
        "hoverinfo": "skip",
    }
    return [
        line("Whiskers", palette.MUTED, 1, "solid", **_path(thin)),
        line("Median", palette.INK, 2, "solid", **_path(medians)),
        line("Mean", palette.INK, 1.6, "dot", **_path(means)),
        p_values,
    ]


def _dots(row: _Row) -> list[Part]:
    """For each group, its boxes as one path, and its points as one of strokes without length.

    cohort.css rounds those into dots. As markers they would be thousands of elements. The layer is
    not "between", which Plotly fails to clear.
    """
    largest = int(np.bincount(row.study.labels).max())
    size_px, shapes = float(np.interp(largest, [15, 60, 200], [8, 6, 4.5])), []
    for group, colour in enumerate(colours(row.study.groups)):
        own = [(start, c) for start, place, c in row.columns() if place == group]
        points = (
            f"{x:.3f},{y:.2f}"
            for start, c in own
            for x, y in zip((start + c.x).tolist(), c.values.tolist(), strict=True)
        )
        dots = "".join(f"M{point}L{point}" for point in points)
        boxes = "".join(
            f"M{start + group - _HALF_BOX},{c.box.q1}H{start + group + _HALF_BOX}V{c.box.q3}"
            f"H{start + group - _HALF_BOX}Z"
            for start, c in own
            if c.box
        )
        shape: Part = {"type": "path", "layer": "below"}
        shapes += [
            shape | {"path": dots, "line": {"color": tint(colour, 0.6), "width": size_px}},
            shape
            | {
                "path": boxes,
                "line": {"color": colour, "width": 1.4},
                "fillcolor": tint(colour, 0.14),
            },
        ] * bool(dots)
    return shapes


def _targets(row: _Row) -> list[Part]:
    """An unseen line through the points to hover and click on, and a diamond for a manual change."""
    x: FloatArray = np.concatenate([start + column.x for start, _, column in row.columns()])
    y: FloatArray = np.concatenate([column.values for _, _, column in row.columns()])
    members = np.concatenate([column.members for _, _, column in row.columns()])
    study, by_hand = row.study, row.study.changed[members]
    keys = np.array([subject.key for subject in study.included])
    names = [
        plain(f"{subject.id} ({profile.changes})" if changed else subject.id)
        for subject, profile, changed in zip(
            study.included, study.profiles, study.changed, strict=True
        )
    ]
    hover = {
        "customdata": keys[members].tolist(),
        "text": [names[member] for member in members.tolist()],
        "hovertemplate": "%{text}: %{y:.1f} s<extra></extra>",
    }
    diamonds: Part = {
        "type": "scatter",
        "mode": "markers",
        "name": "Changed by hand",
        "x": packed(x[by_hand]),
        "y": packed(y[by_hand]),
        "marker": {"symbol": "diamond-open", "size": 12, "color": palette.INK},
        "hoverinfo": "skip",
    }
    return [
        line("Patients", palette.MUTED, 0, x=packed(x), y=packed(y), **hover),
        *[diamonds] * bool(by_hand.any()),
    ]


def _path(strokes: list[Stroke]) -> Part:
    x, y = ([value for stroke in strokes for value in (*stroke[i], np.nan)] for i in (0, 1))
    return {"x": packed(x), "y": packed(y), "hoverinfo": "skip"}


def tuning_figure(tuning: Tuning, current: tuple[int, int], *, simulated: bool) -> Figure:
    heat = {
        "type": "heatmap",
        "x": THRESHOLDS,
        "y": THRESHOLDS,
        "z": tuning.separation.T.round(2).tolist(),
        "colorscale": [[0, "#f4f9f9"], [1, "#3d9aa3"]],
        "colorbar": {
            "title": {
                "text": "Separation (Kruskal-Wallis H)",
                "side": "right",
                "font": {"size": 13},
            },
            "thickness": 12,
            "outlinewidth": 0,
        },
        "hovertemplate": "Exercise %{x}, recovery %{y}: H = %{z}<br>Click to apply<extra></extra>",
    }
    marked = (
        ("Default", tuning.published, "circle-open", 15),
        ("Best", tuning.best, "star", 14),
        ("In use", current, "square-open", 23),
    )
    marks = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": [THRESHOLDS[steps[0]]],
            "y": [THRESHOLDS[steps[1]]],
            "marker": {
                "symbol": symbol,
                "size": size,
                "color": palette.INK,
                "line": {"width": 1.5},
            },
            "hoverinfo": "skip",
        }
        for name, steps, symbol, size in marked
    ]
    fixed = {
        "range": [THRESHOLDS[0] - 0.025, THRESHOLDS[-1] + 0.025],
        "fixedrange": True,
        "showgrid": False,
    }
    return figure(
        [heat, *marks],
        simulated=simulated,
        xaxis=axis("Exercise threshold", **fixed),
        yaxis=axis("Recovery threshold", **fixed),
    )
