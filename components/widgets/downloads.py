"""Menus of files to take away, and the answer that carries one."""

import io
import re
from collections.abc import Mapping

from dash import html
from dash.development.base_component import Component
from flask import Response, send_file

from ..serving.services import url


def export_menu(path: str, titles: Mapping[str, str], *extra: Component) -> html.Details:
    links = [html.A(title, href=url(f"{path}/{name}")) for name, title in titles.items()]
    return html.Details(
        [html.Summary("Export", className="button"), html.Div([*links, *extra])], className="menu"
    )


def attachment(content: bytes, name: str, kind: str, *, simulated: bool) -> Response:
    """Only letters, digits and dashes of the user's name reach the header."""
    stem = re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "qtlag"
    if simulated and "simulated" not in stem.lower():
        stem = f"simulated-{stem}"
    return send_file(io.BytesIO(content), as_attachment=True, download_name=f"{stem}-{kind}")
