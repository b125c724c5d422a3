"""What each action on the page does to a review."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qtlag.analysis import Analysis
from qtlag.errors import choose
from qtlag.lag.markers import automatic_markers, move_marker
from qtlag.review import Review
from qtlag.workspace.store import Saved

from ..services import workspace
from .results import analysis_of

Action = dict[str, Any]


def _move_marker(saved: Saved, action: Action) -> Review:
    analysis = analysis_of(saved.id, saved.review)
    return replace(
        saved.review, settings=move_marker(analysis, action["marker"], float(action["x"]))
    )


_CHANGES: dict[str, Callable[[Saved, Action], Review]] = {
    "set": lambda saved, action: saved.review.with_settings(**{action["name"]: action["value"]}),
    "move_marker": _move_marker,
    "reset_markers": lambda saved, _: replace(
        saved.review, settings=automatic_markers(saved.review.settings)
    ),
}


def outcome_of(saved: Saved, action: Action) -> tuple[Review, Analysis]:
    """The review after an action, and its result. Nothing is saved."""
    review = choose(_CHANGES, action["do"], "action")(saved, action)
    return review, analysis_of(saved.id, review)


def perform(recording_id: str, action: Action) -> Saved:
    return workspace().revise(recording_id, lambda saved: outcome_of(saved, action))
