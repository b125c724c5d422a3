"""The cohorts of a workspace. A member is a saved recording, a simulated patient, or bare results."""

import json
import sqlite3
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from functools import lru_cache

from qtlag import __version__
from qtlag.cohort.covariates import known
from qtlag.cohort.manifest import SheetRows, cells_of, fields_of, needs_the_recording, unused_id
from qtlag.cohort.profile import CACHED_PROFILES, PROFILE_VERSION, Profile, stored_profile
from qtlag.cohort.results import known_reason
from qtlag.cohort.settings import CohortSettings
from qtlag.cohort.study import CHECK_COLUMNS, Member, Study
from qtlag.errors import InputError, NotInWorkspaceError
from qtlag.formats.tables.sheets import Sheet
from qtlag.workspace.checks import CHECKED_MARKS, marks_digest, without_stale_tick
from qtlag.workspace.database import transaction
from qtlag.workspace.ids import new_id
from qtlag.workspace.members import (
    Source,
    describe_members,
    keep_waiting,
    match_waiting,
    rows_of,
    waiting_rows,
)
from qtlag.workspace.store import Workspace

_MEMBERS = """
    SELECT members.*, reviews.review, profiles.profile,
        (SELECT review FROM reviews WHERE recording_id = recordings.id AND revision = 0) AS first_review
    FROM members
    LEFT JOIN recordings ON recordings.id = members.recording_id
    LEFT JOIN reviews ON reviews.recording_id = recordings.id AND reviews.revision = recordings.revision
    LEFT JOIN profiles ON profiles.member = members.key AND profiles.variant = ?
        AND profiles.review = coalesce(reviews.review, '')
    WHERE cohort_id = ? AND members.key = coalesce(?, members.key) ORDER BY members.key
"""
_OWN_GROUPS = """
    UPDATE members SET group_name = (SELECT nullif(group_name, '') FROM recordings WHERE id = recording_id)
    WHERE cohort_id = ? AND group_name IS NULL
"""
_FULL = "full "
UNREAD = "Its file has not been read yet. If the reading was stopped, drop the files again."


@dataclass(frozen=True)
class Cohort:
    """`sheet` has the rows of sheets that name no member yet.

    The `unclear` sheets wait for the user to say which of their columns are meant."""

    id: str
    name: str
    added: str
    size: int
    settings: CohortSettings
    sheet: SheetRows
    unclear: list[Sheet]


@dataclass(frozen=True)
class SavedMember(Member):
    """`review` is the JSON of its recording's current review, and `patient` its place among the simulated."""

    recording_id: str | None = None
    review: str = ""
    patient: int | None = None
    source: Source = field(default_factory=Source)

    @property
    def has_beats(self) -> bool:
        return bool(self.recording_id) or self.patient is not None


def study_of(cohort: Cohort, members: list[SavedMember]) -> Study:
    """One whose file has not been read has not failed: it has yet to be analysed."""
    members = [replace(m, error="") if m.error == UNREAD else m for m in members]
    return Study(members, cohort.settings)


def unmatched_ids(cohort: Cohort, members: list[SavedMember]) -> list[str]:
    return sorted(cohort.sheet.keys() - {member.id for member in members})


def variant_of(settings: CohortSettings, *, full: bool = False) -> str:
    """The key under which profiles are saved: all but the review that a profile depends on.

    A `full` profile has every interval and reason, and so depends on the thresholds too.
    """
    shared = __version__, PROFILE_VERSION, settings.lead_method, settings.model, settings.ramp_rule
    if full:
        return _FULL + " ".join(map(str, [*shared, *settings.steps]))
    return " ".join(map(str, [*shared, *settings.estimators]))


def _cohort(row: sqlite3.Row) -> Cohort:
    stored = json.loads(row["sheet"])
    return Cohort(
        row["id"],
        row["name"],
        row["added"],
        row["size"],
        CohortSettings(**json.loads(row["settings"])),
        stored["rows"],
        [Sheet(**sheet) for sheet in stored["unclear"]],
    )


def _refusal(name: str, source: Source, lead_method: str | None) -> str:
    """Why a member cannot take this lead method, or "". An imported beat table has no ECG."""
    if not source.lead_method or lead_method in (None, source.lead_method):
        return ""
    return needs_the_recording(
        f"{name} was imported without its ECG. Put the ECGs where the study's manifest says under "
        "source_file, and drop it into a new cohort."
    )


@lru_cache(maxsize=CACHED_PROFILES)
def _member(row: sqlite3.Row, lead_method: str | None) -> SavedMember:
    """`lead_method` is the cohort's. Every redraw reads all the rows again, so this is cached."""
    source, text = Source.from_json(row["source"]), row["fixed"] or row["profile"]
    made = _refusal(row["name"], source, lead_method) or (
        stored_profile(text) if text else row["error"]
    )
    profile, error = (None, made) if isinstance(made, str) else (made, "")
    group, review = known(row["group_name"] or ""), row["review"] or ""
    cells = json.loads(row["covariates"])
    cells = without_stale_tick(cells, row["first_review"] or "", review, lead_method)
    return SavedMember(
        key=row["key"],
        id=row["name"],
        group=group,
        profile=profile,
        error=error,
        fixed=bool(row["fixed"]),
        **fields_of(cells),
        recording_id=row["recording_id"],
        review=review,
        patient=row["patient"],
        source=source,
    )


class Cohorts:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

    def _write(self, statement: str, values: list[object]) -> None:
        with transaction(self.workspace.database, write=True) as connection:
            connection.execute(statement, values)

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
        raise NotInWorkspaceError("This cohort is not in the workspace. It may have been deleted.")

    def holding(self, recording_id: str) -> list[Cohort]:
        """The cohorts that a recording is a member of."""
        query = "SELECT cohort_id FROM members WHERE recording_id = ?"
        with transaction(self.workspace.database) as connection:
            ids = [row["cohort_id"] for row in connection.execute(query, [recording_id])]
        return [cohort for cohort_id in ids for cohort in self.all(only=cohort_id)]

    def create(self, name: str) -> str:
        cohort_id, added = new_id(), datetime.now(UTC).isoformat(timespec="seconds")
        self._write(
            "INSERT INTO cohorts VALUES (?, ?, ?, ?, ?)",
            [
                cohort_id,
                name,
                added,
                json.dumps(asdict(CohortSettings())),
                json.dumps({"rows": {}, "unclear": []}),
            ],
        )
        return cohort_id

    def rename(self, cohort_id: str, name: str) -> None:
        if not name.strip():
            raise InputError("A cohort needs a name. The old one was kept.")
        self._write("UPDATE cohorts SET name = ? WHERE id = ?", [name.strip(), cohort_id])

    def configure(self, cohort_id: str, settings: CohortSettings) -> None:
        if settings.lead_method not in (None, self.get(cohort_id).settings.lead_method):
            with transaction(self.workspace.database) as connection:
                rows = rows_of(connection, cohort_id)
            for name, row in rows.items():
                if refusal := _refusal(name, Source.from_json(row["source"]), settings.lead_method):
                    raise InputError(refusal)
        self._write(
            "UPDATE cohorts SET settings = ? WHERE id = ?",
            [json.dumps(asdict(settings)), cohort_id],
        )

    def delete(self, cohort_id: str) -> None:
        self.remove(cohort_id, [member.key for member in self.members(self.get(cohort_id))])
        self._write("DELETE FROM cohorts WHERE id = ?", [cohort_id])

    def members(
        self, cohort: Cohort, *, full: bool = False, key: int | None = None
    ) -> list[SavedMember]:
        """With `full`, their profiles are those for a results table."""
        variant = variant_of(cohort.settings, full=full)
        with transaction(self.workspace.database) as connection:
            rows = connection.execute(_MEMBERS, [variant, cohort.id, key]).fetchall()
        return [_member(row, cohort.settings.lead_method) for row in rows]

    def member(self, cohort: Cohort, key: int) -> SavedMember:
        for member in self.members(cohort, key=key):
            return member
        raise InputError("This recording is no longer in the cohort.")

    def study(self, cohort: Cohort) -> Study:
        return study_of(cohort, self.members(cohort))

    def check(
        self,
        cohort: Cohort,
        member: SavedMember,
        by: str,
        *,
        blind: bool,
        reason: str | None = None,
    ) -> None:
        """Accept a member's marks as they are, or with a `reason`, exclude it."""
        if not by.strip():
            raise InputError("A check records who made it. Type your name first.")
        if reason is not None and not known_reason(reason):
            raise InputError("An exclusion needs a reason, which the report will give.")
        cells = {
            "excluded_reason": (reason or "").strip(),
            "checked_by": by.strip(),
            "checked_at": datetime.now(UTC).isoformat(timespec="seconds"),
            "checked_blind": str(blind),
            CHECKED_MARKS: marks_digest(member.review, cohort.settings.lead_method),
        }
        self._patch_cells(member, cells)

    def take_back(self, member: SavedMember) -> None:
        """It is neither checked nor excluded any more."""
        self._patch_cells(member, dict.fromkeys(CHECK_COLUMNS, ""))

    def _patch_cells(self, member: SavedMember, cells: dict[str, str]) -> None:
        self._write(
            "UPDATE members SET covariates = json_patch(covariates, ?) WHERE key = ?",
            [json.dumps(cells), member.key],
        )

    def add(self, cohort_id: str, members: list[SavedMember]) -> None:
        """A recording joins once, under an id that no other member has.

        Its group is the one given here, or else a waiting sheet's, or else the recording's member.
        """
        self.get(cohort_id)
        with transaction(self.workspace.database, write=True) as connection:
            taken = set(rows_of(connection, cohort_id))
            for member in members:
                taken.add(name := unused_id(member.id, taken))
                cells = {
                    "cohort_id": cohort_id,
                    "name": name,
                    "group_name": member.group or None,
                    "recording_id": member.recording_id,
                    "patient": member.patient,
                    "fixed": member.profile and member.profile.to_json(),
                    "error": member.error,
                    "covariates": json.dumps(cells_of(member)),
                    "source": member.source.to_json(),
                }
                connection.execute(
                    f"INSERT OR IGNORE INTO members ({', '.join(cells)}) "
                    f"VALUES ({', '.join('?' * len(cells))})",
                    list(cells.values()),
                )
            match_waiting(connection, cohort_id)
            connection.execute(_OWN_GROUPS, [cohort_id])

    def fill(self, member: SavedMember) -> None:
        """Give a member what reading its file gave: a recording, or an error. It keeps its place."""
        with transaction(self.workspace.database, write=True) as connection:
            query = "SELECT recording_id FROM members WHERE key = ?"
            earlier = [row[0] for row in connection.execute(query, [member.key])]
            connection.execute(
                "UPDATE members SET name = ?, recording_id = ?, error = ?, source = ? WHERE key = ?",
                [member.id, member.recording_id, member.error, member.source.to_json(), member.key],
            )
            connection.execute("DELETE FROM profiles WHERE member = ?", [member.key])
        # It may have been removed while its file was read.
        self._delete_unused(earlier or [member.recording_id])

    def remove(self, cohort_id: str, keys: list[int]) -> None:
        """A recording that came with a cohort, and is in no other, goes too."""
        with transaction(self.workspace.database, write=True) as connection:
            statement = "DELETE FROM members WHERE cohort_id = ? AND key = ? RETURNING recording_id"
            freed = [
                row[0]
                for key in keys
                for row in connection.execute(statement, [cohort_id, key]).fetchall()
            ]
        self._delete_unused(freed)

    def _delete_unused(self, recording_ids: list[str | None]) -> None:
        if not (given := list(filter(None, recording_ids))):
            return
        alone = (
            "SELECT 1 FROM recordings WHERE id = ? AND NOT listed "
            "AND NOT EXISTS (SELECT 1 FROM members WHERE recording_id = id)"
        )
        with transaction(self.workspace.database) as connection:
            orphans = [each for each in given if connection.execute(alone, [each]).fetchone()]
        for recording_id in orphans:
            self.workspace.delete(recording_id)

    def set_group(self, cohort_id: str, key: int, group: str) -> None:
        self._write(
            "UPDATE members SET group_name = ? WHERE cohort_id = ? AND key = ?",
            [known(group), cohort_id, key],
        )

    def describe(self, cohort_id: str, rows: SheetRows) -> None:
        """Like `add_sheet`, but a row that names no member is dropped, and those that wait stay."""
        with transaction(self.workspace.database, write=True) as connection:
            describe_members(connection, cohort_id, rows, overrule=True)

    def add_sheet(self, cohort_id: str, sheet: SheetRows) -> None:
        """Its columns replace those of the members that it names. All else that they have stays."""
        columns = {column for cells in sheet.values() for column in cells}
        with transaction(self.workspace.database, write=True) as connection:
            # Ids that match nothing wait for their recordings, until a sheet of the same columns comes.
            earlier = waiting_rows(connection, cohort_id)
            rows = {name: cells for name, cells in earlier.items() if not set(cells) <= columns}
            unmatched = describe_members(connection, cohort_id, sheet, overrule=True)
            for name, cells in unmatched.items():
                rows[name] = rows.get(name, {}) | cells
            keep_waiting(connection, cohort_id, rows)

    def set_unclear(self, cohort_id: str, unclear: list[Sheet]) -> None:
        self._write(
            "UPDATE cohorts SET sheet = json_set(sheet, '$.unclear', json(?)) WHERE id = ?",
            [json.dumps([asdict(sheet) for sheet in unclear]), cohort_id],
        )

    def link(self, key: int, recording_id: str) -> None:
        """Give a simulated patient its recording. Unlike `fill`, this keeps its profiles."""
        self._write("UPDATE members SET recording_id = ? WHERE key = ?", [recording_id, key])

    def save_profiles(self, variant: str, made: list[tuple[SavedMember, Profile | str]]) -> None:
        """A text in place of a profile says why there is none. A member keeps one full profile."""
        texts = [
            json.dumps(result) if isinstance(result, str) else result.to_json()
            for _, result in made
        ]
        with transaction(self.workspace.database, write=True) as connection:
            if variant.startswith(_FULL):
                connection.executemany(
                    "DELETE FROM profiles WHERE member = ? AND variant LIKE ?",
                    [[member.key, f"{_FULL}%"] for member, _ in made],
                )
            connection.executemany(
                "INSERT OR REPLACE INTO profiles SELECT key, ?, ?, ? FROM members WHERE key = ?",
                [
                    [variant, member.review, text, member.key]
                    for (member, _), text in zip(made, texts, strict=True)
                ],
            )
