"""QT and memoryless QT over heart rate, with the ramps and the windows."""

from typing import Any

from qtlag.arrays import FloatArray
from qtlag.lag.analysis import Analysis
from qtlag.lag.markers import RAMP_MARKERS, markers_of
from qtlag.lag.series import SERIES_FS
from qtlag.report import palette

from .style import Figure, axis, band, figure, label, line, packed, tint

_MOST_POINTS = 8000
_QT_PANEL, _RATE_PANEL = (0.34, 0.94), (0.0, 0.24)
_WINDOW_STRIP = (0.265, 0.315)


def series_figure(analysis: Analysis) -> Figure:
    series = analysis.course.series
    step = -(-len(series.time_s) // _MOST_POINTS)

    def sampled(values: FloatArray, unit: str) -> dict[str, Any]:
        along = {"x0": float(series.time_s[0]), "dx": step / SERIES_FS}
        return {"y": packed(values[::step]), **along, "hovertemplate": f"%{{y:.0f}} {unit}"}

    traces = [
        line(
            "Memoryless QT",
            palette.MEMORYLESS,
            1,
            **sampled(1e3 * analysis.course.memoryless_qt_s, "ms"),
        ),
        line("QT", palette.QT, 2.2, **sampled(1e3 * series.qt_s, "ms"), legendrank=1),
        line(
            "Heart rate",
            palette.HEART_RATE,
            1.2,
            **sampled(series.heart_rate_bpm, "bpm"),
            yaxis="y2",
            showlegend=False,
        ),
    ]
    fit = analysis.basis.memory
    if fit and analysis.course.transitions:
        along = {"x": packed(fit.r_s[::step]), "y": packed(1e3 * fit.fitted_qt_s[::step])}
        traces.insert(
            2,
            line(
                "Memory fit", palette.MEMORY_FIT, 1.5, "dot", **along, hovertemplate="%{y:.0f} ms"
            ),
        )
    shapes, labels, handles = _overlays(analysis)
    return figure(
        traces,
        simulated=analysis.origin.simulated,
        xaxis=axis(
            "Time (s)", anchor="y2", range=list(series.span_s), hoverformat=".1f", showline=True
        ),
        yaxis=axis("QT (ms)", domain=_QT_PANEL),
        yaxis2=axis("Heart rate (bpm)", domain=_RATE_PANEL),
        hovermode="x unified",
        shapes=shapes,
        annotations=labels,
        meta={"handles": handles},
        uirevision="keep the zoom",
    )


def _ramp_name(phase: str) -> str:
    return f"{phase.capitalize()} ramp"


def _overlays(analysis: Analysis) -> tuple[list[Any], list[Any], list[Any]]:
    """Shapes and labels for Plotly, and the handles that assets/handles.js lays over them."""
    shapes, labels, handles = [], [], []
    for lag in (analysis.exercise, analysis.recovery):
        if lag.ramp_s:
            fill = tint(palette.PHASE[lag.phase], 0.1)
            shapes.append(band(lag.ramp_s, fill, name=_ramp_name(lag.phase), showlegend=True))
    for name, marker in markers_of(analysis).items():
        handle = {
            "key": name,
            "label": marker.title,
            "x": marker.time_s,
            "limits": marker.limits_s,
            "step": 1,
            "message": {"do": "move_marker", "marker": name},
        }
        if name in RAMP_MARKERS:
            phase = name.split("_")[0]
            other_end = marker.span[name.endswith("start")]
            handles.append(
                handle
                | {"colour": palette.PHASE[phase], "band": _ramp_name(phase), "anchor": other_end}
            )
        else:
            shapes.append(
                band(
                    marker.span, tint(palette.MUTED, 0.35), y0=_WINDOW_STRIP[0], y1=_WINDOW_STRIP[1]
                )
            )
            side = 1 if name == "rest_window" else -1
            labels.append(
                label(
                    marker.title,
                    marker.span[side > 0],
                    sum(_WINDOW_STRIP) / 2,
                    yanchor="middle",
                    xanchor="left" if side > 0 else "right",
                    xshift=8 * side,
                )
            )
            width_s = marker.span[1] - marker.span[0]
            handles.append(
                handle | {"colour": palette.MUTED, "strip": _WINDOW_STRIP, "width": width_s}
            )
    shapes += [band(span, tint(palette.INK, 0.12)) for span in analysis.settings.excluded_s]
    return shapes, labels, handles
