"""Heart rate, QT and QTc at the stages that an exercise test is reported by."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, FloatArray, Span, within
from qtlag.beats import OTHER_T_END, column, in_doubt, normal_qt_s, sinus_rr_s
from qtlag.lag.timeline import Timeline

RECOVERY_S = {"recovery_1min": 60.0, "recovery_2min": 120.0, "recovery_4min": 240.0}
"""Counted from the end of exercise."""

STAGE_TITLES = {"rest": "Rest", "peak": "Peak"} | {
    name: f"Recovery {after_s / 60:g} min" for name, after_s in RECOVERY_S.items()
}
_REACH_S = 10.0  # half of the peak window of Pérez 2020
_FEWEST_BEATS = 4


@dataclass(frozen=True)
class Stage:
    """Medians of the normal beats around `time_s`. Without enough marked beats, QT is None."""

    time_s: float
    heart_rate_bpm: float
    qt_ms: float | None
    doubtful: bool
    """Whether most of these beats lie in a stretch whose T ends are in doubt."""
    heart_rate_recovery_bpm: float | None = None
    """In recovery, how far heart rate has fallen since the peak."""
    other_qt_ms: float | None = None
    """QT to a second credible T end, where most of these beats have one."""

    @property
    def at_other_end(self) -> "Stage":
        """The same stage, with QT and QTc taken to the second T end."""
        return replace(self, qt_ms=self.other_qt_ms, other_qt_ms=self.qt_ms)

    @property
    def qtcf_ms(self) -> float | None:
        """Fridericia's correction."""
        return self._corrected_ms(1 / 3)

    @property
    def qtcb_ms(self) -> float | None:
        """Bazett's correction."""
        return self._corrected_ms(1 / 2)

    def _corrected_ms(self, exponent: float) -> float | None:
        return self.qt_ms and self.qt_ms / (60 / self.heart_rate_bpm) ** exponent

    def to_dict(self) -> dict[str, float | bool | None]:
        names = "time_s", "heart_rate_bpm", "qt_ms", "qtcf_ms", "qtcb_ms"
        more = "heart_rate_recovery_bpm", "doubtful", "other_qt_ms"
        return {name: getattr(self, name) for name in (*names, *more)}


def find_stages(
    beats: pd.DataFrame,
    timeline: Timeline,
    excluded_s: tuple[Span, ...] = (),
    unknown_rate_s: tuple[Span, ...] = (),
) -> dict[str, Stage | None]:
    """Under every name of `STAGE_TITLES`. A stage that the recording lacks is None."""
    r_s = column(beats, "r_s")
    kept = ~within(r_s, *excluded_s, *unknown_rate_s)
    rr_s, qt_s, doubtful = sinus_rr_s(beats), normal_qt_s(beats), in_doubt(beats)
    gaps_s = gaps_to_other_end_s(beats)

    def stage(time_s: float, reach_s: float = _REACH_S) -> Stage | None:
        near = kept & (np.abs(r_s - time_s) <= reach_s)
        usual_rr_s, usual_qt_s = _median(rr_s[near]), _median(qt_s[near])
        if usual_rr_s is None or within(np.array([time_s]), *excluded_s)[0]:
            return None
        qt_ms = usual_qt_s and 1e3 * usual_qt_s
        gap_s = usual_gap_s(gaps_s, near & np.isfinite(qt_s))
        other_qt_ms = qt_ms + 1e3 * gap_s if qt_ms and np.isfinite(gap_s) else None
        mostly_doubtful = bool(doubtful[near].mean() > 0.5)
        return Stage(time_s, 60 / usual_rr_s, qt_ms, mostly_doubtful, other_qt_ms=other_qt_ms)

    stages: dict[str, Stage | None] = dict.fromkeys(STAGE_TITLES)
    if rest := timeline.rest_s:
        stages["rest"] = stage((rest[0] + rest[1]) / 2, (rest[1] - rest[0]) / 2)
    peak = stages["peak"] = None if timeline.peak_s is None else stage(timeline.peak_s)
    if timeline.exercise_end_s is not None:
        for name, after_s in RECOVERY_S.items():
            time_s = timeline.exercise_end_s + after_s
            if time_s <= min(r_s[-1], timeline.next_exercise_s) and (found := stage(time_s)):
                fall_bpm = peak.heart_rate_bpm - found.heart_rate_bpm if peak else None
                stages[name] = replace(found, heart_rate_recovery_bpm=fall_bpm)
    return stages


def gaps_to_other_end_s(beats: pd.DataFrame) -> FloatArray:
    """From each beat's T end to its second candidate, or NaN where it has only one."""
    if OTHER_T_END not in beats:
        return np.full(len(beats), np.nan)
    return column(beats, OTHER_T_END) - column(beats, "t_end_s")


def usual_gap_s(gaps_s: FloatArray, chosen: BoolArray) -> float:
    """The median of the chosen beats' gaps, or NaN unless most have one on the same side."""
    gaps_s = gaps_s[chosen]
    for side in (gaps_s > 0, gaps_s < 0):
        if side.sum() > len(gaps_s) / 2:
            return float(np.median(gaps_s[side]))
    return np.nan


def _median(values: FloatArray) -> float | None:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) >= _FEWEST_BEATS else None
