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
from qtlag.cohort.settings import MEASURING, PRESETS
from qtlag.delineation import delineate
from qtlag.errors import InputError, choose
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.beat_table import standard_beats
from qtlag.lag.analysis import Analysis, analyze_beats
from qtlag.lag.ramps.own import Function
from qtlag.lag.settings import Settings
from qtlag.pipeline import marked, read_beats, run_review
from qtlag.progress import Progress, silent
from qtlag.recording import LeadChoice, Recording
from qtlag.review import Review
from qtlag.variability.segments import find_segments, segment_table
from qtlag.variability.stretches import USUAL_BEATS, Stretch

Source: TypeAlias = str | os.PathLike[str] | Recording | pd.DataFrame


class _Default(str):
    """An argument that was left out. A preset overrules it, but not the same value given outright."""


_ESTIMATOR, _MODEL, _RAMP_RULE, _LEAD_METHOD = map(
    _Default, ("le", "hyperbolic", "excursion", "auto")
)


def preset_options(preset: str | None) -> dict[str, Any]:
    """What a preset sets for one recording. Of several estimators, the usual one is taken."""
    if preset is None:
        return {}
    chosen = choose(PRESETS, preset, "preset").settings
    options = {name: value for name in MEASURING if (value := getattr(chosen, name)) is not None}
    return options if _ESTIMATOR in chosen.methods else options | {"estimator": chosen.methods[0]}


def analyze(
    source: Source,
    estimator: str | Function = _ESTIMATOR,
    model: str | Function = _MODEL,
    ramp_rule: str = _RAMP_RULE,
    *,
    preset: str | None = None,
    lead_method: str = _LEAD_METHOD,
    leads: LeadChoice | None = None,
    fs: float | None = None,
    marks: str | os.PathLike[str] | None = None,
    review: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Analysis:
    """Measure the QT lag of a file, a `Recording` or a beat table.

    The answer is the memory fit's. `estimator`, `model` and `ramp_rule` change only the ramp method.
    `estimator` may be a function `cost(memoryless, shifted)`, which gives one value for each row of
    `shifted`, in which gaps are NaN. `model` may be a function `law(rr_s, alpha, beta)`, which gives
    QT in seconds, and is fitted by least squares on the three windows.

    `preset`, such as "perez-2023", sets these and `lead_method` as a paper has them, unless they are
    given too. A beat table keeps its marks.

    Further options, all automatic unless given: `exercise_threshold` and `recovery_threshold`;
    `exercise_ramp_s`, `recovery_ramp_s`, `rest_window_s`, `peak_window_s` and `end_window_s`, each
    a start and an end in seconds; `excluded_s`, a list of such stretches to leave out; and
    `test_s`, the stretch whose bout is the test.

    `marks` is a file of WFDB annotations, or a beat table with times, to use in place of qtlag's
    own marks of an ECG. Beats that it leaves unmarked give heart rate only.

    `review` is a file exported from the dashboard. It holds every option, and every correction.
    """
    for name in options:
        choose({field.name: field for field in fields(Settings)}, name, "option")
    options |= {
        "estimator": estimator,
        "model": model,
        "ramp_rule": ramp_rule,
        "lead_method": lead_method,
    }
    given = {name: value for name, value in options.items() if not isinstance(value, _Default)}
    chosen = preset_options(preset) | given
    lead_method = chosen.pop("lead_method", str(_LEAD_METHOD))
    settings = Settings(**chosen)
    if review is not None:
        if preset or Review(settings, ReadOptions(fs, leads), lead_method) != Review():
            raise InputError("A review sets every option. Give either the review or other options.")
        return _replayed(source, review, _marks_file(marks), progress)
    beats = _beats_of(
        source,
        lead_method=lead_method,
        leads=leads,
        fs=fs,
        marks=_marks_file(marks),
        progress=progress,
    )
    return analyze_beats(beats, settings)


def _marks_file(marks: object) -> Path | None:
    if marks is None or isinstance(marks, str | os.PathLike):
        return None if marks is None else Path(marks)
    raise InputError('Give the marks as the path of a file, such as marks="302.q1c".')


def _replayed(
    source: Source, review: str | os.PathLike[str], marks: Path | None, progress: Progress
) -> Analysis:
    if not (isinstance(source, str | os.PathLike) and isinstance(review, str | os.PathLike)):
        raise InputError(
            "A review belongs to a file. Give the paths of both: "
            'qtlag.analyze("302.hea", review="302-review.json").'
        )
    return run_review(Path(source), Review.load(Path(review)), progress, marks)[1]


def analyze_variability(
    source: Source,
    *,
    start_s: float | None = None,
    beats: int = USUAL_BEATS,
    band_rule: str = "integral",
    lead_method: str = "auto",
    leads: LeadChoice | None = None,
    fs: float | None = None,
    marks: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """How much of QT variability RR drives, with a row for each stationary stretch of `beats`.

    With `start_s`, the one stretch from there is taken. A row without figures has a `reason`.
    """
    stretch = Stretch(start_s, beats, band_rule)
    table = _beats_of(
        source,
        lead_method=lead_method,
        leads=leads,
        fs=fs,
        marks=_marks_file(marks),
        progress=progress,
    )
    segments = segment_table(find_segments(table, stretch, progress=progress))
    return segments.assign(origin="simulated") if origin_of(table).simulated else segments


def _beats_of(
    source: Source,
    *,
    lead_method: str = "auto",
    leads: LeadChoice | None = None,
    fs: float | None = None,
    marks: Path | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """The beat table of any source, delineating it if it is an ECG."""
    if isinstance(source, str | os.PathLike):
        review = Review(reading=ReadOptions(fs, leads), lead_method=lead_method)
        return read_beats(Path(source), review, progress, marks)[1]
    if isinstance(source, Recording):
        beats = marked(
            source, delineate(source, lead_method, leads=leads, progress=progress), marks
        )
        return beats if source.origin.sha256 else _signed(beats, source.signals)
    if isinstance(source, pd.DataFrame):
        beats = marked(source, standard_beats(source), marks)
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
