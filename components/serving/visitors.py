"""A public demo: each visitor has a private workspace, with quotas, for an hour."""

import shutil
import threading
import time
from collections.abc import Callable
from pathlib import Path

from flask import has_request_context, session

from qtlag import InputError
from qtlag.formats.limits import Limits
from qtlag.workspace.housekeeping import claim, size_bytes
from qtlag.workspace.ids import new_id
from qtlag.workspace.store import Workspace

LIFETIME_S = 3600
MOST_VISITORS = 200
MOST_JOBS = 2
MOST_STORED_BYTES = 300 * 2**20
LIMITS = Limits(file_bytes=50 * 2**20, hours=3, values=25_000_000)
NOTICE = (
    "This is a public demo. What you open is private to this browser, and is deleted an hour after "
    f"you arrive. Files may be up to {LIMITS.file_bytes // 2**20} MB. "
    "Do not upload data that identify a patient."
)
HOUR_OVER = (
    "Your hour in this demo is over, and what you opened in it has been deleted. "
    "A new hour has begun."
)
_SWEEP_S = 20


class Visitors:
    """A workspace's folder is named after the time at which its visitor came, and a random id."""

    def __init__(self, root: Path, forget: Callable[[Path], None]) -> None:
        self.root = root.absolute()
        self._forget = forget
        self._open: dict[str, Workspace] = {}
        self._lock = threading.Lock()
        self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
        threading.Thread(target=self._keep_sweeping, daemon=True).start()

    def greet(self) -> None:
        if _expired(session.get("visitor", "0")):
            session["expired"] = session["expiry_untold"] = "visitor" in session
            session["visitor"] = f"{time.time():.0f}-{new_id()}"

    def workspace(self) -> Workspace:
        """It is made only when it is first needed, so a crawler takes no room."""
        name = session["visitor"]
        with self._lock:
            if name not in self._open:
                if len(self._open) >= MOST_VISITORS:
                    raise InputError(
                        "The demo is full. Try again later, or install qtlag on your own machine."
                    )
                self._open[name] = Workspace(self.root / name)
                claim(self._open[name]).close()
            return self._open[name]

    def sweep(self) -> None:
        for folder in self.root.iterdir():
            if _expired(folder.name):
                with self._lock:
                    self._open.pop(folder.name, None)
                self._forget(folder)
                shutil.rmtree(folder, ignore_errors=True)

    def _keep_sweeping(self) -> None:
        while self.root.is_dir():
            self.sweep()
            time.sleep(_SWEEP_S)


def _expired(name: str) -> bool:
    came = name.partition("-")[0]
    return came.isdecimal() and time.time() >= int(came) + LIFETIME_S


def had_an_earlier_hour() -> bool:
    return has_request_context() and bool(session.get("expired"))


def take_news_of_expiry() -> bool:
    """True once, after a visitor's hour has ended."""
    return had_an_earlier_hour() and bool(session.pop("expiry_untold", False))


def check_room(workspace: Workspace, more_bytes: int = 0) -> None:
    if size_bytes(workspace) + more_bytes > MOST_STORED_BYTES:
        raise InputError(
            f"A demo workspace holds {MOST_STORED_BYTES // 2**20} MB, and yours is full. "
            "Delete some recordings, or install qtlag on your own machine."
        )
