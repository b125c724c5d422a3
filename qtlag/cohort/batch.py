"""Analyse many files into one results table, and resume where an earlier run stopped."""

import csv
import io
import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from qtlag import __version__
from qtlag.cohort.manifest import Entry
from qtlag.cohort.profile import Profile, profile_of
from qtlag.cohort.results import BATCH_COLUMNS, error_row, result_rows
from qtlag.disk import atomic_write
from qtlag.errors import InputError
from qtlag.formats.folders import entry_file, files_of
from qtlag.formats.writers.csv import as_inert_text
from qtlag.lag.analysis import Analysis
from qtlag.pipeline import run_review
from qtlag.progress import Progress, silent
from qtlag.review import Review
from qtlag.workers import Failure, Workers

JOURNAL_VERSION = 1
Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Tally:
    analysed: int
    kept: int
    failed: int


def journal_path(output: Path) -> Path:
    return output.with_name(f"{output.name}.progress")


def _analyze(review: Review, entry: Entry) -> Analysis:
    if entry.path is None:
        raise InputError("The manifest gives no path for this id. Fill it in.")
    return run_review(entry.path, review)[1]


def profile_entry(review: Review, estimator: str, entry: Entry) -> Profile:
    return profile_of(_analyze(review, entry), (estimator,))


def _rows_of(review: Review, entry: Entry) -> Rows:
    return result_rows(_analyze(review, entry))


def run_batch(
    entries: list[Entry],
    review: Review,
    output: Path,
    workers: Workers,
    progress: Progress = silent,
) -> Tally:
    """The output grows as results come, and is put in the manifest's order at the end.

    A journal beside it has a line for each finished recording. One is analysed again only if it
    failed, or if its file, the settings or qtlag's version changed.
    """
    with journal_path(output).open("a+b") as journal:
        places = _finished(journal, review, {entry.id: entry for entry in entries})
        kept, failed = len(places), 0
        _write(output, journal, [entry for entry in entries if entry.id in places], places)
        todo = [entry for entry in entries if entry.id not in places]
        with output.open("ab") as growing:
            for entry, result in workers.run(partial(_rows_of, review), todo):
                broken = isinstance(result, Failure)
                rows = [error_row(result.message)] if isinstance(result, Failure) else result
                record = {
                    "id": entry.id,
                    "path": str(entry.path),
                    "state": _state(entry),
                    "failed": broken,
                }
                places[entry.id], failed = journal.seek(0, 2), failed + broken
                journal.write(json.dumps(record | {"rows": rows}).encode() + b"\n")
                journal.flush()
                growing.write(_lines(_cells(entry, rows)))
                growing.flush()
                progress(
                    len(places) / len(entries), f"Analysed {len(places):,} of {len(entries):,}"
                )
        _write(output, journal, entries, places)
    return Tally(len(todo) - failed, kept, failed)


def _finished(journal: BinaryIO, review: Review, entries: dict[str, Entry]) -> dict[str, int]:
    """Where in the journal each recording's valid result lies. The rows stay on the disk."""
    stamp = {
        "format": "qtlag batch journal",
        "format_version": JOURNAL_VERSION,
        "qtlag_version": __version__,
    }
    heading = json.dumps(stamp | {"review": json.loads(review.to_json())}).encode() + b"\n"
    journal.seek(0)
    if journal.readline() != heading:
        journal.truncate(0)
        journal.write(heading)
        return {}
    places, place = {}, journal.tell()
    for line in iter(journal.readline, b""):
        try:
            record = json.loads(line[: line.index(b"\n")])
        except ValueError:  # cut off by a crash
            break
        entry = entries.get(record["id"])
        if (
            entry
            and not record["failed"]
            and record["path"] == str(entry.path)
            and _state(entry) in (None, record["state"])
        ):
            places[entry.id] = place
        place += len(line)
    journal.truncate(place)
    return places


def _state(entry: Entry) -> list[int] | None:
    """Sizes and times of a recording's files, or None if they are gone."""
    try:
        stats = [file.stat() for file in files_of(entry_file(entry.path))] if entry.path else []
    except (InputError, OSError):
        return None
    return [number for stat in stats for number in (stat.st_size, stat.st_mtime_ns)]


def _write(output: Path, journal: BinaryIO, entries: list[Entry], places: dict[str, int]) -> None:
    with atomic_write(output) as file:
        file.write(_lines([BATCH_COLUMNS]))
        for entry in entries:
            journal.seek(places[entry.id])
            file.write(_lines(_cells(entry, json.loads(journal.readline())["rows"])))


def _cells(entry: Entry, rows: Rows) -> Iterable[list[object]]:
    for row in rows:
        cells = [(row | {"id": entry.id, "group": entry.group}).get(name) for name in BATCH_COLUMNS]
        yield [round(cell, 6) if isinstance(cell, float) else as_inert_text(cell) for cell in cells]


def _lines(rows: Iterable[Iterable[object]]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue().encode(errors="replace")
