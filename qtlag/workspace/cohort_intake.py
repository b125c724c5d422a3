"""Fill a cohort: from files, from saved recordings, or with simulated patients."""

import json
import shutil
import tempfile
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from operator import attrgetter
from pathlib import Path

from qtlag.cohort.contents import StudyFiles, contents_of
from qtlag.cohort.manifest import Entry, cells_of, match_ids, sheet_rows, with_columns
from qtlag.cohort.remarks import listed
from qtlag.cohort.results import read_results
from qtlag.cohort.settings import OWN_GROUP, CohortSettings
from qtlag.cohort.workers import Failure, Workers
from qtlag.errors import InputError
from qtlag.formats.limits import Limits, in_force, within_limits
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.sheets import Sheet
from qtlag.formats.writers.csv import beats_csv
from qtlag.names import plain_name
from qtlag.progress import Progress, silent
from qtlag.review import Review
from qtlag.simulation.cohort import PATIENTS, patient_beats, patient_id
from qtlag.workspace.cohorts import UNREAD, Cohorts, SavedMember
from qtlag.workspace.files import beats_file, load_beats, save_beats
from qtlag.workspace.ids import new_id
from qtlag.workspace.intake import Leftovers, prepare
from qtlag.workspace.members import Source
from qtlag.workspace.pictures import draw_ahead
from qtlag.workspace.store import Prepared

DEMO_NAME = "Simulated cohort"


def demo_cohort(cohorts: Cohorts) -> str:
    """Its patients are simulated when they are needed, so it takes almost no room."""
    for cohort in cohorts.all():
        if cohort.name == DEMO_NAME and cohort.size:
            return cohort.id
    cohort_id = cohorts.create(DEMO_NAME)
    patients = [SavedMember(i, patient_id(i), g, None, patient=i) for i, g in enumerate(PATIENTS)]
    cohorts.add(cohort_id, patients)
    return cohort_id


def add_saved(cohorts: Cohorts, cohort_id: str, recording_ids: list[str]) -> None:
    recordings = map(cohorts.workspace.get, recording_ids)
    members = [SavedMember(0, saved.name, "", None, recording_id=saved.id) for saved in recordings]
    cohorts.add(cohort_id, members)


def add_folder(
    cohorts: Cohorts,
    cohort_id: str,
    folder: Path,
    reading: ReadOptions,
    workers: Workers,
    progress: Progress = silent,
    *,
    only: Collection[Path] | None = None,
) -> Leftovers:
    """Take recordings, results, sheets and settings alike.

    Every recording is a member before the first is read, so that a stop loses none of them unseen.
    With `only`, the folder was taken before, and `reading` answers what these of its files asked.
    """
    earlier = cohorts.members(cohorts.get(cohort_id))
    found = contents_of(folder, (member.id for member in earlier))
    entries = [entry for entry in found.entries if only is None or entry.file in only]
    left = Leftovers(found.problems if only is None else [])
    # A patient who is in the cohort twice would make every p-value wrong.
    present = {member.id for member in earlier if not member.error}
    if again := [entry.id for entry in entries if entry.id in present]:
        left.problems.append(f"Already in this cohort, and not added again: {listed(again)}.")
    entries = _enrol(cohorts, cohort_id, [entry for entry in entries if entry.id not in present])
    if only is None:
        cohorts.describe(cohort_id, {e.id: {OWN_GROUP: e.group} for e in entries if e.group})
        _add_other_files(cohorts, cohort_id, found, left, is_new=not earlier)
    _read(cohorts, cohort_id, entries, reading, workers, left, progress)
    return left


def _enrol(cohorts: Cohorts, cohort_id: str, entries: list[Entry]) -> list[Entry]:
    """The entries under their members' ids. One that failed is tried again, and the rest join.

    A failed member is known by its id, also where p004.edf comes for P4, or else by its file's name.
    """
    failed = {m.id: m for m in cohorts.members(cohorts.get(cohort_id)) if m.error}
    matched, new, enrolled = match_ids(list(failed), [entry.id for entry in entries]), [], []
    for name, old in matched.items():
        member = failed.pop(old)
        if name != old:
            error = "" if member.recording_id else UNREAD
            cohorts.fill(replace(member, id=name, error=error))
    for entry in entries:
        own_id = plain_name(entry.id)
        if entry.id not in matched:
            file = entry.file.name if entry.file and entry.id == entry.file.stem else None
            alike = [name for name, member in failed.items() if member.source.file == file]
            if len(alike) == 1:
                own_id = failed.pop(alike[0]).id
            else:
                new.append(_unread(entry))
        enrolled.append(replace(entry, id=own_id))
    cohorts.add(cohort_id, new)
    return enrolled


def _unread(entry: Entry) -> SavedMember:
    source = Source(entry.file.name if entry.file else entry.missing, entry.fs)
    return SavedMember(0, entry.id, entry.group, None, UNREAD, columns=entry.columns, source=source)


def _add_other_files(
    cohorts: Cohorts, cohort_id: str, found: StudyFiles, left: Leftovers, *, is_new: bool
) -> None:
    """Results, sheets and settings. A sheet may be about earlier members, or about later ones."""
    steps: list[Callable[[], list[str] | None]] = [
        *(partial(_add_results, cohorts, cohort_id, s, bool(found.entries)) for s in found.results),
        *(partial(cohorts.add_sheet, cohort_id, rows) for rows in found.rows),
        lambda: list(map(str, found.refusals)),
    ]
    if found.settings:
        steps.append(partial(_add_settings, cohorts, cohort_id, found.settings, is_new=is_new))
    for step in steps:
        try:
            left.problems += [told for told in step() or () if told not in left.problems]
        except InputError as error:
            left.problems.append(str(error))
    if found.unclear:
        cohorts.set_unclear(cohort_id, [*cohorts.get(cohort_id).unclear, *found.unclear])


def _read(
    cohorts: Cohorts,
    cohort_id: str,
    entries: list[Entry],
    reading: ReadOptions,
    workers: Workers,
    left: Leftovers,
    progress: Progress,
) -> None:
    members = {member.id: member for member in cohorts.members(cohorts.get(cohort_id))}
    entries = [replace(e, fs=e.fs or members[e.id].source.fs) for e in entries if e.id in members]
    staging = cohorts.workspace.incoming(new_id())
    try:
        made = workers.run(partial(_prepare, staging, reading, in_force()), entries)
        for done, (entry, prepared) in enumerate(made, 1):
            _fill(cohorts, members[entry.id], entry, prepared, left)
            progress(done / len(entries), f"Reading recording {done:,} of {len(entries):,}")
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _prepare(
    staging: Path, reading: ReadOptions, limits: Limits, entry: Entry
) -> tuple[Prepared, Source]:
    review = own = entry.own_review(reading)
    if entry.already_corrected:  # the table has the edits in it, and is read as it stands
        review = Review(own.settings, lead_method=own.lead_method, leads=own.leads)
    with within_limits(limits):
        prepared = prepare(
            entry.file_to_read(), staging / new_id(), review, marks=entry.marks_to_read
        )
    draw_ahead(prepared)
    if not (entry.already_corrected and entry.source_file):
        return prepared, Source(entry.file_to_read().name, entry.fs)
    path = prepared.folder / beats_file(prepared.review)
    save_beats(entry.with_provenance(load_beats(path), own), path)
    lead_method = own.lead_method if entry.lacks_ecg else ""
    return prepared, Source(entry.source_file.name, entry.fs, own.to_json(), lead_method)


def _fill(
    cohorts: Cohorts,
    member: SavedMember,
    entry: Entry,
    made: tuple[Prepared, Source] | Failure,
    left: Leftovers,
) -> None:
    """A member that has a recording keeps it, with its review, unless another file comes for it."""
    recording_id, source, error = member.recording_id, member.source, ""
    if isinstance(made, Failure):
        asks = left.defer(entry.file or Path(), made.cause)
        if not recording_id:
            error = made.message
        elif not asks:
            left.problems.append(f"{entry.id}: {made.message}")
    elif not _has_same_input(member, made[0].review):
        recording_id, source = cohorts.workspace.add(made[0], entry.id, listed=False), made[1]
    cohorts.fill(replace(member, error=error, recording_id=recording_id, source=source))


def _has_same_input(member: SavedMember, new: Review) -> bool:
    input_of = attrgetter("input_sha256", "marks_sha256", "reading.fs")
    return bool(member.review) and input_of(Review.from_json(member.review)) == input_of(new)


def _add_settings(cohorts: Cohorts, cohort_id: str, path: Path, *, is_new: bool) -> None:
    """An exported study also gives its name, but not to a cohort that has members of its own."""
    cohorts.configure(cohort_id, CohortSettings.load(path))
    name = json.loads(path.read_bytes()).get("study")
    if is_new and isinstance(name, str) and name.strip():
        cohorts.rename(cohort_id, name)


def _add_results(
    cohorts: Cohorts, cohort_id: str, sheet: Sheet, with_recordings: bool
) -> list[str]:
    """Beside the recordings themselves, a results file only gives their groups and covariates."""
    results, cohort = read_results(sheet), cohorts.get(cohort_id)
    present = {member.id for member in cohorts.members(cohort)}
    if not with_recordings:
        cohorts.add(
            cohort_id, [SavedMember(**vars(m)) for m in results.members if m.id not in present]
        )
    rows = {m.id: cells_of(m) | ({OWN_GROUP: m.group} if m.group else {}) for m in results.members}
    cohorts.add_sheet(cohort_id, rows)
    if not (present or with_recordings):
        usual = tuple(method for method in cohort.settings.methods if method in results.methods)
        methods = usual or results.methods or cohort.settings.methods
        cohorts.configure(cohort_id, replace(results.settings, methods=methods))
    return results.warnings


def answer_unclear(
    cohorts: Cohorts, cohort_id: str, columns: tuple[int, int | None] | None
) -> None:
    """Take the first unclear sheet with these columns of ids and groups, or with None, drop it."""
    unclear = cohorts.get(cohort_id).unclear
    if unclear and columns:
        cohorts.add_sheet(cohort_id, sheet_rows(with_columns(unclear[0], *columns)))
    cohorts.set_unclear(cohort_id, unclear[1:])


def recording_of(cohorts: Cohorts, cohort_id: str, key: int) -> str:
    """The recording behind a member. A simulated patient gets one the first time it is opened."""
    member = cohorts.member(cohorts.get(cohort_id), key)
    if member.recording_id:
        return member.recording_id
    if member.patient is None:
        raise InputError(
            member.error
            or f"{member.id} came from a results file, so there is no recording to open."
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated.csv")
        path.write_text(beats_csv(patient_beats(member.patient)), encoding="utf-8")
        prepared = prepare(path, cohorts.workspace.incoming(new_id()), Review())
    recording_id = cohorts.workspace.add(prepared, member.id, listed=False)
    cohorts.link(key, recording_id)
    return recording_id
