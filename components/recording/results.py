"""A saved recording's beats and result, through the cache."""

import pandas as pd

from qtlag.analysis import Analysis, analyze_beats
from qtlag.lag.basis import make_basis
from qtlag.report.case import Case
from qtlag.review import Review
from qtlag.workspace.store import Saved, beats_file

from ..services import cached, workspace


def beats_of(recording_id: str, review: Review) -> pd.DataFrame:
    def make() -> pd.DataFrame:
        return review.corrected(workspace().automatic_beats(recording_id, review))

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
