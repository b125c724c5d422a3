"""The recordings that a visitor can open with one click."""

import numpy as np

from qtlag.beats import column
from qtlag.recording import Origin, Recording
from qtlag.simulation.ecg import clean_ecg, exercise_ecg, muscle_noise, noise_rms
from qtlag.simulation.heart import Protocol, Repolarisation
from qtlag.simulation.resting import resting_beats
from qtlag.simulation.waves import LEAD_AXES, Shape

_FS = 250.0
_BICYCLE_TEST = Protocol(
    rest_s=150,
    exercise_s=480,
    plateau_s=45,
    recovery_s=300,
    end_s=150,
    rest_bpm=68,
    peak_bpm=152,
    end_bpm=84,
    stepped=True,
)


def exercise_demo(tau_exercise_s: float = 25, tau_recovery_s: float = 50) -> Recording:
    heart = Repolarisation(tau_exercise_s, tau_recovery_s, jitter_ms=1.0)
    return exercise_ecg(_BICYCLE_TEST, heart, snr_db=35, fs=_FS)[0]


def resting_demo() -> Recording:
    """About 25 minutes at rest, with QT partly driven by RR."""
    rng = np.random.default_rng(0)
    beats = resting_beats("rest", "partly", 1500, rng)
    signals = clean_ecg(beats, _FS, Shape())
    noise = muscle_noise(len(signals), len(LEAD_AXES), _FS, rng)
    signals += noise * noise_rms(signals, column(beats, "r_s"), _FS, snr_db=42) / noise.std(axis=0)
    return Recording(signals, _FS, list(LEAD_AXES), origin=Origin("simulated ECG", simulated=True))
