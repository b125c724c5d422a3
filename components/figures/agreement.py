"""The difference in QT between two sets of marks, against heart rate."""

from qtlag.lag.agreement import BIN_BPM, QtDifference
from qtlag.report import palette

from .style import Figure, axis, figure_under_legend, line, message, tint

_LEAST_REACH_MS = 10
"""The axis spans this much on either side of zero, so that close agreement looks close."""


def difference_figure(difference: QtDifference, *, simulated: bool) -> Figure:
    bins = difference.by_heart_rate()
    if not bins:
        return message("Too few beats have a QT in both.")
    bpm = [each.bpm for each in bins]
    quartiles = {
        "array": [1e3 * (each.upper_quartile_s - each.median_s) for each in bins],
        "arrayminus": [1e3 * (each.median_s - each.lower_quartile_s) for each in bins],
        "color": tint(palette.QT, 0.45),
    }
    median = line(
        "Median and quartiles",
        palette.QT,
        2,
        mode="lines+markers",
        x=bpm,
        y=[1e3 * each.median_s for each in bins],
        error_y=quartiles,
        showlegend=True,
        customdata=[each.beats for each in bins],
        hovertemplate="%{y:.1f} ms at %{x:.0f} bpm, %{customdata} beats<extra></extra>",
    )
    return figure_under_legend(
        [median],
        simulated=simulated,
        xaxis=axis("Heart rate (bpm)", range=[bpm[0] - BIN_BPM, bpm[-1] + BIN_BPM]),
        yaxis=axis(
            "Difference in QT (ms)",
            zeroline=True,
            zerolinecolor=palette.MUTED,
            autorangeoptions={"include": [-_LEAST_REACH_MS, _LEAST_REACH_MS]},
        ),
    )
