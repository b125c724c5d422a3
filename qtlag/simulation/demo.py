"""The recordings that a visitor can open with one click."""

from qtlag.recording import Recording
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.heart import Protocol, Repolarisation

_BICYCLE_TEST = Protocol(
    rest_s=150, exercise_s=480, plateau_s=45, recovery_s=300, end_s=150,
    rest_bpm=68, peak_bpm=152, end_bpm=84, staged=True,
)  # fmt: skip


def exercise_demo(tau_exercise_s: float = 25, tau_recovery_s: float = 50) -> Recording:
    heart = Repolarisation(tau_exercise_s, tau_recovery_s, jitter_ms=1.0)
    return exercise_ecg(_BICYCLE_TEST, heart, snr_db=35, fs=250)[0]
