"""Fill a cohort: from files, from saved recordings, or with simulated patients."""

import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from qtlag.beats import origin_of, with_origin
from qtlag.cohort.contents import contents_of
from qtlag.cohort.manifest import Entry, match_ids, sheet_rows, with_columns
from qtlag.cohort.remarks import listed
from qtlag.cohort.results import read_results
from qtlag.cohort.settings import OWN_GROUP, CohortSettings
from qtlag.cohort.study import Subject
from qtlag.cohort.workers import Failure, Workers
from qtlag.errors import InputError
from qtlag.formats.limits import Limits, in_force, within_limits
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.sheets import Sheet
from qtlag.formats.writers.csv import beats_csv
from qtlag.progress import Progress, silent
from qtlag.review import Review
from qtlag.simulation.cohort import PATIENTS, patient_beats, patient_id
from qtlag.workspace.cohorts import Cohorts, Member
from qtlag.workspace.files import beats_file, load_beats, save_beats
from qtlag.workspace.ids import new_id
from qtlag.workspace.intake import Leftovers, prepare
from qtlag.workspace.store import Prepared

DEMO_NAME = "Simulated cohort"


def demo_cohort(cohorts: Cohorts) -> str:
    """Its patients are simulated when they are needed, so it takes almost no room."""
    for cohort in cohorts.all():
        if cohort.name == DEMO_NAME and cohort.size:
            return cohort.id
    cohort_id = cohorts.create(DEMO_NAME)
    subjects = [Subject(i, patient_id(i), group, None) for i, group in enumerate(PATIENTS)]
    cohorts.add(cohort_id, [Member(subject, patient=subject.key) for subject in subjects])
    return cohort_id


def add_saved(cohorts: Cohorts, cohort_id: str, recording_ids: list[str]) -> None:
    recordings = map(cohorts.workspace.get, recording_ids)
    cohorts.add(
        cohort_id, [Member(Subject(0, saved.name, "", None), saved.id) for saved in recordings]
    )


def add_folder(
    cohorts: Cohorts,
    cohort_id: str,
    folder: Path,
    reading: ReadOptions,
    workers: Workers,
    progress: Progress = silent,
) -> Leftovers:
    """Take recordings, results, sheets and settings alike."""
    members = cohorts.members(cohorts.get(cohort_id))
    found = contents_of(folder, (member.subject.id for member in members))
    left = Leftovers(found.problems)
    # A patient who is in the cohort twice would make every p-value wrong.
    present = {member.subject.id for member in members if not member.subject.error}
    if again := [entry.id for entry in found.entries if entry.id in present]:
        left.problems.append(f"Already in this cohort, and not added again: {listed(again)}.")
    entries = [entry for entry in found.entries if entry.id not in present]
    _add_recordings(cohorts, cohort_id, entries, reading, workers, left, progress)
    _drop_replaced(cohorts, cohort_id, members, entries)
    with_recordings = bool(found.entries)
    steps: list[Callable[[], list[str] | None]] = [
        *(partial(_add_results, cohorts, cohort_id, s, with_recordings) for s in found.results),
        *(partial(_add_sheet, cohorts, cohort_id, sheet) for sheet in found.sheets),
        *([partial(_add_settings, cohorts, cohort_id, found.settings)] if found.settings else []),
    ]
    for step in steps:
        try:
            left.problems += [told for told in step() or () if told not in left.problems]
        except InputError as error:
            left.problems.append(str(error))
    if found.unclear:
        cohorts.set_unclear(cohort_id, [*cohorts.get(cohort_id).unclear, *found.unclear])
    return left


def _drop_replaced(
    cohorts: Cohorts, cohort_id: str, earlier: list[Member], entries: list[Entry]
) -> None:
    """A member without a recording gives way to its file, also where p004.edf comes for P4."""
    lacking = {
        m.subject.id: m.subject.key for m in earlier if m.subject.error and not m.recording_id
    }
    matched = match_ids(list(lacking), [entry.id for entry in entries if entry.path])
    # One of the very same name has given way already.
    cohorts.remove(cohort_id, [lacking[old] for new, old in matched.items() if new != old])


def _add_recordings(
    cohorts: Cohorts,
    cohort_id: str,
    entries: list[Entry],
    reading: ReadOptions,
    workers: Workers,
    left: Leftovers,
    progress: Progress,
) -> None:
    """They join in the order given, whichever is read first: a permutation test shuffles that order."""
    staging = cohorts.workspace.incoming(new_id())
    finished: dict[str, Prepared | Failure] = {}
    joined = 0
    try:
        for entry, made in workers.run(partial(_prepare, staging, reading, in_force()), entries):
            finished[entry.id] = made
            while joined < len(entries) and entries[joined].id in finished:
                _join(cohorts, cohort_id, entries[joined], finished[entries[joined].id], left)
                joined += 1
            done = len(finished)
            progress(done / len(entries), f"Reading recording {done:,} of {len(entries):,}")
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _prepare(staging: Path, reading: ReadOptions, limits: Limits, entry: Entry) -> Prepared:
    review = (
        Review.load(entry.review) if entry.review else Review(reading=reading.with_fs_as_fallback())
    )
    if entry.already_corrected:
        review = Review(review.settings)
    with within_limits(limits):
        prepared = prepare(entry.file_to_read(), staging / new_id(), review)
    if entry.already_corrected:
        beats = load_beats(path := prepared.folder / beats_file(prepared.review))
        save_beats(with_origin(beats, entry.origin_of_source(origin_of(beats))), path)
    return prepared


def _join(
    cohorts: Cohorts, cohort_id: str, entry: Entry, made: Prepared | Failure, left: Leftovers
) -> None:
    subject = Subject(0, entry.id, entry.group, None)
    if isinstance(made, Failure):
        left.holds(entry.file or Path(), made.cause)
        member = Member(replace(subject, error=made.message))
    else:
        member = Member(subject, cohorts.workspace.add(made, entry.id, listed=False))
    cohorts.add(cohort_id, [member])


def _add_sheet(cohorts: Cohorts, cohort_id: str, sheet: Sheet) -> None:
    cohorts.add_sheet(cohort_id, sheet_rows(sheet))


def _add_settings(cohorts: Cohorts, cohort_id: str, path: Path) -> None:
    cohorts.configure(cohort_id, CohortSettings.load(path))


def _add_results(
    cohorts: Cohorts, cohort_id: str, sheet: Sheet, with_recordings: bool
) -> list[str]:
    """Beside the recordings themselves, a results file only gives their groups and covariates."""
    results, cohort = read_results(sheet), cohorts.get(cohort_id)
    present = {member.subject.id for member in cohorts.members(cohort)}
    if not with_recordings:
        cohorts.add(cohort_id, [Member(s) for s in results.subjects if s.id not in present])
    rows = {s.id: s.columns | ({OWN_GROUP: s.group} if s.group else {}) for s in results.subjects}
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
        _add_sheet(cohorts, cohort_id, with_columns(unclear[0], *columns))
    cohorts.set_unclear(cohort_id, unclear[1:])


def recording_of(cohorts: Cohorts, cohort_id: str, key: int) -> str:
    """The recording behind a member. A simulated patient gets one the first time it is opened."""
    member = next(
        (m for m in cohorts.members(cohorts.get(cohort_id)) if m.subject.key == key), None
    )
    if member is None:
        raise InputError("This recording is no longer in the cohort.")
    if member.recording_id:
        return member.recording_id
    if member.patient is None:
        raise InputError(
            member.subject.error
            or f"{member.subject.id} came from a results file, so there is no recording to open."
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated.csv")
        path.write_text(beats_csv(patient_beats(member.patient)), encoding="utf-8")
        prepared = prepare(path, cohorts.workspace.incoming(new_id()), Review())
    recording_id = cohorts.workspace.add(prepared, member.subject.id, listed=False)
    cohorts.link(key, recording_id)
    return recording_id
