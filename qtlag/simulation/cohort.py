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
_SHARED = 0.6  # correlation of one patient's three heart rates

PATIENTS = [name for name, group in _GROUPS.items() for _ in range(group.size)]
"""The group of each simulated patient."""


def patient_id(index: int) -> str:
    return f"simulated-{index + 1:03d}"


def patient_beats(index: int) -> pd.DataFrame:
    group, rng = _GROUPS[PATIENTS[index % len(PATIENTS)]], np.random.default_rng([448, index])
    spread = np.sqrt(_SHARED) * rng.standard_normal() + np.sqrt(1 - _SHARED) * rng.standard_normal(
        3
    )
    rest, peak, end = (group.rate_bpm + np.clip(spread, -2.2, 2.2) * group.rate_sd_bpm).tolist()
    peak = max(peak, rest + 20, end + 18)
    protocol = Protocol(60, rng.uniform(200, 260), 130, rng.uniform(120, 160), 150, rest, peak, end)
    # β follows from a resting QT. Drawn apart from α, it would give impossible QTs at the peak.
    rest_qt_s = group.beta + group.alpha[0] * rest / 60 + _QT_SD_S * rng.standard_normal()
    alpha = float(
        np.clip(rng.normal(*group.alpha), (_SHORTEST_QT_S - rest_qt_s) * 60 / (peak - rest), -0.04)
    )
    exercise_s, recovery_s = (
        np.maximum(rng.normal(group.lags_s, _LAG_SD_S), _SHORTEST_LAG_S).round(1).tolist()
    )
    heart = Repolarisation(
        exercise_s, recovery_s, alpha, rest_qt_s - alpha * rest / 60, drift_ms=0.5, jitter_ms=3.0
    )
    return simulate_beats(beat_times_s(protocol, rng), protocol.peak_s, heart, rng)
