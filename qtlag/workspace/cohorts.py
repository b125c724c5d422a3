"""The cohorts of a workspace. A member is a saved recording, a simulated patient, or bare results."""

import json
import sqlite3
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

from qtlag import __version__
from qtlag.cohort.covariates import known
from qtlag.cohort.manifest import SheetRows, match_ids
from qtlag.cohort.profile import PROFILE_VERSION, Profile, stored_profile
from qtlag.cohort.settings import OWN_GROUP, CohortSettings
from qtlag.cohort.study import Study, Subject
from qtlag.errors import InputError
from qtlag.formats.tables.sheets import Sheet
from qtlag.workspace.database import transaction
from qtlag.workspace.ids import new_id
from qtlag.workspace.store import Workspace

_MEMBERS = """
    SELECT members.*, coalesce(recordings.name, members.name) AS shown, recordings.group_name AS own_group,
        reviews.review, profiles.profile
    FROM members
    LEFT JOIN recordings ON recordings.id = members.recording_id
    LEFT JOIN reviews ON reviews.recording_id = recordings.id AND reviews.revision = recordings.revision
    LEFT JOIN profiles ON profiles.member = members.key AND profiles.variant = ?
        AND profiles.review = coalesce(reviews.review, '')
    WHERE cohort_id = ? ORDER BY members.key
"""
_SET_SHEET = "UPDATE cohorts SET sheet = ? WHERE id = ?"
_FULL = "full "


@dataclass(frozen=True)
class Cohort:
    """`sheet` gives groups and covariates by id. A typed group goes before it, and a recording's own
    after it. The `unclear` sheets wait for the user to say which of their columns are meant."""

    id: str
    name: str
    added: str
    size: int
    settings: CohortSettings
    sheet: SheetRows
    unclear: list[Sheet]


@dataclass(frozen=True)
class Member:
    """`review` is the JSON of its recording's current review, and `patient` its place among the simulated."""

    subject: Subject
    recording_id: str | None = None
    review: str = ""
    patient: int | None = None

    @property
    def waiting(self) -> bool:
        return self.subject.profile is None and not self.subject.error


def study_of(cohort: Cohort, members: list[Member]) -> Study:
    return Study([member.subject for member in members], cohort.settings)


def unmatched_ids(cohort: Cohort, members: list[Member]) -> list[str]:
    matched = set(match_ids(list(cohort.sheet), [member.subject.id for member in members]).values())
    return sorted(name for name in cohort.sheet if name not in matched)


def variant_of(settings: CohortSettings, *, full: bool = False) -> str:
    """A profile holds for one variant and one review. Anything else makes it anew.

    A `full` one has every interval and reason, and so holds for one pair of thresholds only.
    """
    shared = __version__, PROFILE_VERSION, settings.lead_method, settings.model, settings.ramp_rule
    if full:
        return _FULL + " ".join(map(str, [*shared, *settings.steps]))
    return " ".join(map(str, [*shared, *settings.estimators]))


def _cohort(row: sqlite3.Row) -> Cohort:
    stored = json.loads(row["sheet"])
    if not isinstance(stored.get("rows"), dict):  # version 1 kept only a group for each id
        stored = {
            "rows": {name: {OWN_GROUP: group} for name, group in stored.items()},
            "unclear": [],
        }
    return Cohort(
        row["id"],
        row["name"],
        row["added"],
        row["size"],
        CohortSettings(**json.loads(row["settings"])),
        stored["rows"],
        [Sheet(**sheet) for sheet in stored["unclear"]],
    )


def _member(row: sqlite3.Row, listed: dict[str, str]) -> Member:
    """`listed` is what the sheet says of it."""
    columns = dict(listed)
    groups = row["group_name"], columns.pop(OWN_GROUP, None), row["own_group"], ""
    group = known(next(group for group in groups if group is not None))
    text = row["fixed"] or row["profile"]
    made = stored_profile(text) if text else row["error"]
    profile, error = (None, made) if isinstance(made, str) else (made, "")
    subject = Subject(row["key"], row["shown"], group, profile, error, bool(row["fixed"]), columns)
    return Member(subject, row["recording_id"], row["review"] or "", row["patient"])


def _sheet_json(rows: SheetRows, unclear: list[Sheet]) -> str:
    return json.dumps({"rows": rows, "unclear": [asdict(sheet) for sheet in unclear]})


class Cohorts:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

    def _write(self, statement: str, *rows: list[object]) -> None:
        with transaction(self.workspace.database, write=True) as connection:
            connection.executemany(statement, rows)

    def all(self, only: str | None = None) -> list[Cohort]:
        query = (
            "SELECT *, (SELECT count(*) FROM members WHERE cohort_id = id) AS size FROM cohorts "
            "WHERE id = coalesce(?, id) ORDER BY rowid DESC"
        )
        with transaction(self.workspace.database) as connection:
            return [_cohort(row) for row in connection.execute(query, [only])]

    def get(self, cohort_id: str) -> Cohort:
        for cohort in self.all(only=str(cohort_id)):
            return cohort
        raise InputError("This cohort is not in the workspace. It may have been deleted.")

    def holding(self, recording_id: str) -> list[Cohort]:
        """The cohorts that a recording is a member of."""
        query = "SELECT cohort_id FROM members WHERE recording_id = ?"
        with transaction(self.workspace.database) as connection:
            ids = [row["cohort_id"] for row in connection.execute(query, [recording_id])]
        return [cohort for cohort_id in ids for cohort in self.all(only=cohort_id)]

    def create(self, name: str) -> str:
        cohort_id, added = new_id(), datetime.now(UTC).isoformat(timespec="seconds")
        self._write(
            "INSERT INTO cohorts VALUES (?, ?, ?, ?, '{}')",
            [cohort_id, name, added, json.dumps(asdict(CohortSettings()))],
        )
        return cohort_id

    def rename(self, cohort_id: str, name: str) -> None:
        if not name.strip():
            raise InputError("A cohort needs a name. The old one was kept.")
        self._write("UPDATE cohorts SET name = ? WHERE id = ?", [name.strip(), cohort_id])

    def configure(self, cohort_id: str, settings: CohortSettings) -> None:
        self._write(
            "UPDATE cohorts SET settings = ? WHERE id = ?",
            [json.dumps(asdict(settings)), cohort_id],
        )

    def delete(self, cohort_id: str) -> None:
        self.remove(cohort_id, [member.subject.key for member in self.members(self.get(cohort_id))])
        self._write("DELETE FROM cohorts WHERE id = ?", [cohort_id])

    def members(self, cohort: Cohort, *, full: bool = False) -> list[Member]:
        variant = variant_of(cohort.settings, full=full)
        with transaction(self.workspace.database) as connection:
            rows = connection.execute(_MEMBERS, [variant, cohort.id]).fetchall()
        matched = match_ids(list(cohort.sheet), [row["shown"] for row in rows])
        return [_member(row, cohort.sheet.get(matched.get(row["shown"], ""), {})) for row in rows]

    def add(self, cohort_id: str, members: list[Member]) -> None:
        """A recording joins once. A file that failed earlier gives way to a new try of its name."""
        self.get(cohort_id)
        rows: list[list[object]] = []
        for member in members:
            own, fixed = member.subject, member.subject.profile and member.subject.profile.to_json()
            source = member.recording_id, member.patient
            rows.append([cohort_id, own.id, own.group or None, *source, fixed, own.error])
        with transaction(self.workspace.database, write=True) as connection:
            connection.executemany(
                "DELETE FROM members WHERE cohort_id = ? AND name = ? AND error != ''",
                [row[:2] for row in rows],
            )
            connection.executemany(
                "INSERT OR IGNORE INTO members VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", rows
            )

    def remove(self, cohort_id: str, keys: list[int]) -> None:
        """A recording that came with a cohort, and is in no other, goes too."""
        with transaction(self.workspace.database, write=True) as connection:
            statement = "DELETE FROM members WHERE cohort_id = ? AND key = ? RETURNING recording_id"
            freed = [
                row[0]
                for key in keys
                for row in connection.execute(statement, [cohort_id, key]).fetchall()
            ]
            alone = (
                "SELECT 1 FROM recordings WHERE id = ? AND NOT listed "
                "AND NOT EXISTS (SELECT 1 FROM members WHERE recording_id = id)"
            )
            orphans = [own for own in freed if connection.execute(alone, [own]).fetchone()]
        for recording_id in orphans:
            self.workspace.delete(recording_id)

    def set_group(self, cohort_id: str, key: int, group: str) -> None:
        self._write(
            "UPDATE members SET group_name = ? WHERE cohort_id = ? AND key = ?",
            [known(group), cohort_id, key],
        )

    def add_sheet(self, cohort_id: str, sheet: SheetRows) -> None:
        """Its columns replace those of the members that it names. All else that they have stays."""
        cohort = self.get(cohort_id)
        subjects = [member.subject for member in self.members(cohort)]
        names = [subject.id for subject in subjects]
        earlier, named = match_ids(list(cohort.sheet), names), match_ids(list(sheet), names)
        rows = {
            name: cohort.sheet.get(earlier.get(name, ""), {}) | sheet.get(named.get(name, ""), {})
            for name in names
            if name in earlier or name in named
        }
        # Ids that match nothing wait for their recordings, until a sheet of the same columns comes.
        columns = {column for cells in sheet.values() for column in cells}
        for unused, matched in ((cohort.sheet, earlier), (sheet, named)):
            for name in unused.keys() - matched.values():
                if unused is sheet or not set(unused[name]) <= columns:
                    rows[name] = rows.get(name, {}) | unused[name]
        regrouped = [s.key for s in subjects if OWN_GROUP in sheet.get(named.get(s.id, ""), {})]
        with transaction(self.workspace.database, write=True) as connection:
            connection.execute(_SET_SHEET, [_sheet_json(rows, cohort.unclear), cohort_id])
            connection.executemany(
                "UPDATE members SET group_name = NULL WHERE key = ?", [[key] for key in regrouped]
            )

    def set_unclear(self, cohort_id: str, unclear: list[Sheet]) -> None:
        self._write(_SET_SHEET, [_sheet_json(self.get(cohort_id).sheet, unclear), cohort_id])

    def link(self, key: int, recording_id: str) -> None:
        self._write("UPDATE members SET recording_id = ? WHERE key = ?", [recording_id, key])

    def save_profiles(self, variant: str, made: list[tuple[Member, Profile | str]]) -> None:
        """A text in place of a profile says why there is none. A member keeps one full profile."""
        texts = [json.dumps(own) if isinstance(own, str) else own.to_json() for _, own in made]
        with transaction(self.workspace.database, write=True) as connection:
            if variant.startswith(_FULL):
                connection.executemany(
                    "DELETE FROM profiles WHERE member = ? AND variant LIKE ?",
                    [[member.subject.key, f"{_FULL}%"] for member, _ in made],
                )
            connection.executemany(
                "INSERT OR REPLACE INTO profiles SELECT key, ?, ?, ? FROM members WHERE key = ?",
                [
                    [variant, member.review, text, member.subject.key]
                    for (member, _), text in zip(made, texts, strict=True)
                ],
            )
