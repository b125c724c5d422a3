"""Which beats deserve a reviewer's look, and how to get from one to the next."""

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, Span, running_median, runs, within
from qtlag.beats import (
    INVERTED,
    NOISY,
    NORMAL,
    RESHAPED,
    WIDENED,
    column,
    flagged,
    in_doubt,
    labelled,
    normal_qt_s,
    set_by_hand,
)
from qtlag.errors import InputError

_ODD_QT_S = 0.015
_ODD_RR = 0.3  # as a share of RR
_NEIGHBOURS = 10  # on either side
CHANGES = {
    WIDENED: "the QRS complex has widened",
    INVERTED: "the lead has turned over",
    RESHAPED: "the complex has changed shape",
}


def changes_of_shape(beats: pd.DataFrame) -> np.ndarray:
    """For each beat that is left out for its shape, a key of `CHANGES`; otherwise an empty text."""
    left_out = labelled(beats, NOISY)
    return np.select([left_out & flagged(beats, flag) for flag in CHANGES], list(CHANGES), "")


def doubts(beats: pd.DataFrame) -> np.ndarray:
    """For each beat, why it is doubtful, or an empty text."""

    def from_neighbours(name: str) -> np.ndarray:
        values = column(beats, name)
        known = np.isfinite(values)
        if known.any():
            values[known] -= running_median(values[known], _NEIGHBOURS)
        return np.abs(values)

    label = beats["label"].to_numpy(dtype=str)
    reasons = {
        "no QT": np.isnan(normal_qt_s(beats)),
        "RR unlike its neighbours'": from_neighbours("rr_s") > _ODD_RR * column(beats, "rr_s"),
        "QT unlike its neighbours'": from_neighbours("qt_s") > _ODD_QT_S,
    }
    change = changes_of_shape(beats)
    return np.select(
        [*(change == flag for flag in CHANGES), label != NORMAL, *reasons.values()],
        [*CHANGES.values(), label, *reasons],
        "",
    )


def _in_a_stretch(beats: pd.DataFrame) -> BoolArray:
    """Beats whose doubt is that of a whole stretch: an uncertain T end, or a changed shape."""
    return np.asarray(np.any([in_doubt(beats), *(flagged(beats, f) for f in CHANGES)], axis=0))


def nearest_beat(beats: pd.DataFrame, time_s: float) -> int:
    return int(np.argmin(np.abs(column(beats, "r_s") - time_s)))


def beat_after(beats: pd.DataFrame, time_s: float, steps: int) -> float:
    return float(
        column(beats, "r_s")[np.clip(nearest_beat(beats, time_s) + steps, 0, len(beats) - 1)]
    )


def next_doubtful(beats: pd.DataFrame, time_s: float, excluded_s: tuple[Span, ...]) -> float:
    """The next doubtful beat, or the middle of the next doubtful stretch, which is one stop.

    It starts again from the beginning, and passes over what is excluded or already corrected.
    """
    r_s = column(beats, "r_s")
    settled = within(r_s, *excluded_s) | set_by_hand(beats)
    if "edited" in beats:
        settled |= beats["edited"].to_numpy(dtype=bool)
    in_a_stretch = _in_a_stretch(beats)
    open_doubt = (doubts(beats) != "") & ~in_a_stretch & ~settled
    for start, stop in runs(in_a_stretch & ~settled):
        open_doubt[(start + stop) // 2] = True
    if not open_doubt.any():
        raise InputError("No beat is doubtful.")
    later = r_s[open_doubt & (r_s > r_s[nearest_beat(beats, time_s)])]
    return float(later[0] if len(later) else r_s[open_doubt][0])
