"""A reviewer's corrections. They are tied to times, so they outlast a new delineation."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from qtlag.beats import ECTOPIC, LONGEST_RR_S, NORMAL, column
from qtlag.errors import InputError, choose
from qtlag.phrases import number

SAME_BEAT_S = 0.1
MARK_RANGES_S = {"qrs_onset_s": (-0.2, 0.0), "t_end_s": (0.1, 0.8)}
"""How far from R each mark may be put."""

MARK_TITLES = {"qrs_onset_s": "QRS onset", "t_end_s": "T end"}
_KINDS = {
    "qrs_onset_s": "QRS onset moved",
    "t_end_s": "T end moved",
    "add_beat": "Beat added",
    "remove_beat": "Beat removed",
}


@dataclass(frozen=True)
class Edit:
    """A change to the beat at `r_s`. A moved mark goes to `to_s`."""

    kind: str
    r_s: float
    to_s: float | None = None

    def __post_init__(self) -> None:
        choose(_KINDS, self.kind, "edit")
        if not math.isfinite(self.r_s):
            raise InputError("An edit needs the time of its beat, in seconds.")
        if self.kind in MARK_RANGES_S:
            earliest, latest = MARK_RANGES_S[self.kind]
            if self.to_s is None or not earliest - 1e-6 <= self.to_s - self.r_s <= latest + 1e-6:
                raise InputError(
                    f"That mark must lie {earliest:g} to {latest:g} s from its R wave."
                )

    def __str__(self) -> str:
        where = f"{_KINDS[self.kind]} at {number(self.r_s, 2)} s"
        return (
            where if self.to_s is None else f"{where}, to R {1e3 * (self.to_s - self.r_s):+.0f} ms"
        )


def beat_at(beats: pd.DataFrame, time_s: float) -> int | None:
    """The row of the beat at a time, if there is one."""
    away_s = np.abs(column(beats, "r_s") - time_s)
    return int(np.argmin(away_s)) if away_s.min() <= SAME_BEAT_S else None


def apply_edits(automatic: pd.DataFrame, edits: Sequence[Edit]) -> pd.DataFrame:
    """A corrected copy, with a column `edited`. An edit whose beat is gone has no effect."""
    if not edits:
        return automatic
    beats = automatic.assign(edited=False)
    for edit in edits:
        row = beat_at(beats, edit.r_s)
        if edit.kind == "add_beat" and row is None:
            beats = _added(beats, edit.r_s)
        elif edit.kind == "remove_beat" and row is not None and len(beats) > 2:
            beats = beats.drop(index=row).reset_index(drop=True)
            _renew_rr(beats, row)
        elif edit.kind in MARK_RANGES_S and row is not None:
            beats.loc[row, [edit.kind, "edited"]] = edit.to_s, True
            # A reviewer who marks a beat vouches for it, unless it is ectopic.
            if beats.loc[row, "label"] != ECTOPIC:
                qt_s = column(beats, "t_end_s")[row] - column(beats, "qrs_onset_s")[row]
                beats.loc[row, beats.columns.intersection(["qt_s", "own_qt_s"])] = qt_s
                beats.loc[row, "label"] = NORMAL
    beats.attrs = automatic.attrs | {"edits": [asdict(edit) for edit in edits]}
    return beats


def _added(beats: pd.DataFrame, r_s: float) -> pd.DataFrame:
    row = int(np.searchsorted(column(beats, "r_s"), r_s))
    new = pd.DataFrame({"r_s": [r_s], "label": [NORMAL], "edited": [True]})
    beats = pd.concat([beats[:row], new, beats[row:]], ignore_index=True)
    _renew_rr(beats, row)
    _renew_rr(beats, row + 1)
    return beats


def _renew_rr(beats: pd.DataFrame, row: int) -> None:
    if row < len(beats):
        rr_s = np.diff(column(beats, "r_s"), prepend=np.nan)[row]
        beats.loc[row, "rr_s"] = rr_s if rr_s <= LONGEST_RR_S else np.nan
