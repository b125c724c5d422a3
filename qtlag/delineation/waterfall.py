"""The waterfall: average beats side by side over time, on which a wrong mark shows at a glance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray, IntArray, known_median
from qtlag.beats import NORMAL, baseline_knots_s, column, labelled
from qtlag.delineation.baseline import remove_baseline
from qtlag.delineation.conditioning import WORKING_FS, centred_windows
from qtlag.delineation.excerpt import MARGIN_S, as_measured, t_lead_of
from qtlag.recording import Recording

# These only lay out the picture, and move no mark.
_MOST_COLUMNS = 400
_NARROWEST_COLUMN_S = 2.0
_REACH_S = 6.0  # a column is the median of the beats that lie this near to its centre
_BEFORE_R_S = 0.1
_BEYOND_T_END_S = 0.12  # shown after the latest T end
_LEAST_AFTER_R_S, _MOST_AFTER_R_S = 0.5, 0.8
_QRS_OVER_S = 0.12  # after R; the colour scale is set by what follows
_SATURATED_SHARE = 0.04  # of the samples between the QRS complex and T end


@dataclass(frozen=True, eq=False)
class Waterfall:
    """`values` is offsets from R × times, in the T-wave lead, and NaN where no beat is normal."""

    time_s: FloatArray
    offset_s: FloatArray
    values: FloatArray
    full_scale: float
    """The size of a T wave: colours should run from minus this to plus this."""


def waterfall(recording: Recording, beats: pd.DataFrame) -> Waterfall:
    """Only the ECG near the columns is read, so a day takes little longer than an exercise test."""
    count = int(np.clip(recording.duration_s // _NARROWEST_COLUMN_S, 2, _MOST_COLUMNS))
    time_s = (np.arange(count) + 0.5) * recording.duration_s / count
    normal = beats[labelled(beats, NORMAL)]
    r_s = column(normal, "r_s")
    members = _members(r_s, time_s)
    used = np.unique(np.concatenate(members))

    t_end_s = t_end_line(beats, time_s)
    latest_s = np.nanmax(t_end_s, initial=0.0) + _BEYOND_T_END_S
    before = round(_BEFORE_R_S * WORKING_FS)
    after = round(np.clip(latest_s, _LEAST_AFTER_R_S, _MOST_AFTER_R_S) * WORKING_FS)
    offset_s = np.arange(-before, after) / WORKING_FS
    values = np.full((len(offset_s), count), np.nan, dtype=np.float32)
    if not len(used):
        return Waterfall(time_s, offset_s, values, 1.0)

    lead, position_s = _joined_t_lead(recording, beats, r_s[used])
    ecg = as_measured(Recording(lead, recording.fs), [0], beats)
    onset_s = position_s + (baseline_knots_s(normal) - r_s)[used]
    remove_baseline(ecg.signals, onset_s[np.isfinite(onset_s)] * ecg.fs)
    waves = centred_windows(ecg.signals, position_s * ecg.fs, before, after)[:, 0]
    for i, rows in enumerate(members):
        if len(rows):
            values[:, i] = np.median(waves[np.searchsorted(used, rows)], axis=0)
    return Waterfall(time_s, offset_s, values, _t_wave_size(values, offset_s, t_end_s))


def t_end_line(beats: pd.DataFrame, time_s: FloatArray) -> FloatArray:
    """T end from R at a waterfall's times: the median mark of the beats in each column."""
    normal = labelled(beats, NORMAL)
    r_s = column(beats, "r_s")[normal]
    from_r_s = column(beats, "t_end_s")[normal] - r_s
    return np.array([known_median(from_r_s[rows]) for rows in _members(r_s, time_s)])


def _members(r_s: FloatArray, time_s: FloatArray) -> list[IntArray]:
    """For each column, the positions of its beats."""
    starts, stops = np.searchsorted(r_s, [time_s - _REACH_S, time_s + _REACH_S])
    return [np.arange(start, stop) for start, stop in zip(starts, stops, strict=True)]


def _joined_t_lead(
    recording: Recording, beats: pd.DataFrame, r_s: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The T-wave lead around these beats, piece after piece, and the beats' times in it."""
    t_lead, fs = t_lead_of(beats), recording.fs
    new_weights = np.diff(np.searchsorted(t_lead.from_s, r_s, "right")) > 0
    apart = np.diff(r_s) > 2 * MARGIN_S
    pieces, positions_s, joined = [], [], 0
    for run_s in np.split(r_s, np.flatnonzero(apart | new_weights) + 1):
        first = max(round((run_s[0] - MARGIN_S) * fs), 0)
        samples = recording.signals[first : round((run_s[-1] + MARGIN_S) * fs)]
        piece = np.zeros(len(samples), dtype=np.float32)
        for lead, weight in zip(t_lead.leads, t_lead.at(run_s[0]), strict=True):
            piece += weight * _about_zero(samples[:, lead])
        pieces.append(piece)
        positions_s.append(run_s + (joined - first) / fs)
        joined += len(piece)
    return np.concatenate(pieces), np.concatenate(positions_s)


def _about_zero(samples: FloatArray) -> FloatArray:
    """So that neither an electrode's offset nor a gap in one lead leaves a step in the sum."""
    centred = samples - known_median(samples[:: len(samples) // 100 + 1])
    return np.where(np.isfinite(centred), centred, 0)


def _t_wave_size(values: FloatArray, offset_s: FloatArray, t_end_s: FloatArray) -> float:
    until_s = np.where(np.isnan(t_end_s), _LEAST_AFTER_R_S, t_end_s)
    in_t_wave = (offset_s[:, None] > _QRS_OVER_S) & (offset_s[:, None] < until_s)
    sizes = np.abs(values[in_t_wave & np.isfinite(values)])
    return float(np.quantile(sizes, 1 - _SATURATED_SHARE)) if sizes.any() else 1.0
