"""Keep the profiles of a cohort's members up to date with their reviews and its settings."""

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
from qtlag.workspace.cohorts import Cohort, Cohorts, Member, variant_of
from qtlag.workspace.intake import delineate_again
from qtlag.workspace.store import Workspace

SimulatedProfiles = dict[tuple[str, int | None], Profile]
_SAVED_AT_ONCE = 32


def update_profiles(
    cohorts: Cohorts,
    cohort: Cohort,
    workers: Workers = IN_THIS_PROCESS,
    progress: Progress = silent,
    simulated: SimulatedProfiles | None = None,
    *,
    full: bool = False,
) -> None:
    """Analyse the members that have no profile yet, and again those on which a worker died.

    Simulated patients are the same in every workspace, so their profiles are kept in `simulated`.
    """
    variant, simulated = (
        variant_of(cohort.settings, full=full),
        {} if simulated is None else simulated,
    )
    task = partial(_profile, cohorts.workspace, cohort.settings, full, in_force())
    made: list[tuple[Member, Profile | str]] = []
    waiting = []
    for member in filter(partial(_is_due, workers), cohorts.members(cohort, full=full)):
        if not member.recording_id and (variant, member.patient) in simulated:
            made.append((member, simulated[variant, member.patient]))
        else:
            waiting.append(member)
    try:
        progress(0.0, f"Analysing {len(waiting):,} recordings")
        for done, (member, profile) in enumerate(workers.run(task, waiting, _name_in_log), 1):
            made.append((member, profile.message if isinstance(profile, Failure) else profile))
            if isinstance(profile, Profile) and not member.recording_id:
                simulated[variant, member.patient] = profile
            if len(made) >= _SAVED_AT_ONCE:
                cohorts.save_profiles(variant, made)
                made = []
            progress(done / len(waiting), f"Analysing recording {done:,} of {len(waiting):,}")
    finally:
        cohorts.save_profiles(variant, made)


def _is_due(workers: Workers, member: Member) -> bool:
    """What killed a worker is never tried in this process, where it could kill the server."""
    has_beats = bool(member.recording_id) or member.patient is not None
    died = has_beats and member.subject.error == DIED
    return member.waiting or (died and workers is not IN_THIS_PROCESS)


def _name_in_log(member: Member) -> str:
    """Not the member's name, which may be a patient's."""
    if member.recording_id:
        return f"recording {member.recording_id}"
    return f"simulated patient {member.patient}"


def reviewed_beats(
    workspace: Workspace, settings: CohortSettings, member: Member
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
    workspace: Workspace, settings: CohortSettings, full: bool, limits: Limits, member: Member
) -> Profile:
    with within_limits(limits):
        review, beats = reviewed_beats(workspace, settings, member)
    analysis = analyze_beats(beats, review.with_settings(estimator="le").settings)
    if full:
        return full_profile(analysis, (), review)
    return profile_of(analysis, settings.estimators, review)
