"""Labelled controls, and the frames around them."""

import json
from collections.abc import Mapping
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from qtlag.report import palette

Id = str | dict[str, str]


def data(**values: str) -> dict[str, Any]:
    """`data-` attributes, which the scripts in assets/ act on."""
    return {f"data-{name.replace('_', '-')}": value for name, value in values.items()}


def aria(**values: str) -> dict[str, Any]:
    return {f"aria-{name}": value for name, value in values.items()}


def sends(store: str, **message: Any) -> dict[str, Any]:
    """Attributes for a button that puts `message` in a store when it is pressed."""
    return data(store=store, message=json.dumps(message))


def field(label: str, control: Component, hint: str | Component | None = None) -> html.Div:
    """The group carries the name, since some of Dash's controls cannot take a label."""
    parts = [
        html.Span(label, className="label"),
        control,
        hint and html.Span(hint, className="hint"),
    ]
    return html.Div(parts, className="field", role="group", **aria(label=label))


def choice(
    id: Id, options: Mapping[str, str], value: str | None, *, segmented: bool = False
) -> dcc.RadioItems:
    items: Any = [{"label": label, "value": key} for key, label in options.items()]
    return dcc.RadioItems(
        items, value, id=id, inline=True, className="segmented" if segmented else "choices"
    )


def ticks(id: Id, options: Mapping[Any, str], value: list[Any]) -> dcc.Checklist:
    items: Any = [{"label": label, "value": key} for key, label in options.items()]
    return dcc.Checklist(items, value, id=id, inline=True, className="choices")


def slider(
    id: Id, low: float, high: float, step: float, value: float, *, live: bool = False
) -> dcc.Slider:
    return dcc.Slider(
        low, high, step, value=value, id=id, marks=None, updatemode="drag" if live else "mouseup"
    )


def number_box(id: Id, value: float | None, *, wait: bool = True) -> dcc.Input:
    """With `wait`, the value counts only on Enter or on leaving the box."""
    return dcc.Input(value, id=id, type="number", step="any", debounce=wait, className="number")


def text_box(id: Id, value: str, *, wait: bool = True) -> dcc.Input:
    return dcc.Input(value, id=id, type="text", debounce=wait, maxLength=2000, autoComplete="off")


def card(
    title: str, *content: Any, tools: list[Any] | None = None, about: str = "", **props: Any
) -> html.Section:
    heading = html.Div([html.H2(title), about and html.P(about, className="hint")])
    head = html.Div([heading, html.Div(tools, className="tools")], className="card-head")
    return html.Section([head, *content], className="card", **props)


def folded(title: str, *content: Any, **props: Any) -> html.Details:
    return html.Details([html.Summary(title), html.Div(list(content), className="fields")], **props)


def empty(message: str) -> html.P:
    return html.P(message, className="empty")


def badge(text: str, kind: str | None = None) -> html.Span:
    return html.Span(text, className=f"badge {kind or text.lower()}")


def graph(
    id: str, label: str, height: int, figure: dict[str, Any] | None = None, **config: Any
) -> html.Div:
    """A plot whose mode bar saves images, and offers nothing that calls another host."""
    options: Any = {
        "displaylogo": False,
        "showSendToCloud": False,
        "responsive": True,
        "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
        "toImageButtonOptions": {"filename": f"qtlag-{id}", "scale": 2},
        **config,
    }
    blank = {"layout": {"xaxis": {"visible": False}, "yaxis": {"visible": False}}}
    plot = dcc.Graph(id=id, figure=figure or blank, config=options, style={"height": f"{height}px"})
    return html.Div(plot, className="plot", role="group", **aria(label=label))


def waiting(content: Component) -> dcc.Loading:
    """Dims its content, under a spinner, when a callback is slow to refill it."""
    dimmed = {"visibility": "visible", "opacity": 0.45}
    return dcc.Loading(content, type="dot", color=palette.QT, delay_show=300, overlay_style=dimmed)
