"""A saved recording's beats and result, through the cache."""

import pandas as pd

from qtlag.lag.analysis import Analysis, analyze_beats
from qtlag.lag.basis import make_basis
from qtlag.progress import Progress, silent
from qtlag.report.case import Case
from qtlag.review import Review
from qtlag.variability.segments import Segment, find_segments
from qtlag.workspace.store import Saved, beats_file

from ..services import cached, is_cached, workspace


def beats_of(recording_id: str, review: Review) -> pd.DataFrame:
    def make() -> pd.DataFrame:
        return workspace().corrected_beats(recording_id, review)

    return cached(make, "beats", recording_id, beats_file(review), review.edits)


def analysis_of(recording_id: str, review: Review) -> Analysis:
    """Only the basis is slow, and it outlasts every change of marker, law or estimator."""
    beats, excluded_s = beats_of(recording_id, review), review.settings.excluded_s
    inputs = recording_id, beats_file(review), review.edits, excluded_s
    return analyze_beats(
        beats, review.settings, cached(lambda: make_basis(beats, excluded_s), "basis", *inputs)
    )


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
