"""Labelled controls, and the frames around them."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

from dash import dcc, html
from dash.development.base_component import Component, ComponentType

from qtlag.report import palette

from ..figures.style import Figure

Id: TypeAlias = str | dict[str, str]
Attributes: TypeAlias = dict[str, Any]
"""To be spread into a component's keywords, which no narrower type allows."""
Key = TypeVar("Key", bound=str | int | float)


def data(**values: str) -> Attributes:
    """`data-` attributes, which the scripts in assets/ act on."""
    return {f"data-{name.replace('_', '-')}": value for name, value in values.items()}


def aria(**values: str) -> Attributes:
    return {f"aria-{name}": value for name, value in values.items()}


def sends(store: str, **message: object) -> Attributes:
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
    id: Id, options: Mapping[Key, str], value: str | None, *, segmented: bool = False
) -> dcc.RadioItems:
    items = [{"label": label, "value": key} for key, label in options.items()]
    return dcc.RadioItems(
        items, value, id=id, inline=True, className="segmented" if segmented else "choices"
    )


def ticks(id: Id, options: Mapping[Key, str], value: Sequence[Key]) -> dcc.Checklist:
    items = [{"label": label, "value": key} for key, label in options.items()]
    return dcc.Checklist(items, value, id=id, inline=True, className="choices")


def slider(
    id: Id, low: float, high: float, step: float, value: float, *, live: bool = False
) -> dcc.Slider:
    """A `live` one reports while it is dragged, and has no box, which would report half-typed numbers."""
    following: Attributes = {
        "updatemode": "drag",
        "allow_direct_input": False,
        "tooltip": {"always_visible": True, "placement": "bottom"},
    }
    return dcc.Slider(low, high, step, value=value, id=id, marks=None, **following if live else {})


def number_box(id: Id, value: float | None, *, wait: bool = True) -> dcc.Input:
    """With `wait`, the value counts only on Enter or on leaving the box."""
    return dcc.Input(value, id=id, type="number", step="any", debounce=wait, className="number")


def text_box(id: Id, value: str, *, wait: bool = True) -> dcc.Input:
    """`wait` is as for `number_box`."""
    return dcc.Input(value, id=id, type="text", debounce=wait, maxLength=2000, autoComplete="off")


def card(
    title: str,
    *content: Component | None,
    tools: Sequence[Component | None] = (),
    about: str = "",
    **props: Any,
) -> html.Section:
    heading = html.Div([html.H2(title), about and html.P(about, className="hint")])
    head = html.Div([heading, html.Div(list(tools), className="tools")], className="card-head")
    return html.Section([head, *content], className="card", **props)


def folded(title: str, *content: Component, **props: Any) -> html.Details:
    return html.Details([html.Summary(title), html.Div(list(content), className="fields")], **props)


def popover(
    title: str | Component, *content: Component, quiet: bool = False, kind: str = "panel"
) -> html.Details:
    """A button that opens a `panel` of text and fields, or a list of `commands`, over the page."""
    button = html.Summary(title, className="button quiet" if quiet else "button")
    return html.Details([button, html.Div(list(content), className=kind)], className="menu")


def table(headings: Sequence[str], rows: Iterable[Sequence[ComponentType]], label: str) -> html.Div:
    head = html.Thead(html.Tr([html.Th(heading, scope="col") for heading in headings]))
    body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows])
    return html.Div(
        html.Table([head, body]), className="scroll", tabIndex=0, role="group", **aria(label=label)
    )


def view_switch(id: str, titles: Mapping[str, str], view: str) -> html.Div:
    return html.Div(field("View", choice(id, titles, view, segmented=True)), className="unlabelled")


def views(parts: Mapping[str, Sequence[Component]], view: str) -> list[html.Div]:
    """All are built at once, and the browser hides those that `view_switch` does not choose."""
    return [
        html.Div(part, id={"view": name}, hidden=name != view, className="stack")
        for name, part in parts.items()
    ]


def drop_zone(title: str, hint: str, purpose: str) -> html.Div:
    button = html.Button("Choose files", className="primary", **data(pick=purpose))
    return html.Div(
        [html.P(title, className="lead"), html.P(hint, className="hint"), button], className="drop"
    )


def empty(message: str) -> html.P:
    return html.P(message, className="empty")


def badge(text: str, kind: str | None = None) -> html.Span:
    return html.Span(text, className=f"badge {kind or text.lower()}")


def graph(
    id: str, label: str, height: int | None, figure: Figure | None = None, **config: object
) -> html.Div:
    """A plot whose mode bar saves images, and offers nothing that calls another host.

    Without a height it fills its frame.
    """
    options: Any = {
        "displaylogo": False,
        "showSendToCloud": False,
        "responsive": True,
        "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
        "toImageButtonOptions": {"filename": f"qtlag-{id}", "scale": 2},
        **config,
    }
    blank = {"layout": {"xaxis": {"visible": False}, "yaxis": {"visible": False}}}
    style = {"height": f"{height}px" if height else "100%"}
    plot = dcc.Graph(id=id, figure=figure or blank, config=options, style=style)
    return html.Div(plot, className="plot", role="group", **aria(label=label))


def waiting(content: Component) -> dcc.Loading:
    """Dims its content, under a spinner, when a callback is slow to refill it."""
    dimmed = {"visibility": "visible", "opacity": 0.45}
    return dcc.Loading(content, type="dot", color=palette.QT, delay_show=300, overlay_style=dimmed)
