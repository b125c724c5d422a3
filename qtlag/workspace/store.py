"""The recordings of a workspace, and the history of each one's review."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
from platformdirs import user_data_path

from qtlag.errors import InputError
from qtlag.formats.description import Description
from qtlag.formats.writers import disk
from qtlag.lag.analysis import Analysis, analyze_beats
from qtlag.recording import Origin, Recording
from qtlag.review import Review
from qtlag.review.following import Remember, afresh
from qtlag.workspace import database
from qtlag.workspace.files import UNSETTLED, UPLOAD, beats_file, load_beats
from qtlag.workspace.ids import checked_id, new_id
from qtlag.workspace.members import rename_members
from qtlag.workspace.saved import (
    Reading,
    Readings,
    Saved,
    go_to_revision,
    insert_review,
    select_listed,
    select_one,
    select_reviews,
)
from qtlag.workspace.summaries import Summary, summary_of


@dataclass(frozen=True)
class Prepared:
    """A recording's folder, finished but not yet in the workspace."""

    folder: Path
    file: str
    facts: Description
    review: Review
    summary: Summary


def default_root() -> Path:
    return user_data_path("qtlag", appauthor=False)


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
        return self.root / "recordings" / checked_id(recording_id)

    def incoming(self, batch_id: str) -> Path:
        """Where files wait until they have been read."""
        return self.root / "incoming" / checked_id(batch_id)

    def recordings(self) -> list[Saved]:
        """Newest first, without those that belong to a cohort alone."""
        with database.transaction(self.database) as connection:
            return select_listed(connection)

    def get(self, recording_id: str) -> Saved:
        with database.transaction(self.database) as connection:
            return select_one(connection, recording_id)

    def reviews(self, recording_id: str) -> list[Review]:
        """Every review that undo or redo can reach, oldest first."""
        with database.transaction(self.database) as connection:
            return select_reviews(connection, select_one(connection, recording_id))

    def add(self, prepared: Prepared, name: str, *, listed: bool = True) -> str:
        """Take over a finished folder. The recording exists from the moment its row does."""
        recording_id = new_id()
        (prepared.folder / UNSETTLED).touch()
        folder = self.folder(recording_id)
        disk.sync_folder(prepared.folder)
        disk.rename(prepared.folder, folder)
        readings = Readings(Reading(prepared.facts), {})
        added = datetime.now(UTC).isoformat(timespec="seconds")
        try:
            with database.transaction(self.database, write=True) as connection:
                connection.execute(
                    "INSERT INTO recordings (id, name, added, file, facts, listed, revision) "
                    "VALUES (?, ?, ?, ?, ?, ?, 0)",
                    [recording_id, name, added, prepared.file, readings.to_json(), listed],
                )
                insert_review(connection, recording_id, 0, prepared.review, prepared.summary)
        except InputError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        (folder / UNSETTLED).unlink()
        return recording_id

    def add_reading(self, recording_id: str, review: Review, reading: Reading) -> None:
        """Keep what another way of reading the upload gave."""
        with database.transaction(self.database, write=True) as connection:
            readings = select_one(connection, recording_id).readings.adding(review, reading)
            connection.execute(
                "UPDATE recordings SET facts = ? WHERE id = ?", [readings.to_json(), recording_id]
            )

    def set_detail(self, recording_id: str, field: str, text: str) -> None:
        """Set the name, the group or the note."""
        column = {"name": "name", "group": "group_name", "note": "note"}[field]
        if field == "name" and not text.strip():
            raise InputError("A recording needs a name. The old one was kept.")
        with database.transaction(self.database, write=True) as connection:
            select_one(connection, recording_id)
            connection.execute(
                f"UPDATE recordings SET {column} = ? WHERE id = ?", [text.strip(), recording_id]
            )
            if field == "name":
                rename_members(connection, recording_id, text)
            if field == "group":  # the latest word on it holds in the recording's cohorts too
                connection.execute(
                    "UPDATE members SET group_name = ? WHERE recording_id = ?",
                    [text.strip(), recording_id],
                )

    def delete(self, recording_id: str) -> None:
        folder = self.folder(recording_id)
        with suppress(OSError):  # deleting must still work on a full disk
            (folder / UNSETTLED).touch()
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
                if select_one(connection, recording_id).review != saved.review:
                    continue
                revision = saved.revision + 1
                insert_review(connection, recording_id, revision, review, summary_of(analysis))
                return go_to_revision(connection, recording_id, revision)

    def renew_summary(self, saved: Saved) -> None:
        """Analyse the saved marks again, for the list. Neither they nor the review change."""
        beats = self.corrected_beats(saved.id, saved.review)
        summary = summary_of(analyze_beats(beats, saved.review.settings))
        with database.transaction(self.database, write=True) as connection:
            now = select_one(connection, saved.id)
            if now.review == saved.review:
                connection.execute(
                    "UPDATE reviews SET result = ? WHERE recording_id = ? AND revision = ?",
                    [summary.to_json(), saved.id, now.revision],
                )

    def step(self, recording_id: str, steps: int) -> Saved:
        """Undo with -1, and redo with 1."""
        with database.transaction(self.database, write=True) as connection:
            saved = select_one(connection, recording_id)
            possible = saved.can_redo if steps > 0 else saved.revision > 0
            if not possible:
                return saved
            return go_to_revision(connection, recording_id, saved.revision + steps)

    def upload(self, saved: Saved) -> Path:
        return self.folder(saved.id) / UPLOAD / saved.file

    def automatic_beats(self, recording_id: str, review: Review) -> pd.DataFrame:
        """Before any correction. They have the given marks, if the review names some."""
        return load_beats(self.folder(recording_id) / beats_file(review))

    def own_beats(self, recording_id: str, review: Review) -> pd.DataFrame:
        """With qtlag's own marks, uncorrected, whatever marks were given."""
        return self.automatic_beats(recording_id, review.without_given_marks())

    def corrected_beats(
        self, recording_id: str, review: Review, remember: Remember = afresh
    ) -> pd.DataFrame:
        saved = replace(self.get(recording_id), review=review)
        automatic = self.automatic_beats(recording_id, review)
        return review.corrected(automatic, self.ecg(saved) if saved.has_ecg else None, remember)

    def ecg(self, saved: Saved) -> Recording:
        """Mapped from the disk, so only the part that is looked at is read."""
        reading, facts = saved.readings.under(saved.review), saved.facts
        signals = np.load(self.folder(saved.id) / reading.signals, mmap_mode="r")
        origin = Origin(simulated=facts.simulated)
        return Recording(signals, facts.fs or 0.0, facts.leads, facts.unit, origin)
