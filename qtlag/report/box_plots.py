"""The papers' figure, at the width of a journal's page, with a caption that lets it stand alone."""

import textwrap
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtlag.cohort import remarks
from qtlag.cohort.groups import colours
from qtlag.cohort.panels import Column, Panel, Scale, panels_of, rows_of, scale_of
from qtlag.cohort.study import Study
from qtlag.report import palette

_WIDTH_IN, _ROW_IN, _CAPTION_LINE_IN = 7.2, 2.55, 0.125
_CAPTION_LETTERS = 142
_BRACKET_STEP = 0.11
_LETTERS_ACROSS = 116  # of tick labels, over the whole width


def box_plots(study: Study) -> Figure:
    panels = panels_of(study)
    titled = rows_of(panels)
    caption = textwrap.wrap(remarks.caption(study), _CAPTION_LETTERS, break_on_hyphens=False)
    heights_in = [*[_ROW_IN] * len(titled), _CAPTION_LINE_IN * (len(caption) + 1)]
    figure = Figure((_WIDTH_IN, sum(heights_in)), layout="constrained")
    *rows, foot = figure.subfigures(len(heights_in), height_ratios=heights_in, squeeze=False)[:, 0]
    letters = iter(ascii_lowercase)
    for row, (title, own) in zip(rows, titled.items(), strict=True):
        row.suptitle(title, x=0.008, ha="left", size=9, weight="bold")
        for axes, panel in zip(row.subplots(1, len(own), squeeze=False)[0], own, strict=True):
            _draw(axes, panel, scale_of(panel.measure, panels, _BRACKET_STEP), study)
            _name_groups(axes, panel, study.groups, _LETTERS_ACROSS // len(own))
            heading = remarks.with_unit(panel.measure.symbol, panel.measure)
            axes.set_title(f"{next(letters, '')}) {heading}", size=8)
            if panel.tuned:
                axes.text(0.02, 1, panel.tuned, transform=axes.transAxes, va="top", size=6)
    foot.text(0.008, 0.92, "\n".join(caption), va="top", size=6.5, linespacing=1.3)
    return figure


def dot_size_pt(count: int) -> float:
    """Large for a few points, and small enough that hundreds do not hide their box."""
    return float(np.interp(count, [15, 60, 200], [4.0, 2.8, 1.8]))


def _draw(axes: Axes, panel: Panel, scale: Scale, study: Study) -> None:
    size = dot_size_pt(int(np.bincount(study.labels).max()))
    for place, (column, colour) in enumerate(
        zip(panel.columns, colours(study.groups), strict=True)
    ):
        by_hand = study.changed[column.members]
        axes.plot(column.x, column.values, "o", color=colour, ms=size, mew=0, alpha=0.75)
        flag = {"mfc": "none", "mec": palette.INK, "mew": 0.6, "ms": size + 1.6, "zorder": 3}
        axes.plot(column.x[by_hand], column.values[by_hand], "D", **flag)  # type: ignore[arg-type]
        _box(axes, column, place, colour)
    for bracket in panel.brackets:
        axes.plot(*scale.arch(bracket), color=palette.MUTED, lw=0.5)
        middle, weight = (bracket.left + bracket.right) / 2, "bold" if bracket.significant else None
        axes.text(
            middle,
            scale.height(bracket),
            bracket.text,
            ha="center",
            va="bottom",
            size=6,
            weight=weight,
        )
    low, high = scale.limits
    ticks = axes.yaxis.get_major_locator().tick_values(low, scale.high + scale.step / 2)
    axes.set_yticks([tick for tick in ticks if low <= tick <= scale.high + scale.step / 2])
    axes.set(
        xlim=(-0.6, len(study.groups) - 0.4), ylim=(low, high + scale.step * bool(panel.tuned))
    )
    axes.tick_params(labelsize=7)


def _box(axes: Axes, column: Column, place: int, colour: str) -> None:
    if (box := column.box) is None:
        return
    ink = {"color": palette.INK, "lw": 0.7}
    figures = box.low, box.q1, box.median, box.q3, box.high, box.mean
    axes.bxp(
        [dict(zip(("whislo", "q1", "med", "q3", "whishi", "mean"), figures, strict=True))],
        [place],
        widths=0.62,
        showfliers=False,
        showmeans=True,
        meanline=True,
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": (colour, 0.14), "edgecolor": colour, "zorder": 1},
        whiskerprops=ink,
        capprops=ink,
        medianprops=ink | {"lw": 1.2},
        meanprops=ink | {"ls": ":", "lw": 1.2},
    )


def _name_groups(axes: Axes, panel: Panel, groups: list[str], letters_across: int) -> None:
    room = letters_across // len(groups)
    wrapped = [textwrap.wrap(group, room, break_long_words=False) for group in groups]
    fits = room >= len("n = 100") and all(len(w) <= 3 and max(map(len, w)) <= room for w in wrapped)
    labels = [
        "\n".join([*lines, f"n = {len(c.values)}"]) if fits else f"{group[:20]} ({len(c.values)})"
        for group, lines, c in zip(groups, wrapped, panel.columns, strict=True)
    ]
    axes.set_xticks(range(len(groups)), labels, rotation=0 if fits else 90)
    axes.tick_params("x", labelsize=6.5 if room > 8 else 5.8)
