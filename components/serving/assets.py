"""The page's own scripts and pictures. Dash serves and links the style sheets beside them."""

import zlib
from pathlib import Path

from flask import Flask, Response, abort, send_from_directory

from qtlag.report import palette

ASSETS = Path(__file__).resolve().parents[2] / "assets"
PALETTE = f'<style id="palette">{palette.css_variables()}</style>'


def script_tags(prefix: str) -> str:
    """The entry module, and a preload of each module, so that the browser asks for all at once.

    They lie under a checksum of their content, so no cache can mix two releases' modules. Dash
    insists on a script with this id to start its renderer, as main.js does.
    """
    modules = sorted(ASSETS.glob("*.js"))
    folder = f"{prefix}assets/{zlib.crc32(b''.join(path.read_bytes() for path in modules)):x}"
    preloads = "".join(f'<link rel="modulepreload" href="{folder}/{m.name}">' for m in modules)
    return f'{preloads}<script id="_dash-renderer" type="module" src="{folder}/main.js"></script>'


def add_routes(server: Flask) -> None:
    @server.get("/assets/<checksum>/<name>.js")
    def module(checksum: str, name: str) -> Response:
        # The type is given because Windows may call a script plain text, which browsers refuse.
        return send_from_directory(ASSETS, f"{name}.js", mimetype="text/javascript")

    @server.get("/assets/<name>.svg")
    def picture(name: str) -> Response:
        """An image cannot see the page's colours, so it gets its own copy of them."""
        path = next((path for path in ASSETS.glob("*.svg") if path.stem == name), None)
        drawing = (path or abort(404)).read_text(encoding="utf-8")
        return Response(drawing.replace(">", f">{PALETTE}", 1), mimetype="image/svg+xml")
