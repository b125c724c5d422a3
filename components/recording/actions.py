"""What each action on the page does to a review."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from qtlag.delineation.excerpt import nearest_r_s
from qtlag.errors import InputError, choose
from qtlag.lag.analysis import Analysis
from qtlag.lag.markers import automatic_markers, move_marker
from qtlag.progress import Progress
from qtlag.review import Review
from qtlag.review.doubts import nearest_beat
from qtlag.review.edits import MARK_RANGES_S, Edit, beat_at
from qtlag.workspace.intake import delineate_again
from qtlag.workspace.store import Saved

from ..jobs import Outcome
from ..services import workspace
from .results import analysis_of, beats_of

Action = dict[str, Any]
_STEPS = {"undo": -1, "redo": 1}


def _set(saved: Saved, action: Action) -> Review:
    changes = {action["name"]: action["value"]}
    if action["name"] == "ramp_rule":  # a threshold means something else under another rule
        changes |= {"exercise_threshold": None, "recovery_threshold": None}
    return saved.review.with_settings(**changes)


def _move_marker(saved: Saved, action: Action) -> Review:
    if action["x"] is None:
        raise InputError("Type a time in seconds. The marker stays where it was.")
    analysis = analysis_of(saved.id, saved.review)
    return replace(
        saved.review,
        settings=move_marker(
            analysis, action["marker"], float(action["x"]), exactly="typed" in action
        ),
    )


def _move_mark(saved: Saved, action: Action) -> Review:
    earliest, latest = choose(MARK_RANGES_S, action["mark"], "mark")
    to_s = min(max(action["x"], action["r_s"] + earliest), action["r_s"] + latest)
    return saved.review.with_edit(Edit(action["mark"], action["r_s"], to_s))


def _add_beat(saved: Saved, action: Action) -> Review:
    beats = beats_of(saved.id, saved.review)
    r_s = nearest_r_s(workspace().ecg(saved), beats, action["x"])
    if beat_at(beats, r_s) is not None:
        raise InputError(
            "There is a beat here already. Click the ECG on the missed beat, and then add it."
        )
    return saved.review.with_edit(Edit("add_beat", r_s))


def _remove_beat(saved: Saved, action: Action) -> Review:
    beats = beats_of(saved.id, saved.review)
    return saved.review.with_edit(
        Edit("remove_beat", float(beats["r_s"].iloc[nearest_beat(beats, action["x"])]))
    )


def _exclude(saved: Saved, action: Action) -> Review:
    if None in action["span"]:
        raise InputError("Type where the stretch starts and ends, or zoom the plot to it first.")
    return saved.review.with_settings(
        excluded_s=(*saved.review.settings.excluded_s, action["span"])
    )


def _include(saved: Saved, action: Action) -> Review:
    kept = tuple(span for span in saved.review.settings.excluded_s if list(span) != action["span"])
    return saved.review.with_settings(excluded_s=kept)


def _drop_edit(saved: Saved, action: Action) -> Review:
    edits = list(saved.review.edits)
    if (edit := Edit(**action["edit"])) in edits:
        edits.remove(edit)
    return replace(saved.review, edits=tuple(edits))


_CHANGES: dict[str, Callable[[Saved, Action], Review]] = {
    "set": _set,
    "move_marker": _move_marker,
    "reset_markers": lambda saved, _: replace(
        saved.review, settings=automatic_markers(saved.review.settings)
    ),
    "move_mark": _move_mark,
    "add_beat": _add_beat,
    "remove_beat": _remove_beat,
    "exclude": _exclude,
    "include": _include,
    "drop_edit": _drop_edit,
    "stretch": lambda saved, action: replace(
        saved.review, stretch=replace(saved.review.stretch, **{action["name"]: action["value"]})
    ),
    "look": lambda saved, _: saved.review,
}


def outcome_of(saved: Saved, action: Action) -> tuple[Review, Analysis]:
    """The review after an action, and its result. Nothing is saved."""
    review = choose(_CHANGES, action["do"], "action")(saved, action)
    return review, analysis_of(saved.id, review)


def perform(recording_id: str, action: Action) -> Saved:
    if action["do"] in _STEPS:
        return workspace().step(recording_id, _STEPS[action["do"]])
    if action["do"] == "describe":
        workspace().describe(recording_id, action["name"], action["value"] or "")
        return workspace().get(recording_id)
    return workspace().revise(recording_id, lambda saved: outcome_of(saved, action))


def remeasure(recording_id: str, change: Callable[[Review], Review], progress: Progress) -> Outcome:
    """A change that may need the ECG delineated again, and so runs as a job."""

    def revised(saved: Saved) -> tuple[Review, Analysis]:
        review = delineate_again(workspace(), saved.id, change(saved.review), progress)
        progress(0.95, "Measuring the lag")
        return review, analysis_of(saved.id, review)

    workspace().revise(recording_id, revised)
    return Outcome()


def apply_review_file(recording_id: str, path: Path, progress: Progress) -> Outcome:
    loaded = Review.load(path)

    def change(current: Review) -> Review:
        if (loaded.input_sha256, loaded.reading) != (current.input_sha256, current.reading):
            raise InputError(
                f"{path.name} is a review of another recording. Open that one, and apply it there."
            )
        return loaded

    return remeasure(recording_id, change, progress)
