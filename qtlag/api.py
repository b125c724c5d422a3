"""The public ways to analyse one recording, from a file, a `Recording` or a beat table."""

import hashlib
import os
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray
from qtlag.beats import origin_of, with_origin
from qtlag.delineation import delineate
from qtlag.errors import InputError, choose
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.beat_table import standard_beats
from qtlag.lag.analysis import Analysis, analyze_beats
from qtlag.lag.settings import Settings
from qtlag.pipeline import read_beats, run_review
from qtlag.progress import Progress, silent
from qtlag.recording import LeadChoice, Recording
from qtlag.review import Review
from qtlag.variability.segments import find_segments, segment_table
from qtlag.variability.stretches import USUAL_BEATS, Stretch

Source: TypeAlias = str | os.PathLike[str] | Recording | pd.DataFrame


def analyze(
    source: Source,
    estimator: str = "le",
    model: str = "hyperbolic",
    ramp_rule: str = "excursion",
    *,
    lead_method: str = "auto",
    leads: LeadChoice | None = None,
    fs: float | None = None,
    review: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Analysis:
    """Measure the QT lag of a file, a `Recording` or a beat table.

    Further options, all automatic unless given: `exercise_threshold` and `recovery_threshold`;
    `exercise_ramp_s`, `recovery_ramp_s`, `rest_window_s`, `peak_window_s` and `end_window_s`, each
    a start and an end in seconds; `excluded_s`, a list of such stretches to leave out; and
    `test_s`, the stretch whose bout is the test.

    `review` is a file exported from the dashboard. It holds every option, and every correction.
    """
    for name in options:
        choose({field.name: field for field in fields(Settings)}, name, "option")
    settings = Settings(estimator, model, ramp_rule, **options)
    if review is not None:
        if Review(settings, ReadOptions(fs, leads), lead_method) != Review():
            raise InputError("A review sets every option. Give either the review or other options.")
        return _replayed(source, review, progress)
    beats = _beats_of(source, lead_method=lead_method, leads=leads, fs=fs, progress=progress)
    return analyze_beats(beats, settings)


def _replayed(source: Source, review: str | os.PathLike[str], progress: Progress) -> Analysis:
    if not (isinstance(source, str | os.PathLike) and isinstance(review, str | os.PathLike)):
        raise InputError(
            "A review belongs to a file. Give the paths of both: "
            'qtlag.analyze("302.hea", review="302-review.json").'
        )
    return run_review(Path(source), Review.load(Path(review)), progress)[1]


def analyze_variability(
    source: Source,
    *,
    start_s: float | None = None,
    beats: int = USUAL_BEATS,
    band_rule: str = "integral",
    lead_method: str = "auto",
    leads: LeadChoice | None = None,
    fs: float | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """How much of QT variability RR drives, with a row for each stationary stretch of `beats`.

    With `start_s`, the one stretch from there is taken. A row without figures has a `reason`.
    """
    stretch = Stretch(start_s, beats, band_rule)
    table = _beats_of(source, lead_method=lead_method, leads=leads, fs=fs, progress=progress)
    segments = segment_table(find_segments(table, stretch, progress=progress))
    return segments.assign(origin="simulated") if origin_of(table).simulated else segments


def _beats_of(
    source: Source,
    *,
    lead_method: str = "auto",
    leads: LeadChoice | None = None,
    fs: float | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """The beat table of any source, delineating it if it is an ECG."""
    if isinstance(source, str | os.PathLike):
        review = Review(reading=ReadOptions(fs, leads), lead_method=lead_method)
        return read_beats(Path(source), review, progress)[1]
    if isinstance(source, Recording):
        beats = delineate(source, lead_method, leads=leads, progress=progress)
        return beats if source.origin.sha256 else _signed(beats, source.signals)
    if isinstance(source, pd.DataFrame):
        beats = standard_beats(source)
        return _signed(beats, beats[["r_s", "rr_s", "qt_s"]].to_numpy())
    raise InputError(
        f"Cannot analyse a {type(source).__name__}. Give a path, a beat table as a DataFrame, "
        "or qtlag.Recording(signals, fs)."
    )


def _signed(beats: pd.DataFrame, numbers: FloatArray) -> pd.DataFrame:
    """Data that came from no file get a digest of their numbers."""
    digest = hashlib.sha256()
    for start in range(0, len(numbers), 2**14):
        digest.update(np.ascontiguousarray(numbers[start : start + 2**14]).data)
    return with_origin(beats, replace(origin_of(beats), sha256=digest.hexdigest()))
