"""Fill a cohort from files, and keep its members' profiles up to date."""

import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from qtlag.cohort.manifest import Entry, entries_of, groups_of
from qtlag.cohort.profile import Profile, profile_of
from qtlag.cohort.results import NEEDED, results_of
from qtlag.cohort.study import CohortSettings, Subject, fixed_profiles
from qtlag.errors import InputError
from qtlag.formats.folders import recordings_in
from qtlag.formats.limits import Limits, in_force, within_limits
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.sheets import Sheet, find_sheet
from qtlag.formats.writers.csv import beats_csv
from qtlag.lag.analysis import analyze_beats
from qtlag.lag.settings import Settings
from qtlag.progress import Progress, silent
from qtlag.review import Review
from qtlag.simulation.cohort import PATIENTS, patient_beats, patient_id
from qtlag.workers import Failure, Workers, guarded
from qtlag.workspace.cohorts import Cohorts, Member, variant_of
from qtlag.workspace.files import load_beats
from qtlag.workspace.intake import Leftovers, Prepared, prepare
from qtlag.workspace.store import beats_file, new_id

DEMO_NAME = "Simulated cohort"
_LARGEST_SHEET_BYTES = 16 * 2**20
_SAVED_AT_ONCE = 32


def demo_cohort(cohorts: Cohorts) -> str:
    """Its patients are simulated when they are needed, so it takes almost no room."""
    for cohort in cohorts.all():
        if cohort.name == DEMO_NAME and cohort.size:
            return cohort.id
    cohort_id = cohorts.create(DEMO_NAME)
    cohorts.add(
        cohort_id,
        [
            Member(Subject(i, patient_id(i), group, None), patient=i)
            for i, group in enumerate(PATIENTS)
        ],
    )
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
    """Take recordings, results and group sheets alike."""
    paths, sheets, left = [], [], Leftovers()
    problems = left.problems
    for path in recordings_in(folder):
        try:
            sheet = _as_sheet(path)
        except InputError as error:
            problems.append(str(error))
            continue
        if sheet:
            sheets.append(sheet)
        else:
            paths.append(path)
    staging = partial(_prepare, cohorts.workspace.incoming(new_id()), reading, in_force())
    try:
        entries = _new_entries(cohorts, cohort_id, entries_of(paths, folder), problems)
        for done, (entry, prepared) in enumerate(workers.run(staging, entries), 1):
            if isinstance(prepared, Failure):
                left.holds(entry.path or folder, prepared.cause)
                member = Member(Subject(0, entry.id, entry.group, None, prepared.message))
            else:
                recording_id = prepared.add_to(cohorts.workspace, entry.id, listed=False)
                member = Member(Subject(0, entry.id, entry.group, None), recording_id)
            cohorts.add(cohort_id, [member])
            progress(done / len(entries), f"Reading recording {done:,} of {len(entries):,}")
    finally:
        shutil.rmtree(staging.args[0], ignore_errors=True)
    groups: dict[str, str] = {}
    for sheet in sheets:
        problems += sheet.warnings
        try:
            if set(NEEDED) <= set(sheet.headings):
                _add_results(cohorts, cohort_id, sheet, with_recordings=bool(paths), groups=groups)
            else:
                groups |= groups_of(sheet)
        except InputError as error:
            problems.append(str(error))
    if groups:
        cohorts.set_sheet(cohort_id, groups)
    return left


def _new_entries(
    cohorts: Cohorts, cohort_id: str, entries: list[Entry], problems: list[str]
) -> list[Entry]:
    """A patient who is in the cohort twice would make every p-value wrong."""
    present = {m.subject.id for m in cohorts.members(cohorts.get(cohort_id)) if not m.subject.error}
    if again := [entry.id for entry in entries if entry.id in present]:
        problems.append(f"Already in this cohort, and not added again: {', '.join(again[:20])}.")
    return [entry for entry in entries if entry.id not in present]


def _add_results(
    cohorts: Cohorts, cohort_id: str, sheet: Sheet, *, with_recordings: bool, groups: dict[str, str]
) -> None:
    """Beside the recordings themselves, a results file only gives their groups."""
    subjects = fixed_profiles(results_of(sheet))
    present = {member.subject.id for member in cohorts.members(cohorts.get(cohort_id))}
    groups |= {s.id: s.group for s in subjects if s.group and (with_recordings or s.id in present)}
    if not with_recordings:
        cohorts.add(
            cohort_id, [Member(subject) for subject in subjects if subject.id not in present]
        )
        cohort, given = (
            cohorts.get(cohort_id),
            {m for s in subjects if s.profile for m in s.profile.lags},
        )
        with suppress(InputError):  # methods that qtlag does not know
            if not present and not given >= set(cohort.settings.methods):
                cohorts.configure(cohort_id, replace(cohort.settings, methods=tuple(sorted(given))))


def _as_sheet(path: Path) -> Sheet | None:
    """A beat table can have an id and a group too, but then one id fills its rows."""
    if path.stat().st_size > _LARGEST_SHEET_BYTES:
        return None
    sheet = find_sheet(path, ("id", "group"), ("path", "group"), NEEDED)
    ids = {row.get("id") or row.get("path") for _, row in sheet.rows} if sheet else set()
    return sheet if sheet and (len(ids) > 1 or len(sheet.rows) < 20) else None


def _prepare(staging: Path, reading: ReadOptions, limits: Limits, entry: Entry) -> Prepared:
    assert entry.path is not None
    with within_limits(limits):
        return prepare(entry.path, staging / new_id(), Review(reading=reading))


def update_profiles(
    cohorts: Cohorts,
    cohort_id: str,
    workers: Workers | None,
    progress: Progress = silent,
    simulated: dict[tuple[str, int | None], Profile] | None = None,
) -> None:
    """Analyse the members that have no profile yet. Without workers, do it in this process.

    Simulated patients are the same in every workspace, so their profiles are kept in `simulated`.
    """
    cohort, simulated = cohorts.get(cohort_id), {} if simulated is None else simulated
    variant, task = (
        variant_of(cohort.settings),
        partial(_profile, cohorts.workspace.root, cohort.settings),
    )
    made: list[tuple[Member, Profile | str]] = []
    waiting = []
    for member in (member for member in cohorts.members(cohort) if member.waiting):
        if not member.recording_id and (variant, member.patient) in simulated:
            made.append((member, simulated[variant, member.patient]))
        else:
            waiting.append(member)
    try:
        progress(0.0, f"Analysing {len(waiting):,} recordings")
        results = (
            workers.run(task, waiting) if workers else ((m, guarded(task, m)) for m in waiting)
        )
        for done, (member, profile) in enumerate(results, 1):
            made.append((member, profile.message if isinstance(profile, Failure) else profile))
            if isinstance(profile, Profile) and not member.recording_id:
                simulated[variant, member.patient] = profile
            if len(made) >= _SAVED_AT_ONCE:
                cohorts.save_profiles(cohort.settings, made)
                made = []
            progress(done / len(waiting), f"Analysing recording {done:,} of {len(waiting):,}")
    finally:
        cohorts.save_profiles(cohort.settings, made)


def _profile(root: Path, settings: CohortSettings, member: Member) -> Profile:
    if member.recording_id:
        review = Review.from_json(member.review)
        beats, own = (
            review.corrected(
                load_beats(root / "recordings" / member.recording_id / beats_file(review))
            ),
            review.settings,
        )
    else:
        beats, own = patient_beats(member.patient or 0), Settings()
    return profile_of(analyze_beats(beats, settings.for_recording(own)), settings.estimators)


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
    recording_id = prepared.add_to(cohorts.workspace, member.subject.id, listed=False)
    cohorts.link(key, recording_id)
    return recording_id
