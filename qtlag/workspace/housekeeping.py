"""Measure a workspace, and clear away what a crash or an unanswered question left in it."""

import shutil
import sqlite3
import time
from contextlib import suppress

from qtlag.workspace import database, waiting
from qtlag.workspace.files import UNSETTLED
from qtlag.workspace.store import Workspace

_ABANDONED_S = 24 * 3600


def drop_abandoned_uploads(workspace: Workspace) -> None:
    """A question that was never answered leaves its files waiting."""
    for folder in (workspace.root / "incoming").iterdir():
        with suppress(FileNotFoundError):
            if time.time() - folder.stat().st_mtime > _ABANDONED_S:
                shutil.rmtree(folder, ignore_errors=True)


def size_bytes(workspace: Workspace) -> int:
    total = 0
    for path in workspace.root.rglob("*"):
        with suppress(FileNotFoundError):  # a job may be moving it
            total += path.stat().st_size
    return total


def claim(workspace: Workspace) -> sqlite3.Connection:
    """Mark the workspace as in use while the connection lasts.

    If no one else is using it, first clear away what a crash left behind. The lock is SQLite's,
    which works alike on every system.
    """
    lock = sqlite3.connect(
        workspace.root / "in-use.lock", timeout=0, isolation_level=None, check_same_thread=False
    )
    with suppress(sqlite3.OperationalError):  # the exclusive lock fails if another server is there
        lock.execute("BEGIN EXCLUSIVE")
        _sweep(workspace)
        lock.execute("COMMIT")
    with suppress(sqlite3.OperationalError):
        lock.execute("PRAGMA busy_timeout = 5000")
        lock.execute("BEGIN")
        lock.execute("SELECT * FROM sqlite_master")  # takes a shared lock, and keeps it
    return lock


def _sweep(workspace: Workspace) -> None:
    with database.transaction(workspace.database) as connection:
        known = {row["id"] for row in connection.execute("SELECT id FROM recordings")}
    for marker in workspace.root.glob(f"recordings/*/{UNSETTLED}"):
        if marker.parent.name in known:
            marker.unlink()
        else:
            shutil.rmtree(marker.parent, ignore_errors=True)
    for folder in (workspace.root / "incoming").iterdir():
        waiting.recover(folder)
