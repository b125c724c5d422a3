"""Pieces of the ECG to show to a reviewer, filtered as they were for measuring."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray, Span, known_median, within
from qtlag.beats import (
    NORMAL,
    PACED_ATRIUM,
    PACED_VENTRICLE,
    baseline_knots_s,
    column,
    delineation_of,
    flagged,
    labelled,
)
from qtlag.delineation.averaging import AFTER, BEFORE
from qtlag.delineation.baseline import remove_baseline
from qtlag.delineation.conditioning import Conditioned, centred_windows, condition
from qtlag.recording import Recording, lead_titles

DERIVED_LEAD = "T-wave lead"
MARGIN_S = 2.0
"""Filters and the baseline are settled this far inside a piece of ECG."""

_R_SEARCH_S = 0.08  # on either side of a reviewer's click
_AVERAGED_S = 20.0  # of ECG in the average beat that is shown


@dataclass(frozen=True, eq=False)
class TLead:
    """The lead on which T end was measured, as a weighted sum of the recording's `leads`."""

    leads: list[int]
    from_s: FloatArray
    weights: FloatArray
    """A row for each of `from_s`, the times at which the weights were learnt."""

    def at(self, time_s: float) -> FloatArray:
        learnt = int(np.searchsorted(self.from_s, time_s, "right"))
        return np.asarray(self.weights[max(learnt - 1, 0)])


def t_lead_of(beats: pd.DataFrame) -> TLead:
    """Where T end was found lead by lead, the cleanest lead stands for them all."""
    how = delineation_of(beats)
    leads, learnt = how.positions, how.weights
    if not learnt or len(leads) == 1:
        quality = beats.filter(like="quality_").mean().to_numpy()
        learnt = [(0.0, np.eye(len(leads))[np.argmax(quality)].tolist())]
    return TLead(leads, *(np.array(part) for part in zip(*learnt, strict=True)))


@dataclass(frozen=True, eq=False)
class Excerpt:
    """`traces` is leads × samples. Where there are several leads, the T-wave lead comes last."""

    start_s: float
    fs: float
    names: list[str]
    traces: FloatArray

    @property
    def time_s(self) -> FloatArray:
        return self.start_s + np.arange(self.traces.shape[1]) / self.fs


@dataclass(frozen=True, eq=False)
class AverageBeat:
    """In the T-wave lead, with times from R. A mark is NaN where none of its beats has one."""

    time_s: FloatArray
    values: FloatArray
    qrs_onset_s: float
    t_end_s: float
    heart_rate_bpm: float
    beats: int


def as_measured(piece: Recording, leads: list[int], beats: pd.DataFrame) -> Conditioned:
    """Filtered, and without its spikes if the recording's beats were found to be paced."""
    ecg = condition(piece, leads)
    paced = (flagged(beats, PACED_ATRIUM) | flagged(beats, PACED_VENTRICLE)).any()
    return condition(piece, leads, without=ecg.spikes) if paced else ecg


def excerpt(recording: Recording, beats: pd.DataFrame, span: Span) -> Excerpt:
    """The leads that were measured, over a span and a margin on both sides of it."""
    t_lead = t_lead_of(beats)
    first = max(round((span[0] - MARGIN_S) * recording.fs), 0)
    piece = recording.signals[first : round((span[1] + MARGIN_S) * recording.fs)]
    # As a workspace keeps it, so that an anchor gives the same marks in the page and from the file.
    piece = np.asfortranarray(piece, dtype=np.float32)
    ecg = as_measured(Recording(piece, recording.fs), t_lead.leads, beats)
    start_s = first / recording.fs
    onsets = (baseline_knots_s(beats) - start_s) * ecg.fs
    remove_baseline(ecg.signals, onsets[(onsets > 0) & (onsets < ecg.signals.shape[1])])
    traces, names = ecg.signals, [lead_titles(recording.leads)[i] for i in t_lead.leads]
    if len(names) > 1:
        traces = np.vstack([traces, t_lead.at(sum(span) / 2) @ traces])
        names.append(DERIVED_LEAD)
    for trace, gaps in zip(traces, ecg.gaps, strict=False):
        for start, stop in gaps:
            trace[start:stop] = np.nan
    return Excerpt(start_s, ecg.fs, names, traces)


def averaged_span(centre_s: float) -> Span:
    return centre_s - _AVERAGED_S / 2, centre_s + _AVERAGED_S / 2


def average_beat(
    piece: Excerpt, beats: pd.DataFrame, centre_s: float, excluded_s: Sequence[Span] = ()
) -> AverageBeat | None:
    """The median of the normal beats around a time. `piece` must cover its `averaged_span`."""
    r_s = column(beats, "r_s")
    chosen = (
        within(r_s, averaged_span(centre_s)) & ~within(r_s, *excluded_s) & labelled(beats, NORMAL)
    )
    r_s, rr_s = r_s[chosen], known_median(column(beats, "rr_s")[chosen])
    if len(r_s) < 2 or np.isnan(rr_s):
        return None
    waves = centred_windows(
        np.nan_to_num(piece.traces[-1:]), (r_s - piece.start_s) * piece.fs, BEFORE, AFTER
    )
    time_s = np.arange(-BEFORE, AFTER) / piece.fs
    onset_s, end_s = (
        known_median(column(beats, mark)[chosen] - r_s) for mark in ("qrs_onset_s", "t_end_s")
    )
    return AverageBeat(time_s, np.median(waves[:, 0], axis=0), onset_s, end_s, 60 / rr_s, len(r_s))


def nearest_r_s(recording: Recording, beats: pd.DataFrame, time_s: float) -> float:
    """The largest deflection close to a time, so that a rough click places a beat well."""
    piece = excerpt(recording, beats, (time_s, time_s))
    size = np.nansum(piece.traces**2, axis=0) * (np.abs(piece.time_s - time_s) <= _R_SEARCH_S)
    return float(piece.time_s[np.argmax(size)]) if size.any() else time_s
