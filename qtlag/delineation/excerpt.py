"""Pieces of the ECG to show to a reviewer, filtered as they were for measuring."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray, Span, within
from qtlag.beats import column, normal_qt_s
from qtlag.delineation.averaging import AFTER, BEFORE, centred_windows
from qtlag.delineation.baseline import remove_baseline
from qtlag.delineation.conditioning import condition
from qtlag.recording import Recording, lead_titles

DERIVED_LEAD = "T-wave lead"
_MARGIN_S = 2.0
_R_SEARCH_S = 0.08
_AVERAGED_S = 20.0


@dataclass(frozen=True, eq=False)
class Excerpt:
    """`traces` is leads × samples. The derived lead, where there is one, comes last."""

    start_s: float
    fs: float
    names: list[str]
    traces: FloatArray

    @property
    def time_s(self) -> FloatArray:
        return self.start_s + np.arange(self.traces.shape[1]) / self.fs


@dataclass(frozen=True, eq=False)
class AverageBeat:
    """In the derived lead, with times from R."""

    time_s: FloatArray
    values: FloatArray
    qrs_onset_s: float
    t_end_s: float
    heart_rate_bpm: float


def excerpt(recording: Recording, beats: pd.DataFrame, span: Span) -> Excerpt:
    """The leads that were measured, over a span and a margin on both sides of it."""
    leads, weights = beats.attrs["t_lead"]["leads"], beats.attrs["t_lead"]["weights"]
    first = max(round((span[0] - _MARGIN_S) * recording.fs), 0)
    piece = recording.signals[first : round((span[1] + _MARGIN_S) * recording.fs)]
    ecg, start_s = condition(Recording(piece, recording.fs), leads), first / recording.fs
    onsets = (column(beats, "qrs_onset_s") - start_s) * ecg.fs
    remove_baseline(ecg.signals, onsets[(onsets > 0) & (onsets < ecg.signals.shape[1])])
    traces, names = ecg.signals, [lead_titles(recording.leads)[i] for i in leads]
    if weights and len(leads) > 1:
        in_force = [w for from_s, w in weights if from_s <= sum(span) / 2] or [weights[0][1]]
        traces, names = np.vstack([traces, np.array(in_force[-1]) @ traces]), [*names, DERIVED_LEAD]
    for trace, gaps in zip(traces, ecg.gaps, strict=False):
        for start, stop in gaps:
            trace[start:stop] = np.nan
    return Excerpt(start_s, ecg.fs, names, traces)


def average_beat(recording: Recording, beats: pd.DataFrame, centre_s: float) -> AverageBeat | None:
    span = centre_s - _AVERAGED_S / 2, centre_s + _AVERAGED_S / 2
    chosen = beats[within(column(beats, "r_s"), span) & np.isfinite(normal_qt_s(beats))]
    if chosen["rr_s"].count() < 2:
        return None
    piece, r_s = excerpt(recording, beats, span), column(chosen, "r_s")
    waves = centred_windows(
        np.nan_to_num(piece.traces[-1:]), (r_s - piece.start_s) * piece.fs, BEFORE, AFTER
    )
    rr_s, time_s = float(chosen["rr_s"].median()), np.arange(-BEFORE, AFTER) / piece.fs
    onset_s, end_s = (
        float(np.median(column(chosen, mark) - r_s)) for mark in ("qrs_onset_s", "t_end_s")
    )
    own = (time_s > end_s - rr_s) & (time_s < max(rr_s - 0.08, end_s + 0.02))
    return AverageBeat(time_s[own], np.median(waves[:, 0], axis=0)[own], onset_s, end_s, 60 / rr_s)


def nearest_r_s(recording: Recording, beats: pd.DataFrame, time_s: float) -> float:
    """The largest deflection close to a time, so that a rough click places a beat well."""
    piece = excerpt(recording, beats, (time_s, time_s))
    size = np.nansum(piece.traces**2, axis=0) * (np.abs(piece.time_s - time_s) <= _R_SEARCH_S)
    return float(piece.time_s[np.argmax(size)]) if size.any() else time_s
