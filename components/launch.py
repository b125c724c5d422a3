"""Serve the dashboard with waitress."""

import errno
import logging
import signal
import socket
import sys
import threading
import webbrowser

import waitress

from qtlag import InputError

from .server import create_server
from .serving.deployment import OPEN_UP, Deployment, is_loopback

_THREADS = 8
_CONNECTIONS = 500  # a browser holds six


def serve(deployment: Deployment, *, host: str, port: int, open_browser: bool) -> None:
    if deployment.local_only and not is_loopback(host):
        raise InputError(
            f"Listening on {host} would open the recordings to anyone on the network. {OPEN_UP}"
        )
    with _listen(host, port) as listener:
        application = create_server(deployment)
        server = waitress.create_server(
            application,
            sockets=[listener],
            threads=_THREADS,
            connection_limit=_CONNECTIONS,
            max_request_body_size=deployment.limits.file_bytes + 1,
            clear_untrusted_proxy_headers=False,  # the checks read them, and trust them only to refuse
            ident="qtlag",
        )
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        shown = "127.0.0.1" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        address = f"http://{shown}:{listener.getsockname()[1]}{deployment.prefix}"
        print(f"qtlag is at {address} (Ctrl+C stops it)", file=sys.stderr, flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            server.run()
        finally:
            application.extensions["qtlag"].close()


def _listen(host: str, port: int) -> socket.socket:
    """Bound here, because waitress would share a busy port on Windows without a word."""
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"Port {port} is already in use, perhaps by another qtlag. Choose another with --port."
            ) from None
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Check --host and --port."
        ) from None
