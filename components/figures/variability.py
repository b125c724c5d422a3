"""The figures of the variability view."""

import pandas as pd

from qtlag.arrays import Span
from qtlag.report import palette, views
from qtlag.variability.segments import Segment
from qtlag.variability.spectra import BANDS_HZ

from .style import (
    Figure,
    axis,
    band,
    clock_axis,
    clock_band,
    figure,
    figure_under_legend,
    instants,
    label,
    line,
    message,
    packed,
    tint,
)

_BANDS = {
    "total": ("Total", palette.INK, "circle"),
    "lf": ("LF", palette.EXERCISE, "square"),
    "hf": ("HF", palette.RECOVERY, "diamond"),
}


def beat_series_figure(segment: Segment, *, simulated: bool) -> Figure:
    series, time_s = segment.series, instants(segment.series.r_s)
    traces = [
        line("QT", palette.QT, 1.3, x=time_s, y=1e3 * series.qt_s),
        line("RR", palette.HEART_RATE, 1.1, x=time_s, y=1e3 * series.rr_s, yaxis="y2"),
    ]
    return figure(
        traces,
        simulated=simulated,
        showlegend=False,
        xaxis=clock_axis(segment.span_s, anchor="y2"),
        yaxis=axis("QT (ms)", domain=[0.54, 1], hoverformat=".1f"),
        yaxis2=axis("RR (ms)", domain=[0, 0.46], hoverformat=".0f"),
    )


def spectrum_figure(segment: Segment, *, simulated: bool) -> Figure:
    if segment.parts is None:
        return message("No model, and so no spectrum.")
    driven, own = views.qt_spectra(segment.parts)
    traces = [
        line(
            "Driven by RR", palette.MEMORYLESS, y=driven.y, fillcolor=tint(palette.MEMORYLESS, 0.45)
        ),
        line("Not driven by RR", palette.QT, 1.6, "dash", y=own.y, fillcolor=tint(palette.QT, 0.2)),
    ]
    bands = {name: BANDS_HZ[name] for name in ("lf", "hf")}
    return figure_under_legend(
        [trace | {"stackgroup": "QT", "x": packed(driven.x)} for trace in traces],
        simulated=simulated,
        xaxis=axis("Frequency (Hz)", range=[0, float(driven.x[-1])], hoverformat=".3f"),
        yaxis=axis(
            "QT power (ms²/Hz)", range=[0, views.spectrum_top(driven, own)], hoverformat=".1f"
        ),
        shapes=[band(span, tint(_BANDS[name][1], 0.08)) for name, span in bands.items()],
        annotations=[
            label(name.upper(), sum(span) / 2, 1, _BANDS[name][1], yanchor="top")
            for name, span in bands.items()
        ],
    )


def course_figure(table: pd.DataFrame, shown_s: Span, *, simulated: bool) -> Figure:
    """The share of QT's power that RR drives, in each band, segment by segment."""
    middle_s = instants((table["start_s"] + table["end_s"]) / 2)
    traces = [
        line(title, colour, 1.2, x=middle_s, y=table[f"{name}_percent"].to_numpy(dtype=float))
        | {"mode": "lines+markers", "marker": {"symbol": symbol, "size": 8}}
        for name, (title, colour, symbol) in _BANDS.items()
    ]
    return figure_under_legend(
        traces,
        simulated=simulated,
        xaxis=clock_axis((table["start_s"].min(), table["end_s"].max())),
        yaxis=axis("Driven by RR (%)", range=[-4, 104], hoverformat=".0f"),
        shapes=[clock_band(shown_s, tint(palette.QT, 0.1))],
    )
