"""A reviewer's corrections. They are tied to times, so they outlast a new delineation."""

import math
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray, Span
from qtlag.beats import LABELS, column
from qtlag.errors import InputError, choose
from qtlag.phrases import clock, clock_span

SAME_BEAT_S = 0.1
ANCHOR_REACH_S = 10.0
"""An anchor is set on the average of the beats this near to it."""

MARK_RANGES_S = {"qrs_onset_s": (-0.2, 0.0), "t_end_s": (0.1, 0.8)}
"""How far from R each mark may be put."""
_ROUNDING_S = 1e-6

MARK_TITLES = {"qrs_onset_s": "QRS onset", "t_end_s": "T end"}
ANCHOR, RELABEL = "t_end_anchor", "relabel"
_KINDS = {
    "qrs_onset_s": "QRS onset moved",
    "t_end_s": "T end moved",
    "add_beat": "Beat added",
    "remove_beat": "Beat removed",
    RELABEL: "Beat relabelled",
    ANCHOR: "T end anchored",
}


@dataclass(frozen=True)
class Edit:
    """A change to the beat at `r_s`. A moved mark goes to `to_s`, and a relabelled beat gets `label`.

    An anchor moves T end of the average beat around `r_s`, and the marks in its selection,
    `span_s`, follow it. Without one, those of the whole recording do.
    """

    kind: str
    r_s: float
    to_s: float | None = None
    label: str | None = None
    span_s: Span | None = None

    def __post_init__(self) -> None:
        choose(_KINDS, self.kind, "edit")
        if not math.isfinite(self.r_s):
            raise InputError("An edit needs the time of its beat, in seconds.")
        if limits := MARK_RANGES_S.get("t_end_s" if self.kind == ANCHOR else self.kind):
            earliest, latest = limits
            if not earliest - _ROUNDING_S <= self.after_r_s <= latest + _ROUNDING_S:
                raise InputError(
                    f"That mark must lie {earliest:g} to {latest:g} s from its R wave."
                )
        if self.kind == RELABEL:
            choose(dict.fromkeys(LABELS), self.label or "", "label")
        if self.span_s is not None:
            start, end = map(float, self.span_s)
            object.__setattr__(self, "span_s", (start, end))
            if not -math.inf < start <= self.r_s <= end < math.inf:
                raise InputError(
                    f"The average beat at {clock(self.r_s)} lies outside the selection. "
                    "Click inside the selection, and drag T end there."
                )

    @property
    def after_r_s(self) -> float:
        """Where the mark was put, counted from R. NaN for an edit that moves none."""
        return math.nan if self.to_s is None else self.to_s - self.r_s

    def supersedes(self, old: "Edit") -> bool:
        """Whether both anchor the same average beat, for the same selection."""
        alike = self.kind == old.kind == ANCHOR and self.span_s == old.span_s
        return alike and abs(self.r_s - old.r_s) <= ANCHOR_REACH_S

    def to_dict(self) -> dict[str, object]:
        """As the JSON result lists it: `label` and `span_s` only for the kinds that have them."""
        plain: dict[str, object] = asdict(self) | {"span_s": self.span_s and list(self.span_s)}
        unused = {RELABEL: ["span_s"], ANCHOR: ["label"]}.get(self.kind, ["label", "span_s"])
        return {name: value for name, value in plain.items() if name not in unused}

    def __str__(self) -> str:
        text = f"{_KINDS[self.kind]} at {clock(self.r_s, 0 if self.kind == ANCHOR else 1)}"
        if self.to_s is not None:
            text += f", to R {1e3 * self.after_r_s:+.0f} ms"
        if self.kind == ANCHOR:
            text += f", for {clock_span(self.span_s) if self.span_s else 'the whole recording'}"
        return f"{text}, as {self.label}" if self.kind == RELABEL else text


def anchor(time_s: float, after_r_s: float, span_s: Span | None = None) -> Edit:
    """T end of the average beat around `time_s`, put `after_r_s` after its R wave."""
    return Edit(ANCHOR, time_s, time_s + after_r_s, span_s=span_s)


def relabel(r_s: float, label: str) -> Edit:
    return Edit(RELABEL, r_s, label=label)


def next_qrs_s(beats: pd.DataFrame) -> FloatArray:
    """For each beat, when the next QRS starts: at its R wave if it has no onset. NaN for the last."""
    starts_s = np.fmin(column(beats, "qrs_onset_s"), column(beats, "r_s"))
    return np.append(starts_s[1:], np.nan)


def check_before_next_qrs(edit: Edit, next_after_r_s: float) -> None:
    if edit.after_r_s > next_after_r_s:
        raise InputError(
            f"T end cannot lie past the next QRS, which starts {1e3 * next_after_r_s:.0f} ms after "
            "this R wave. The mark stays where it was. If that is no beat, remove it first."
        )


def beat_at(beats: pd.DataFrame, time_s: float) -> int | None:
    """The row of the beat at a time, if there is one."""
    away_s = np.abs(column(beats, "r_s") - time_s)
    return int(np.argmin(away_s)) if away_s.min() <= SAME_BEAT_S else None
