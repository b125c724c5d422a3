"""Files stream to disk through a plain route, so that none is held in memory."""

import re
import shutil

from flask import Flask, Response, request

from qtlag.errors import InputError
from qtlag.formats.limits import check_bytes
from qtlag.workspace.housekeeping import drop_abandoned_uploads

from .services import check_room, services, workspace

_LONGEST_NAME_BYTES = 200
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def safe_name(name: str) -> str:
    """A name that is one plain file on every system. Ordinary names pass unchanged."""
    name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1]).strip(". ")
    name = name.encode(errors="replace")[-_LONGEST_NAME_BYTES:].decode(errors="ignore")
    return f"_{name}" if not name or _WINDOWS_DEVICES.fullmatch(name) else name


def receive(batch_id: str) -> Response:
    folder = workspace().incoming(batch_id)
    folder.mkdir(exist_ok=True)
    drop_abandoned_uploads(workspace())
    path = folder / safe_name(request.args.get("name", ""))
    request.max_content_length = services().deployment.limits.file_bytes
    try:
        check_bytes(path.name, request.content_length or 0, services().deployment.limits.file_bytes)
        check_room(request.content_length or 0)
        if path.exists():
            raise InputError(f"Two of the files are called {path.name}. Rename one of them.")
        with path.open("wb") as file:
            shutil.copyfileobj(request.stream, file, 2**20)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return Response(status=204)


def discard(batch_id: str) -> Response:
    shutil.rmtree(workspace().incoming(batch_id), ignore_errors=True)
    return Response(status=204)


def add_routes(server: Flask) -> None:
    server.add_url_rule("/uploads/<batch_id>", view_func=receive, methods=["PUT"])
    server.add_url_rule("/uploads/<batch_id>", view_func=discard, methods=["DELETE"])
