"""The checks that every request passes, and the headers that every answer carries."""

import hashlib
import os
import secrets
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask, Response, request
from flask.sessions import SecureCookieSessionInterface

from .deployment import OPEN_UP, Deployment, is_loopback

HEALTH = "/health"
STATIC = ("/assets/", "/_dash-component-suites/")
_SESSION = timedelta(hours=12)
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; font-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def refusal(reason: str, status: int = 403) -> Response:
    return Response(reason, status, mimetype="text/plain")


def guard(server: Flask, deployment: Deployment) -> None:
    """Call before anything else is put on the server, so that these checks come first."""

    @server.before_request
    def check() -> Response | None:
        if deployment.local_only and not _from_this_machine():
            return refusal(
                f"This qtlag answers only on the machine that runs it, at localhost. {OPEN_UP}"
            )
        if _from_another_site(behind_proxy=not deployment.local_only):
            return refusal("This request came from another site, and qtlag does not answer those.")
        return None

    server.after_request(_with_headers)
    server.add_url_rule(HEALTH, "health", lambda: Response("ok", mimetype="text/plain"))
    server.wsgi_app = _without_prefix(server.wsgi_app, deployment.prefix)  # type: ignore[assignment, method-assign]
    if not deployment.local_only:
        server.secret_key = _secret(deployment)
        server.session_interface = _Cookies()
        server.config.update(
            SESSION_COOKIE_NAME="qtlag",
            SESSION_COOKIE_PATH=deployment.prefix.rstrip("/") or "/",
            SESSION_COOKIE_SAMESITE="Lax",
            PERMANENT_SESSION_LIFETIME=_SESSION,
        )


def _with_headers(response: Response) -> Response:
    response.headers["Content-Security-Policy"] = _POLICY
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "same-origin"
    if not request.path.startswith(STATIC):
        response.headers["Cache-Control"] = "no-store"
    return response


def _from_this_machine() -> bool:
    """The peer, whoever a proxy speaks for, and the name that was asked for must all be local."""
    headers = request.headers
    try:
        names = [
            urlsplit(f"//{headers[h]}").hostname
            for h in ("Host", "X-Forwarded-Host")
            if h in headers
        ]
    except ValueError:
        return False
    relayed = [
        a for h in ("X-Forwarded-For", "X-Real-IP") if h in headers for a in headers[h].split(",")
    ]
    return "Forwarded" not in headers and all(
        map(is_loopback, [request.remote_addr, *names, *relayed])
    )


def _from_another_site(*, behind_proxy: bool) -> bool:
    origin, site = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site")
    if origin is None:
        # A link from elsewhere may open a page. Nothing from elsewhere may load its parts.
        return (
            site in ("cross-site", "same-site")
            and request.headers.get("Sec-Fetch-Mode") != "navigate"
        )
    own = {request.headers.get(name) for name in ("Host", "X-Forwarded-Host")}
    return not (origin.partition("://")[2] in own or (behind_proxy and site == "same-origin"))


def _without_prefix(application: WSGIApplication, prefix: str) -> WSGIApplication:
    """So that it does not matter whether the proxy takes the prefix off."""

    def stripped(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if f"{path}/".startswith(prefix):
            environ["PATH_INFO"] = path[len(prefix) - 1 :] or "/"
        return application(environ, start_response)

    return stripped


def _secret(deployment: Deployment) -> bytes:
    """It outlasts a restart. A new password makes a new one, which signs everyone out."""
    deployment.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    path = deployment.data_dir / "session.key"
    with suppress(FileExistsError):
        os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o600))
    if path.stat().st_size < 32:
        path.write_bytes(secrets.token_bytes(32))
    return hashlib.sha256(path.read_bytes() + deployment.password.encode(errors="replace")).digest()


class _Cookies(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure or request.headers.get("X-Forwarded-Proto") == "https"
