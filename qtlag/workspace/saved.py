"""A saved recording, and the rows of the database that hold it."""

import json
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass, replace

from qtlag.errors import NotInWorkspaceError
from qtlag.formats.description import Description
from qtlag.review import DELINEATION_VERSION, Review
from qtlag.workspace.files import SIGNALS, reading_key
from qtlag.workspace.ids import checked_id
from qtlag.workspace.summaries import Summary

_SELECT = """
    SELECT recordings.*, review, result,
        EXISTS (SELECT 1 FROM reviews later WHERE later.recording_id = id
                AND later.revision > recordings.revision) AS can_redo
    FROM recordings JOIN reviews ON recording_id = id AND reviews.revision = recordings.revision
"""


@dataclass(frozen=True)
class Reading:
    """What one way of reading the upload gave, and the file that keeps its signals."""

    facts: Description
    signals: str = SIGNALS


@dataclass(frozen=True)
class Readings:
    """The first, and the later ones under their `reading_key`. All stay, for undo."""

    first: Reading
    later: Mapping[str, Reading]

    def under(self, review: Review) -> Reading:
        return self.later.get(reading_key(review), self.first)

    def adding(self, review: Review, reading: Reading) -> "Readings":
        return replace(self, later={**self.later, reading_key(review): reading})

    def to_json(self) -> str:
        later = {key: r.facts.to_dict() | {"signals": r.signals} for key, r in self.later.items()}
        return json.dumps(self.first.facts.to_dict() | {"readings": later})

    @classmethod
    def from_json(cls, text: str) -> "Readings":
        first = json.loads(text)
        later = {
            key: Reading(Description.from_dict(stored), stored.get("signals", SIGNALS))
            for key, stored in first.get("readings", {}).items()
        }
        return cls(Reading(Description.from_dict(first)), later)


@dataclass(frozen=True)
class Saved:
    """A recording as it stands. `summary` is None while an older release's has not been renewed."""

    id: str
    name: str
    group: str
    note: str
    added: str
    file: str
    readings: Readings
    listed: bool
    revision: int
    can_redo: bool
    review: Review
    summary: Summary | None

    @property
    def facts(self) -> Description:
        """What the upload holds, read in the way of this review."""
        return self.readings.under(self.review).facts

    @property
    def has_ecg(self) -> bool:
        return self.facts.is_ecg

    @property
    def measured_by_older_method(self) -> bool:
        """Its marks stay as they were until the user asks for a new measurement."""
        return self.has_ecg and self.review.delineation_version < DELINEATION_VERSION


def select_one(connection: sqlite3.Connection, recording_id: str) -> Saved:
    row = connection.execute(f"{_SELECT} WHERE id = ?", [checked_id(recording_id)]).fetchone()
    if row is None:
        raise NotInWorkspaceError(
            "This recording is not in the workspace. It may have been deleted."
        )
    return _saved(row)


def select_listed(connection: sqlite3.Connection) -> list[Saved]:
    rows = connection.execute(f"{_SELECT} WHERE listed ORDER BY recordings.rowid DESC")
    return [_saved(row) for row in rows]


def select_reviews(connection: sqlite3.Connection, saved: Saved) -> list[Review]:
    query = "SELECT review FROM reviews WHERE recording_id = ? ORDER BY revision"
    return [_review(row["review"], saved.readings) for row in connection.execute(query, [saved.id])]


def insert_review(
    connection: sqlite3.Connection,
    recording_id: str,
    revision: int,
    review: Review,
    summary: Summary,
) -> None:
    """It takes the place of whatever redo could have reached."""
    query = "DELETE FROM reviews WHERE recording_id = ? AND revision >= ?"
    connection.execute(query, [recording_id, revision])
    values = [recording_id, revision, review.to_json(), summary.to_json()]
    connection.execute("INSERT INTO reviews VALUES (?, ?, ?, ?)", values)


def go_to_revision(connection: sqlite3.Connection, recording_id: str, revision: int) -> Saved:
    connection.execute("UPDATE recordings SET revision = ? WHERE id = ?", [revision, recording_id])
    return select_one(connection, recording_id)


def _saved(row: sqlite3.Row) -> Saved:
    readings = Readings.from_json(row["facts"])
    return Saved(
        id=row["id"],
        name=row["name"],
        group=row["group_name"],
        note=row["note"],
        added=row["added"],
        file=row["file"],
        readings=readings,
        listed=bool(row["listed"]),
        revision=row["revision"],
        can_redo=bool(row["can_redo"]),
        review=_review(row["review"], readings),
        summary=Summary.from_json(row["result"]),
    )


def _review(stored: str, readings: Readings) -> Review:
    facts = readings.first.facts
    return Review.from_json(stored, saved_leads=facts.leads if facts.is_ecg else None)
