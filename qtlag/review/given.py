"""Put marks that were given with an ECG in the place of qtlag's own."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, FloatArray
from qtlag.beats import (
    ECTOPIC,
    LONGEST_RR_S,
    NORMAL,
    OTHER_T_END,
    column,
    delineation_of,
    history_of,
    labelled,
    origin_of,
    with_delineation,
    with_history,
    with_origin,
)
from qtlag.errors import InputError
from qtlag.formats.marks import marks_digest, read_marks
from qtlag.lag.agreement import MATCH_WINDOW_S, nearest_beats
from qtlag.recording import Recording

_STEADY_S = 0.04  # two annotators choose other points of the QRS, but each keeps to its own
_LEAST_FITTING = 0.7  # by chance, a quarter of the beats would fit at 180 bpm
_ROOM_FOR_A_BEAT = 1.4  # in usual RR intervals
_USUAL_RATES_HZ = (100, 125, 128, 200, 250, 256, 257, 360, 400, 500, 512, 1000, 1024, 2000)
_USUAL_ONSET_S = 0.04  # before R
_EARLIEST_ONSET_S = 0.3  # by which a QRS onset may precede its R wave
_MARKS = ["qrs_onset_s", "t_end_s", "qt_s", "own_qt_s"]
_ABOUT_THE_MARKS = ["qt_sd_s", "doubtful", OTHER_T_END, "by_hand", "edited"]


def with_given_marks(own: pd.DataFrame, ecg: Recording, path: Path) -> pd.DataFrame:
    """qtlag's `own` beat table of an ECG, with the marks in a file and none of its own.

    A beat that both have keeps qtlag's R time, so that RR does not jump where the marks begin.
    """
    digest, given = marks_digest(path), read_marks(path, ecg.fs)
    own_s, given_s, source = column(own, "r_s"), column(given, "r_s"), origin_of(given)
    _check_fit(given_s, own_s, ecg, path.name)
    twin = nearest_beats(own_s, given_s)
    shared = (np.abs(own_s[twin] - given_s) < MATCH_WINDOW_S) & (
        nearest_beats(given_s, own_s)[twin] == np.arange(len(given))
    )
    found = own.drop(columns=[*_MARKS, *_ABOUT_THE_MARKS], errors="ignore")
    marked = found.iloc[twin].reset_index(drop=True)
    marked["r_s"] = np.where(shared, own_s[twin], given_s)
    marked["rr_s"] = np.where(shared, column(marked, "rr_s"), 0.0)
    # Marks that call every beat normal do not tell beats apart.
    ectopic = shared & labelled(marked, ECTOPIC) & labelled(given, NORMAL).all()
    marked["label"] = np.where(ectopic, ECTOPIC, given["label"].to_numpy())
    marks, notes = _placed(given, column(marked, "r_s"), column(own, "qrs_onset_s")[twin], shared)
    about = [name for name in _ABOUT_THE_MARKS if name in given]
    marked = marked.assign(**marks, **{name: column(given, name) for name in about})
    unmarked = found[_left_unmarked(own_s, column(marked, "r_s"))]
    beats = pd.concat([marked, unmarked]).sort_values("r_s", ignore_index=True)
    beats = beats.fillna({name: 0.0 for name in ("doubtful", "by_hand", "edited") if name in about})
    rr_s = np.diff(column(beats, "r_s"), prepend=np.nan)
    beats["rr_s"] = np.where(beats["rr_s"].isna() | (rr_s > LONGEST_RR_S), np.nan, rr_s)
    beats = beats[[name for name in dict.fromkeys([*own, *beats]) if name in beats]]
    if len(unmarked):
        notes.append(
            f"The given marks cover {len(marked):,} of {len(beats):,} beats. "
            "The others give heart rate only."
        )
    origin = origin_of(own)
    with_history(beats, history_of(own))
    with_origin(beats, replace(origin, warnings=(*origin.warnings, *source.warnings, *notes)))
    named = f"{source.format}, SHA-256 {digest}"
    return with_delineation(beats, replace(delineation_of(own), marks=named))


def _placed(
    given: pd.DataFrame, r_s: FloatArray, own_onset_s: FloatArray, shared: BoolArray
) -> tuple[dict[str, FloatArray], list[str]]:
    """The columns of marks, and a note if a table gives QT without saying where it lies."""
    onset_s, end_s, qt_s = (column(given, name) for name in _MARKS[:3])
    onset_s = np.where(np.isnan(onset_s), end_s - qt_s, onset_s)
    elsewhere = np.abs(r_s - onset_s) > _EARLIEST_ONSET_S  # such as marks that count from each R
    onset_s[elsewhere] = end_s[elsewhere] = np.nan
    unplaced = np.isnan(onset_s) & np.isfinite(qt_s)
    usual_s = np.where(shared & np.isfinite(own_onset_s), own_onset_s, r_s - _USUAL_ONSET_S)
    onset_s[unplaced] = usual_s[unplaced]
    end_s = np.where(np.isnan(end_s), onset_s + qt_s, end_s)
    own_qt_s = column(given, "own_qt_s") if "own_qt_s" in given else qt_s
    note = "The table does not place its QT on the ECG, so it is drawn from qtlag's QRS onset."
    marks = dict(zip(_MARKS, (onset_s, end_s, qt_s, own_qt_s), strict=True))
    return marks, [note] * bool(unplaced.any())


def _left_unmarked(own_s: FloatArray, marked_s: FloatArray) -> BoolArray:
    """The beats that only qtlag found, except between two marked ones that are a usual RR apart."""
    apart = np.abs(marked_s[nearest_beats(marked_s, own_s)] - own_s) >= MATCH_WINDOW_S
    between_s = np.diff(np.r_[-np.inf, marked_s, np.inf])[np.searchsorted(marked_s, own_s)]
    steps_s = pd.Series(np.diff(own_s, prepend=np.nan))
    usual_s = steps_s.rolling(15, center=True, min_periods=1).median().to_numpy()
    return np.asarray(apart & ~(between_s < _ROOM_FOR_A_BEAT * usual_s))


def _fitting_share(given_s: FloatArray, own_s: FloatArray) -> float:
    """Of the given beats, those that lie at one steady distance from a QRS of the ECG."""
    offsets_s = given_s - own_s[nearest_beats(own_s, given_s)]
    # Where the ECG is too noisy for qtlag to find beats, it says nothing against the marks.
    unseen = (np.abs(offsets_s) > LONGEST_RR_S / 2) & (given_s > own_s[0]) & (given_s < own_s[-1])
    offsets_s = offsets_s if unseen.all() else offsets_s[~unseen]
    usual_s = np.clip(np.median(offsets_s), _STEADY_S - MATCH_WINDOW_S, MATCH_WINDOW_S - _STEADY_S)
    return float(np.mean(np.abs(offsets_s - usual_s) < _STEADY_S))


def _check_fit(given_s: FloatArray, own_s: FloatArray, ecg: Recording, name: str) -> None:
    share, inside = _fitting_share(given_s, own_s), given_s[-1] <= ecg.duration_s
    if share >= _LEAST_FITTING and inside and given_s[0] >= 0:
        return
    shares = {fs: _fitting_share(given_s * ecg.fs / fs, own_s) for fs in _USUAL_RATES_HZ}
    best = max(shares, key=lambda fs: shares[fs])
    if share < _LEAST_FITTING <= shares[best]:
        raise InputError(
            f"The marks in {name} would fit if they counted samples at {best} Hz, but the ECG has "
            f"{ecg.fs:g} Hz. Give the ECG on which they were made, or a table with times in seconds."
        )
    if not inside:
        raise InputError(
            f"The marks in {name} go on to {given_s[-1]:,.0f} s, beyond the ECG's end at "
            f"{ecg.duration_s:,.0f} s. Give the whole ECG on which they were made."
        )
    raise InputError(
        f"The marks in {name} do not fit this ECG: {share:.0%} of their beats lie on a QRS. They "
        "may be another record's. Each beat needs its time, counted from the start of this ECG."
    )
