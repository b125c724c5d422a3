"""Put the dashboard together."""

from pathlib import Path

from dash import Dash
from flask import Flask, Response, g
from flask_caching import Cache
from werkzeug.exceptions import HTTPException

from qtlag.workers import local_workers
from qtlag.workspace.store import Workspace, default_root

from . import shell, uploads
from .cohort import listing as cohort_list
from .cohort import page as cohort
from .failures import explain
from .home import page as home
from .jobs import Jobs
from .recording import page as recording
from .services import Services
from .simulation import page as simulation
from .widgets import job_status
from .widgets.notice import notify

ASSETS = Path(__file__).resolve().parents[1] / "assets"
_CACHE = {"CACHE_TYPE": "SimpleCache", "CACHE_THRESHOLD": 96, "CACHE_DEFAULT_TIMEOUT": 1800}
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="PREFIXassets/logo.svg">{%css%}</head>
<body>{%app_entry%}<div hidden>{%config%}{%scripts%}{%renderer%}</div></body>
</html>"""


def create_server(data_dir: Path | None = None) -> Flask:
    prefix = "/"
    server = Flask("qtlag")
    own = Workspace(data_dir or default_root())
    server.extensions["qtlag.claim"] = own.claim()
    server.extensions["qtlag"] = Services(
        Cache(server, config=_CACHE), Jobs(), local_workers(), prefix
    )
    server.before_request(lambda: setattr(g, "workspace", own))
    server.register_error_handler(Exception, _failed_route)
    app = Dash(
        "qtlag",
        server=server,  # type: ignore[arg-type]
        title="qtlag",
        update_title="",
        assets_folder=str(ASSETS),
        index_string=_INDEX.replace("PREFIX", prefix),
        requests_pathname_prefix=prefix,
        routes_pathname_prefix="/",
        suppress_callback_exceptions=True,
        on_error=lambda error: notify([explain(error)]),
    )
    app.layout = shell.layout(prefix)
    for part in (shell, job_status, uploads, home, recording, cohort_list, cohort, simulation):
        part.register(app)
    return server


def _failed_route(error: Exception) -> Response | HTTPException:
    if isinstance(error, HTTPException):
        return error
    return Response(explain(error), status=400, mimetype="text/plain")
