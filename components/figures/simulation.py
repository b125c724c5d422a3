"""The figures of the simulation page."""

from functools import partial

import numpy as np

from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.report import palette
from qtlag.simulation.ramps import Trials

from .style import (
    DASHES,
    MARGIN,
    Figure,
    Part,
    axis,
    figure,
    label,
    line,
    packed,
    tint,
    vertical_line,
)

_simulated_figure = partial(figure, simulated=True, stamp_below_px=46, margin=MARGIN | {"b": 66})
"""On a narrow plot there is no room for the stamp beside the axis title."""


def pair_figure(trials: Trials) -> Figure:
    """One simulated ramp, with an arrow as long as its lag."""
    ramp = trials.ramp
    middle_s, middle_ms = ramp.window_s / 2, 1e3 * sum(ramp.levels_s) / 2
    arrow: Part = {"x": middle_s + ramp.lag_s, "ax": middle_s, "y": middle_ms, "ay": middle_ms}
    arrow |= {"axref": "x", "ayref": "y", "text": "", "arrowhead": 2, "arrowcolor": palette.INK}
    return _simulated_figure(
        [
            line(
                "Memoryless QT", palette.MEMORYLESS, 0.8, x=ramp.time_s, y=1e3 * trials.memoryless_s
            ),
            line("QT", palette.QT, 1.3, x=ramp.time_s, y=1e3 * trials.observed_s, legendrank=1),
        ],
        xaxis=axis("Time (s)"),
        yaxis=axis("QT (ms)"),
        hovermode=False,
        annotations=[
            arrow,
            label(f"True lag {ramp.lag_s:g} s", middle_s + ramp.lag_s / 2, 0.95, palette.INK),
        ],
    )


def penalty_figure(trials: Trials) -> Figure:
    """Each estimator's total cost, gathered from the worst sample down."""
    mismatch_s = np.sort(np.abs(trials.mismatch_s))[::-1]
    worst = 100 * np.arange(len(mismatch_s) + 1) / len(mismatch_s)
    traces, notes = [], []
    for name in ("ls", "le"):
        cost = np.r_[0, np.cumsum(ESTIMATORS[name].cost(np.zeros(1), mismatch_s))]
        share, colour = 100 * cost / cost[-1], palette.ESTIMATOR[name]
        traces.append(line(ESTIMATORS[name].title, colour, 2.2, DASHES[name], x=worst, y=share))
        at_tenth = float(np.interp(10, worst, share))
        note = label(f"Worst tenth: {at_tenth:.0f}%", 10, at_tenth, colour, bgcolor=palette.VEIL)
        notes.append(note | {"yref": "y", "xanchor": "left", "yanchor": "top", "xshift": 8})
    return _simulated_figure(
        traces,
        xaxis=axis("Samples, worst first (%)"),
        yaxis=axis("Share of the total cost (%)", range=[0, 102]),
        hovermode=False,
        shapes=[vertical_line(10, palette.MUTED)],
        annotations=notes,
    )


def errors_figure(trials: Trials) -> Figure:
    traces = [
        {
            "type": "box",
            "name": f"{ESTIMATORS[name].title.replace(' ', '<br>')}<br>RMS {trials.rms_s[name]:.2f} s",
            "x": packed(errors_s),
            "boxpoints": "all",
            "pointpos": 0,
            "jitter": 0.9,
            "marker": {"size": 3, "color": tint(palette.ESTIMATOR[name], 0.5)},
            "line": {"width": 1.4, "color": palette.ESTIMATOR[name]},
            "fillcolor": tint(palette.ESTIMATOR[name], 0.12),
            "hoverinfo": "skip",
        }
        for name, errors_s in trials.errors_s.items()
    ]
    return _simulated_figure(
        traces,
        xaxis=axis("Error of the lag (s)"),
        yaxis=axis(autorange="reversed"),
        showlegend=False,
        shapes=[vertical_line(0, palette.INK)],
    )
