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

    The answer is the memory fit's. `estimator`, `model`, `ramp_rule`, and the thresholds, ramps and
    fitting windows belong to the papers' ramp method, which stands beside it.

    Parameters
    ----------
    source
        The path of an ECG or a beat table, a `Recording`, or a beat table as a DataFrame.
    estimator
        "le" (Laplacian), "ls" (Gaussian), "bcc" or "zcc" (correlations), or a function
        `cost(memoryless, shifted)` as for `estimate_delay`.
    model
        The QT-RR law: "hyperbolic", "linear", "parabolic", "logarithmic", or "fitted" for the memory
        fit's. A function `law(rr_s, alpha, beta)` gives QT in seconds, and is fitted by least squares
        on the rest, peak and end windows.
    ramp_rule
        Where a ramp ends: "excursion" (at a share of the QT change), "convergence" (at a share of
        the time to convergence) or "full" (the whole transition).
    preset
        "perez-2020", "perez-2023" or "romagnoli-2023". It sets the three above and `lead_method` as
        that paper has them, unless they are given too. A beat table keeps its marks.
    lead_method
        As for `delineate`.
    leads, fs
        As for `read`.
    marks
        The path of WFDB annotations, or of a beat table with times, to use in place of qtlag's own
        marks of an ECG. Beats that it leaves unmarked give heart rate only.
    review
        The path of a review exported from the dashboard. It holds every option and correction, so
        give only its recording's path with it, and the `marks` that it was made on, if any.
    progress
        Called with the share done, from 0 to 1, and the current step. It may raise to cancel.
    **options
        Each is automatic unless given, and each stretch is a start and an end in seconds.

        - `excluded_s`: a list of stretches to leave out.
        - `test_s`: the stretch whose bout of exercise is the test.
        - `exercise_threshold`, `recovery_threshold`: the ramp rule's shares, above 0 and up to 1.
        - `exercise_ramp_s`, `recovery_ramp_s`: the ramps.
        - `rest_window_s`, `peak_window_s`, `end_window_s`: the windows on which the law is fitted.
          The first also gives heart rate and QT at rest.

    Returns
    -------
    Analysis
        A recording that gives no lag has the verdict "unusable", and raises no error.

    Raises
    ------
    InputError
        If the source cannot be read, or an option is wrong.

    Examples
    --------
    >>> result = qtlag.analyze("test.hea", excluded_s=[(100, 120)])
    >>> answer = result.measures().query("method == 'memory_fit'")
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
    beats = _beats_of(source, lead_method, leads, fs, _marks_file(marks), progress)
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
    """Split beat-to-beat QT variability into the part that RR drives and the rest (Almeida 2004).

    Parameters
    ----------
    source
        As for `analyze`.
    start_s
        The start of the one stretch to take. Without it, stationary stretches are taken from the
        start of the recording on, without overlap.
    beats
        The length of a stretch, from 150 to 3000 beats.
    band_rule
        A band's power is the "integral" of the spectrum over it, or that of the "poles" inside it.
    lead_method, leads, fs, marks, progress
        As for `analyze`.

    Returns
    -------
    pandas.DataFrame
        A row for each stretch, from `start_s` to `end_s`. `lf_percent`, `hf_percent` and
        `total_percent` are the shares of QT's power that RR drives. `sdqt_ms`, `stv_ms` and `qtvi`
        are the usual indices. A row without figures has a `reason`, and there is always a row.

    Raises
    ------
    InputError
        If the source cannot be read, or an option is wrong.

    Examples
    --------
    >>> stretches = qtlag.analyze_variability("test.hea", beats=200)
    >>> shares = stretches[["start_s", "total_percent", "reason"]]
    """
    stretch = Stretch(start_s, beats, band_rule)
    table = _beats_of(source, lead_method, leads, fs, _marks_file(marks), progress)
    segments = segment_table(find_segments(table, stretch, progress=progress))
    return segments.assign(origin="simulated") if origin_of(table).simulated else segments


def _beats_of(
    source: Source,
    lead_method: str,
    leads: LeadChoice | None,
    fs: float | None,
    marks: Path | None,
    progress: Progress,
) -> pd.DataFrame:
    """The beat table of any source, delineating it if it is an ECG."""
    if isinstance(source, str | os.PathLike):
        review = Review(reading=ReadOptions(fs, leads), lead_method=lead_method)
        return read_beats(Path(source), review, progress, marks)[1]
    if isinstance(source, Recording):
        own = delineate(source, lead_method, leads=leads, progress=progress)
        beats = marked(source, own, marks)
        return beats if source.origin.sha256 else _with_digest(beats, source.signals)
    if isinstance(source, pd.DataFrame):
        beats = marked(source, standard_beats(source), marks)
        return _with_digest(beats, beats[["r_s", "rr_s", "qt_s"]].to_numpy())
    raise InputError(
        f"Cannot analyse a {type(source).__name__}. Give a path, a beat table as a DataFrame, "
        "or qtlag.Recording(signals, fs)."
    )


def _with_digest(beats: pd.DataFrame, numbers: FloatArray) -> pd.DataFrame:
    """Data that came from no file get a digest of their numbers."""
    digest = hashlib.sha256()
    for start in range(0, len(numbers), 2**14):
        digest.update(np.ascontiguousarray(numbers[start : start + 2**14]).data)
    return with_origin(beats, replace(origin_of(beats), sha256=digest.hexdigest()))
