"""From a file to its beat table, and on to the lag, as a review says."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from qtlag.beats import origin_of, with_origin
from qtlag.delineation import delineate
from qtlag.errors import InputError
from qtlag.formats import Data
from qtlag.formats.marks import marks_digest
from qtlag.lag.analysis import Analysis, analyze_beats
from qtlag.progress import Progress, silent
from qtlag.recording import Recording
from qtlag.review import DELINEATION_VERSION, Review
from qtlag.review.given import with_given_marks

_MEASURED_ANEW = (
    "The review was made on the marks of an older qtlag. Its corrections were applied to new marks, "
    "so the result may differ from the one that the reviewer saw."
)


def read_beats(
    path: Path, review: Review, progress: Progress = silent, marks: Path | None = None
) -> tuple[Data, pd.DataFrame]:
    """A file's data and its beats before any correction, with the given `marks` if there are any."""
    review = with_marks_digest(review, marks)
    data, own = read_own_beats(path, review, progress)
    return data, marked(data, own, marks)


def with_marks_digest(review: Review, marks: Path | None) -> Review:
    """A new review takes any marks. One that was saved holds only for those that it was made on."""
    digest = marks_digest(marks) if marks else None
    if digest == review.marks_sha256 or not (review.input_sha256 or review.marks_sha256):
        return replace(review, marks_sha256=digest)
    if marks is None:
        raise InputError(
            "The review was made on marks that were given with the ECG. Give their file too: "
            "with --marks, or under marks in a manifest."
        )
    if review.marks_sha256 is None:
        raise InputError(f"The review was made on qtlag's own marks. Leave out {marks.name}.")
    raise InputError(
        f"The review was made on other marks than those in {marks.name}. "
        "Give the same file that was opened in the dashboard."
    )


def marked(data: Data, own: pd.DataFrame, marks: Path | None) -> pd.DataFrame:
    """qtlag's `own` beats, with the given `marks` in place of theirs if there are any."""
    if marks is None:
        return own
    if not isinstance(data, Recording):
        raise InputError(
            f"The marks in {marks.name} need an ECG, and this recording is a beat table. "
            "Give the ECG in its place."
        )
    return with_given_marks(own, data, marks)


def read_own_beats(
    path: Path, review: Review, progress: Progress = silent
) -> tuple[Data, pd.DataFrame]:
    """A file's data and its automatic beat table, read and delineated as a review says."""
    progress(0.0, "Reading the file")
    data = beats = review.read(path)
    if isinstance(beats, Recording):
        beats = delineate(beats, review.lead_method, leads=review.leads, progress=progress)
    if review.input_sha256 not in (None, origin_of(beats).sha256):
        raise InputError(
            f"The review was made for another recording than {path.name}. "
            "Give the same file that was opened in the dashboard."
        )
    if isinstance(data, Recording) and review.delineation_version < DELINEATION_VERSION:
        origin = origin_of(beats)
        with_origin(beats, replace(origin, warnings=(*origin.warnings, _MEASURED_ANEW)))
    return data, beats


def run_review(
    path: Path, review: Review, progress: Progress = silent, marks: Path | None = None
) -> tuple[Data, Analysis]:
    """A file's data, and the result that a review of it gives."""
    data, beats = read_beats(path, review, progress, marks)
    progress(0.9, "Measuring the lag")
    return data, analyze_beats(review.corrected(beats, data), review.settings)
