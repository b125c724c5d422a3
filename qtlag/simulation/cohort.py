"""A simulated cohort in the image of the papers', whose own patients' data are not public."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from qtlag.simulation.heart import Protocol, Repolarisation, beat_times_s, simulate_beats


class _Group(NamedTuple):
    """Means and SDs are from Pérez 2020, table 1; sizes from Romagnoli 2023. The lags are assumed."""

    size: int
    rate_bpm: tuple[float, float, float]
    rate_sd_bpm: tuple[float, float, float]
    alpha: tuple[float, float]
    beta: float
    lags_s: tuple[float, float]


_GROUPS = {
    "ECG-LR": _Group(213, (78, 160, 94), (13, 15, 14), (-0.08, 0.01), 0.47, (25, 55)),
    "COR-LR": _Group(59, (71, 143, 84), (15, 23, 16), (-0.09, 0.02), 0.48, (25, 55)),
    "COR-MR": _Group(24, (74, 128, 82), (11, 20, 15), (-0.10, 0.02), 0.50, (34, 42)),
    "COR-HR": _Group(152, (66, 116, 73), (11, 19, 12), (-0.10, 0.02), 0.50, (36, 39)),
}
_LAG_SD_S, _SHORTEST_LAG_S = 12.0, 3.0
_QT_SD_S, _SHORTEST_QT_S = 0.02, 0.19
_MOST_SDS, _LEAST_RISE_BPM, _LEAST_FALL_BPM = 2.2, 20, 18  # so that everyone has two ramps
_FLATTEST_ALPHA = -0.04
_SHARED = 0.6  # correlation of one patient's three heart rates

PATIENTS = [name for name, group in _GROUPS.items() for _ in range(group.size)]
"""The group of each simulated patient."""


def patient_id(index: int) -> str:
    return f"simulated-{index + 1:03d}"


def patient_beats(index: int) -> pd.DataFrame:
    group, rng = PATIENTS[index % len(PATIENTS)], np.random.default_rng([448, index])
    protocol = drawn_protocol(group, rng)
    heart = drawn_heart(group, protocol, rng)
    return simulate_beats(beat_times_s(protocol, rng), protocol.peak_s, heart, rng)


def drawn_protocol(group: str, rng: np.random.Generator) -> Protocol:
    """A short trapezoid, with the heart rates of a random member of a group."""
    own, shared = _GROUPS[group], np.sqrt(_SHARED) * rng.standard_normal()
    spread = np.clip(shared + np.sqrt(1 - _SHARED) * rng.standard_normal(3), -_MOST_SDS, _MOST_SDS)
    rest, peak, end = (own.rate_bpm + spread * own.rate_sd_bpm).tolist()
    return Protocol(
        rest_s=60,
        exercise_s=rng.uniform(200, 260),
        plateau_s=130,
        recovery_s=rng.uniform(120, 160),
        end_s=150,
        rest_bpm=rest,
        peak_bpm=max(peak, rest + _LEAST_RISE_BPM, end + _LEAST_FALL_BPM),
        end_bpm=end,
    )


def drawn_heart(group: str, protocol: Protocol, rng: np.random.Generator) -> Repolarisation:
    """β follows from a resting QT. Drawn apart from α, it would give impossible QTs at the peak."""
    own, rest, peak = _GROUPS[group], protocol.rest_bpm, protocol.peak_bpm
    rest_qt_s = own.beta + own.alpha[0] * rest / 60 + _QT_SD_S * rng.standard_normal()
    steepest = (_SHORTEST_QT_S - rest_qt_s) * 60 / (peak - rest)
    alpha = float(np.clip(rng.normal(*own.alpha), steepest, _FLATTEST_ALPHA))
    lags_s = np.maximum(rng.normal(own.lags_s, _LAG_SD_S), _SHORTEST_LAG_S)
    exercise_s, recovery_s = lags_s.round(1).tolist()
    return Repolarisation(
        exercise_s, recovery_s, alpha, rest_qt_s - alpha * rest / 60, drift_ms=0.5, jitter_ms=3.0
    )
