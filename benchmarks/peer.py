"""NeuroKit2 on one lead, with its result as a beat table."""

import warnings
from typing import Any

import neurokit2
import numpy as np
import pandas as pd

from qtlag import Recording
from qtlag.arrays import FloatArray


def neurokit_marks(values: FloatArray, fs: float) -> tuple[FloatArray, dict[str, Any]]:
    with warnings.catch_warnings(action="ignore"):
        clean = neurokit2.ecg_clean(values, round(fs))
        peaks = neurokit2.ecg_peaks(clean, round(fs))[1]["ECG_R_Peaks"]
        return peaks, neurokit2.ecg_delineate(clean, peaks, round(fs), method="prominence")[1]


def neurokit_beats(recording: Recording) -> pd.DataFrame:
    """On lead II where there is one, and otherwise on the first. A failure finds no beats."""
    names = [name.upper() for name in recording.leads]
    values = recording.signals[:, names.index("II") if "II" in names else 0]
    try:
        peaks, waves = neurokit_marks(values, recording.fs)
    except (ValueError, IndexError):
        return pd.DataFrame()
    r_s = peaks / recording.fs
    beats = pd.DataFrame({"r_s": r_s, "label": "normal"})
    # Its lists can be shorter than the list of beats, so each mark goes to the beat that it is near.
    for column, key, shift in (
        ("qrs_onset_s", "ECG_R_Onsets", 0),
        ("t_end_s", "ECG_T_Offsets", -1),
    ):
        marks_s = np.array(waves[key], dtype=float) / recording.fs
        marks_s = marks_s[np.isfinite(marks_s)]
        placed = np.full(len(r_s), np.nan)
        placed[np.clip(np.searchsorted(r_s, marks_s) + shift, 0, len(r_s) - 1)] = marks_s
        beats[column] = placed
    return beats.assign(qt_s=beats["t_end_s"] - beats["qrs_onset_s"])
