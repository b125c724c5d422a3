"""The papers' figure, at the width of a journal's page."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtlag.cohort.groups import colours
from qtlag.cohort.panels import Panel, panels_of
from qtlag.cohort.results import MARKERS, METHODS
from qtlag.cohort.study import Study
from qtlag.report import palette

_WIDTH_IN, _ROW_IN = 7.2, 2.7


def box_plots(study: Study) -> Figure:
    rows = len(study.settings.methods)
    figure = Figure((_WIDTH_IN, _ROW_IN * rows + 0.3), layout="constrained")
    grid = figure.subplots(rows, len(MARKERS), squeeze=False)
    for letter, axes, panel in zip("abcdefghijklmno", grid.flat, panels_of(study), strict=False):
        _draw(axes, panel, study.groups)
        axes.set(title=f"{letter}) {METHODS[panel.method]}", ylabel=f"{MARKERS[panel.marker]} (s)")
    key = "Solid: median. Dotted: mean. Brackets: two-sided Mann-Whitney p, not adjusted."
    figure.supxlabel(("SIMULATED DATA. " if study.simulated else "") + key, size=7)
    return figure


def _draw(axes: Axes, panel: Panel, groups: list[str]) -> None:
    for place, (column, colour) in enumerate(
        zip(panel.columns, colours(groups).values(), strict=True)
    ):
        if (box := column.box) is None:
            continue
        axes.plot(column.x, column.values, "o", color=colour, ms=1.6, mew=0, alpha=0.55)
        ink = {"color": palette.INK, "lw": 0.7}
        axes.bxp(
            [
                {
                    "whislo": box.low,
                    "q1": box.q1,
                    "med": box.median,
                    "q3": box.q3,
                    "whishi": box.high,
                    "mean": box.mean,
                }
            ],
            [place],
            widths=0.62,
            showfliers=False,
            showmeans=True,
            meanline=True,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": (colour, 0.2), "edgecolor": colour},
            whiskerprops=ink,
            capprops=ink,
            medianprops=ink | {"lw": 1.2},
            meanprops=ink | {"ls": ":", "lw": 1.2},
        )
    for b in panel.brackets:
        low = b.height - panel.tick
        axes.plot(
            [b.left, b.left, b.right, b.right],
            [low, b.height, b.height, low],
            color=palette.MUTED,
            lw=0.5,
        )
        weight = "bold" if b.significant else "normal"
        axes.text(
            (b.left + b.right) / 2,
            b.height,
            b.text,
            ha="center",
            va="bottom",
            size=6,
            weight=weight,
        )
    labels = [
        f"{group[:24]}\nn = {len(column.values)}"
        for group, column in zip(groups, panel.columns, strict=True)
    ]
    crowded = sum(map(len, groups)) > 26
    axes.set_xticks(range(len(groups)), labels, size=6.5, rotation=90 if crowded else 0)
    axes.set(xlim=(-0.6, len(groups) - 0.4), ylim=panel.y_range)
