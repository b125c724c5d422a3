"""Apply a reviewer's edits to the automatic beat table, which is never altered."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qtlag.beats import (
    ECTOPIC,
    FLAGS,
    LONGEST_RR_S,
    NORMAL,
    OTHER_T_END,
    column,
    history_of,
    with_edits,
    with_history,
)
from qtlag.recording import Recording
from qtlag.review.anchors import apply_anchors
from qtlag.review.edits import (
    ANCHOR,
    MARK_RANGES_S,
    RELABEL,
    Edit,
    beat_at,
    check_before_next_qrs,
    next_qrs_s,
)
from qtlag.review.following import Remember, TWaveFollower, afresh

_QT_COLUMNS = ["qt_s", "own_qt_s"]


def apply_edits(
    automatic: pd.DataFrame,
    edits: Sequence[Edit],
    recording: Recording | None = None,
    remember: Remember = afresh,
) -> pd.DataFrame:
    """A corrected copy. An edit whose beat is gone has no effect.

    The column `edited` says which beats were changed singly, and `by_hand` whose QT the reviewer
    has set.
    """
    if not edits:
        return automatic
    beats = automatic.assign(edited=False, by_hand=automatic.get("by_hand", 0.0))
    relabelled_s: list[float] = []
    for edit in edits:
        row = beat_at(beats, edit.r_s)
        if row is None:
            beats = _added(beats, edit.r_s) if edit.kind == "add_beat" else beats
        elif edit.kind == "remove_beat" and len(beats) > 2:
            beats = beats.drop(index=row).reset_index(drop=True)
            _renew_rr(beats, row)
        elif edit.kind in MARK_RANGES_S:
            keeps_label = any(beat_at(beats, r_s) == row for r_s in relabelled_s)
            _move_mark(beats, row, edit, keeps_label=keeps_label)
        elif edit.kind == RELABEL:
            _relabel(beats, row, edit)
            relabelled_s.append(edit.r_s)
    with_edits(with_history(beats, history_of(automatic)), [edit.to_dict() for edit in edits])
    marked = [beat_at(beats, edit.r_s) for edit in edits if edit.kind == "t_end_s"]
    anchors = [edit for edit in edits if edit.kind == ANCHOR]
    follower = None if recording is None else TWaveFollower(recording, automatic, remember)
    return apply_anchors(beats, anchors, follower, spared=[r for r in marked if r is not None])


def check_mark(beats: pd.DataFrame, edit: Edit) -> None:
    """Refuse a new T end that no beat can have. A stored one is applied as it is."""
    if edit.kind == "t_end_s" and (row := beat_at(beats, edit.r_s)) is not None:
        check_before_next_qrs(edit, next_qrs_s(beats)[row] - edit.r_s)


def _move_mark(beats: pd.DataFrame, row: int, edit: Edit, *, keeps_label: bool) -> None:
    """A beat that a reviewer marks becomes normal, unless it is ectopic or they have labelled it."""
    beats.loc[row, [edit.kind, "edited", "by_hand"]] = edit.to_s, True, 1.0
    if edit.kind == "t_end_s" and OTHER_T_END in beats:
        beats.loc[row, OTHER_T_END] = np.nan
    if beats.loc[row, "label"] != ECTOPIC and not keeps_label:
        beats.loc[row, "label"] = NORMAL
    if beats.loc[row, "label"] == NORMAL:
        _renew_qt(beats, row)
        beats.loc[row, beats.columns.intersection(["doubtful"])] = 0


def _relabel(beats: pd.DataFrame, row: int, edit: Edit) -> None:
    """A beat that becomes normal gets a QT from its marks. Only normal beats' QT is ever used."""
    beats.loc[row, ["label", "edited"]] = edit.label, True
    has_marks = np.isfinite(column(beats, "t_end_s")[row] - column(beats, "qrs_onset_s")[row])
    if has_marks and edit.label != NORMAL:
        beats.loc[row, beats.columns.intersection(_QT_COLUMNS)] = np.nan
    elif has_marks and np.isnan(column(beats, "qt_s")[row]):
        _renew_qt(beats, row)


def _added(beats: pd.DataFrame, r_s: float) -> pd.DataFrame:
    row = int(np.searchsorted(column(beats, "r_s"), r_s))
    new = pd.DataFrame({"r_s": [r_s], "label": [NORMAL], "edited": [True], "by_hand": [0.0]})
    for flag in beats.columns.intersection(list(FLAGS)):  # or it would cut a stretch in two
        new[flag] = beats[flag].iloc[max(row - 1, 0)]
    beats = pd.concat([beats[:row], new, beats[row:]], ignore_index=True)
    _renew_rr(beats, row)
    _renew_rr(beats, row + 1)
    return beats


def _renew_qt(beats: pd.DataFrame, row: int) -> None:
    qt_s = column(beats, "t_end_s")[row] - column(beats, "qrs_onset_s")[row]
    beats.loc[row, beats.columns.intersection(_QT_COLUMNS)] = qt_s


def _renew_rr(beats: pd.DataFrame, row: int) -> None:
    if row < len(beats):
        rr_s = np.diff(column(beats, "r_s"), prepend=np.nan)[row]
        beats.loc[row, "rr_s"] = rr_s if rr_s <= LONGEST_RR_S else np.nan
