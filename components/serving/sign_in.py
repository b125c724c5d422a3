"""A lab's server: one password, and a limit on how fast it can be guessed."""

import hmac
import threading
import time
from collections import deque

from flask import Flask, Response, redirect, render_template_string, request, session
from flask.typing import ResponseReturnValue

from .access import HEALTH, refusal
from .assets import PALETTE
from .deployment import Deployment
from .sessions import Sessions

TRIES_PER_ADDRESS, TRIES_IN_ALL, WINDOW_S = 5, 30, 60
_FORM_BYTES = 4096
_ENDED = "Your sign-in has ended. Sign in, and repeat your last change: it was not saved."
_ENDED_UNTIL_RESTART = (
    "You are signed out, but the data folder cannot be written, so a copy of your cookie would "
    "work again after a restart. A new password for the server prevents that."
)
_STYLES = ("base.css", "controls.css", "pages.css")
_OPEN = {HEALTH, "/sign-in", "/assets/logo.svg", *(f"/assets/{name}" for name in _STYLES)}
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Sign in to qtlag</title><link rel="icon" href="{{ prefix }}assets/logo.svg">
{{ palette | safe }}
{% for name in styles %}<link rel="stylesheet" href="{{ prefix }}assets/{{ name }}">{% endfor %}
</head>
<body><main>
<form class="card stack sign-in" method="post" action="{{ prefix }}sign-in">
<h1 class="brand"><img src="{{ prefix }}assets/logo.svg" alt="">qtlag</h1>
<label class="field"><span class="label">Password</span>
<input name="password" type="password" autocomplete="current-password" required autofocus></label>
<input name="next" type="hidden" value="{{ next }}">
{% if problem %}<p role="alert" class="warning">{{ problem }}</p>{% endif %}
<button class="primary">Sign in</button>
</form>
</main></body>
</html>"""


class Attempts:
    """The tries of the last minute. Each counts before it is judged, so that many at once gain nothing."""

    def __init__(self) -> None:
        self._tries: deque[tuple[float, str]] = deque()
        self._lock = threading.Lock()

    def allow(self, address: str) -> bool:
        with self._lock:
            while self._tries and self._tries[0][0] < time.monotonic() - WINDOW_S:
                self._tries.popleft()
            own = sum(tried == address for _, tried in self._tries)
            allowed = own < TRIES_PER_ADDRESS and len(self._tries) < TRIES_IN_ALL
            if allowed:
                self._tries.append((time.monotonic(), address))
            return allowed

    def forgive(self, address: str) -> None:
        """Only the one try that was right. Behind a proxy, the others may be someone else's."""
        with self._lock:
            for entry in [entry for entry in self._tries if entry[1] == address][-1:]:
                self._tries.remove(entry)


def require_password(server: Flask, deployment: Deployment) -> None:
    attempts, prefix = Attempts(), deployment.prefix
    lifetime_s = server.permanent_session_lifetime.total_seconds()
    sessions = Sessions(deployment.data_dir / "sessions", lifetime_s)

    def form(status: int, wanted: str, problem: str = "") -> Response:
        page = render_template_string(
            _PAGE, prefix=prefix, palette=PALETTE, styles=_STYLES, next=wanted, problem=problem
        )
        return Response(page, status, {"Retry-After": str(WINDOW_S)} if status == 429 else None)

    @server.before_request
    def check() -> Response | None:
        if session.get("token", "") in sessions or request.path in _OPEN:
            return None
        return (
            form(401, request.path, _ENDED if "ended" in request.args else "")
            if request.method == "GET"
            else refusal("Reload the page, and sign in again.", 401)
        )

    @server.route("/sign-in", methods=["GET", "POST"])
    def sign_in() -> ResponseReturnValue:
        if request.method != "POST":
            return form(200, "/")
        request.max_content_length = _FORM_BYTES
        address, wanted = request.remote_addr or "", request.form.get("next", "")
        if not attempts.allow(address):
            return form(429, wanted, "Too many tries. Wait a minute, and try again.")
        given, right = (
            text.encode(errors="replace")
            for text in (request.form.get("password", ""), deployment.password)
        )
        if not hmac.compare_digest(given, right):
            return form(401, wanted, "That is not the password.")
        attempts.forgive(address)
        if session.get("token", "") not in sessions:  # or signing out would leave the first alive
            session["token"] = sessions.begin()
        return redirect(
            prefix + "/".join(part for part in wanted.split("/") if part.isalnum()), 303
        )

    @server.post("/sign-out")
    def sign_out() -> ResponseReturnValue:
        try:
            sessions.end(session.pop("token"))
        except OSError:
            return form(500, "/", _ENDED_UNTIL_RESTART)
        return redirect(prefix, 303)
