"""Who a cohort's members are. Each row holds its own id, group and covariates for good.

A row of a sheet is copied onto the member that it names. Until one comes, it waits with the cohort.
"""

import json
import sqlite3
from dataclasses import asdict, dataclass, replace

from qtlag.cohort.manifest import RATE, SheetRows, match_ids, unused_id
from qtlag.cohort.settings import OWN_GROUP
from qtlag.workspace.checks import CHECKED_MARKS


@dataclass(frozen=True)
class Source:
    """The name of the file that a member came from, and the rate that its manifest gave.

    For an imported beat table that stands in for that file, `review` is the JSON of the review that
    made the table, and `lead_method` the one that it was delineated with, if the file is an ECG.
    """

    file: str = ""
    fs: float | None = None
    review: str = ""
    lead_method: str = ""

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Source":
        return cls(**json.loads(text))


def rows_of(connection: sqlite3.Connection, cohort_id: str) -> dict[str, sqlite3.Row]:
    """By the members' ids."""
    query = "SELECT * FROM members WHERE cohort_id = ? ORDER BY key"
    return {row["name"]: row for row in connection.execute(query, [cohort_id])}


def waiting_rows(connection: sqlite3.Connection, cohort_id: str) -> SheetRows:
    query = "SELECT sheet FROM cohorts WHERE id = ?"
    found = connection.execute(query, [cohort_id]).fetchone()
    return json.loads(found["sheet"])["rows"] if found else {}


def keep_waiting(connection: sqlite3.Connection, cohort_id: str, rows: SheetRows) -> None:
    connection.execute(
        "UPDATE cohorts SET sheet = json_set(sheet, '$.rows', json(?)) WHERE id = ?",
        [json.dumps(rows), cohort_id],
    )


def describe_members(
    connection: sqlite3.Connection, cohort_id: str, sheet: SheetRows, *, overrule: bool
) -> SheetRows:
    """Copy a sheet onto the members that it names, and give back the rows that name none.

    Without `overrule`, it only fills in what a member lacks.
    """
    members = rows_of(connection, cohort_id)
    matched = match_ids(list(sheet), list(members))
    for name, listed in matched.items():
        row, source = members[name], Source.from_json(members[name]["source"])
        stored = json.loads(row["covariates"])
        stored |= {} if row["group_name"] is None else {OWN_GROUP: row["group_name"]}
        stored |= {RATE: str(source.fs)} if source.fs else {}
        cells = stored | sheet[listed] if overrule else sheet[listed] | stored
        if cells.get("checked_at") != stored.get("checked_at"):
            cells.pop(CHECKED_MARKS, None)
        group, rate = cells.pop(OWN_GROUP, None), cells.pop(RATE, "")
        source = replace(source, fs=float(rate) if rate else None)
        connection.execute(
            "UPDATE members SET group_name = ?, covariates = ?, source = ? WHERE key = ?",
            [group, json.dumps(cells), source.to_json(), row["key"]],
        )
    taken = set(matched.values())
    return {name: cells for name, cells in sheet.items() if name not in taken}


def match_waiting(connection: sqlite3.Connection, cohort_id: str) -> None:
    """After a member has joined, or has got another id."""
    if waiting := waiting_rows(connection, cohort_id):
        left = describe_members(connection, cohort_id, waiting, overrule=False)
        keep_waiting(connection, cohort_id, left)


def rename_members(connection: sqlite3.Connection, recording_id: str, name: str) -> None:
    """A recording may be renamed to hide a patient's name, so its old one must leave the exports."""
    query = "SELECT key, cohort_id, name FROM members WHERE recording_id = ?"
    for key, cohort_id, old in connection.execute(query, [recording_id]).fetchall():
        others = rows_of(connection, cohort_id).keys() - {old}
        connection.execute(
            "UPDATE members SET name = ? WHERE key = ?", [unused_id(name, others), key]
        )
        match_waiting(connection, cohort_id)
