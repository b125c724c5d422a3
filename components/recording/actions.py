"""What each action on the page does to a review."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypedDict

from qtlag.arrays import Span
from qtlag.delineation.excerpt import nearest_r_s
from qtlag.errors import InputError, choose
from qtlag.lag.analysis import Analysis
from qtlag.lag.markers import (
    RAMP_MARKERS,
    WINDOW_MARKERS,
    automatic_markers,
    choose_bout,
    move_marker,
    with_test,
)
from qtlag.lag.settings import Settings
from qtlag.progress import Progress
from qtlag.review import Review
from qtlag.review.anchors import check_anchor
from qtlag.review.correcting import check_mark
from qtlag.review.doubts import beat_after
from qtlag.review.edits import MARK_RANGES_S, Edit, anchor, beat_at, relabel
from qtlag.times import parse_time
from qtlag.workspace.intake import delineate_again
from qtlag.workspace.saved import Saved

from ..serving.jobs import JobResult
from ..serving.services import workspace
from .results import analysis_of, beats_of, digest


class Action(TypedDict, total=False):
    """What the page asks for. `do` names it, and decides which of the other keys it has."""

    do: str
    x: float
    """Where a handle was dropped, or else where the ECG's cursor is."""
    name: str
    value: str | float | None
    marker: str
    mark: str
    r_s: float
    at_s: float
    span: Span | None
    label: str
    typed: list[str]
    edit: str
    """The digest of an edit."""


MARKERS = RAMP_MARKERS | WINDOW_MARKERS
DESCRIPTION = ("name", "group", "note")
_STEPS = {"undo": -1, "redo": 1}


def _set(saved: Saved, action: Action) -> Review:
    changes = {action["name"]: action["value"]}
    if action["name"] == "ramp_rule":  # a threshold means something else under another rule
        changes |= {"exercise_threshold": None, "recovery_threshold": None}
    return saved.review.with_settings(**changes)


def _with_settings(saved: Saved, settings: Settings) -> Review:
    return replace(saved.review, settings=settings)


def _move_marker(saved: Saved, action: Action) -> Review:
    analysis = analysis_of(saved.id, saved.review)
    return _with_settings(saved, move_marker(analysis, action["marker"], float(action["x"])))


def _type_marker(saved: Saved, action: Action) -> Review:
    analysis, time_s = analysis_of(saved.id, saved.review), parse_time(action["value"])
    return _with_settings(saved, move_marker(analysis, action["marker"], time_s, exactly=True))


def _settings_so_far(saved: Saved) -> list[Settings]:
    return [review.settings for review in workspace().reviews(saved.id)[: saved.revision + 1]]


def _choose_bout(saved: Saved, action: Action) -> Review:
    analysis = analysis_of(saved.id, saved.review)
    return _with_settings(saved, choose_bout(analysis, action["x"], _settings_so_far(saved)))


def _automatic_bout(saved: Saved, _: Action) -> Review:
    analysis = analysis_of(saved.id, saved.review)
    return _with_settings(saved, with_test(analysis, None, _settings_so_far(saved)))


def _move_mark(saved: Saved, action: Action) -> Review:
    earliest, latest = choose(MARK_RANGES_S, action["mark"], "mark")
    to_s = min(max(action["x"], action["r_s"] + earliest), action["r_s"] + latest)
    edit = Edit(action["mark"], action["r_s"], to_s)
    check_mark(beats_of(saved.id, saved.review), edit)
    return saved.review.with_edit(edit)


def _anchor(saved: Saved, action: Action) -> Review:
    edit = anchor(action["at_s"], action["x"], action["span"])
    check_anchor(beats_of(saved.id, saved.review), edit)
    return saved.review.with_edit(edit)


def _beat_at_cursor_s(saved: Saved, action: Action) -> float:
    return beat_after(beats_of(saved.id, saved.review), action["x"], 0)


def _relabel(saved: Saved, action: Action) -> Review:
    return saved.review.with_edit(relabel(_beat_at_cursor_s(saved, action), action["label"]))


def _add_beat(saved: Saved, action: Action) -> Review:
    beats = beats_of(saved.id, saved.review)
    r_s = nearest_r_s(workspace().ecg(saved), beats, action["x"])
    if beat_at(beats, r_s) is not None:
        raise InputError(
            "There is a beat here already. Click the ECG on the missed beat, and then add it."
        )
    return saved.review.with_edit(Edit("add_beat", r_s))


def _remove_beat(saved: Saved, action: Action) -> Review:
    return saved.review.with_edit(Edit("remove_beat", _beat_at_cursor_s(saved, action)))


def _exclude(saved: Saved, action: Action) -> Review:
    if not all(action["typed"]):
        raise InputError("Type where the stretch starts and ends, or zoom the plot to it first.")
    span = tuple(map(parse_time, action["typed"]))
    return saved.review.with_settings(excluded_s=(*saved.review.settings.excluded_s, span))


def _include(saved: Saved, action: Action) -> Review:
    taken_back = tuple(action["span"] or ())
    kept = tuple(span for span in saved.review.settings.excluded_s if span != taken_back)
    return saved.review.with_settings(excluded_s=kept)


def _drop_edit(saved: Saved, action: Action) -> Review:
    edits = list(saved.review.edits)
    if action["edit"] in (digests := [digest(edit) for edit in edits]):
        del edits[digests.index(action["edit"])]
    return replace(saved.review, edits=tuple(edits))


def _choose_stretch(saved: Saved, action: Action) -> Review:
    name, value = action["name"], action["value"]
    if name == "start_s":
        value = None if value in (None, "") else parse_time(value)
    return replace(saved.review, stretch=replace(saved.review.stretch, **{name: value}))  # type: ignore[arg-type]


_CHANGES: dict[str, Callable[[Saved, Action], Review]] = {
    "set": _set,
    "move_marker": _move_marker,
    "type_marker": _type_marker,
    "reset_markers": lambda s, _: _with_settings(s, automatic_markers(s.review.settings)),
    "choose_bout": _choose_bout,
    "automatic_bout": _automatic_bout,
    "move_mark": _move_mark,
    "anchor": _anchor,
    "relabel": _relabel,
    "add_beat": _add_beat,
    "remove_beat": _remove_beat,
    "exclude": _exclude,
    "include": _include,
    "drop_edit": _drop_edit,
    "stretch": _choose_stretch,
}


def outcome_of(saved: Saved, action: Action) -> tuple[Review, Analysis]:
    """The review after an action, and its result. Nothing is saved."""
    review = choose(_CHANGES, action["do"], "action")(saved, action)
    return review, analysis_of(saved.id, review)


def _meaning(name: str, value: str | float | None) -> Action:
    """What it means that a control was given a value."""
    if name in MARKERS:
        return {"do": "type_marker", "marker": name, "value": value}
    if name.startswith("stretch_"):
        return {"do": "stretch", "name": name.removeprefix("stretch_"), "value": value}
    if name in DESCRIPTION:
        return {"do": "describe", "name": name, "value": value}
    return {"do": "set", "name": "estimator" if name == "noise_model" else name, "value": value}


def perform(recording_id: str, action: Action) -> Saved:
    if action["do"] == "control":
        action = _meaning(action["name"], action["value"])
    if action["do"] == "look":
        return workspace().get(recording_id)
    if action["do"] in _STEPS:
        return workspace().step(recording_id, _STEPS[action["do"]])
    if action["do"] == "describe":
        workspace().set_detail(recording_id, action["name"], str(action["value"] or ""))
        return workspace().get(recording_id)
    return workspace().revise(recording_id, lambda saved: outcome_of(saved, action))


def perform_once(recording_id: str, action: Action, tried_on: str) -> Saved:
    """For an action whose reply was lost, so that it may have been saved already.

    `tried_on` is the digest of the review that it was meant for. The history tells what became
    of it, also after a restart. To give a control the same value twice does no harm.
    """
    saved = workspace().get(recording_id)
    if action["do"] == "control" or digest(saved.review) == tried_on:
        return perform(recording_id, action)
    reviews = workspace().reviews(recording_id)
    revision = saved.revision - _STEPS.get(action["do"], 1)
    if 0 <= revision < len(reviews) and digest(reviews[revision]) == tried_on:
        before = replace(saved, review=reviews[revision], revision=revision)
        if action["do"] in _STEPS or outcome_of(before, action)[0] == saved.review:
            return saved
    raise InputError(
        "The recording was changed elsewhere while a change of yours was waiting, so yours was "
        "not sent again. Check whether the recording has it, and make it again if not."
    )


def remeasure(
    recording_id: str, change: Callable[[Review], Review], progress: Progress
) -> JobResult:
    """A change that may need the ECG delineated again, and so runs as a job."""

    def revised(saved: Saved) -> tuple[Review, Analysis]:
        review = delineate_again(workspace(), saved.id, change(saved.review), progress)
        progress(0.95, "Measuring the lag")
        return review, analysis_of(saved.id, review)

    workspace().revise(recording_id, revised)
    return JobResult()


def apply_review_file(recording_id: str, path: Path, progress: Progress) -> JobResult:
    loaded = Review.load(path)

    def change(current: Review) -> Review:
        if loaded.input_sha256 != current.input_sha256:
            raise InputError(
                f"{path.name} is a review of another recording. Open that one, and apply it there."
            )
        return loaded

    return remeasure(recording_id, change, progress)
