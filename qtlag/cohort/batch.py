"""Analyse many files into one results table, and resume where an earlier run stopped."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from qtlag import __version__
from qtlag.cohort.manifest import Entry
from qtlag.cohort.plan import Plan, Recipe, subject_of
from qtlag.cohort.profile import Profile
from qtlag.cohort.results import COLUMNS, UNFINISHED, csv_lines, csv_table, own_rows, study_rows
from qtlag.cohort.study import Study
from qtlag.cohort.tuning import RAMP_MARKERS, TUNABLE, moved_phases
from qtlag.cohort.workers import Failure, Workers
from qtlag.errors import InputError
from qtlag.formats.folders import entry_file, files_of
from qtlag.formats.options import ReadOptions
from qtlag.formats.writers.disk import atomic_write, sync_folder
from qtlag.lag.table import DIGESTS, MADE_WITH, WARNINGS, Row
from qtlag.progress import Progress, silent

JOURNAL_VERSION = 2
_FOR_THE_COHORT = ("verdict", "origin", WARNINGS, *DIGESTS, *MADE_WITH)


@dataclass(frozen=True)
class Tally:
    analysed: int
    kept: int
    failed: int
    study: Study


def journal_path(output: Path) -> Path:
    return output.with_name(f"{output.name}.progress")


def analysed(
    plan: Plan, entries: list[Entry], workers: Workers
) -> Iterator[tuple[Entry, Profile | str]]:
    """Each entry as it is finished, with its profile or the reason why it has none."""
    for entry, made in workers.run(partial(_profile, plan.recipe), entries):
        yield entry, made.message if isinstance(made, Failure) else made


def _profile(recipe: Recipe, entry: Entry) -> Profile:
    """Tuned thresholds need the lags at all the others too, for the permutation test."""
    tuned = moved_phases(vars(recipe.review_of(entry).settings))
    return recipe.full_profile(tuple(TUNABLE) if tuned else (), entry)


def columns_of(plan: Plan) -> list[str]:
    return [*COLUMNS, *dict.fromkeys(name for entry in plan.entries for name in entry.columns)]


class _Journal:
    """A line for each finished recording, after one that says how they were made.

    Only the places of the lines are kept in memory.
    """

    def __init__(self, file: BinaryIO, plan: Plan) -> None:
        self._file = file
        self.places: dict[str, int] = {}
        stamp = {
            "format": "qtlag batch journal",
            "format_version": JOURNAL_VERSION,
            "qtlag_version": __version__,
        }
        usual, reading = asdict(ReadOptions()), asdict(plan.recipe.reading)
        recipe = {
            "imposed": plan.recipe.imposed,
            "reading": {name: given for name, given in reading.items() if given != usual[name]},
        }
        heading = json.dumps(stamp | recipe).encode() + b"\n"
        file.seek(0)
        if file.readline() == heading:
            self._resume({entry.id: entry for entry in plan.entries})
        else:
            file.truncate(0)
            file.write(heading)

    def _resume(self, entries: dict[str, Entry]) -> None:
        place = self._file.tell()
        for line in iter(self._file.readline, b""):
            try:
                record = json.loads(line[: line.index(b"\n")])
            except ValueError:  # cut off by a crash
                break
            entry = entries.get(record["id"])
            if entry and record["profile"] and _holds(record, _sources(entry)):
                self.places[entry.id] = place
            place += len(line)
        self._file.truncate(place)

    def add(self, entry: Entry, made: Profile | str) -> None:
        profile, error = (None, made) if isinstance(made, str) else (vars(made), "")
        record = {"id": entry.id, **_sources(entry), "error": error, "profile": profile}
        self.places[entry.id] = self._file.seek(0, 2)
        self._file.write(json.dumps(record).encode() + b"\n")
        self._file.flush()

    def made(self, name: str) -> Profile | str:
        self._file.seek(self.places[name])
        record = json.loads(self._file.readline())
        return Profile(**record["profile"]) if record["profile"] else str(record["error"])


def _sources(entry: Entry) -> dict[str, object]:
    """What a result was made from: the files' sizes and times, and the review's content."""
    sources: dict[str, object] = {"path": str(entry.file), "state": None, "review": None}
    with suppress(InputError, OSError):
        stats = [file.stat() for file in files_of(entry_file(entry.file))] if entry.file else []
        sources["state"] = [number for s in stats for number in (s.st_size, s.st_mtime_ns)]
    if entry.review:
        content = entry.review.read_bytes() if entry.review.is_file() else b""
        sources["review"] = hashlib.sha256(content).hexdigest()
    return sources


def _holds(record: dict[str, Any], now: dict[str, object]) -> bool:
    """A result outlasts its recording's files, which may have been moved away to make room."""
    if now["state"] is None:
        now = now | {"state": record["state"]}
    elif WARNINGS not in record["profile"]["cells"]:  # from before journals kept them
        return False
    return all(record[name] == value for name, value in now.items())


def run_batch(plan: Plan, output: Path, workers: Workers, progress: Progress = silent) -> Tally:
    """The output grows as results come, and is put in the manifest's order at the end.

    A recording is analysed again only if it failed, or if its file, its review, the settings or
    qtlag's version changed.
    """
    entries, columns = plan.entries, columns_of(plan)

    def rows_so_far(entry: Entry, made: Profile | str) -> list[Row]:
        subject = subject_of(0, entry, made, fixed=True)
        return [row | {UNFINISHED: len(entries)} for row in own_rows(subject, subject.profile)]

    with journal_path(output).open("a+b") as file:
        sync_folder(output.absolute().parent)
        journal, failed = _Journal(file, plan), 0
        done = [entry for entry in entries if entry.id in journal.places]
        todo = [entry for entry in entries if entry.id not in journal.places]
        with atomic_write(output) as start:
            earlier = (row for entry in done for row in rows_so_far(entry, journal.made(entry.id)))
            start.writelines(csv_table(earlier, [*columns, UNFINISHED]))
        with output.open("ab") as growing:
            for count, (entry, made) in enumerate(analysed(plan, todo, workers), len(done) + 1):
                journal.add(entry, made)
                failed += isinstance(made, str)
                growing.write(b"".join(csv_lines(rows_so_far(entry, made), [*columns, UNFINISHED])))
                growing.flush()
                progress(count / len(entries), f"Analysed {count:,} of {len(entries):,}")
        study = _finish(plan, journal, output)
    return Tally(len(todo) - failed, len(done), failed, study)


def _finish(plan: Plan, journal: _Journal, output: Path) -> Study:
    subjects = [
        subject_of(key, entry, _slim(journal.made(entry.id), plan), fixed=True)
        for key, entry in enumerate(plan.entries)
    ]
    study = Study(subjects, plan.settings)
    whole = (subject_of(0, entry, journal.made(entry.id), fixed=True) for entry in plan.entries)
    with atomic_write(output) as file:
        file.writelines(csv_table(study_rows(study, (s.profile for s in whole)), columns_of(plan)))
    return study


def _slim(made: Profile | str, plan: Plan) -> Profile | str:
    """Only what the cohort as a whole needs, so that memory hardly grows with a batch."""
    if isinstance(made, str):
        return made
    cells = {name: made.cells.get(name) for name in (*_FOR_THE_COHORT, plan.settings.group_by)}
    rows = {m: {name: made.rows[m][name] for name in RAMP_MARKERS} for m in TUNABLE}
    return Profile(cells, rows, made.curves)
