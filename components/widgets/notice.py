"""Messages above the page. Each is cleared when the user goes to another page."""

from collections.abc import Sequence

from dash import html, set_props
from dash.development.base_component import Component

from ..ids import Shell
from .controls import data

_MOST_LINES = 6


def notice(messages: Sequence[str | Component], kind: str = "problem", page: str = "") -> html.Div:
    lines: list[Component] = [html.P(message) for message in messages[:_MOST_LINES]]
    if len(messages) > _MOST_LINES:
        rest = [html.P(message) for message in messages[_MOST_LINES:]]
        listed = html.Div(rest, style={"maxHeight": "30vh", "overflowY": "auto"}, tabIndex=0)
        lines.append(html.Details([html.Summary(f"And {len(rest)} more."), listed]))
    close = html.Button("Dismiss", className="quiet", **data(clear=Shell.NOTICE))
    return html.Div([html.Div(lines), close], className=f"notice {kind}", **data(about=page))


def notify(messages: Sequence[str | Component], kind: str = "problem", page: str = "") -> None:
    """Call from any callback. No messages clears the notice.

    A notice about the `page` to which the user is being taken gives its address, and stays there.
    """
    set_props(Shell.NOTICE, {"children": notice(messages, kind, page) if messages else None})
