"""Put the dashboard together."""

from pathlib import Path
from string import Template

from dash import Dash
from flask import Flask, Response, g, request
from werkzeug.exceptions import HTTPException

from qtlag import InputError
from qtlag.cohort.workers import local_workers
from qtlag.workspace.housekeeping import claim
from qtlag.workspace.store import Workspace

from .cohort import listing as cohort_list
from .cohort import page as cohort
from .home import page as home
from .recording import change
from .recording import page as recording
from .serving import access, assets, uploads
from .serving.deployment import Deployment
from .serving.failures import explain
from .serving.jobs import Jobs
from .serving.services import Services
from .serving.sign_in import require_password
from .serving.visitors import Visitors
from .shell import frame, opening
from .simulation import page as simulation
from .widgets import job_status
from .widgets.notice import notify

_LARGEST_CALLBACK_BYTES = 4 * 2**20
_INDEX = Template("""<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>
<link rel="icon" href="${prefix}assets/logo.svg">$palette{%css%}$modules</head>
<body>{%app_entry%}<div hidden>{%config%}{%scripts%}</div></body>
</html>""")


def create_server(deployment: Deployment | None = None) -> Flask:
    """The WSGI application. With no deployment, the QTLAG_ variables of the environment give one."""
    deployment = deployment or Deployment.from_environment()
    server, prefix = Flask("qtlag", static_folder=None), deployment.prefix
    server.config["MAX_CONTENT_LENGTH"] = _LARGEST_CALLBACK_BYTES
    access.guard(server, deployment)
    if deployment.password:
        require_password(server, deployment)
    _provide(server, deployment)
    assets.add_routes(server)
    uploads.add_routes(server)
    server.register_error_handler(Exception, _failed_route)
    app = Dash(
        "qtlag",
        server=server,  # type: ignore[arg-type]
        title="qtlag",
        update_title="",
        assets_folder=str(assets.ASSETS),
        assets_ignore=r"\.js$",  # Dash would load each as a classic script
        index_string=_INDEX.substitute(
            prefix=prefix, palette=assets.PALETTE, modules=assets.script_tags(prefix)
        ),
        requests_pathname_prefix=prefix,
        routes_pathname_prefix="/",
        suppress_callback_exceptions=True,
        add_log_handler=False,
        on_error=lambda error: notify([explain(error)]),
    )
    app.layout = frame.layout(deployment)
    for part in (
        frame,
        job_status,
        opening,
        home,
        recording,
        change,
        cohort_list,
        cohort,
        simulation,
    ):
        part.register(app)
    return server


def _provide(server: Flask, deployment: Deployment) -> None:
    """Give the server its services, and each request the way to its own workspace."""
    jobs = Jobs()
    server.extensions["qtlag"] = Services(deployment, jobs, local_workers())
    if not deployment.public_demo:
        shared = Workspace(deployment.data_dir)
        server.extensions["qtlag.claim"] = claim(shared)
        server.before_request(lambda: setattr(g, "workspace", lambda: shared))
        return

    def forget(root: Path) -> None:
        for job in jobs.running(root):
            job.cancelled = True
        server.extensions["qtlag"].clear_caches()

    visitors = server.extensions["qtlag.visitors"] = Visitors(
        deployment.data_dir / "visitors", forget
    )

    @server.before_request
    def greet() -> None:
        if not request.path.startswith((access.HEALTH, *access.STATIC)):
            visitors.greet()
            g.workspace = visitors.workspace


def _failed_route(error: Exception) -> Response | HTTPException:
    if isinstance(error, HTTPException):
        return error
    return access.refusal(explain(error), 400 if isinstance(error, InputError) else 500)
