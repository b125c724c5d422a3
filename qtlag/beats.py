"""The beat table: one row per heartbeat. Everything after it works without the ECG."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, FloatArray, Span, runs
from qtlag.recording import Origin

COLUMNS = ("r_s", "qrs_onset_s", "t_end_s", "rr_s", "qt_s", "label")
NORMAL, ECTOPIC, NOISY = LABELS = ("normal", "ectopic", "noisy")
LONGEST_RR_S = 3.0
"""A longer interval is a gap in the data, and not a heartbeat."""


def beat_table(r_s: FloatArray, origin: Origin, **columns: object) -> pd.DataFrame:
    """A table with every standard column. RR comes from the beat times unless it is given."""
    rr_s = np.diff(r_s, prepend=np.nan)
    rr_s[rr_s > LONGEST_RR_S] = np.nan
    defaults = dict.fromkeys(COLUMNS, np.nan) | {"r_s": r_s, "rr_s": rr_s, "label": NORMAL}
    return with_origin(pd.DataFrame(defaults | columns), origin)


def with_origin(beats: pd.DataFrame, origin: Origin) -> pd.DataFrame:
    """Record in the table where it came from. A plain dict lets pandas store it in any format."""
    beats.attrs["origin"] = asdict(origin)
    return beats


def origin_of(beats: pd.DataFrame) -> Origin:
    stored = beats.attrs.get("origin", {})
    return Origin(**{k: tuple(v) if isinstance(v, list) else v for k, v in stored.items()})  # type: ignore[arg-type]


def edit_kinds(beats: pd.DataFrame) -> list[str]:
    """The kind of each edit that a review has made to the table."""
    return [edit["kind"] for edit in beats.attrs.get("edits", [])]


def lead_method_of(beats: pd.DataFrame) -> str:
    """Empty for a table that qtlag did not delineate."""
    return str(beats.attrs.get("delineation", {}).get("lead_method", ""))


def t_leads_of(beats: pd.DataFrame) -> list[int]:
    """The positions of the leads in which T end was sought."""
    return list(beats.attrs["t_lead"]["leads"])


def with_history_of(source: pd.DataFrame, beats: pd.DataFrame) -> pd.DataFrame:
    """Hand on what is recorded in a table of its origin, delineation and edits."""
    beats.attrs.update(source.attrs)
    return beats


def column(beats: pd.DataFrame, name: str) -> FloatArray:
    """A numeric column, as an array that is safe to change."""
    return beats[name].to_numpy(dtype=float, copy=True)


def labelled(beats: pd.DataFrame, label: str) -> BoolArray:
    return np.asarray(np.asarray(beats["label"].array) == label)


def sinus_rr_s(beats: pd.DataFrame) -> FloatArray:
    """RR, with NaN for the intervals on either side of an ectopic beat."""
    ectopic = labelled(beats, ECTOPIC)
    rr_s = column(beats, "rr_s")
    rr_s[ectopic | np.r_[False, ectopic[:-1]]] = np.nan
    return rr_s


def normal_qt_s(beats: pd.DataFrame) -> FloatArray:
    """QT, with NaN for every beat that is not normal."""
    return np.where(labelled(beats, NORMAL), column(beats, "qt_s"), np.nan)


def own_qt_s(beats: pd.DataFrame) -> FloatArray:
    """Each normal beat's QT, with nothing of its neighbours' in it."""
    name = "own_qt_s" if "own_qt_s" in beats else "qt_s"
    return np.where(np.isfinite(normal_qt_s(beats)), column(beats, name), np.nan)


def qt_sd_s(beats: pd.DataFrame) -> FloatArray:
    """How well each beat's QT is known, as a standard error. NaN where the table does not say."""
    return column(beats, "qt_sd_s") if "qt_sd_s" in beats else np.full(len(beats), np.nan)


def in_doubt(beats: pd.DataFrame) -> BoolArray:
    """Beats of the stretches in which T end could not be followed with confidence."""
    return column(beats, "doubtful") > 0 if "doubtful" in beats else np.zeros(len(beats), bool)


def set_by_hand(beats: pd.DataFrame) -> BoolArray:
    """Beats whose QT a reviewer has set. No rule for outliers may replace or discount it."""
    return column(beats, "by_hand") > 0 if "by_hand" in beats else np.zeros(len(beats), bool)


def doubtful_stretches(beats: pd.DataFrame) -> list[Span]:
    """From the first to the last beat of each such stretch."""
    r_s = column(beats, "r_s")
    return [(float(r_s[start]), float(r_s[stop - 1])) for start, stop in runs(in_doubt(beats))]
