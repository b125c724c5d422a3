"""Files stream to disk through a plain route, and a job then reads them."""

import re
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dash import Dash, Input
from flask import Response, request

from qtlag import InputError
from qtlag.errors import choose
from qtlag.formats.folders import recordings_in, unpack_archives
from qtlag.progress import Progress, part_of
from qtlag.review import Review
from qtlag.workspace.intake import add_file

from .cohort.listing import add_to_cohort
from .ids import Shell
from .jobs import Outcome
from .recording.actions import apply_review_file
from .services import workspace
from .widgets.job_status import start_job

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
    path = folder / safe_name(request.args.get("name", ""))
    try:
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


def open_files(_: str, folder: Path, progress: Progress) -> Outcome:
    added, problems = [], []
    unpack_archives(folder)
    paths = recordings_in(folder)
    for done, path in enumerate(paths):
        try:
            added.append(add_file(workspace(), path, Review(), part_of(progress, done, len(paths))))
        except InputError as error:
            problems.append(str(error) if path.name in str(error) else f"{path.name}: {error}")
    page = f"recording/{added[0]}" if len(added) == 1 else "" if added else None
    return Outcome(page, tuple(problems))


def _apply_review(recording_id: str, folder: Path, progress: Progress) -> Outcome:
    return apply_review_file(recording_id, next(folder.iterdir()), progress)


_PURPOSES: dict[str, Callable[[str, Path, Progress], Outcome]] = {
    "recordings": open_files,
    "review": _apply_review,
    "cohort": add_to_cohort,
}
"""What uploaded files are for. Each is given the id of what they are meant for, if anything."""


def register(app: Dash) -> None:
    app.server.add_url_rule("/uploads/<batch_id>", view_func=receive, methods=["PUT"])
    app.server.add_url_rule("/uploads/<batch_id>", view_func=discard, methods=["DELETE"])

    @app.callback(Input(Shell.UPLOADED, "data"), prevent_initial_call=True)
    def uploaded(upload: dict[str, Any]) -> None:
        folder = workspace().incoming(upload["batch"])
        purpose, _, target = upload["purpose"].partition("/")

        def work(progress: Progress) -> Outcome:
            try:
                return choose(_PURPOSES, purpose, "purpose")(target, folder, progress)
            finally:
                shutil.rmtree(folder, ignore_errors=True)

        start_job(work)
