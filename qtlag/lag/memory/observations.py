"""From a beat table to what the memory fit sees: a cleaned RR, and weighted means of QT."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qtlag.arrays import (
    MAD_TO_SD,
    BoolArray,
    FloatArray,
    IntArray,
    Span,
    running_median,
    within,
)
from qtlag.beats import column, in_doubt, normal_qt_s, possible_s, qt_sd_s, set_by_hand, sinus_rr_s
from qtlag.lag.series import LONGEST_GAP_S

BIN_S = 5.0  # shorter than any lag of interest, and longer than a breath
FEWEST_BINS = 15
_NEIGHBOURS = 5  # beats on either side
_ODD_RR = 0.25
"""Beyond this |ln(RR / local median)|, a beat is likelier to have been missed or falsely
detected."""
_ODD_RR_SD = 4.0
"""An outlying RR must also lie this many local SDs out, so that fibrillation keeps its
intervals."""
_LONGEST_BRIDGE_S = 70.0
"""Across a gap up to this long, interpolating RR moved real lags less than dropping the QT after
it."""
_BRIDGE_STEPS = 30
_LONGEST_FORGETTING_S = 90.0
_SCATTER_REACH_BEATS = 100
_WILD_QT_SD = 2.5
_MOSTLY_BY_HAND = 0.5
"""A bin with more than this share of its weight marked by hand is never treated as an outlier."""
_LEAST_SCATTER_S = 1e-4
_DOUBTFUL_SD = 10.0  # times a usual beat's, so that a doubtful beat weighs 1% of one
_USUAL_STATED_SD_S = 0.011
"""The largest `qt_sd_s` of a beat that qtlag does not doubt. Only the excess over it lowers a beat's
weight, so that the same marks give the same lag with that column and without."""


@dataclass(frozen=True, eq=False)
class UsableBeats:
    """Every beat that has an RR, and stand-ins across gaps. `qt_s` is NaN where it is not fitted."""

    r_s: FloatArray
    rr_s: FloatArray
    qt_s: FloatArray
    excess_sd_s: FloatArray
    """By how much the table states a beat's error to be larger than is usual."""
    doubtful: BoolArray
    by_hand: BoolArray
    median_rr_s: float
    """The median RR of the whole recording, even where these beats are a part of it."""

    def during(self, span_s: Span, run_in_s: float) -> "UsableBeats":
        """The beats of a stretch, after a run-in without QT in which the filters settle."""
        part = slice(*np.searchsorted(self.r_s, [span_s[0] - run_in_s, span_s[1]], "right"))
        qt_s = np.where(self.r_s[part] >= span_s[0], self.qt_s[part], np.nan)
        known = self.excess_sd_s[part], self.doubtful[part], self.by_hand[part]
        return UsableBeats(self.r_s[part], self.rr_s[part], qt_s, *known, self.median_rr_s)

    def without_qt(self, spans_s: Iterable[Span]) -> "UsableBeats":
        return replace(self, qt_s=np.where(within(self.r_s, *spans_s), np.nan, self.qt_s))


def usable_beats(table: pd.DataFrame, left_out_s: tuple[Span, ...]) -> UsableBeats:
    """An outlying RR is replaced by the local median, since the filters would remember it for minutes."""
    r_s, rr_s = column(table, "r_s"), possible_s(table, "RR")
    known = (rr_s > 0) & ~within(r_s, *left_out_s)
    r_s, rr_s, qt_s = r_s[known], rr_s[known], normal_qt_s(table)[known]
    by_hand = set_by_hand(table)[known]
    if len(r_s):
        usual_rr_s = running_median(rr_s, _NEIGHBOURS)
        departure = np.abs(np.log(rr_s / usual_rr_s))
        irregularity = MAD_TO_SD * running_median(departure, _SCATTER_REACH_BEATS)
        odd = departure > np.maximum(_ODD_RR, _ODD_RR_SD * irregularity)
        rr_s = np.where(odd, usual_rr_s, rr_s)
        qt_s[(odd | np.isnan(sinus_rr_s(table)[known]) | _after_a_gap(r_s)) & ~by_hand] = np.nan
    excess_sd_s = np.fmax(qt_sd_s(table)[known] - _USUAL_STATED_SD_S, 0) * ~by_hand
    doubtful = in_doubt(table)[known] & ~by_hand
    median_rr_s = float(np.median(rr_s)) if len(rr_s) else np.nan
    return _with_gaps_bridged(
        UsableBeats(r_s, rr_s, qt_s, excess_sd_s, doubtful, by_hand, median_rr_s)
    )


def _with_gaps_bridged(beats: UsableBeats) -> UsableBeats:
    """Across a gap, the filters are driven by a straight line between the RR on either side."""
    before = np.flatnonzero(np.diff(beats.r_s) > LONGEST_GAP_S)
    if not len(before):
        return beats
    steps_s = np.linspace(beats.r_s[before], beats.r_s[before + 1], _BRIDGE_STEPS + 2, axis=1)
    r_s, at = steps_s[:, 1:-1].ravel(), np.repeat(before + 1, _BRIDGE_STEPS)
    rr_s = np.interp(r_s, beats.r_s, running_median(beats.rr_s, _NEIGHBOURS))
    return UsableBeats(
        np.insert(beats.r_s, at, r_s),
        np.insert(beats.rr_s, at, rr_s),
        np.insert(beats.qt_s, at, np.nan),
        np.insert(beats.excess_sd_s, at, 0.0),
        np.insert(beats.doubtful, at, False),
        np.insert(beats.by_hand, at, False),
        beats.median_rr_s,
    )


def _after_a_gap(r_s: FloatArray) -> BoolArray:
    """After a gap too long to bridge, the filters' state is a guess until they have forgotten it."""
    unbridged_s = np.diff(r_s, prepend=r_s[0]) - _LONGEST_BRIDGE_S
    settling_s = np.minimum(unbridged_s, _LONGEST_FORGETTING_S)
    return np.asarray(r_s < np.maximum.accumulate(r_s + settling_s))


@dataclass(frozen=True, eq=False)
class Bins:
    """Weighted means of QT. Neighbouring beats share their errors, and these do so far less."""

    beats: IntArray
    """Positions of the beats that have a QT."""
    starts: IntArray
    shares: FloatArray
    """Each beat's share of its bin."""
    time_s: FloatArray
    qt_s: FloatArray
    weight: FloatArray
    """Inverse variance, as a multiple of that of a usual bin that is not in doubt."""
    by_hand: BoolArray

    def means(self, rows: FloatArray) -> FloatArray:
        """Each bin's weighted mean of values that are given for every beat, along the last axis."""
        return np.add.reduceat(rows.take(self.beats, axis=-1) * self.shares, self.starts, axis=-1)


def binned(beats: UsableBeats) -> Bins | None:
    """None where too little has a QT."""
    measured = np.flatnonzero(np.isfinite(beats.qt_s))
    r_s, qt_s, by_hand = beats.r_s[measured], beats.qt_s[measured], beats.by_hand[measured]
    _, starts, bin_of = np.unique((r_s - r_s[:1]) // BIN_S, return_index=True, return_inverse=True)
    if len(starts) < FEWEST_BINS:
        return None
    scatter_s = _local_scatter_s(qt_s)
    qt_s = np.where(by_hand, qt_s, _winsorised(qt_s, _WILD_QT_SD * scatter_s))
    usual_s = np.median(scatter_s)
    doubt_s = _DOUBTFUL_SD * usual_s * beats.doubtful[measured]
    weight = 1 / ((scatter_s**2 + usual_s**2) / 2 + beats.excess_sd_s[measured] ** 2 + doubt_s**2)
    total = np.add.reduceat(weight, starts)
    shares = weight / total[bin_of]
    time_s, mean_qt_s = np.add.reduceat(shares * np.array([r_s, qt_s]), starts, axis=1)
    mostly_by_hand = np.add.reduceat(shares * by_hand, starts) > _MOSTLY_BY_HAND
    undoubted = np.add.reduceat(shares * beats.doubtful[measured], starts) < 0.5
    weight = total / np.median(total[undoubted] if undoubted.sum() >= FEWEST_BINS else total)
    return Bins(measured, starts, shares, time_s, mean_qt_s, weight, mostly_by_hand)


def _local_scatter_s(qt_s: FloatArray) -> FloatArray:
    """The SD of QT from beat to beat, drawn halfway to the recording's own."""
    jumps_s = np.abs(np.diff(qt_s, prepend=qt_s[1]))
    local_s = MAD_TO_SD / np.sqrt(2) * running_median(jumps_s, _SCATTER_REACH_BEATS)
    drawn_s: FloatArray = np.hypot(local_s, np.median(local_s)) / np.sqrt(2)
    return np.maximum(drawn_s, _LEAST_SCATTER_S)


def _winsorised(qt_s: FloatArray, limit_s: FloatArray) -> FloatArray:
    level_s = running_median(qt_s, _NEIGHBOURS)
    return np.asarray(np.clip(qt_s, level_s - limit_s, level_s + limit_s))
