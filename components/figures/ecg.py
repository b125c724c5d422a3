"""The scenes that assets/ecg-paper.js and assets/average-beat.js draw."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qtlag import phrases
from qtlag.arrays import Span, known_median, within
from qtlag.beats import (
    INVERTED,
    NORMAL,
    PACED_ATRIUM,
    PACED_VENTRICLE,
    RESHAPED,
    WIDENED,
    column,
    flagged,
    in_doubt,
    set_by_hand,
)
from qtlag.delineation.excerpt import Excerpt, average_beat
from qtlag.lag.stages import gaps_to_other_end_s
from qtlag.recording import Recording
from qtlag.report import palette, views
from qtlag.review.doubts import CHANGES, changes_of_shape, doubts, nearest_beat
from qtlag.review.edits import MARK_RANGES_S, MARK_TITLES

from .scenes import Handle, Scene
from .style import packed

_KEY_STEP_S = 0.002  # how far an arrow key moves a mark
_NEIGHBOURS = 20  # beats on either side, whose marks say where a missing one usually lies
_SHORT_CHANGES = {WIDENED: "wide", INVERTED: "turned", RESHAPED: "shape"}
"""Short enough to stand over each beat of a fast heart."""
_CHAMBERS = {PACED_ATRIUM: "atrium", PACED_VENTRICLE: "ventricle"}


@dataclass(frozen=True)
class Position:
    """The middle of the ECG in view, and the cursor on it."""

    centre_s: float
    cursor_s: float


def paper_scene(
    recording: Recording,
    ecg: Excerpt,
    beats: pd.DataFrame,
    position: Position,
    excluded_s: tuple[Span, ...],
) -> Scene:
    """The T-wave lead is drawn first."""
    r_s, selected = column(beats, "r_s"), nearest_beat(beats, position.cursor_s)
    marks_s = {mark: column(beats, mark) for mark in MARK_RANGES_S}
    labels, doubtful, changes = beats["label"].to_numpy(), doubts(beats), changes_of_shape(beats)

    def text(row: int) -> str:
        if labels[row] != NORMAL:
            return str(_SHORT_CHANGES.get(changes[row], labels[row]))
        return "R?" if doubtful[row] else "R"

    handles = [_mark_handle(beats, selected, mark) for mark in MARK_RANGES_S]
    order = np.roll(np.arange(len(ecg.names)), 1)
    return {
        "centre_s": position.centre_s,
        "cursor_s": position.cursor_s,
        "duration_s": recording.duration_s,
        "start_s": ecg.start_s,
        "fs": ecg.fs,
        "names": [ecg.names[lead] for lead in order],
        "traces": [packed(ecg.traces[lead]) for lead in order],
        "unit": views.shown_unit(ecg, recording.unit),
        "per_mv": views.square_size(ecg, recording.unit) / views.SQUARE_MV,
        "beats": [
            {
                "r_s": r_s[row],
                **{mark: times_s[row] for mark, times_s in marks_s.items()},
                "text": text(row),
                "doubtful": bool(doubtful[row]),
                "selected": row == selected,
            }
            for row in np.flatnonzero(within(r_s, (ecg.start_s, ecg.time_s[-1]))).tolist()
        ],
        "caption": _caption(beats, selected, doubtful[selected]),
        "handles": handles,
        "calipers": {"from": handles[0]["x"], "to": handles[1]["x"]},
        "excluded_s": excluded_s,
        "simulated": recording.origin.simulated,
    }


def _caption(beats: pd.DataFrame, row: int, doubt: str) -> tuple[str, str]:
    """Which beat is at the cursor, and what is known of it."""
    beat = beats.iloc[row]
    intervals_s = {"RR": beat["rr_s"], "QT": beat["qt_s"]}
    known = [f"{name} {1e3 * s:.0f} ms" for name, s in intervals_s.items() if np.isfinite(s)]
    if np.isfinite(other_qt_s := beat["qt_s"] + gaps_to_other_end_s(beats)[row]):
        known[-1] += f" or {1e3 * other_qt_s:.0f} ms"
    if paced := [chamber for flag, chamber in _CHAMBERS.items() if flagged(beats, flag)[row]]:
        known.append(f"paced {' and '.join(paced)}")
    if beat.get("edited") or set_by_hand(beats)[row]:
        state = f"{beat['label']}, corrected"
    elif doubt or in_doubt(beats)[row]:
        state = f"doubtful: {doubt or 'T end is uncertain here'}"
    else:
        state = beat["label"]
    return f"Beat {row + 1:,} at {phrases.clock(beat['r_s'], 1)}", " · ".join(["", state, *known])


def _mark_handle(beats: pd.DataFrame, row: int, mark: str) -> Handle:
    """A mark that is missing gets a faint handle where it usually lies, ready to be placed."""
    r_s = float(beats["r_s"].iloc[row])
    offsets_s = column(beats, mark) - column(beats, "r_s")
    near_s = known_median(offsets_s[max(row - _NEIGHBOURS, 0) : row + _NEIGHBOURS])
    earliest, latest = MARK_RANGES_S[mark]
    return {
        "key": f"{mark}-{row}",
        "label": MARK_TITLES[mark],
        "x": r_s + _first_known(offsets_s[row], near_s, views.USUAL_MARKS_S[mark]),
        "limits": (r_s + earliest, r_s + latest),
        "origin": r_s,
        "step": _KEY_STEP_S,
        "colour": palette.MARK[mark],
        "style": "rule missing" if np.isnan(offsets_s[row]) else "rule",
        "message": {"do": "move_mark", "mark": mark, "r_s": r_s},
    }


def _first_known(*values: float) -> float:
    return next(float(value) for value in values if np.isfinite(value))


def average_scene(
    recording: Recording,
    ecg: Excerpt,
    beats: pd.DataFrame,
    cursor_s: float,
    excluded_s: tuple[Span, ...],
    selection_s: Span,
) -> Scene:
    """`selection_s` holds the beats that a moved T end corrects, unless the reviewer drags it."""
    scene: Scene = {
        "cursor_s": cursor_s,
        "selection_s": selection_s,
        "unit": views.shown_unit(ecg, recording.unit),
        "simulated": recording.origin.simulated,
    }
    beat = average_beat(ecg, beats, cursor_s, excluded_s)
    if beat is None:
        change = changes_of_shape(beats)[nearest_beat(beats, cursor_s)]
        why = f"No average: {CHANGES.get(change, 'beats are excluded or not normal')}."
        return scene | {"beat": None, "handles": [], "why_none": why}
    onset_s, end_s = (
        _first_known(getattr(beat, mark), usual_s) for mark, usual_s in views.USUAL_MARKS_S.items()
    )
    other_s = np.clip(
        views.other_end_s(beat, beats, cursor_s, excluded_s), *MARK_RANGES_S["t_end_s"]
    )
    span_s, heights = views.t_wave_frame(beat, other_s)
    handle: Handle = {
        "key": "average_t_end",
        "label": "T end of the average beat",
        "x": end_s,
        "limits": (MARK_RANGES_S["t_end_s"][0], span_s[1]),
        "step": _KEY_STEP_S,
        "colour": palette.MARK["t_end_s"],
        "style": "rule missing" if np.isnan(beat.t_end_s) else "rule",
        "message": {"do": "anchor", "at_s": cursor_s},
    }
    drawn = {
        "values": packed(beat.values),
        "start_s": float(beat.time_s[0]),
        "fs": float(1 / (beat.time_s[1] - beat.time_s[0])),
        "span_s": span_s,
        "range": heights,
        "qrs_onset_s": onset_s,
        "other_t_end_s": float(other_s) if np.isfinite(other_s) else None,
        "has_qt": bool(np.isfinite(beat.t_end_s - beat.qrs_onset_s)),
        "about": f"{phrases.counted(beat.beats, 'beat')} at {beat.heart_rate_bpm:.0f} bpm",
    }
    return scene | {"beat": drawn, "handles": [handle]}
