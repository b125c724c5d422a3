"""The ECG on paper, average beats, and the quality of each lead over time."""

from typing import Any

import numpy as np
import pandas as pd

from qtlag.arrays import Span, running_mean, within
from qtlag.beats import NORMAL, column
from qtlag.delineation.excerpt import AverageBeat, Excerpt
from qtlag.report import palette, views
from qtlag.review.doubts import nearest_beat
from qtlag.review.edits import MARK_RANGES_S, MARK_TITLES

from .style import Figure, axis, band, figure, label, line, message, packed, plain, tint, upright

_MOST_HANDLED_BEATS = 14
_MOST_FINE_SQUARES = 30
_AVERAGE_STYLES = (
    ("#5b6776", "dot"),
    (palette.PHASE["exercise"], "solid"),
    (palette.PHASE["recovery"], "dash"),
)
_QUALITY_COLUMNS = 300


def ecg_figure(
    piece: Excerpt,
    beats: pd.DataFrame,
    span: Span,
    cursor_s: float,
    *,
    unit: str,
    excluded_s: tuple[Span, ...],
    simulated: bool,
) -> Figure:
    square = views.square_size(piece, unit)
    traces, zeros = views.stacked(piece, square)
    along: dict[str, Any] = {"x0": piece.start_s, "dx": 1 / piece.fs, "hoverinfo": "skip"}
    lines = [
        line(plain(name), palette.INK, 1.2, y=packed(trace), **along)
        for name, trace in zip(piece.names, traces, strict=True)
    ]
    bottom = float(np.nan_to_num(traces, nan=zeros[-1]).min() - square / 2)
    names = [
        label(
            f"<b>{plain(name)}</b>",
            0,
            zero,
            palette.INK,
            xref="paper",
            yref="y",
            xanchor="left",
            yanchor="top",
            yshift=-5,
            bgcolor="white",
        )
        for name, zero in zip(piece.names, zeros.tolist(), strict=True)
    ]
    shapes, labels, handles = _marks(beats, span, cursor_s)
    shapes += [band(stretch, tint(palette.INK, 0.1)) for stretch in excluded_s]

    def paper(step: float, fine: bool) -> dict[str, Any]:
        minor = {"dtick": step / 5, "gridcolor": palette.PAPER_MINOR, "showgrid": fine}
        return {"dtick": step, "gridcolor": palette.PAPER_MAJOR, "minor": minor}

    width_s = span[1] - span[0]
    return figure(
        lines,
        simulated=simulated,
        xaxis=axis(
            f"Time (s). Large squares are 0.2 s × {square:g} {unit}",
            range=span,
            tickformat=".1f",
            ticklabelstep=5,
            tickangle=0,
            **paper(0.2, width_s < 6),
        ),
        yaxis=axis(
            range=[bottom, square / 2],
            showticklabels=False,
            fixedrange=True,
            **paper(square, -bottom < _MOST_FINE_SQUARES * square),
        ),
        margin={"l": 8, "r": 8, "t": 44, "b": 48},
        showlegend=False,
        shapes=[*shapes, upright(cursor_s, palette.MEMORY_FIT)],
        annotations=[*names, *labels],
        meta={"handles": handles, "cursor": cursor_s},
        uirevision=str(span),
    )


def _marks(
    beats: pd.DataFrame, span: Span, cursor_s: float
) -> tuple[list[Any], list[Any], list[Any]]:
    """A mark that is missing gets a faint handle where it usually lies, ready to be placed."""
    r_s, selected = column(beats, "r_s"), nearest_beat(beats, cursor_s)
    rows = np.flatnonzero(within(r_s, (span[0] - 0.5, span[1]))).tolist()
    shapes, labels, handles = [], [], []
    for row in rows:
        beat = beats.iloc[row]
        text = "R" if beat["label"] == NORMAL else beat["label"]
        colour = palette.MUTED if beat["label"] == NORMAL else palette.ESTIMATOR["ls"]
        if r_s[row] >= span[0]:
            labels.append(
                label(
                    f"<b>{text}</b>" if row == selected else text,
                    r_s[row],
                    1,
                    colour,
                    yanchor="bottom",
                )
            )
        if row == selected and np.isfinite(beat["qrs_onset_s"] + beat["t_end_s"]):
            shapes.append(band((beat["qrs_onset_s"], beat["t_end_s"]), tint(palette.QT, 0.1)))
        for mark, (earliest, latest) in MARK_RANGES_S.items():
            time_s, missing = float(beat[mark]), bool(np.isnan(beat[mark]))
            if row != selected and (missing or len(rows) > _MOST_HANDLED_BEATS):
                shapes += [] if missing else [upright(time_s, palette.MARK[mark], "solid")]
                continue
            handles.append({
                "key": f"{mark}-{row}",
                "label": MARK_TITLES[mark],
                "x": r_s[row] + _usual_offset_s(beats, row, mark) if missing else time_s,
                "limits": [r_s[row] + earliest, r_s[row] + latest],
                "origin": r_s[row],
                "step": 0.002,
                "colour": palette.MARK[mark],
                "style": "missing" if missing else "selected" if row == selected else "faint",
                "message": {"do": "move_mark", "mark": mark, "r_s": r_s[row]},
            })  # fmt: skip
    return shapes, labels, handles


def _usual_offset_s(beats: pd.DataFrame, row: int, mark: str) -> float:
    near = beats.iloc[max(row - 20, 0) : row + 20]
    offsets_s = (near[mark] - near["r_s"]).dropna()
    return (
        float(offsets_s.median())
        if len(offsets_s)
        else float(np.interp(0.6, [0, 1], MARK_RANGES_S[mark]))
    )


def average_beats_figure(
    averages: dict[str, AverageBeat | None], *, unit: str, simulated: bool
) -> Figure:
    traces = []
    for (title, beat), (colour, dash) in zip(averages.items(), _AVERAGE_STYLES, strict=True):
        if beat is None:
            continue
        name = f"{title}: {beat.heart_rate_bpm:.0f} bpm, QT {1e3 * (beat.t_end_s - beat.qrs_onset_s):.0f} ms"
        traces.append(
            line(
                name,
                colour,
                1.8,
                dash,
                x=packed(1e3 * beat.time_s),
                y=packed(beat.values),
                legendgroup=title,
            )
        )
        marks_s = np.array([beat.qrs_onset_s, beat.t_end_s])
        at = {"x": packed(1e3 * marks_s), "y": packed(np.interp(marks_s, beat.time_s, beat.values))}
        ticks = {"symbol": "line-ns", "size": 16, "line": {"color": colour, "width": 2}}
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "marker": ticks,
                "showlegend": False,
                "legendgroup": title,
                **at,
            }
        )
    if not traces:
        return message("No beat has a QT, so there is nothing to average.")
    return figure(
        traces, simulated=simulated, xaxis=axis("Time from R (ms)"), yaxis=axis(f"Amplitude ({unit})"),
        legend={"x": 1, "xanchor": "right", "y": 1, "traceorder": "normal", "bgcolor": tint("#ffffff", 0.8)},
        margin={"l": 60, "r": 16, "t": 24, "b": 48}, hovermode=False,
    )  # fmt: skip


def quality_figure(beats: pd.DataFrame, *, simulated: bool) -> Figure:
    names = [name for name in beats if str(name).startswith("quality_")]
    step = max(len(beats) // _QUALITY_COLUMNS, 1)
    quality = running_mean(beats[names].fillna(0).to_numpy(dtype=float), step // 2)[::step]
    titles = beats.attrs["delineation"]["leads"]
    heat = {
        "type": "heatmap",
        "x": column(beats, "r_s")[::step].round(1).tolist(),
        "z": quality.T.round(2).tolist(),
        "zmin": 0,
        "zmax": 1,
        "ygap": 2,
        "colorscale": [[0, "#a32a1d"], [0.45, "#f3d9a4"], [1, "#cfe6e8"]],
        "colorbar": {
            "thickness": 10,
            "tickvals": [0, 1],
            "ticktext": ["dropped", "clean"],
            "outlinewidth": 0,
        },
        "hovertemplate": "%{x:.0f} s: %{z:.2f}<extra></extra>",
    }
    rows = {
        "tickvals": list(range(len(names))),
        "ticktext": list(map(plain, titles)),
        "autorange": "reversed",
    }
    return figure(
        [heat], simulated=simulated, xaxis=axis("Time (s)"), yaxis=axis("", **rows, showgrid=False)
    )
