"""A study's box plots for print: the papers' figure with its caption, and one measure alone."""

import textwrap
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from qtlag import phrases
from qtlag.cohort import remarks
from qtlag.cohort.panels import Column, Panel, Scale, panel_of, panels_of, rows_of, scale_of
from qtlag.cohort.settings import OWN_GROUP
from qtlag.cohort.study import Outcome, Study
from qtlag.report import methods, palette

_WIDTH_IN, _ROW_IN, _CAPTION_LINE_IN = 7.2, 2.55, 0.125
_CAPTION_LETTERS = 142
_BRACKET_STEP = 0.11
_LETTERS_ACROSS = 116  # of tick labels, over the whole width
_COLUMN_IN = 85 / 25.4, 75 / 25.4  # one column of a journal
_LETTERS_IN_COLUMN = 48
_P_NAMED_UP_TO = 4  # groups; with more, a bracket has no room for "p ="


def box_plots(study: Study) -> Figure:
    panels = panels_of(study)
    titled = rows_of(panels)
    told = " ".join([remarks.caption(study), *_hollow_and_lines(panels)])
    caption = textwrap.wrap(told, _CAPTION_LETTERS, break_on_hyphens=False)
    heights_in = [*[_ROW_IN] * len(titled), _CAPTION_LINE_IN * (len(caption) + 1)]
    figure = Figure((_WIDTH_IN, sum(heights_in)), layout="constrained")
    *rows, foot = figure.subfigures(len(heights_in), height_ratios=heights_in, squeeze=False)[:, 0]
    letters = iter(ascii_lowercase)
    for row, (title, in_row) in zip(rows, titled.items(), strict=True):
        row.suptitle(title, x=0.008, ha="left", size=9, weight="bold")
        for axes, panel in zip(row.subplots(1, len(in_row), squeeze=False)[0], in_row, strict=True):
            _draw(axes, panel, scale_of(panel.measure, panels, _BRACKET_STEP), study)
            _name_groups(axes, panel, study.groups, _LETTERS_ACROSS // len(in_row))
            heading = remarks.with_unit(panel.measure.symbol, panel.measure)
            axes.set_title(f"{next(letters, '')}) {heading}", size=8)
            if panel.tuned:
                axes.text(0.02, 1, panel.tuned, transform=axes.transAxes, va="top", size=6)
    foot.text(0.008, 0.92, "\n".join(caption), va="top", size=6.5, linespacing=1.3)
    return figure


def plot_alone(study: Study, outcome: Outcome) -> Figure:
    """At a column's width. Its caption is text apart, as journals ask."""
    panel, figure = panel_of(study, outcome), Figure(_COLUMN_IN, layout="constrained")
    axes = figure.subplots()
    scale = scale_of(panel.measure, [panel], _BRACKET_STEP)
    _draw(axes, panel, scale, study, text_pt=7, p_named=len(study.groups) <= _P_NAMED_UP_TO)
    _name_groups(axes, panel, study.groups, _LETTERS_IN_COLUMN)
    axes.tick_params(labelsize=7.5 if len(study.groups) <= _P_NAMED_UP_TO else 6.5)
    unit = panel.measure.unit
    axes.set_ylabel(panel.measure.label + f", {unit}" * bool(unit))
    if study.settings.group_by != OWN_GROUP:
        axes.set_xlabel(remarks.column_title(study.settings.group_by))
    if study.simulated:
        axes.set_title("SIMULATED DATA", loc="right", size=7)
    return figure


def caption_alone(study: Study, outcome: Outcome) -> str:
    panel, subject = panel_of(study, outcome), study.settings.subject
    tests = methods.named_tests(study)
    adjusted = len(study.groups) > 2 or study.settings.adjust or panel.tuned
    bold = remarks.bold_rule(study) if adjusted else "Bold: under 0.05."
    sentences = [
        "Simulated data." * study.simulated,
        f"{methods.heading(outcome)}, in each group.",
        "Each point is one person: the mean of their recordings in that group."
        if subject
        else "Each point is one recording.",
        "Boxes span the quartiles, with the median solid and the mean dotted. "
        "Whiskers reach the furthest values within 1.5 interquartile ranges.",
        *_hollow_and_lines([panel]),
        "Diamonds mark values from recordings that were changed by hand."
        * any(column.changed.any() for column in panel.columns),
        f"Brackets give the unadjusted two-sided p of {tests}." * bool(panel.brackets),
        "A paired test takes only the people who are in both groups." * bool(study.paired),
        bold * any(bracket.significant for bracket in panel.brackets),
        f"{panel.tuned}." * bool(panel.tuned),
    ]
    return " ".join(filter(None, sentences))


def _hollow_and_lines(panels: list[Panel]) -> list[str]:
    hollow = any(column.hollow.any() for panel in panels for column in panel.columns)
    joined = any(len(panel.joins) for panel in panels)
    return [
        *["Hollow points are, or include, a value that was graded unusable and kept."] * hollow,
        *["Lines join the points of one person."] * joined,
    ]


def _dot_size_pt(count: int) -> float:
    """Large for a few points, and small enough that hundreds do not hide their box."""
    return float(np.interp(count, [15, 60, 200], [4.0, 2.8, 1.8]))


def _draw(
    axes: Axes, panel: Panel, scale: Scale, study: Study, text_pt: float = 6, p_named: bool = False
) -> None:
    size = _dot_size_pt(max(len(column.values) for column in panel.columns))
    joins = list(panel.joins.reshape(-1, 2, 2))
    axes.add_collection(LineCollection(joins, colors=palette.MUTED, lw=0.4, alpha=0.5, zorder=1.5))
    for place, colour in enumerate(palette.group_colours(study.groups)):
        column = panel.columns[place]
        x, values, hollow, by_hand = column.x, column.values, column.hollow, column.changed
        axes.plot(x[~hollow], values[~hollow], "o", color=colour, ms=size, mew=0, alpha=0.75)
        axes.plot(x[hollow], values[hollow], "o", mfc="white", mec=colour, ms=size, mew=0.7)
        flag = {"mfc": "none", "mec": palette.INK, "mew": 0.6, "ms": size + 1.6, "zorder": 3}
        axes.plot(x[by_hand], values[by_hand], "D", **flag)  # type: ignore[arg-type]
        _box(axes, column, place, colour)
    for bracket in panel.brackets:
        axes.plot(*scale.arch(bracket), color=palette.MUTED, lw=0.5)
        middle, weight = (bracket.left + bracket.right) / 2, "bold" if bracket.significant else None
        axes.text(
            middle,
            scale.height(bracket) + scale.step / 20,
            phrases.p_is(bracket.text) if p_named else bracket.text,
            ha="center",
            va="bottom",
            size=text_pt,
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
