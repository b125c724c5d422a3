"""Let the T ends of a selection, or of the whole recording, follow anchors set on average beats.

Two estimates say how T end moves away from an anchor. The automatic marks do not drift, but may
jump to another part of the wave, or be missing. The wave that is followed from the anchor does not
jump, but drifts over minutes. So each steady piece of automatic marks is shifted as a whole, and
the followed wave says by how much, and fills in between the pieces. In noise the automatic marks are
the better estimate, and their doubt stays. A run is the eight or so beats of one average.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qtlag.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    Span,
    interpolate_gaps,
    known_median,
    median,
    runs,
    within,
)
from qtlag.beats import NORMAL, OTHER_T_END, column, in_doubt, labelled, qt_sd_s
from qtlag.errors import InputError
from qtlag.lag.stages import gaps_to_other_end_s, usual_gap_s
from qtlag.phrases import clock
from qtlag.review.edits import ANCHOR_REACH_S, Edit, check_before_next_qrs, next_qrs_s
from qtlag.review.following import Followed, TWaveFollower, run_medians

_ANOTHER_POINT_S = 0.02
"""Marks further apart than this are on different parts of the wave. Noise moves them by less."""
_JUMP_REACH_RUNS = 2
"""Automatic marks are smoothed, so a jump is spread over this many runs on either side."""
_EDGE_RUNS = 3
"""A piece is joined to its neighbour by the median of this many runs."""


def apply_anchors(
    beats: pd.DataFrame, anchors: Sequence[Edit], follower: TWaveFollower | None, spared: list[int]
) -> pd.DataFrame:
    """The whole recording first, then each selection, which keeps every anchor that lies inside it.

    The `spared` rows have a T end that was set on the beat itself, which no anchor moves.
    """
    if not anchors:
        return beats
    if follower is None:
        raise InputError(
            "T end can be anchored only on an ECG, and this is a beat table. "
            "Give the recording that it was measured on."
        )
    beats = beats.copy()
    spans = dict.fromkeys(anchor.span_s for anchor in anchors)
    for span in sorted(spans, key=lambda span: span is not None):
        inside = [a for a in anchors if (span[0] <= a.r_s <= span[1] if span else a.span_s is None)]
        _correct(beats, follower, span, _latest(inside), spared)
    return beats


def check_anchor(beats: pd.DataFrame, anchor: Edit) -> None:
    """Refuse a new anchor that would have no effect, or that lies past the next QRS."""
    r_s, rows = column(beats, "r_s"), _movable_rows(beats, anchor.span_s)
    near = rows[_near(r_s[rows], anchor)]
    if not len(near):
        raise InputError(
            f"There is no normal beat around {clock(anchor.r_s)} to anchor T end on. "
            "Choose a cleaner place, or exclude the stretch."
        )
    check_before_next_qrs(anchor, known_median((next_qrs_s(beats) - r_s)[near]))


def _latest(anchors: Sequence[Edit]) -> list[Edit]:
    """Of anchors on the same average beat, the latest holds."""
    return [
        anchor
        for i, anchor in enumerate(anchors)
        if all(abs(anchor.r_s - later.r_s) > ANCHOR_REACH_S for later in anchors[i + 1 :])
    ]


def _movable_rows(beats: pd.DataFrame, span: Span | None) -> IntArray:
    normal = labelled(beats, NORMAL) & np.isfinite(column(beats, "qrs_onset_s"))
    return np.flatnonzero(normal & within(column(beats, "r_s"), span) if span else normal)


def _near(r_s: FloatArray, *anchors: Edit) -> BoolArray:
    return within(r_s, *((a.r_s - ANCHOR_REACH_S, a.r_s + ANCHOR_REACH_S) for a in anchors))


def _correct(
    beats: pd.DataFrame,
    follower: TWaveFollower,
    span: Span | None,
    anchors: list[Edit],
    spared: list[int],
) -> None:
    rows = np.setdiff1d(_movable_rows(beats, span), spared)
    r_s = column(beats, "r_s")[rows]
    anchors = [anchor for anchor in anchors if _near(r_s, anchor).any()]
    if not anchors:
        return
    marks_s: FloatArray = column(beats, "t_end_s")[rows] - r_s
    marks_s = _chosen_candidates(r_s, marks_s, gaps_to_other_end_s(beats)[rows], anchors)
    averaged_s = _averaged_beats_s(follower.automatic, span, anchors, r_s)
    runs_s = run_medians(averaged_s)
    pins = {int(np.argmin(np.abs(runs_s - a.r_s))): a for a in anchors}
    followed = follower.followed(
        averaged_s, {run: anchor.after_r_s for run, anchor in pins.items()}
    )
    automatic_s = run_medians(pd.Series(marks_s, r_s).reindex(averaged_s).to_numpy())
    drags_s = {run: a.after_r_s - known_median(marks_s[_near(r_s, a)]) for run, a in pins.items()}
    run_ends_s = _run_ends_s(automatic_s, followed, drags_s, in_selection=span is not None)

    def by_beat(values: FloatArray) -> FloatArray:
        return np.interp(r_s, runs_s, values)

    # A beat keeps its own difference from its neighbours, which is what variability measures.
    own_s = marks_s - by_beat(
        np.where(_without_jumps(automatic_s, followed.t_end_s), automatic_s, np.nan)
    )
    has_own = np.abs(own_s) < _ANOTHER_POINT_S
    unseen = (by_beat(followed.held.astype(float)) > 0.5) & ~_near(r_s, *anchors)
    ends_s = by_beat(run_ends_s) + np.where(has_own, own_s, 0.0)
    ends_s[unseen & np.isnan(marks_s)] = np.nan
    _move_t_ends(beats, rows, ends_s, has_own)
    every_s = column(beats, "r_s")
    clear = (np.interp(every_s, runs_s, followed.reliable) > 0.5) | _near(every_s, *anchors)
    _update_doubt(beats, span, anchors, clear, guessed=rows[(unseen | ~clear[rows]) & ~has_own])
    if OTHER_T_END in beats:
        beats.loc[within(every_s, span or (-np.inf, np.inf)), OTHER_T_END] = np.nan


def _averaged_beats_s(
    automatic: pd.DataFrame, span: Span | None, anchors: list[Edit], corrected_s: FloatArray
) -> FloatArray:
    """The beats that were normal before any edit, unless an anchor stands on none of those.

    An average is a median, so it hardly feels a beat that the reviewer has since rejected.
    """
    r_s = column(automatic, "r_s")[_movable_rows(automatic, span)]
    return r_s if all(_near(r_s, anchor).any() for anchor in anchors) else corrected_s


def _chosen_candidates(
    r_s: FloatArray, marks_s: FloatArray, gaps_s: FloatArray, anchors: list[Edit]
) -> FloatArray:
    """The marks to start from: the second candidates for T end, if an anchor lies nearer to those.

    The gap between the two changes with heart rate, so no one shift would lead to them all.
    """
    for anchor in anchors:
        near = _near(r_s, anchor) & np.isfinite(marks_s)
        drag_s = anchor.after_r_s - known_median(marks_s[near])
        gap_s = usual_gap_s(gaps_s, near)
        if abs(drag_s - gap_s) < abs(drag_s):
            return np.where(gaps_s * gap_s > 0, marks_s + gaps_s, marks_s)
    return marks_s


def _run_ends_s(
    automatic_s: FloatArray, followed: Followed, drags_s: dict[int, float], *, in_selection: bool
) -> FloatArray:
    """T end after R for each run of beats. `drags_s` is how far each anchored run was dragged."""
    pins, followed_s = np.array(sorted(drags_s)), followed.t_end_s
    drift_s = np.full(len(followed_s), np.nan)  # from the followed wave to the result
    drift_s[pins] = 0.0
    pieces = [np.arange(*limits) for limits in runs(_without_jumps(automatic_s, followed_s))]
    for piece in sorted(pieces, key=lambda piece: np.abs(piece[:, None] - pins).min()):
        differences_s, reliable = (
            (followed_s + interpolate_gaps(drift_s) - automatic_s)[piece],
            followed.reliable[piece],
        )
        if len(own_pins := np.intersect1d(pins, piece)):
            shift_s: FloatArray = np.interp(piece, own_pins, [drags_s[pin] for pin in own_pins])
        else:
            distance = np.abs(piece[:, None] - pins)
            edge = np.argsort(distance.min(axis=1))[:_EDGE_RUNS]
            difference_s, drag_s = (
                median(differences_s[edge]),
                drags_s[pins[distance.min(axis=0).argmin()]],
            )
            shift_s = np.full(
                len(piece), _snapped(difference_s, drag_s, reliable=bool(reliable[edge].all()))
            )
        # Marks on the wrong part of the wave need not even move as T end does.
        if in_selection and np.abs(shift_s).min() > _ANOTHER_POINT_S and reliable.any():
            piece, shift_s = (
                piece[~reliable],
                interpolate_gaps(np.where(reliable, differences_s, np.nan))[~reliable],
            )
        drift_s[piece] = automatic_s[piece] + shift_s - followed_s[piece]
    return followed_s + interpolate_gaps(drift_s)


def _snapped(difference_s: float, drag_s: float, *, reliable: bool) -> float:
    """Marks that are about right stay, and those about as wrong as the anchor's move as it did."""
    nearest_s = min(0.0, drag_s, key=lambda shift_s: abs(difference_s - shift_s))
    if abs(drag_s) <= _ANOTHER_POINT_S:  # too small a drag to tell the two apart
        nearest_s = drag_s
    return (
        difference_s if reliable and abs(difference_s - nearest_s) > _ANOTHER_POINT_S else nearest_s
    )


def _without_jumps(automatic_s: FloatArray, followed_s: FloatArray) -> BoolArray:
    """Runs that have automatic marks, and are not in a jump of them that the wave does not make."""

    def change_s(values: FloatArray) -> FloatArray:
        padded = np.pad(interpolate_gaps(values), _JUMP_REACH_RUNS, mode="edge")
        around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _JUMP_REACH_RUNS + 1)
        return np.asarray(np.ptp(around, axis=1))

    jump_s = np.minimum(change_s(automatic_s), change_s(automatic_s - followed_s))
    return np.asarray(np.isfinite(automatic_s) & (jump_s <= _ANOTHER_POINT_S))


def _move_t_ends(
    beats: pd.DataFrame, rows: IntArray, after_r_s: FloatArray, has_own: BoolArray
) -> None:
    t_end_s, qt_s = column(beats, "t_end_s"), column(beats, "qt_s")
    moved_s = column(beats, "r_s")[rows] + after_r_s
    if "own_qt_s" in beats:
        own_qt_s = column(beats, "own_qt_s")
        own_qt_s[rows] += np.where(has_own, moved_s - t_end_s[rows], np.nan)
        beats["own_qt_s"] = own_qt_s
    t_end_s[rows], qt_s[rows] = moved_s, moved_s - column(beats, "qrs_onset_s")[rows]
    beats["t_end_s"], beats["qt_s"] = t_end_s, qt_s


def _update_doubt(
    beats: pd.DataFrame,
    span: Span | None,
    anchors: list[Edit],
    clear: BoolArray,
    guessed: IntArray,
) -> None:
    """Mark as set by hand, and no longer doubtful, the beats whose T wave was `clear` to follow.

    Those are the beats of a selection, or without one, those near an anchor and their doubtful
    stretch. The `guessed` rows, which had neither a mark nor a clear wave, become doubtful.
    """
    r_s, doubtful = column(beats, "r_s"), in_doubt(beats)
    confirmed = within(r_s, span) if span else _near(r_s, *anchors)
    if span is None:
        for start, stop in runs(doubtful):
            confirmed[start:stop] = confirmed[start:stop].any()
    confirmed &= clear
    confirmed[guessed] = False
    known = confirmed & np.isfinite(column(beats, "qt_s"))
    beats.loc[known, "by_hand"] = 1.0
    if "qt_sd_s" in beats:
        usual_s = known_median(qt_sd_s(beats)[~doubtful])
        beats.loc[known, "qt_sd_s"] = np.fmin(qt_sd_s(beats)[known], usual_s)
    doubtful &= ~confirmed
    doubtful[guessed] = True
    beats["doubtful"] = doubtful.astype(float)
