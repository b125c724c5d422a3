"""The recordings of a workspace, and the history of each one's review."""

import hashlib
import json
import re
import secrets
import shutil
import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from platformdirs import user_data_path

from qtlag import disk
from qtlag.errors import InputError
from qtlag.lag.analysis import Analysis, analyze_beats
from qtlag.recording import Origin, Recording
from qtlag.review import DELINEATION_VERSION, Review
from qtlag.workspace import database
from qtlag.workspace.files import load_beats
from qtlag.workspace.summaries import Summary, summary_of

UPLOAD, SIGNALS = "upload", "signals.npy"
_UNSETTLED = ".unsettled"
"""Marks a folder while it is being added or deleted. Only such a folder is ever swept away."""

_ABANDONED_S = 24 * 3600
_SELECT = """
    SELECT recordings.*, review, result,
        EXISTS (SELECT 1 FROM reviews later WHERE later.recording_id = id
                AND later.revision > recordings.revision) AS can_redo
    FROM recordings JOIN reviews ON recording_id = id AND reviews.revision = recordings.revision
"""


@dataclass(frozen=True)
class Saved:
    """A recording as it stands. `summary` is None while an older release's has not been renewed."""

    id: str
    name: str
    group: str
    note: str
    added: str
    file: str
    stored_facts: dict[str, Any]
    """Of the upload as it was first read, and under "readings" as it was read later."""
    listed: bool
    revision: int
    can_redo: bool
    review: Review
    summary: Summary | None

    @property
    def facts(self) -> dict[str, Any]:
        """What the upload holds, read in the way of this review."""
        readings: dict[str, dict[str, Any]] = self.stored_facts.get("readings", {})
        return readings.get(reading_key(self.review), self.stored_facts)

    @property
    def has_ecg(self) -> bool:
        return bool(self.facts["kind"] == "ecg")

    @property
    def measured_by_older_method(self) -> bool:
        """Its marks stay as they were until the user asks for a new measurement."""
        return self.has_ecg and self.review.delineation_version < DELINEATION_VERSION


def default_root() -> Path:
    return user_data_path("qtlag", appauthor=False)


def new_id() -> str:
    return secrets.token_hex(8)


def beats_file(review: Review) -> str:
    """One automatic beat table for each way of reading and delineating the upload."""
    if review.delineation_version == 1:
        reading = asdict(review.reading)
        del reading["fs_is_fallback"]  # version 1 had no such option
        return f"beats-{_digest([reading, review.lead_method, review.leads])}.npz"
    recipe = [reading_key(review), review.lead_method, review.leads]
    return f"beats-{_digest(recipe)}-v{review.delineation_version}.npz"


def reading_key(review: Review) -> str:
    """The same for all reviews under which the upload gives the same signals."""
    # Version 1 left out channels by position too, so there the chosen leads belong to the reading.
    as_version_1 = review.version_1_leads is not None and [review.version_1_leads, review.leads]
    return _digest([asdict(review.reading), review.delineation_version, as_version_1])


def _digest(recipe: object) -> str:
    return hashlib.sha256(json.dumps(recipe, sort_keys=True).encode()).hexdigest()[:12]


class Workspace:
    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self.database = self.root / "workspace.sqlite"
        try:
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            database.prepare(self.database)
            for folder in (self.root / "incoming", self.root / "recordings"):
                if not folder.exists():
                    folder.mkdir(exist_ok=True)
                    disk.sync_folder(self.root)
                    disk.sync_folder(self.root.parent)
        except OSError as error:
            raise InputError(
                f"The workspace {root} cannot be used: {error.strerror}. Choose another with --data-dir."
            ) from error

    def folder(self, recording_id: str) -> Path:
        return self.root / "recordings" / _checked(recording_id)

    def incoming(self, batch_id: str) -> Path:
        """Where files wait until they have been read."""
        return self.root / "incoming" / _checked(batch_id)

    def recordings(self) -> list[Saved]:
        """Newest first, without those that belong to a cohort alone."""
        with database.transaction(self.database) as connection:
            query = f"{_SELECT} WHERE listed ORDER BY recordings.rowid DESC"
            return [_saved(row) for row in connection.execute(query)]

    def get(self, recording_id: str) -> Saved:
        with database.transaction(self.database) as connection:
            return _get(connection, recording_id)

    def reviews(self, recording_id: str) -> list[Review]:
        """Every review that undo or redo can reach, oldest first."""
        with database.transaction(self.database) as connection:
            facts = _get(connection, recording_id).stored_facts
            query = "SELECT review FROM reviews WHERE recording_id = ? ORDER BY revision"
            rows = connection.execute(query, [recording_id])
            return [_review(row["review"], facts) for row in rows]

    def add(
        self,
        prepared: Path,
        *,
        name: str,
        file: str,
        facts: dict[str, Any],
        review: Review,
        summary: Summary,
        listed: bool = True,
    ) -> str:
        """Take over a finished folder. The recording exists from the moment its row does."""
        recording_id = new_id()
        (prepared / _UNSETTLED).touch()
        folder = self.folder(recording_id)
        disk.sync_folder(prepared)
        disk.rename(prepared, folder)
        added = datetime.now(UTC).isoformat(timespec="seconds")
        try:
            with database.transaction(self.database, write=True) as connection:
                connection.execute(
                    "INSERT INTO recordings (id, name, added, file, facts, listed, revision) "
                    "VALUES (?, ?, ?, ?, ?, ?, 0)",
                    [recording_id, name, added, file, json.dumps(facts), listed],
                )
                _insert_review(connection, recording_id, 0, review, summary)
        except InputError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        (folder / _UNSETTLED).unlink()
        return recording_id

    def add_reading(self, recording_id: str, review: Review, facts: dict[str, Any]) -> None:
        """Keep what another way of reading the upload gave. The earlier ones stay, for undo."""
        with database.transaction(self.database, write=True) as connection:
            stored = _get(connection, recording_id).stored_facts
            stored.setdefault("readings", {})[reading_key(review)] = facts
            connection.execute(
                "UPDATE recordings SET facts = ? WHERE id = ?", [json.dumps(stored), recording_id]
            )

    def describe(self, recording_id: str, field: str, text: str) -> None:
        """Set the name, the group or the note."""
        column = {"name": "name", "group": "group_name", "note": "note"}[field]
        if field == "name" and not text.strip():
            raise InputError("A recording needs a name. The old one was kept.")
        with database.transaction(self.database, write=True) as connection:
            _get(connection, recording_id)
            connection.execute(
                f"UPDATE recordings SET {column} = ? WHERE id = ?", [text.strip(), recording_id]
            )
            if field == "group":  # the latest word on it holds in the recording's cohorts too
                connection.execute(
                    "UPDATE members SET group_name = ? WHERE recording_id = ?",
                    [text.strip(), recording_id],
                )

    def delete(self, recording_id: str) -> None:
        folder = self.folder(recording_id)
        with suppress(OSError):  # deleting must still work on a full disk
            (folder / _UNSETTLED).touch()
        with database.transaction(self.database, write=True) as connection:
            connection.execute("DELETE FROM recordings WHERE id = ?", [recording_id])
        shutil.rmtree(folder, ignore_errors=True)

    def revise(
        self, recording_id: str, change: Callable[[Saved], tuple[Review, Analysis]]
    ) -> Saved:
        """Save a change to the latest review. If another tab saved first, make it anew on top."""
        while True:
            saved = self.get(recording_id)
            review, analysis = change(saved)
            if review == saved.review:
                return saved
            with database.transaction(self.database, write=True) as connection:
                if _get(connection, recording_id).review != saved.review:
                    continue
                connection.execute(
                    "DELETE FROM reviews WHERE recording_id = ? AND revision > ?",
                    [recording_id, saved.revision],
                )
                _insert_review(
                    connection, recording_id, saved.revision + 1, review, summary_of(analysis)
                )
                return _move(connection, recording_id, saved.revision + 1)

    def renew_summary(self, saved: Saved) -> None:
        """Analyse the saved marks again, for the list. Neither they nor the review change."""
        beats = self.corrected_beats(saved.id, saved.review)
        summary = summary_of(analyze_beats(beats, saved.review.settings))
        with database.transaction(self.database, write=True) as connection:
            now = _get(connection, saved.id)
            if now.review == saved.review:
                connection.execute(
                    "UPDATE reviews SET result = ? WHERE recording_id = ? AND revision = ?",
                    [json.dumps(summary.to_dict()), saved.id, now.revision],
                )

    def step(self, recording_id: str, steps: int) -> Saved:
        """Undo with -1, and redo with 1."""
        with database.transaction(self.database, write=True) as connection:
            saved = _get(connection, recording_id)
            possible = saved.can_redo if steps > 0 else saved.revision > 0
            return _move(connection, recording_id, saved.revision + steps) if possible else saved

    def upload(self, saved: Saved) -> Path:
        return self.folder(saved.id) / UPLOAD / saved.file

    def automatic_beats(self, recording_id: str, review: Review) -> pd.DataFrame:
        return load_beats(self.folder(recording_id) / beats_file(review))

    def corrected_beats(self, recording_id: str, review: Review) -> pd.DataFrame:
        saved = replace(self.get(recording_id), review=review)
        automatic = self.automatic_beats(recording_id, review)
        return review.corrected(automatic, self.ecg(saved) if saved.has_ecg else None)

    def ecg(self, saved: Saved) -> Recording:
        """Mapped from the disk, so only the part that is looked at is read."""
        facts = saved.facts
        signals = np.load(self.folder(saved.id) / facts.get("signals", SIGNALS), mmap_mode="r")
        return Recording(
            signals,
            facts["fs"],
            facts["leads"],
            facts["unit"],
            Origin(simulated=facts["simulated"]),
        )

    def drop_abandoned_uploads(self) -> None:
        """A question that was never answered leaves its files waiting."""
        for folder in (self.root / "incoming").iterdir():
            with suppress(FileNotFoundError):
                if time.time() - folder.stat().st_mtime > _ABANDONED_S:
                    shutil.rmtree(folder, ignore_errors=True)

    def size_bytes(self) -> int:
        total = 0
        for path in self.root.rglob("*"):
            with suppress(FileNotFoundError):  # a job may be moving it
                total += path.stat().st_size
        return total

    def claim(self) -> sqlite3.Connection:
        """Mark the workspace as in use while the connection lasts, and if no one else is using it,
        clear away what a crash left behind. SQLite's locks work alike on every system."""
        lock = sqlite3.connect(
            self.root / "in-use.lock", timeout=0, isolation_level=None, check_same_thread=False
        )
        with suppress(sqlite3.OperationalError):
            lock.execute("BEGIN EXCLUSIVE")
            self._sweep()
            lock.execute("COMMIT")
        with suppress(sqlite3.OperationalError):
            lock.execute("PRAGMA busy_timeout = 5000")
            lock.execute("BEGIN")
            lock.execute("SELECT * FROM sqlite_master")
        return lock

    def _sweep(self) -> None:
        with database.transaction(self.database) as connection:
            known = {row["id"] for row in connection.execute("SELECT id FROM recordings")}
        for marker in self.root.glob(f"recordings/*/{_UNSETTLED}"):
            if marker.parent.name in known:
                marker.unlink()
            else:
                shutil.rmtree(marker.parent, ignore_errors=True)
        for folder in (self.root / "incoming").iterdir():
            shutil.rmtree(folder, ignore_errors=True)


def _checked(identifier: str) -> str:
    if not isinstance(identifier, str) or not re.fullmatch(r"[0-9a-f]{16}", identifier):
        raise InputError("There is nothing at this address. Choose a recording from the list.")
    return identifier


def _get(connection: sqlite3.Connection, recording_id: str) -> Saved:
    row = connection.execute(f"{_SELECT} WHERE id = ?", [_checked(recording_id)]).fetchone()
    if row is None:
        raise InputError("This recording is not in the workspace. It may have been deleted.")
    return _saved(row)


def _review(stored: str, facts: dict[str, Any]) -> Review:
    """Marks that version 1 made lie on the channels that it read."""
    review = Review.from_json(stored)
    if review.delineation_version == 1 and facts["kind"] == "ecg":
        return replace(review, version_1_leads=tuple(facts["leads"]))
    return review


def _saved(row: sqlite3.Row) -> Saved:
    facts = json.loads(row["facts"])
    return Saved(
        id=row["id"],
        name=row["name"],
        group=row["group_name"],
        note=row["note"],
        added=row["added"],
        file=row["file"],
        stored_facts=facts,
        listed=bool(row["listed"]),
        revision=row["revision"],
        can_redo=bool(row["can_redo"]),
        review=_review(row["review"], facts),
        summary=Summary.stored_in(json.loads(row["result"])),
    )


def _insert_review(
    connection: sqlite3.Connection,
    recording_id: str,
    revision: int,
    review: Review,
    summary: Summary,
) -> None:
    values = [recording_id, revision, review.to_json(), json.dumps(summary.to_dict())]
    connection.execute("INSERT INTO reviews VALUES (?, ?, ?, ?)", values)


def _move(connection: sqlite3.Connection, recording_id: str, revision: int) -> Saved:
    connection.execute("UPDATE recordings SET revision = ? WHERE id = ?", [revision, recording_id])
    return _get(connection, recording_id)
