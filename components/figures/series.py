"""The trend: QT and memoryless QT, heart rate, and the waterfall, on one time axis.

The ramps and whatever else can be dragged are not in this figure, but in `ramps.ramps_scene`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from dash import Patch

from qtlag import phrases
from qtlag.arrays import FloatArray, Span, within
from qtlag.beats import column, doubtful_stretches
from qtlag.delineation.waterfall import Waterfall, t_end_line
from qtlag.lag.analysis import Analysis
from qtlag.lag.series import SERIES_FS, trend
from qtlag.report import palette
from qtlag.review.doubts import doubts
from qtlag.review.edits import Edit

from .style import (
    LEGEND,
    Figure,
    Part,
    axis,
    clock_axis,
    clock_band,
    evenly_spaced,
    figure,
    instant,
    instants,
    label,
    line,
    packed,
    points,
    tint,
    vertical_line,
)

DOUBTS_AXIS = "y3"
_MOST_POINTS = 8000  # of a curve
_MOST_DOUBT_TICKS = 1500  # about one for each pixel
_MEMORYLESS_TRACE = 1  # its place among the traces
_LEAST_QT_MS, _LEAST_RATE_BPM = 40.0, 20.0  # that an axis spans
_QT_TREND_S = 8.0  # the length of QT's running mean
_BOUTS_HEIGHT = 0.042
_SHADES = 127  # of the waterfall, on either side of zero, so that a sample fits a byte
_NO_BEATS = -_SHADES - 1  # the shade of a gap


@dataclass(frozen=True)
class Panels:
    """Where each part lies, in shares of the plot's height from the bottom."""

    qt: Span
    doubts: Span
    windows: Span
    rate: Span
    bouts: Span | None = None
    selection: Span | None = None
    waterfall: Span | None = None


_WITHOUT_ECG = Panels(qt=(0.37, 1), doubts=(0.345, 0.37), windows=(0.305, 0.335), rate=(0, 0.29))
_WITH_ECG = Panels(
    qt=(0.59, 1),
    doubts=(0.565, 0.59),
    windows=(0.527, 0.555),
    rate=(0.345, 0.517),
    selection=(0.305, 0.33),
    waterfall=(0, 0.3),
)


def panels_of(analysis: Analysis, *, with_ecg: bool) -> Panels:
    """Where there are bouts to choose from, they take a strip from the top of heart rate's panel."""
    panels = _WITH_ECG if with_ecg else _WITHOUT_ECG
    if analysis.bouts in ((), (analysis.bout,)):
        return panels
    bottom, top = panels.rate
    return replace(panels, rate=(bottom, top - _BOUTS_HEIGHT), bouts=(top - _BOUTS_HEIGHT, top))


def series_figure(
    analysis: Analysis, waterfall: Waterfall | None = None, anchors: Sequence[Edit] = ()
) -> Figure:
    panels, series = panels_of(analysis, with_ecg=waterfall is not None), analysis.course.series
    traces = [*_curves(analysis), *_doubtful_beats(analysis)]
    shapes, labels = _shaded_spans(analysis, panels), []
    if (end_s := analysis.exercise_end_s) is not None:
        shapes.append(
            vertical_line(instant(end_s), palette.INK, y0=panels.rate[0], y1=panels.rate[1])
        )
        labels.append(_end_of_exercise(end_s, series.span_s, panels))
    axes = {
        "yaxis": _value_axis("QT (ms)", panels.qt) | _at_least(1e3 * series.qt_s, _LEAST_QT_MS),
        "yaxis2": _value_axis("Rate (bpm)", panels.rate, nticks=5)
        | _at_least(series.heart_rate_bpm, _LEAST_RATE_BPM),
        "yaxis3": axis(domain=panels.doubts, range=[0, 1], visible=False, fixedrange=True),
    }
    if np.isnan(series.qt_s).all():
        axes["yaxis"] |= {"showticklabels": False, "showgrid": False}
        labels.append(label("No QT was measured", 0.5, sum(panels.qt) / 2, xref="paper"))
    if waterfall and panels.waterfall:
        traces += _waterfall(waterfall, analysis, anchors)
        limits = 1e3 * waterfall.offset_s[[0, -1]]
        axes["yaxis4"] = _value_axis("From R (ms)", panels.waterfall, range=limits.tolist())
    return figure(
        traces,
        simulated=analysis.origin.simulated,
        stamp_below_px=20,
        xaxis=clock_axis(series.span_s, anchor="y4" if waterfall else "y2", automargin=False),
        margin={"l": 52, "r": 10, "t": 26, "b": 40},
        hovermode=False,
        legend=LEGEND | {"font": {"size": 12}},
        shapes=shapes,
        annotations=labels,
        uirevision="keep the zoom",
        **axes,
    )


def law_patch(analysis: Analysis) -> Patch:
    """All that another law, or a moved window, changes in the figure."""
    patch = Patch()
    memoryless_ms = 1e3 * analysis.course.memoryless_qt_s
    patch["data"][_MEMORYLESS_TRACE]["y"] = packed(memoryless_ms[:: _step(analysis)])
    return patch


def _value_axis(title: str, domain: Span, **options: object) -> Part:
    return axis(title, domain=domain, automargin=False, tickfont={"size": 11}, **options)


def _at_least(values: FloatArray, span: float) -> Part:
    """Keeps an axis from magnifying a level curve until its noise looks like change."""
    known = values[np.isfinite(values)]
    if not len(known) or np.ptp(known) >= span:
        return {}
    middle = float(known.min() + known.max()) / 2
    return {"autorangeoptions": {"include": [middle - span / 2, middle + span / 2]}}


def _step(analysis: Analysis) -> int:
    """Every so many samples are drawn."""
    return math.ceil(len(analysis.course.series.time_s) / _MOST_POINTS)


def _curves(analysis: Analysis) -> list[Part]:
    series, step, fit = analysis.course.series, _step(analysis), analysis.basis.memory

    def sampled(values: FloatArray, unit: str) -> Part:
        along = evenly_spaced(float(series.time_s[0]), step / SERIES_FS)
        return {"y": values[::step], **along, "meta": {"unit": unit}}

    def where_measured(qt_s: FloatArray) -> FloatArray:
        return np.where(np.isnan(series.qt_s), np.nan, 1e3 * qt_s)

    memoryless = sampled(1e3 * analysis.course.memoryless_qt_s, "ms")
    memoryless |= {"showlegend": analysis.bout is not None}
    rate = sampled(series.heart_rate_bpm, "bpm") | {"yaxis": "y2", "showlegend": False}
    # Beat to beat, a noisy QT would hide the other curves. It lies pale behind its running mean.
    each_beat = sampled(1e3 * series.qt_s, "") | {"showlegend": False, "legendgroup": "QT"}
    mean = sampled(where_measured(trend(series.qt_s, _QT_TREND_S)), "ms") | {"legendgroup": "QT"}
    curves = [
        line("QT, beat by beat", tint(palette.QT, 0.3), 1, **each_beat),
        line("Memoryless QT", palette.MEMORYLESS, 1, **memoryless),
        line("QT", palette.QT, 2, **mean, legendrank=1),
        line("Heart rate", palette.HEART_RATE, 1.2, **rate),
    ]
    if fit and not analysis.quality.no_lag:
        fitted_s = np.interp(series.time_s, fit.r_s, fit.fitted_qt_s)
        fitted = sampled(where_measured(fitted_s), "ms")
        curves.append(line("Memory fit", palette.MEMORY_FIT, 1.4, "dot", **fitted))
    return curves


def _doubtful_beats(analysis: Analysis) -> list[Part]:
    """A tick for each, as one line with gaps, since thousands of markers are slow to draw."""
    r_s = column(analysis.beats, "r_s")
    r_s = r_s[(doubts(analysis.beats) != "") & ~within(r_s, *analysis.settings.excluded_s)]
    if not len(r_s):
        return []
    slots = r_s * _MOST_DOUBT_TICKS // analysis.course.series.span_s[1]
    r_s = r_s[np.unique(slots, return_index=True)[1]]
    ticks = {"x": instants(np.repeat(r_s, 3)), "y": np.tile([0.1, 0.9, np.nan], len(r_s))}
    return [
        line("Doubtful beats", palette.DOUBT, 1.5, **ticks, yaxis=DOUBTS_AXIS, showlegend=False)
    ]


def _shaded_spans(analysis: Analysis, panels: Panels) -> list[Part]:
    doubtful = [
        clock_band(span, tint(palette.DOUBT, 0.2), y0=panels.doubts[0], name="doubtful")
        for span in doubtful_stretches(analysis.beats)
    ]
    excluded = [
        clock_band(span, tint(palette.INK, 0.16), layer="above", name="Excluded", showlegend=not i)
        for i, span in enumerate(analysis.settings.excluded_s)
    ]
    # This band lies off the plot, and is there to give the legend its entry.
    key = clock_band((-2, -1), tint(palette.DOUBT, 0.6), name="Doubtful", showlegend=True)
    return [key, *doubtful, *excluded]


def _end_of_exercise(end_s: float, span: Span, panels: Panels) -> Part:
    """It stands low in the panel, where heart rate is not, on the side with more room."""
    to_the_left = end_s > sum(span) / 2
    return label(
        f"End of exercise {phrases.clock(end_s)}",
        instant(end_s),
        panels.rate[0],
        palette.INK,
        xanchor="right" if to_the_left else "left",
        yanchor="bottom",
        xshift=-2 if to_the_left else 2,
        font={"size": 11, "color": palette.INK},
        bgcolor=palette.VEIL,
    )


def _waterfall(waterfall: Waterfall, analysis: Analysis, anchors: Sequence[Edit]) -> list[Part]:
    time_s, offset_ms = waterfall.time_s, 1e3 * waterfall.offset_s
    along = evenly_spaced(time_s[0], time_s[1] - time_s[0]) | {"yaxis": "y4"}
    shades = np.clip(waterfall.values / waterfall.full_scale, -1, 1) * _SHADES
    shades = np.nan_to_num(shades.round(), nan=_NO_BEATS)
    stops = np.linspace(1 / (2 * _SHADES + 1), 1, len(palette.WATERFALL)).tolist()
    image: Part = {
        "type": "heatmap",
        "name": "Waterfall",
        "z": packed(shades, "i1") | {"shape": "{},{}".format(*shades.shape)},
        "zmin": _NO_BEATS,
        "zmax": _SHADES,
        "y0": offset_ms[0],
        "dy": offset_ms[1] - offset_ms[0],
        "colorscale": [(0, palette.LINE), *zip(stops, palette.WATERFALL, strict=True)],
        "zsmooth": "fast",
        "showscale": False,
    }
    t_end_ms = 1e3 * t_end_line(analysis.beats, time_s)
    t_end = line("T end", palette.INK, y=t_end_ms, meta={"unit": "ms"})
    pins = points(
        {"symbol": "diamond", "size": 9, "color": "white", "line": {"width": 2}},
        name="Anchor",
        x=instants([anchor.r_s for anchor in anchors]),
        y=[1e3 * anchor.after_r_s for anchor in anchors],
        yaxis="y4",
    )
    return [image | along, t_end | along, *([pins] if anchors else [])]
