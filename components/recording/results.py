"""A saved recording's beats and result, through the cache."""

import hashlib
from collections.abc import Callable
from typing import TypeVar

import pandas as pd

from qtlag.delineation.waterfall import Waterfall, waterfall
from qtlag.lag.analysis import Analysis, analyze_beats
from qtlag.lag.basis import Basis, make_basis
from qtlag.progress import Progress, silent
from qtlag.report.case import Case
from qtlag.review import Review
from qtlag.variability.segments import Segment, find_segments
from qtlag.workspace.files import beats_file
from qtlag.workspace.saved import Saved

from ..serving.services import cached, cached_briefly, is_cached, workspace

T = TypeVar("T")


def digest(value: object) -> str:
    """The same for equal values, in any process."""
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def beats_of(recording_id: str, review: Review) -> pd.DataFrame:
    def remember(follow: Callable[[], T], /, *inputs: object) -> T:
        return cached(follow, "followed", recording_id, beats_file(review), *inputs)

    def make() -> pd.DataFrame:
        return workspace().corrected_beats(recording_id, review, remember)

    return cached(make, "beats", recording_id, beats_file(review), review.edits)


def basis_inputs(review: Review) -> tuple[object, ...]:
    """All that the beats, the answer and the verdict depend on."""
    settings = review.settings
    return beats_file(review), review.edits, settings.excluded_s, settings.test_s


def analysis_of(recording_id: str, review: Review) -> Analysis:
    """Only the basis is slow, and it outlasts every change of marker, law or estimator."""
    beats, settings = beats_of(recording_id, review), review.settings

    def make_anew() -> Basis:
        return make_basis(beats, settings.excluded_s, settings.test_s)

    basis = cached(make_anew, "basis", recording_id, *basis_inputs(review))
    return cached_briefly(
        lambda: analyze_beats(beats, settings, basis), "analysis", recording_id, review
    )


def waterfall_of(saved: Saved) -> Waterfall:
    """Of the automatic beats: a correction moves the line on it, and not the picture."""

    def make() -> Waterfall:
        beats = workspace().automatic_beats(saved.id, saved.review)
        return waterfall(workspace().ecg(saved), beats)

    return cached(make, "waterfall", saved.id, beats_file(saved.review))


def case_of(saved: Saved) -> Case:
    recording = workspace().ecg(saved) if saved.has_ecg else None
    return Case(
        saved.name, saved.review, analysis_of(saved.id, saved.review), recording, saved.note
    )


def _segment_inputs(saved: Saved) -> tuple[object, ...]:
    review = saved.review
    return (
        "segments",
        saved.id,
        beats_file(review),
        review.edits,
        review.settings.excluded_s,
        review.stretch,
    )


def segments_of(saved: Saved, progress: Progress = silent) -> list[Segment]:
    def make() -> list[Segment]:
        review = saved.review
        return find_segments(
            beats_of(saved.id, review), review.stretch, review.settings.excluded_s, progress
        )

    return cached(make, *_segment_inputs(saved))


def segments_ready(saved: Saved) -> bool:
    return is_cached(*_segment_inputs(saved))
