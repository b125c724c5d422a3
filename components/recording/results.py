"""A saved recording's beats and result, through the cache."""

import pandas as pd

from qtlag.analysis import Analysis, analyze_beats
from qtlag.review import Review
from qtlag.workspace.store import beats_file

from ..services import cached, workspace


def beats_of(recording_id: str, review: Review) -> pd.DataFrame:
    def make() -> pd.DataFrame:
        return review.corrected(workspace().automatic_beats(recording_id, review))

    return cached(make, "beats", recording_id, beats_file(review), review.edits)


def analysis_of(recording_id: str, review: Review) -> Analysis:
    def make() -> Analysis:
        return analyze_beats(beats_of(recording_id, review), review.settings)

    return cached(make, "analysis", recording_id, review)
