"""What all figures share. They are plain dicts, which are far quicker to make than Plotly's classes."""

import base64
import html
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from qtlag.arrays import Span
from qtlag.report import palette

Figure: TypeAlias = dict[str, object]
Part: TypeAlias = dict[str, object]
"""A trace, an axis, a shape or a label, as Plotly reads it."""

DASHES = {"le": "solid", "ls": "dash", "exercise": "solid", "recovery": "dash"}
_FONT = "-apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, system-ui, sans-serif"
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
MARGIN = {"l": 60, "r": 16, "t": 36, "b": 48}
_FULL_HEIGHT = {"yref": "paper", "y0": 0, "y1": 1}
_HOUR_S, _DAY_S = 3600, 86400


def packed(values: ArrayLike, dtype: str = "f4") -> dict[str, str]:
    """An array in Plotly's binary form, which is a third the size of JSON and far quicker."""
    return {
        "dtype": dtype,
        "bdata": base64.b64encode(np.asarray(values, f"<{dtype}").tobytes()).decode(),
    }


def plain(text: str) -> str:
    """Users' text, safe from Plotly's own markup and templates."""
    return html.escape(text, quote=False).replace("%{", "%\u200b{").replace("$", "&#36;")


def tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str = "", **options: object) -> Part:
    style = {
        "gridcolor": palette.GRID,
        "zeroline": False,
        "linecolor": palette.AXIS,
        "automargin": True,
    }
    return {"title": {"text": title, "standoff": 8, "font": {"size": 13}}, **style, **options}


def clock_axis(span: Span, **options: object) -> Part:
    """Time as m:ss at any zoom. To Plotly it is a date axis, so place things with `instant`."""
    clock = "%-M:%S" if span[1] < _HOUR_S else "%-H:%M:%S"
    unit = "min:s" if span[1] < _HOUR_S else "h:min:s"
    clock += "" if span[1] < _DAY_S else "<br>day %-j"
    limits = [instant(span[0]), instant(span[1])]
    fixed = {"range": limits, "minallowed": limits[0], "maxallowed": limits[1]}
    formats = {"type": "date", "tickformat": clock, "hoverformat": clock}
    return axis(f"Time ({unit})", **fixed | formats | options)


def instant(time_s: float) -> str:
    """A time on a `clock_axis`. As a number, it would be read in the browser's time zone."""
    return str(np.datetime64(round(1e3 * time_s), "ms"))


def instants(time_s: ArrayLike) -> list[str]:
    return [instant(each) for each in np.asarray(time_s, dtype=float).tolist()]


def evenly_spaced(first_s: float, step_s: float) -> dict[str, object]:
    """Where the samples of a trace lie on a `clock_axis`."""
    return {"x0": instant(first_s), "dx": 1e3 * step_s}


def clock_band(span: Span, fill: str, **options: object) -> Part:
    return band((instant(span[0]), instant(span[1])), fill, **options)


def line(
    name: str, colour: str, width: float = 1.6, dash: str = "solid", /, **options: object
) -> Part:
    """Any NumPy array among the options is packed."""
    given = {key: packed(v) if isinstance(v, np.ndarray) else v for key, v in options.items()}
    style = {"color": colour, "width": width, "dash": dash}
    return {"type": "scatter", "mode": "lines", "name": name, "line": style, **given}


def points(marker: Part, **options: object) -> Part:
    return {"type": "scatter", "mode": "markers", "marker": marker, **options}


def vertical_line(x: float | str, colour: str, **options: object) -> Part:
    style = {"color": colour, "width": 1.2, "dash": "dot"}
    return {"type": "line", "x0": x, "x1": x, **_FULL_HEIGHT, "line": style, **options}


def band(span: Span | tuple[str, str], fill: str, **options: object) -> Part:
    style = {"fillcolor": fill, "line": {"width": 0}, "layer": "below"}
    return {"type": "rect", "x0": span[0], "x1": span[1], **_FULL_HEIGHT, **style, **options}


def label(
    text: str, x: float | str, y: float, colour: str = palette.MUTED, /, **options: object
) -> Part:
    """Unless the options say otherwise, `y` is a share of the plot's height."""
    style = {"showarrow": False, "font": {"size": 12, "color": colour}}
    return {"text": text, "x": x, "y": y, "yref": "paper", **style, **options}


def figure(
    traces: Sequence[Mapping[str, object]],
    *,
    simulated: bool = False,
    stamp_below_px: int = 28,
    annotations: Sequence[Mapping[str, object]] = (),
    **layout: object,
) -> Figure:
    """A simulated figure says so on itself, so that a saved image does too."""
    base: Part = {
        "font": {"family": _FONT, "size": 13, "color": palette.INK},
        "margin": MARGIN,
        "legend": LEGEND,
        "hoverlabel": {"bgcolor": "white", "font": {"color": palette.INK}, "namelength": -1},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
    }
    if simulated:
        corner = {"xref": "paper", "xanchor": "right", "yanchor": "top", "yshift": -stamp_below_px}
        annotations = [*annotations, label("Simulated data", 1, 0, **corner)]
    return {"data": list(traces), "layout": base | layout | {"annotations": list(annotations)}}


figure_under_legend = partial(
    figure, legend=LEGEND | {"yref": "container", "yanchor": "top"}, margin=MARGIN | {"t": 8}
)
"""The legend hangs from the frame. Tied to the plot, it would cover the curves when it wraps."""


def message(text: str) -> Figure:
    """In place of a figure that has nothing to show."""
    hidden = {"visible": False}
    return figure([], xaxis=hidden, yaxis=hidden, annotations=[label(text, 0.5, 0.5, xref="paper")])
