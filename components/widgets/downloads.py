"""Menus of files to take away, and the answer that carries one."""

import io
import re
import unicodedata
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


def file_stem(name: str) -> str:
    """Only letters, their combining marks, digits and dashes of the user's name reach a header."""
    marks = "".join({char for char in name if unicodedata.category(char).startswith("M")})
    return re.sub(rf"[^\w{marks}-]+", "_", name).strip("_-")[:60] or "qtlag"


def attachment(content: bytes, name: str, kind: str, *, simulated: bool) -> Response:
    stem = file_stem(name)
    if simulated and "simulated" not in stem.lower():
        stem = f"simulated-{stem}"
    return send_file(io.BytesIO(content), as_attachment=True, download_name=f"{stem}-{kind}")
