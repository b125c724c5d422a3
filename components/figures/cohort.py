"""The papers' box plots, and the map of thresholds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qtlag.cohort.groups import colours
from qtlag.cohort.panels import Panel, panels_of
from qtlag.cohort.profile import THRESHOLDS
from qtlag.cohort.results import MARKERS, METHODS
from qtlag.cohort.study import Study
from qtlag.cohort.tuning import Tuning
from qtlag.report import palette

from .style import Figure, axis, figure, label, line, message, packed, plain, tint

ROW_HEIGHT_PX = 340
_HALF_BOX = 0.31


def box_plots_figure(study: Study) -> Figure:
    if not study.groups:
        return message("No recording has both a usable result and a group yet.")
    traces, dots, titles, layout = [], [], [], {}
    rows, columns = len(study.settings.methods), len(MARKERS)
    for index, panel in enumerate(panels_of(study)):
        (row, column), suffix = divmod(index, columns), str(index + 1) if index else ""
        on = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}
        traces += [trace | on for trace in _panel_traces(panel, study.groups)]
        dots += [
            shape | {"xref": on["xaxis"], "yref": on["yaxis"]}
            for shape in _dots(panel, study.groups)
        ]
        across = [column * 0.353, column * 0.353 + 0.294]
        up = [(rows - 1 - row) / (rows - 0.22), (rows - row - 0.22) / (rows - 0.22)]
        ticks = [
            f"{plain(g[:18])}<br>n = {len(c.values)}"
            for g, c in zip(study.groups, panel.columns, strict=True)
        ]
        layout[f"xaxis{suffix}"] = axis(
            domain=across,
            anchor=on["yaxis"],
            range=[-0.6, len(ticks) - 0.4],
            tickvals=list(range(len(ticks))),
            ticktext=ticks,
            showgrid=False,
            fixedrange=True,
            tickfont={"size": 11},
            automargin=len(ticks) > 4,
        )
        layout[f"yaxis{suffix}"] = axis(
            domain=up, anchor=on["xaxis"], range=panel.y_range, automargin=False
        )
        title = f"<b>{MARKERS[panel.marker]} (s)</b>, {METHODS[panel.method]}"
        titles.append(
            label(
                title, across[0], up[1], palette.INK, xref="paper", xanchor="left", yanchor="bottom"
            )
        )
    return figure(
        traces,
        simulated=study.simulated,
        showlegend=False,
        hovermode="closest",
        hoverdistance=8,
        annotations=titles,
        shapes=dots,
        margin={"l": 40, "r": 8, "t": 30, "b": 62},
        stamp_below_px=42,
        **layout,
    )


def _panel_traces(panel: Panel, groups: list[str]) -> list[dict[str, Any]]:
    """Boxes are drawn as a few lines, which Plotly redraws several times faster than its box traces."""
    traces, whiskers, medians, means = [], [], [], []
    for place, (column, colour) in enumerate(
        zip(panel.columns, colours(groups).values(), strict=True)
    ):
        if (box := column.box) is None:
            continue
        left, right = place - _HALF_BOX, place + _HALF_BOX
        outline = _path(
            [[(left, box.q1), (right, box.q1), (right, box.q3), (left, box.q3), (left, box.q1)]]
        )
        summary = f"Median {box.median:.1f} s, mean {box.mean:.1f} s"
        traces.append(
            line(
                summary,
                colour,
                1.4,
                fill="toself",
                fillcolor=tint(colour, 0.14),
                **outline | {"hoverinfo": "name", "hoveron": "fills"},
            )
        )
        whiskers += [[(place, box.low), (place, box.q1)], [(place, box.q3), (place, box.high)]]
        medians.append([(left, box.median), (right, box.median)])
        means.append([(left, box.mean), (right, box.mean)])
    arches = [
        [
            (b.left, b.height - panel.tick),
            (b.left, b.height),
            (b.right, b.height),
            (b.right, b.height - panel.tick),
        ]
        for b in panel.brackets
    ]
    p_values = {
        "type": "scatter",
        "mode": "text",
        "x": [(b.left + b.right) / 2 for b in panel.brackets],
        "y": [b.height for b in panel.brackets],
        "text": [plain(b.text) for b in panel.brackets],
        "textposition": "top center",
        "textfont": {"size": 11, "weight": [700 if b.significant else 400 for b in panel.brackets]},
        "hoverinfo": "skip",
    }
    return [
        *traces,
        line("Whiskers", palette.MUTED, 1, **_path([*whiskers, *arches])),
        line("Median", palette.INK, 2, **_path(medians)),
        line("Mean", palette.INK, 1.6, "dot", **_path(means)),
        p_values,
        *_targets(panel),
    ]


def _dots(panel: Panel, groups: list[str]) -> list[dict[str, Any]]:
    """Each group's points as one path of strokes without length, which pages.css rounds into dots.

    As markers they would be thousands of elements, and take three times as long to redraw.
    """
    return [
        {
            "type": "path",
            "path": "".join(
                f"M{x:.3f},{y:.2f}L{x:.3f},{y:.2f}" for x, y in zip(c.x, c.values, strict=True)
            ),
            "line": {"color": tint(colour, 0.6), "width": 4.5},
            "layer": "between",
        }
        for c, colour in zip(panel.columns, colours(groups).values(), strict=True)
        if c.box
    ]


def _targets(panel: Panel) -> list[dict[str, Any]]:
    """An unseen line through the points to hover and click on, and a diamond for markers set by hand."""
    x, y, keys, names, by_hand = (
        np.concatenate([getattr(column, name) for column in panel.columns])
        for name in ("x", "values", "keys", "ids", "by_hand")
    )
    by_hand = by_hand.astype(bool)
    text = [
        plain(name) + " (markers set by hand)" * own
        for name, own in zip(names.tolist(), by_hand.tolist(), strict=True)
    ]
    hover = {
        "customdata": keys.tolist(),
        "text": text,
        "hovertemplate": "%{text}: %{y:.1f} s<extra></extra>",
    }
    diamond = {"symbol": "diamond-open", "size": 11, "color": palette.INK}
    diamonds = {
        "type": "scatter",
        "mode": "markers",
        "x": packed(x[by_hand]),
        "y": packed(y[by_hand]),
        "marker": diamond,
        "hoverinfo": "skip",
    }
    return [
        line("Patients", palette.MUTED, 0, x=packed(x), y=packed(y), **hover),
        *[diamonds] * bool(by_hand.any()),
    ]


def _path(strokes: Sequence[Sequence[tuple[float, float]]]) -> dict[str, Any]:
    points = np.array(
        [point for stroke in strokes for point in (*stroke, (np.nan, np.nan))]
    ).reshape(-1, 2)
    return {"x": packed(points[:, 0]), "y": packed(points[:, 1]), "hoverinfo": "skip"}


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
        ("Published", tuning.published, "circle-open", 15),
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
