"""Put a lasting change of the complex into an ECG: a bundle branch block, or a fault of the leads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from qtlag.arrays import Span, interpolate_gaps, within
from qtlag.beats import column
from qtlag.recording import Recording
from qtlag.simulation.ecg import qrs_height
from qtlag.simulation.waves import QRS_ONSET_S, bump, ease

_QRS_S = 0.09
_LEFT_BLOCK_QRS_S = 0.15
_LATE_WAVE_S, _LATE_WAVE_SD_S, _LATE_WAVE_SIZE = 0.1, 0.016, 0.4  # after onset; of the QRS height
_BLEND_S = 0.02


def with_block(
    recording: Recording, truth: pd.DataFrame, span: Span, side: Literal["left", "right"] = "left"
) -> Recording:
    """The beats of `truth` within `span` are conducted with a bundle branch block.

    On the left, the whole complex is drawn out and the T wave turns over. On the right, the complex
    gains a slow last wave, up in one lead and down in the next.
    """
    signals, fs, r_s = recording.signals.copy(), recording.fs, column(truth, "r_s")
    late_wave = _LATE_WAVE_SIZE * qrs_height(signals, r_s, fs)
    late_wave[::2] *= -1
    blocked = within(r_s, span)
    onsets_s, qts_s = r_s[blocked] + QRS_ONSET_S, interpolate_gaps(column(truth, "qt_s"))[blocked]
    for onset_s, qt_s in zip(onsets_s, qts_s, strict=True):
        beat = signals[max(round(onset_s * fs), 0) : round((onset_s + qt_s) * fs)]
        time_s = np.arange(len(beat)) / fs
        if side == "right":
            beat += late_wave * bump(time_s, _LATE_WAVE_S, _LATE_WAVE_SD_S, _LATE_WAVE_SD_S)
            continue
        source_s = np.interp(time_s, [0, _LEFT_BLOCK_QRS_S, time_s[-1]], [0, _QRS_S, time_s[-1]])
        sign = 1 - 2 * ease(source_s, _QRS_S, _QRS_S + _BLEND_S)
        baseline = np.linspace(beat[0], beat[-1], len(beat))
        waves = [sign * np.interp(source_s, time_s, lead) for lead in (beat - baseline).T]
        beat[:] = baseline + np.transpose(waves)
    return replace(recording, signals=signals)


def with_inverted_leads(recording: Recording, span: Span, leads: Sequence[int]) -> Recording:
    """The leads at those positions turn over within `span`, as when two electrodes change places."""
    signals = recording.signals.copy()
    signals[_samples(recording, span), list(leads)] *= -1
    return replace(recording, signals=signals)


def with_swapped_leads(recording: Recording, span: Span, leads: tuple[int, int]) -> Recording:
    """The leads at those two positions change places within `span`."""
    signals, part = recording.signals.copy(), _samples(recording, span)
    signals[part, list(leads)] = signals[part, list(leads[::-1])]
    return replace(recording, signals=signals)


def _samples(recording: Recording, span: Span) -> slice:
    start, stop = np.round(np.clip(span, 0, recording.duration_s) * recording.fs).astype(int)
    return slice(start, stop)
