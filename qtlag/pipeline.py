"""From whatever the user has to a beat table, and on to the lag."""

import hashlib
import os
from dataclasses import fields, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from qtlag.analysis import Analysis, analyze_beats
from qtlag.beats import origin_of, with_origin
from qtlag.delineation import delineate
from qtlag.errors import InputError, choose
from qtlag.formats import read
from qtlag.formats.beat_table import standard_beats
from qtlag.progress import Progress, silent
from qtlag.recording import LeadChoice, Recording
from qtlag.settings import Settings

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
    progress: Progress = silent,
    **options: Any,
) -> Analysis:
    """Measure the QT lag of a file, a `Recording` or a beat table.

    Further options, all automatic unless given: `exercise_threshold` and `recovery_threshold`;
    `exercise_ramp_s`, `recovery_ramp_s`, `rest_window_s`, `peak_window_s` and `end_window_s`, each
    a start and an end in seconds; and `excluded_s`, a list of such stretches to leave out.
    """
    for name in options:
        choose({field.name: field for field in fields(Settings)}, name, "option")
    settings = Settings(estimator, model, ramp_rule, **options)
    beats = beats_of(source, lead_method=lead_method, leads=leads, fs=fs, progress=progress)
    return analyze_beats(beats, settings)


def beats_of(
    source: Source,
    *,
    lead_method: str = "auto",
    leads: LeadChoice | None = None,
    fs: float | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """The beat table of any source, delineating it if it is an ECG."""
    if isinstance(source, str | os.PathLike):
        progress(0.0, "Reading the file")
        source, leads = read(source, fs=fs, leads=leads), None
    if isinstance(source, Recording):
        beats = delineate(source, lead_method, leads=leads, progress=progress)
        numbers = source.signals
    elif isinstance(source, pd.DataFrame):
        beats = standard_beats(source)
        numbers = beats[["r_s", "rr_s", "qt_s"]].to_numpy()
    else:
        raise InputError(
            f"Cannot analyse a {type(source).__name__}. Give a path, a beat table as a DataFrame, "
            "or qtlag.Recording(signals, fs)."
        )
    origin = origin_of(beats)
    if origin.sha256 is None:
        digest = hashlib.sha256(np.ascontiguousarray(numbers).data).hexdigest()
        with_origin(beats, replace(origin, sha256=digest))
    return beats
