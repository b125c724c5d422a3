"""Files stream to disk through a plain route, so that none is held in memory."""

import errno
import re
import shutil
from contextlib import suppress
from pathlib import Path

from flask import Flask, Response, request

from qtlag.errors import InputError
from qtlag.formats.limits import check_bytes
from qtlag.workspace.housekeeping import drop_abandoned_uploads

from .services import check_room, services, workspace

_LONGEST_NAME_BYTES = 200
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_READ_ONLY = (
    "The data folder is read-only. Let qtlag write to it, or choose another with --data-dir."
)
_FULL = "The disk is full where the data folder lies. Free some space and try again."
_CAUSES: dict[int | None, str] = {
    **dict.fromkeys((errno.EROFS, errno.EACCES, errno.EPERM), _READ_ONLY),
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EFBIG), _FULL),
}


def safe_name(name: str) -> str:
    """A name that is one plain file on every system. Ordinary names pass unchanged."""
    name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1]).strip(". ")
    name = name.encode(errors="replace")[-_LONGEST_NAME_BYTES:].decode(errors="ignore")
    return f"_{name}" if not name or _WINDOWS_DEVICES.fullmatch(name) else name


def receive(batch_id: str) -> Response:
    """A file that is refused leaves nothing behind, and the others of its batch stay."""
    path = workspace().incoming(batch_id) / safe_name(request.args.get("name", ""))
    request.max_content_length = services().deployment.limits.file_bytes
    check_bytes(path.name, request.content_length or 0, services().deployment.limits.file_bytes)
    check_room(request.content_length or 0)
    if path.exists():
        raise InputError(f"Two of the files are called {path.name}. Open the second by itself.")
    try:
        drop_abandoned_uploads(workspace())
        _write(path)
    except OSError as error:
        if error.errno not in _CAUSES:
            raise
        raise InputError(f"{path.name} was not uploaded. {_CAUSES[error.errno]}") from error
    return Response(status=204)


def _write(path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    try:
        with path.open("wb") as file:
            shutil.copyfileobj(request.stream, file, 2**20)
    except BaseException:
        with suppress(OSError):
            path.unlink(missing_ok=True)
            path.parent.rmdir()  # only if it is empty
        raise


def discard(batch_id: str) -> Response:
    shutil.rmtree(workspace().incoming(batch_id), ignore_errors=True)
    return Response(status=204)


def add_routes(server: Flask) -> None:
    server.add_url_rule("/uploads/<batch_id>", view_func=receive, methods=["PUT"])
    server.add_url_rule("/uploads/<batch_id>", view_func=discard, methods=["DELETE"])
