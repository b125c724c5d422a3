"""Serve the dashboard with waitress."""

import logging
import sys
import threading
import webbrowser
from pathlib import Path

import waitress

from qtlag import InputError
from qtlag.formats.limits import MOST_BYTES

from .server import create_server


def serve(*, host: str, port: int, data_dir: Path | None, open_browser: bool) -> None:
    application = create_server(data_dir)
    try:
        server = waitress.create_server(
            application, host=host, port=port, threads=8, max_request_body_size=MOST_BYTES
        )
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used: {error.strerror}. Choose another with --port."
        ) from error
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    address = f"http://{host}:{server.effective_port}/"
    print(f"qtlag is at {address} (Ctrl+C stops it)", file=sys.stderr, flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    try:
        server.run()
    finally:
        application.extensions["qtlag"].close()
