"""The cohorts of a workspace. A member is a saved recording, a simulated patient, or bare results."""

import json
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

from qtlag import __version__
from qtlag.cohort.manifest import match_ids
from qtlag.cohort.profile import Profile
from qtlag.cohort.study import CohortSettings, Study, Subject
from qtlag.errors import InputError
from qtlag.workspace.database import transaction
from qtlag.workspace.store import Workspace, new_id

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


@dataclass(frozen=True)
class Cohort:
    """`sheet` gives groups by id. A typed group goes before it, and a recording's own after it."""

    id: str
    name: str
    added: str
    size: int
    settings: CohortSettings
    sheet: dict[str, str]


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
    return [name for name in cohort.sheet if name not in matched]


def variant_of(settings: CohortSettings) -> str:
    """A profile holds for one variant and one review. Anything else makes it anew."""
    return " ".join([__version__, settings.model, settings.ramp_rule, *settings.estimators])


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
            return [
                Cohort(
                    r["id"],
                    r["name"],
                    r["added"],
                    r["size"],
                    CohortSettings(**json.loads(r["settings"])),
                    json.loads(r["sheet"]),
                )
                for r in connection.execute(query, [only])
            ]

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

    def members(self, cohort: Cohort) -> list[Member]:
        with transaction(self.workspace.database) as connection:
            rows = connection.execute(_MEMBERS, [variant_of(cohort.settings), cohort.id]).fetchall()
        matched, members = match_ids(list(cohort.sheet), [row["shown"] for row in rows]), []
        for row in rows:
            listed = cohort.sheet[matched[row["shown"]]] if row["shown"] in matched else None
            group = next(
                g for g in (row["group_name"], listed, row["own_group"], "") if g is not None
            )
            stored = json.loads(row["fixed"] or row["profile"] or "null")
            profile, error = (
                (Profile(**stored), "")
                if isinstance(stored, dict)
                else (None, stored or row["error"])
            )
            subject = Subject(
                row["key"], row["shown"], group, profile, error, fixed=bool(row["fixed"])
            )
            members.append(
                Member(subject, row["recording_id"], row["review"] or "", row["patient"])
            )
        return members

    def add(self, cohort_id: str, members: list[Member]) -> None:
        """A recording joins once. A file that failed earlier gives way to a new try of its name."""
        self.get(cohort_id)
        rows: list[list[object]] = [
            [
                cohort_id, m.subject.id, m.subject.group or None, m.recording_id, m.patient,
                json.dumps(asdict(m.subject.profile)) if m.subject.profile else None, m.subject.error,
            ]
            for m in members
        ]  # fmt: skip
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
            [group.strip(), cohort_id, key],
        )

    def set_sheet(self, cohort_id: str, sheet: dict[str, str]) -> None:
        """The sheet replaces the groups of the members that it names, and leaves the rest theirs."""
        subjects = [member.subject for member in self.members(self.get(cohort_id))]
        named = match_ids(list(sheet), [subject.id for subject in subjects])
        with transaction(self.workspace.database, write=True) as connection:
            connection.execute(
                "UPDATE cohorts SET sheet = ? WHERE id = ?", [json.dumps(sheet), cohort_id]
            )
            groups = [[None if s.id in named else s.group or None, s.key] for s in subjects]
            connection.executemany("UPDATE members SET group_name = ? WHERE key = ?", groups)

    def link(self, key: int, recording_id: str) -> None:
        self._write("UPDATE members SET recording_id = ? WHERE key = ?", [recording_id, key])

    def save_profiles(
        self, settings: CohortSettings, made: list[tuple[Member, Profile | str]]
    ) -> None:
        """A text in place of a profile says why there is none."""
        rows: list[list[object]] = [
            [
                variant_of(settings),
                m.review,
                json.dumps(p if isinstance(p, str) else vars(p)),
                m.subject.key,
            ]
            for m, p in made
        ]
        self._write(
            "INSERT OR REPLACE INTO profiles SELECT key, ?, ?, ? FROM members WHERE key = ?", *rows
        )
