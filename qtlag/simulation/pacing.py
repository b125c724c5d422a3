"""Pacemaker spikes on a simulated ECG. The waves stay as they are, so the true QT still holds."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray
from qtlag.beats import column
from qtlag.errors import choose
from qtlag.recording import Recording
from qtlag.simulation.waves import QRS_ONSET_S

PACING_MODES = {"atrial": (0.18,), "ventricular": (0.01,), "dual": (0.18, 0.01)}
"""How long before QRS onset each of a beat's spikes starts, in seconds."""

_TAIL_TIME_CONSTANTS = 8
_LEAD_GAINS = (1.0, 0.7, -0.5, 0.3)  # repeated over the leads


@dataclass(frozen=True)
class Spike:
    """A square pulse, at least one sample wide."""

    size_mv: float = 5.0
    width_s: float = 0.002
    biphasic: bool = False
    tail_share: float = 0.0
    """The size of the recharge tail, which has the other sign, as a share of the pulse's."""
    tail_s: float = 0.015

    def samples(self, fs: float) -> FloatArray:
        pulse = np.ones(max(round(self.width_s * fs), 1))
        time_s = np.arange(round(_TAIL_TIME_CONSTANTS * self.tail_s * fs)) / fs
        tail = -self.tail_share * np.exp(-time_s / self.tail_s)
        return self.size_mv * np.concatenate(
            [pulse, -pulse, tail] if self.biphasic else [pulse, tail]
        )


def with_pacing(
    recording: Recording,
    beats: pd.DataFrame,
    mode: str,
    spike: Spike | None = None,
    *,
    qrs_width: float = 1.0,
) -> Recording:
    """The recording with spikes before these true beats. Give some beats to pace part of it.

    `qrs_width` is that of the `Shape` which the recording was made with.
    """
    signals = recording.signals.copy()
    wave = np.outer(
        (spike or Spike()).samples(recording.fs), np.resize(_LEAD_GAINS, len(signals.T))
    )
    onset_s = column(beats, "r_s") + QRS_ONSET_S * qrs_width
    times_s = onset_s[:, None] - choose(PACING_MODES, mode, "pacing mode")
    for start in np.round(times_s[times_s >= 0] * recording.fs).astype(int):
        piece = signals[start : start + len(wave)]
        piece += wave[: len(piece)]
    return replace(recording, signals=signals)
