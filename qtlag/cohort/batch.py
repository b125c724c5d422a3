"""Analyse the recordings of a plan: in memory, or into a results file that can be resumed."""

import hashlib
import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any, BinaryIO

from qtlag import __version__
from qtlag.cohort.manifest import Entry
from qtlag.cohort.plan import Plan, Recipe, member_of
from qtlag.cohort.profile import Profile, full_profile
from qtlag.cohort.results import UNFINISHED, csv_lines, csv_table, own_rows, study_rows
from qtlag.cohort.settings import moved_phases
from qtlag.cohort.study import Study
from qtlag.cohort.tuning import RAMP_MARKERS, TUNABLE
from qtlag.cohort.workers import Failure, Workers
from qtlag.errors import InputError
from qtlag.formats.folders import entry_file, files_of
from qtlag.formats.options import ReadOptions
from qtlag.formats.writers.disk import atomic_write, sync_folder
from qtlag.lag.table import DIGESTS, MADE_WITH, WARNINGS, Row
from qtlag.progress import Progress, silent

JOURNAL_VERSION = 3
Sources = dict[str, object]
"""What a result was made from: its files, review, marks and reading options."""
_COHORT_NEEDS = ("verdict", "origin", WARNINGS, *DIGESTS, *MADE_WITH)


@dataclass(frozen=True)
class Tally:
    analysed: int
    kept: int
    failed: int
    study: Study


def journal_path(output: Path) -> Path:
    return output.with_name(f"{output.name}.progress")


def log_path(output: Path) -> Path:
    """It exists only if the last run met an unexpected error."""
    return output.with_name(f"{output.name}.failures.log")


@contextmanager
def _logging_to(path: Path) -> Iterator[None]:
    path.unlink(missing_ok=True)
    logger = logging.getLogger("qtlag")
    handler = logging.FileHandler(path, "w", "utf-8", delay=True)
    handler.setLevel(logging.ERROR)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        handler.close()


def analyse_in_memory(plan: Plan, workers: Workers, progress: Progress) -> Study:
    results: dict[str, Profile | str] = {}
    task = partial(_profile, plan.recipe)
    for entry, result in workers.run(task, plan.entries, attrgetter("id")):
        results[entry.id] = result.message if isinstance(result, Failure) else result
        progress(len(results) / len(plan.entries), f"Analysed {entry.id}")
    return plan.study(results[entry.id] for entry in plan.entries)


def _profile(recipe: Recipe, entry: Entry) -> Profile:
    """Tuned thresholds need the lags at all the others too, for the permutation test."""
    review = recipe.review_of(entry)
    estimators = tuple(TUNABLE) if moved_phases(vars(review.settings)) else ()
    return full_profile(entry.analysis(review), estimators, review)


def _profile_with_sources(recipe: Recipe, entry: Entry) -> tuple[Profile, Sources]:
    """The files are hashed on the workers, and first, so that a change meanwhile is noticed later."""
    sources = _instructions(recipe, entry) | _file_state(entry) | {"content": _content(entry)}
    return _profile(recipe, entry), sources


class _Journal:
    """A line for each finished recording, after one that says how they were made.

    Only the places of the lines are kept in memory.
    """

    def __init__(self, file: BinaryIO, plan: Plan) -> None:
        self._file = file
        self.places: dict[str, int] = {}
        heading = _heading(plan.recipe)
        if file.readline() == heading:
            self._resume(plan)
        else:
            file.seek(0)
            file.write(heading)
            file.truncate()

    def _resume(self, plan: Plan) -> None:
        entries = {entry.id: entry for entry in plan.entries}
        place = self._file.tell()
        for line in iter(self._file.readline, b""):
            try:
                record = json.loads(line[: line.index(b"\n")])
            except ValueError:  # cut off by a crash
                break
            entry = entries.get(record["id"])
            if entry and record["profile"] and _is_up_to_date(record, plan.recipe, entry):
                self.places[entry.id] = place
            place += len(line)
        self._file.truncate(place)

    def add(self, entry: Entry, result: Profile | str, sources: Sources) -> None:
        profile, error = (None, result) if isinstance(result, str) else (vars(result), "")
        record = {"id": entry.id, **sources, "error": error, "profile": profile}
        self.places[entry.id] = self._file.seek(0, 2)
        self._file.write(json.dumps(record).encode() + b"\n")
        self._file.flush()

    def result(self, name: str) -> Profile | str:
        self._file.seek(self.places[name])
        record = json.loads(self._file.readline())
        return Profile(**record["profile"]) if record["profile"] else str(record["error"])


def _heading(recipe: Recipe) -> bytes:
    heading = {
        "format": "qtlag batch journal",
        "format_version": JOURNAL_VERSION,
        "qtlag_version": __version__,
        "imposed": recipe.imposed,
        "reading": _non_default(recipe.reading),
    }
    return json.dumps(heading).encode() + b"\n"


def _non_default(reading: ReadOptions) -> dict[str, object]:
    usual = asdict(ReadOptions())
    return {name: value for name, value in asdict(reading).items() if value != usual[name]}


def _instructions(recipe: Recipe, entry: Entry) -> Sources:
    """The entry's review and marks, and what the manifest says about how to read it."""
    reading = json.dumps(_non_default(recipe.review_of(entry).reading))
    return {
        "review": entry.review and _sha256(entry.review),
        "reading": [reading, entry.source_kind, entry.source_warnings],
        "marks": _sha256(marks) if (marks := entry.marks_to_read) else entry.source_marks or None,
    }


def _files(entry: Entry) -> list[Path]:
    return files_of(entry_file(entry.file_to_read()))


def _file_state(entry: Entry) -> Sources:
    """The path, and the files' sizes and times, which are None if the files are gone."""
    state = None
    with suppress(InputError, OSError):
        state = [n for s in map(Path.stat, _files(entry)) for n in (s.st_size, s.st_mtime_ns)]
    return {"path": str(entry.file), "state": state}


def _content(entry: Entry) -> dict[str, str] | None:
    """Each file's digest by its name. It stays the same in whichever folder a zip is unpacked."""
    try:
        return {file.name: _sha256(file) for file in _files(entry)}
    except (InputError, OSError):  # the analysis says what is wrong
        return None


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_up_to_date(record: dict[str, Any], recipe: Recipe, entry: Entry) -> bool:
    """Whether a record is the entry's result. Files that were not touched are not read.

    A result outlasts its recording's files, which may have been moved away to make room.
    """
    try:
        instructions = _instructions(recipe, entry)
    except (InputError, OSError):
        return False
    if any(record[name] != value for name, value in instructions.items()):
        return False
    now = _file_state(entry)
    if now["state"] is None:
        return bool(record["path"] == now["path"])
    untouched = all(record[name] == value for name, value in now.items())
    return untouched or record["content"] == _content(entry)


def run_batch(plan: Plan, output: Path, workers: Workers, progress: Progress = silent) -> Tally:
    """The output grows as results come, and is put in the manifest's order at the end.

    A recording is analysed again only if it failed, or if its files' content, its review, its
    marks, its reading options, the settings or qtlag's version changed.
    """
    entries, columns = plan.entries, [*plan.columns, UNFINISHED]

    def rows_so_far(entry: Entry, result: Profile | str) -> list[Row]:
        member = member_of(0, entry, result, fixed=True)
        return [row | {UNFINISHED: len(entries)} for row in own_rows(member, member.profile)]

    journal_path(output).open("ab").close()
    with journal_path(output).open("r+b") as file, _logging_to(log_path(output)):
        sync_folder(output.absolute().parent)
        journal, failed = _Journal(file, plan), 0
        done = [entry for entry in entries if entry.id in journal.places]
        todo = [entry for entry in entries if entry.id not in journal.places]
        with atomic_write(output) as start:
            earlier = (
                row for entry in done for row in rows_so_far(entry, journal.result(entry.id))
            )
            start.writelines(csv_table(earlier, columns))
        with output.open("ab") as growing:
            task = partial(_profile_with_sources, plan.recipe)
            outcomes = workers.run(task, todo, attrgetter("id"))
            for count, (entry, outcome) in enumerate(outcomes, len(done) + 1):
                result, sources = (outcome.message, {}) if isinstance(outcome, Failure) else outcome
                journal.add(entry, result, sources)
                failed += isinstance(result, str)
                growing.write(b"".join(csv_lines(rows_so_far(entry, result), columns)))
                growing.flush()
                progress(count / len(entries), f"Analysed {count:,} of {len(entries):,}")
        study = plan.study(_slim(journal.result(entry.id), plan) for entry in entries)
        results = (journal.result(entry.id) for entry in entries)
        profiles = (None if isinstance(result, str) else result for result in results)
        with atomic_write(output) as final:
            final.writelines(csv_table(study_rows(study, profiles), plan.columns))
    return Tally(len(todo) - failed, len(done), failed, study)


def _slim(result: Profile | str, plan: Plan) -> Profile | str:
    """Only what the cohort as a whole needs, so that memory hardly grows with a batch."""
    if isinstance(result, str):
        return result
    cells = {name: result.cells.get(name) for name in (*_COHORT_NEEDS, plan.settings.group_by)}
    rows = {m: {name: result.rows[m][name] for name in RAMP_MARKERS} for m in TUNABLE}
    return Profile(cells, rows, result.curves)
