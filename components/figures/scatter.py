"""A cohort's scatter plots: a measure against a covariate, and against its own repeat."""

import math
from itertools import chain, cycle, repeat

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.cohort.regression import Regression
from qtlag.cohort.remarks import column_title, with_unit
from qtlag.cohort.repeatability import BlandAltman
from qtlag.cohort.study import Study
from qtlag.lag.measures import Measure
from qtlag.phrases import number
from qtlag.report import palette

from .style import (
    MARGIN,
    Figure,
    Part,
    axis,
    figure,
    figure_under_legend,
    label,
    line,
    plain,
    points,
)

_SYMBOLS = ("circle", "square", "triangle-up", "cross", "x", "star")


def _people(
    people: list[str], x: FloatArray, y: FloatArray, measure: Measure, **marker: object
) -> Part:
    hover = f"%{{text}}: %{{y:.{measure.digits}f}} {measure.unit} at %{{x:.4~g}}<extra></extra>"
    places = {"x": x.tolist(), "y": y.tolist(), "text": list(map(plain, people))}
    return points({"size": 7, "opacity": 0.8, **marker}, **places, hovertemplate=hover)


def regression_figure(study: Study, measure: Measure, fit: Regression) -> Figure:
    groups = list(dict.fromkeys([*study.groups, *fit.groups]))
    of_groups, traces = chain(palette.group_colours(study.groups), repeat(palette.MUTED)), []
    for group, colour, symbol in zip(groups, of_groups, cycle(_SYMBOLS)):
        own = np.flatnonzero([theirs == group for theirs in fit.groups])
        people = [fit.people[i] for i in own]
        trace = _people(people, fit.x[own], fit.y[own], measure, color=colour, symbol=symbol)
        traces.append(trace | {"name": plain(group) or "No group"})
    x, y = (ends.tolist() for ends in fit.line)
    traces.append(line("Slope", palette.INK, x=x, y=y, hoverinfo="skip", showlegend=False))
    return figure_under_legend(
        traces,
        simulated=study.simulated,
        xaxis=axis(plain(column_title(study.settings.against or ""))),
        yaxis=axis(with_unit(measure.symbol, measure)),
    )


def bland_altman_figure(study: Study, measure: Measure, pairs: BlandAltman) -> Figure:
    low, high = pairs.limits
    named = (
        ("Lower limit", low, "dash"),
        ("Bias", pairs.bias, "solid"),
        ("Upper limit", high, "dash"),
    )
    levels = [level for level in named if math.isfinite(level[1])]
    reach = np.r_[0, pairs.differences, [y for _, y, _ in levels]]
    room = 0.12 * np.ptp(reach) or 1.0  # for the label over the upper limit
    across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1}
    beside = {"xref": "paper", "yref": "y", "xanchor": "right", "yanchor": "bottom"}
    return figure(
        [_people(pairs.people, pairs.means, pairs.differences, measure, color=palette.QT)],
        simulated=study.simulated,
        shapes=[
            across | {"y0": y, "y1": y, "line": {"color": palette.MUTED, "width": 1, "dash": dash}}
            for _, y, dash in levels
        ],
        annotations=[
            label(f"{name} {number(y, measure.digits + 1)}", 1, y, **beside)
            for name, y, _ in levels
        ],
        margin=MARGIN | {"t": 16},
        xaxis=axis(with_unit("Mean of the two recordings", measure)),
        yaxis=axis(
            with_unit("Second less first", measure), range=[reach.min() - room, reach.max() + room]
        ),
    )
