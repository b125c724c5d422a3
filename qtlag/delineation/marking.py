"""Give every beat its marks: by the lead method, or singly if it has another shape."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from qtlag.arrays import BoolArray, FloatArray
from qtlag.beats import LONGEST_RR_S
from qtlag.delineation.averaging import AFTER, BEFORE
from qtlag.delineation.baseline import remove_baseline
from qtlag.delineation.conditioning import Conditioned, centred_windows
from qtlag.delineation.detection.labels import DetectedBeats
from qtlag.delineation.marks import BeatsToMark, Certainty, Marks
from qtlag.delineation.qrs_onset import QRS_SAMPLES, qrs_onsets
from qtlag.delineation.t_end import t_ends

LeadMethod: TypeAlias = Callable[[BeatsToMark], Marks]

# Round figures from physiology.
_RESTING_RR_S = 1.0
_RR_RANGE_S = (0.25, 1.6)  # beyond these, the T wave is looked for in the same place
_BEFORE_QRS = 20  # samples before R
_USUAL_QTC_S, _LATEST_T_END = 0.45, 0.7
"""A beat must be recorded from `_BEFORE_QRS` to the end of this Bazett QT, or of that share of RR."""
_BEATS_FOR_ONSET = 200  # averaged to place the baseline's knots
_ODD_BEATS_AT_ONCE = 1024  # bounds memory


def mark_beats(ecg: Conditioned, beats: DetectedBeats, method: LeadMethod) -> Marks:
    """This takes the baseline off `ecg`."""
    next_rr_s = _next_rr_s(beats.position / ecg.fs)
    remove_baseline(ecg.signals, beats.position[beats.alike] + _typical_onset(ecg, beats))
    t_end_s = np.minimum(_USUAL_QTC_S * np.sqrt(next_rr_s), _LATEST_T_END * next_rr_s)
    recorded = ecg.whole(beats.samples, _BEFORE_QRS, np.round(t_end_s * ecg.fs).astype(int))
    usable = beats.usable & recorded
    alike = beats.alike & usable.any(axis=1)
    odd = ~alike & recorded.any(axis=1) & (beats.clear | ~beats.noisy)
    onset, end, own_end, sd = np.full((4, len(alike)), np.nan)
    onset[odd], end[odd] = _mark_singly(ecg, beats.position[odd], recorded[odd], next_rr_s[odd])
    if not alike.any():
        return Marks(onset, end, own_end, [])
    marks = method(BeatsToMark(ecg, beats.position[alike], usable[alike], next_rr_s[alike]))
    onset[alike], end[alike], own_end[alike] = marks.onset, marks.end, marks.own_end
    if marks.certainty is None:
        return Marks(onset, end, own_end, marks.t_lead)
    sd[alike] = marks.certainty.sd
    amid_doubt = np.interp(beats.position, beats.position[alike], marks.certainty.doubtful) == 1
    other_end = None
    if marks.other_end is not None:
        other_end = np.full(len(alike), np.nan)
        other_end[alike] = marks.other_end
    return Marks(onset, end, own_end, marks.t_lead, Certainty(sd, amid_doubt), other_end)


def _next_rr_s(r_s: FloatArray) -> FloatArray:
    """The interval after each beat. Before a gap or the end, the one before it stands in."""
    following = np.diff(r_s, append=np.inf)
    previous = np.minimum(np.diff(r_s, prepend=-np.inf), _RESTING_RR_S)
    return np.clip(np.where(following > LONGEST_RR_S, previous, following), *_RR_RANGE_S)


def _typical_onset(ecg: Conditioned, beats: DetectedBeats) -> float:
    some = np.flatnonzero(beats.alike)[:: max(beats.alike.sum() // _BEATS_FOR_ONSET, 1)]
    waves = centred_windows(ecg.signals, beats.position[some], BEFORE, QRS_SAMPLES - BEFORE)
    mean = (waves * beats.usable[some, :, None]).mean(axis=0, keepdims=True)
    return float(qrs_onsets(mean, beats.quality[some].mean(axis=0, keepdims=True))[0])


def _mark_singly(
    ecg: Conditioned, position: FloatArray, recorded: BoolArray, next_rr_s: FloatArray
) -> FloatArray:
    """Onset and end of beats of another shape, for a reviewer to see. They give no QT."""
    marks = np.empty((2, len(position)))
    for first in range(0, len(position), _ODD_BEATS_AT_ONCE):
        part = slice(first, first + _ODD_BEATS_AT_ONCE)
        weights = recorded[part].astype(np.float32)
        waves = centred_windows(ecg.signals, position[part], BEFORE, AFTER) * weights[:, :, None]
        rr_s = np.minimum(
            next_rr_s[part], _RESTING_RR_S
        )  # a pause does not lengthen the beat before it
        marks[:, part] = qrs_onsets(waves, weights), t_ends(waves, rr_s).end
    return marks
