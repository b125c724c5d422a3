"""What the beats say about the heart itself: its rhythm, pacing, and the shape of its waves.

Each reason names the cause that was seen. One whose verdict is `good` is only a note.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, FloatArray, Span, known_median, running_mean, runs
from qtlag.beats import (
    ECTOPIC,
    INVERTED,
    PACED_ATRIUM,
    PACED_VENTRICLE,
    RESHAPED,
    WIDENED,
    column,
    flagged,
    labelled,
    normal_qt_s,
)
from qtlag.lag.codes import Code
from qtlag.lag.estimate import CAUTION, GOOD, UNUSABLE, Reason, reason_at
from qtlag.lag.stages import gaps_to_other_end_s
from qtlag.rhythm import (
    MOSTLY_IRREGULAR,
    after_dropped_beat,
    irregular,
    irregular_share,
    looks_paced,
    normal_rr_s,
)

_SOME_IRREGULAR = 0.2
_MANY_BEATS = 0.1  # a larger share of ectopic, dropped or paced beats changes how QT follows RR
_FEW_PAUSES = 0.01  # of the intervals: fewer are not worth a note
_REACH_BEATS = 30  # about a minute in all
_PACING = {
    PACED_VENTRICLE: ("ventricle", "A ventricular paced QT is not comparable with others."),
    PACED_ATRIUM: (
        "atrium",
        "The pacemaker then sets the rate, so the lag may not be comparable with one in sinus rhythm.",
    ),
}
_SHAPE_CHANGES = {
    WIDENED: "The QRS complex widens, as in bundle branch block",
    INVERTED: "The QRS complex turns over, as when a lead is reversed",
    RESHAPED: "The QRS complex changes shape, as when leads are swapped or conduction changes",
}


def rhythm_reasons(beats: pd.DataFrame, *, has_ramp: bool) -> list[Reason]:
    pacing = list(_pacing(beats)) or _fixed_rate(beats, has_ramp)
    uneven = list(_irregular(beats)) or list(_dropped(beats))  # fibrillation has pauses of its own
    return [*pacing, *_two_t_ends(beats), *uneven, *_ectopic(beats)]


def shape_changes(beats: pd.DataFrame) -> Iterator[Reason]:
    """Notes, since those stretches are left out."""
    for flag, fault in _SHAPE_CHANGES.items():
        if spans_s := beat_spans(column(beats, "r_s"), flagged(beats, flag)):
            yield reason_at(
                Code(f"qrs_{flag}"), GOOD, fault, "Those beats give heart rate, but no QT.", spans_s
            )


def beat_spans(r_s: FloatArray, mask: BoolArray) -> list[Span]:
    return [(float(r_s[start]), float(r_s[stop - 1])) for start, stop in runs(mask)]


def worst_spans(r_s: FloatArray, fault: FloatArray) -> list[Span]:
    """Where a fault, measured beat by beat, stays above its mean."""
    return beat_spans(r_s, running_mean(fault, _REACH_BEATS) > fault.mean())


def _spans_with_some(beats: pd.DataFrame, mask: BoolArray) -> list[Span]:
    """From the first to the last of each group of such beats, whatever lies between them."""
    r_s = column(beats, "r_s")
    grouped = running_mean(mask.astype(float), _REACH_BEATS) > 1 / (4 * _REACH_BEATS)
    members = (r_s[start:stop][mask[start:stop]] for start, stop in runs(grouped))
    return [(float(times_s[0]), float(times_s[-1])) for times_s in members if len(times_s)]


def _pacing(beats: pd.DataFrame) -> Iterator[Reason]:
    for flag, (chamber, effect) in _PACING.items():
        if (paced := flagged(beats, flag)).any():
            yield reason_at(
                Code(flag),
                CAUTION if paced.mean() > _MANY_BEATS else GOOD,
                f"The rhythm is paced: a pacemaker's spike drives the {chamber} in "
                f"{paced.sum():,} of {len(beats):,} beats",
                effect,
                _spans_with_some(beats, paced),
            )


def _fixed_rate(beats: pd.DataFrame, has_ramp: bool) -> list[Reason]:
    """For a beat table, or an ECG in which no spike shows."""
    text = (
        "For a minute or more the rate does not vary at all, as with a pacemaker. "
        "Check the ECG: the QT of paced beats is not comparable."
    )
    return [Reason(Code.FIXED_RATE, CAUTION, text)] if looks_paced(beats, has_ramp=has_ramp) else []


def _two_t_ends(beats: pd.DataFrame) -> Iterator[Reason]:
    measured = np.isfinite(normal_qt_s(beats))
    later_s = gaps_to_other_end_s(beats)[measured]
    if np.isfinite(later_s).sum() > measured.sum() / 2:
        later_ms = 1e3 * known_median(later_s)
        yield Reason(
            Code.TWO_T_ENDS,
            CAUTION,
            f"T end has two candidates, and QT would be about {abs(round(later_ms, -1)):.0f} ms "
            f"{'longer' if later_ms > 0 else 'shorter'} by the other. Look at the average beat, and "
            "choose one.",
            could_move_s=np.inf,
        )


def _irregular(beats: pd.DataFrame) -> Iterator[Reason]:
    if (share := irregular_share(beats)) > _SOME_IRREGULAR:
        known = np.isfinite(rr_s := normal_rr_s(beats))
        yield reason_at(
            Code.IRREGULAR_RHYTHM,
            UNUSABLE if share > MOSTLY_IRREGULAR else CAUTION,
            f"The rhythm is irregular for {share:.0%} of the beats, as in atrial fibrillation",
            "The exercise and recovery lags need sinus rhythm, and an overall lag is not comparable "
            "with one in sinus rhythm. Check the ECG, and exclude irregular stretches.",
            beat_spans(column(beats, "r_s")[known], irregular(rr_s[known])),
        )


def _dropped(beats: pd.DataFrame) -> Iterator[Reason]:
    pauses = after_dropped_beat(normal_rr_s(beats))
    if (share := pauses.sum() / max(len(beats), 1)) > _FEW_PAUSES:
        yield reason_at(
            Code.DROPPED_BEATS,
            CAUTION if share > _MANY_BEATS else GOOD,
            f"{share:.0%} of the intervals are pauses with no early beat before them, as when beats "
            "are dropped in AV block",
            "The intervals cannot tell that from beats that were not detected: look at the ECG. "
            "Heart rate is given without the pauses.",
            _spans_with_some(beats, pauses),
        )


def _ectopic(beats: pd.DataFrame) -> Iterator[Reason]:
    ectopic = labelled(beats, ECTOPIC)
    if (share := ectopic.sum() / max(len(beats), 1)) > _MANY_BEATS:
        yield reason_at(
            Code.ECTOPIC_BEATS,
            CAUTION,
            f"{share:.0%} of the beats are ectopic, and they disturb the QT of those that follow",
            "Check the labels, and exclude the worst stretches.",
            worst_spans(column(beats, "r_s"), ectopic.astype(float)),
        )
