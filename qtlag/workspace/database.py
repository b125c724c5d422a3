"""The workspace's database and its format version."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from qtlag.errors import InputError
from qtlag.workspace.migration import to_version_3

FORMAT_VERSION = 3
"""Of the whole workspace: the tables, the JSON in them, and the files beside them."""

DISK_FULL = "The disk is full, so this was not saved. Free some space and try again."
_TABLES = (
    """CREATE TABLE recordings (
        id TEXT PRIMARY KEY,
        name TEXT NOT NULL,
        group_name TEXT NOT NULL DEFAULT '',
        note TEXT NOT NULL DEFAULT '',
        added TEXT NOT NULL,
        file TEXT NOT NULL,
        facts TEXT NOT NULL,
        listed INTEGER NOT NULL,
        revision INTEGER NOT NULL
    )""",
    """CREATE TABLE reviews (
        recording_id TEXT NOT NULL REFERENCES recordings ON DELETE CASCADE,
        revision INTEGER NOT NULL,
        review TEXT NOT NULL,
        result TEXT NOT NULL,
        PRIMARY KEY (recording_id, revision)
    )""",
    """CREATE TABLE cohorts (
        id TEXT PRIMARY KEY,
        name TEXT NOT NULL,
        added TEXT NOT NULL,
        settings TEXT NOT NULL,
        sheet TEXT NOT NULL
    )""",
    """CREATE TABLE members (
        key INTEGER PRIMARY KEY AUTOINCREMENT,
        cohort_id TEXT NOT NULL REFERENCES cohorts ON DELETE CASCADE,
        name TEXT NOT NULL,
        group_name TEXT,
        recording_id TEXT REFERENCES recordings ON DELETE CASCADE,
        patient INTEGER,
        fixed TEXT,
        error TEXT NOT NULL,
        covariates TEXT NOT NULL DEFAULT '{}',
        source TEXT NOT NULL DEFAULT '{}',
        UNIQUE (cohort_id, recording_id)
    )""",
    """CREATE TABLE profiles (
        member INTEGER NOT NULL REFERENCES members ON DELETE CASCADE,
        variant TEXT NOT NULL,
        review TEXT NOT NULL,
        profile TEXT NOT NULL,
        PRIMARY KEY (member, variant)
    )""",
)


@contextmanager
def transaction(path: Path, *, write: bool = False) -> Iterator[sqlite3.Connection]:
    """All or nothing, and on the disk by the time the block ends."""
    try:
        with closing(sqlite3.connect(path, timeout=30, isolation_level=None)) as connection:
            connection.row_factory = sqlite3.Row
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute("PRAGMA secure_delete = ON")  # a deleted name leaves no trace
            # A commit deletes the journal. Only EXTRA syncs the folder after that, and without
            # `fullfsync` macOS leaves the data in the drive's cache.
            connection.execute("PRAGMA synchronous = EXTRA")
            connection.execute("PRAGMA fullfsync = ON")
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            yield connection
            connection.execute("COMMIT")
    except sqlite3.DatabaseError as error:
        if isinstance(error, sqlite3.IntegrityError | sqlite3.ProgrammingError):
            raise
        if error.sqlite_errorcode == sqlite3.SQLITE_FULL:
            raise InputError(DISK_FULL) from error
        raise InputError(
            f"The workspace's database cannot be used ({error}). Check the free space and the "
            "permissions of its folder, or choose another with --data-dir."
        ) from error


def prepare(path: Path) -> None:
    """Create the tables, or bring older ones up to date."""
    with transaction(path, write=True) as connection:
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise InputError(
                f"The workspace in {path.parent} was made by a newer qtlag, in format {version}. "
                "It has not been changed. Upgrade qtlag, or choose another with --data-dir."
            )
        if version == 0:
            for table in _TABLES:
                connection.execute(table)
        elif version < FORMAT_VERSION:
            to_version_3(connection)
        if version < FORMAT_VERSION:
            connection.execute("CREATE UNIQUE INDEX member_ids ON members (cohort_id, name)")
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
