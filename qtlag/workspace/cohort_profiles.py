"""Keep the profiles of a cohort's members up to date with their reviews and its settings."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial

import pandas as pd

from qtlag.cohort.profile import Profile, full_profile, profile_of
from qtlag.cohort.settings import CohortSettings, impose
from qtlag.cohort.workers import DIED, IN_THIS_PROCESS, Failure, Workers
from qtlag.formats.limits import Limits, in_force, within_limits
from qtlag.lag.analysis import analyze_beats
from qtlag.progress import Progress, silent
from qtlag.review import Review
from qtlag.simulation.cohort import patient_beats
from qtlag.workspace.cohorts import Cohort, Cohorts, SavedMember, study_of, variant_of
from qtlag.workspace.intake import delineate_again
from qtlag.workspace.store import Workspace

Analysed = tuple[SavedMember, Profile | str]
"""A member with its profile, or with the reason why it has none."""
Analyse = Callable[[list[SavedMember]], Iterator[Analysed]]
_SAVE_EVERY_S = 0.3  # the page draws from what is saved
_FIRST_POINTS = 4
"""One for each of the demo's groups. The server analyses them before a worker could start."""


class SimulatedProfiles:
    """Simulated patients are the same in every workspace, so each is analysed once for all.

    For each variant one caller analyses at a time, and the others take its results as they come.
    """

    def __init__(self) -> None:
        self._profiles: dict[tuple[str, int | None], Profile] = {}
        self._turns: dict[str, threading.Lock] = {}

    def known(self, variant: str, members: list[SavedMember]) -> list[Analysed]:
        found = ((member, self._profiles.get((variant, member.patient))) for member in members)
        return [(member, profile) for member, profile in found if profile]

    def profiles(
        self, variant: str, members: list[SavedMember], analyse: Analyse
    ) -> Iterator[list[Analysed]]:
        """What is new at each look. That may be nothing, so that a caller who waits can give up."""
        left = {member.key: member for member in members}
        while left:
            for new in self.without_waiting(variant, list(left.values()), analyse):
                for member, _ in new:
                    del left[member.key]
                yield new
            if left:
                time.sleep(_SAVE_EVERY_S)

    def without_waiting(
        self, variant: str, members: list[SavedMember], analyse: Analyse
    ) -> Iterator[list[Analysed]]:
        """Those that are known, and then the rest one by one, unless another caller is analysing."""
        turn = self._turns.setdefault(variant, threading.Lock())
        if not turn.acquire(blocking=False):
            yield self.known(variant, members)
            return
        try:
            yield self.known(variant, members)
            unknown = [
                member for member in members if (variant, member.patient) not in self._profiles
            ]
            for member, profile in analyse(unknown):
                if isinstance(profile, Profile):
                    self._profiles[variant, member.patient] = profile
                yield [(member, profile)]
        finally:
            turn.release()


def update_profiles(
    cohorts: Cohorts,
    cohort: Cohort,
    workers: Workers = IN_THIS_PROCESS,
    progress: Progress = silent,
    simulated: SimulatedProfiles | None = None,
    *,
    full: bool = False,
) -> None:
    """Analyse the members that have no profile yet, and again those on which a worker died."""
    variant, members = variant_of(cohort.settings, full=full), cohorts.members(cohort, full=full)
    due = [member for member in _groups_in_turn(cohort, members) if _is_due(workers, member)]
    analyse = partial(_analysed, cohorts.workspace, cohort.settings, workers, full)

    def arrivals() -> Generator[list[Analysed], None, None]:
        patients = [member for member in due if not member.recording_id]
        yield from (simulated or SimulatedProfiles()).profiles(variant, patients, analyse)
        yield from ([made] for made in analyse([member for member in due if member.recording_id]))

    unsaved: list[Analysed] = []
    done, saved_at = len(members) - len(due), time.monotonic()
    try:
        progress(0.0, f"Analysing {len(due):,} recordings")
        with closing(arrivals()) as arriving:
            for new in arriving:
                unsaved += new
                done += len(new)
                if time.monotonic() - saved_at > _SAVE_EVERY_S:
                    cohorts.save_profiles(variant, unsaved)
                    unsaved, saved_at = [], time.monotonic()
                progress(done / len(members), f"Analysed {done:,} of {len(members):,} recordings")
    finally:
        cohorts.save_profiles(variant, unsaved)


def with_first_profiles(
    cohorts: Cohorts, cohort: Cohort, simulated: SimulatedProfiles
) -> list[SavedMember]:
    """The members, with the simulated profiles that can be had without waiting for anyone.

    Those are the ones made for any workspace, or if there are none yet, the first few.
    """
    variant, members = variant_of(cohort.settings), cohorts.members(cohort)
    due = [member for member in members if member.waiting and not member.recording_id]
    if not due:
        return members
    made = simulated.known(variant, due)
    if not made and len(due) == len(members):
        analyse = partial(_analysed, cohorts.workspace, cohort.settings, IN_THIS_PROCESS, False)
        first = _groups_in_turn(cohort, due)[:_FIRST_POINTS]
        made = [pair for new in simulated.without_waiting(variant, first, analyse) for pair in new]
    if not made:
        return members
    cohorts.save_profiles(variant, made)
    return cohorts.members(cohort)


def _groups_in_turn(cohort: Cohort, members: list[SavedMember]) -> list[SavedMember]:
    """The first of every group, then the second of every group, and so on."""
    seen, turns = Counter[str](), {}
    for member, group in zip(members, study_of(cohort, members).grouping, strict=True):
        seen[group] += 1
        turns[member.key] = seen[group]
    return sorted(members, key=lambda member: turns[member.key])


def _analysed(
    workspace: Workspace,
    settings: CohortSettings,
    workers: Workers,
    full: bool,
    members: list[SavedMember],
) -> Iterator[Analysed]:
    task = partial(_profile, workspace, settings, full, in_force())
    for member, profile in workers.run(task, members, _name_in_log):
        yield member, profile.message if isinstance(profile, Failure) else profile


def _is_due(workers: Workers, member: SavedMember) -> bool:
    """What killed a worker is never tried in this process, where it could kill the server."""
    died = member.has_beats and member.error == DIED
    return member.waiting or (died and workers is not IN_THIS_PROCESS)


def _name_in_log(member: SavedMember) -> str:
    """Not the member's name, which may be a patient's."""
    if member.recording_id:
        return f"recording {member.recording_id}"
    return f"simulated patient {member.patient}"


def reviewed_beats(
    workspace: Workspace, settings: CohortSettings, member: SavedMember
) -> tuple[Review, pd.DataFrame]:
    """A member's review under the cohort's settings, and the corrected beats that it gives."""
    if not member.recording_id:
        return impose(settings.imposed, Review()), patient_beats(member.patient or 0)
    own = Review.from_json(member.review)
    review = measured = impose(settings.imposed, own)
    if not workspace.get(member.recording_id).has_ecg:
        measured = own
    elif review.lead_method != own.lead_method:
        review = measured = delineate_again(workspace, member.recording_id, review, silent)
    return review, workspace.corrected_beats(member.recording_id, measured)


def _profile(
    workspace: Workspace, settings: CohortSettings, full: bool, limits: Limits, member: SavedMember
) -> Profile:
    with within_limits(limits):
        review, beats = reviewed_beats(workspace, settings, member)
    analysis = analyze_beats(beats, review.with_settings(estimator="le").settings)
    if full:
        return full_profile(analysis, (), review)
    return profile_of(analysis, settings.estimators, review)
