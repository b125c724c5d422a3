"""Pérez 2023: T end and the lag on simulated exercise ECGs with a ten-minute plateau.

The paper made ten ECGs at 1,000 Hz for each lag. Here it is one at 500 Hz, times the plan's scale.
"""

from itertools import product

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray
from qtlag.beats import column
from qtlag.delineation import delineate
from qtlag.lag.bouts import PHASES
from qtlag.pipeline import analyze
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.experiments.plan import Plan, Tables
from qtlag.simulation.heart import Protocol, Repolarisation

PROTOCOL = Protocol(rest_s=600, exercise_s=480, plateau_s=600, recovery_s=300, end_s=600)
_LAGS_S = (10, 20, 30, 40, 50)
_REFERENCE_DB, _SNRS_DB = 50, (25, 30, 35, 40)
_PUBLISHED_RMS_MS = {
    "gpica3-onset": (5.97, 3.71, 2.67, 1.85),
    "pca-onset": (6.35, 3.56, 2.00, 1.19),
    "multilead": (6.09, 4.74, 3.67, 2.89),
    "auto": None,
}
_FOR_LAGS = ("gpica3-onset", "auto")


def run(plan: Plan) -> Tables:
    noise, marks, lags = plan.noise_record("ma"), [], []
    cases = list(product(range(plan.runs(1)), _LAGS_S))
    for done, (_, lag_s) in enumerate(cases):
        reference: dict[str, pd.DataFrame] = {}
        for level, snr_db in enumerate((_REFERENCE_DB, *_SNRS_DB)):
            plan.progress(
                (done + level / (len(_SNRS_DB) + 1)) / len(cases), "Pérez's exercise ECGs"
            )
            recording, _ = exercise_ecg(
                PROTOCOL,
                Repolarisation(lag_s, lag_s),
                snr_db=snr_db,
                seed=plan.seed + done,
                noise_record=noise,
            )
            for method in _PUBLISHED_RMS_MS:
                beats = delineate(recording, method)
                reference.setdefault(method, beats)
                marks.append((method, snr_db, _rms_ms(beats, reference[method])))
                if method in _FOR_LAGS:
                    result = analyze(beats, estimator="ls")
                    found = np.array(
                        [getattr(result, phase).tau_s for phase in PHASES], dtype=float
                    )
                    lags.append((lag_s, method, *100 * (found / lag_s - 1)))
    source = "synthetic" if noise is None else "recorded"
    return {
        f"Pérez 2023: RMS error of T end (ms), simulated ECGs with {source} muscle noise": _mark_table(
            marks
        ),
        "Pérez 2023: bias of the lag (%), over 25 to 50 dB. The paper's is within 20%": _lag_table(
            lags
        ),
    }


def _rms_ms(beats: pd.DataFrame, reference: pd.DataFrame) -> float:
    pairs = pd.merge_asof(beats, reference, on="r_s", direction="nearest")
    error_s: FloatArray = column(pairs, "t_end_s_x") - column(pairs, "t_end_s_y")
    return 1e3 * float(np.sqrt(np.nanmean(error_s**2)))


def _mark_table(marks: list[tuple[str, int, float]]) -> pd.DataFrame:
    ours = pd.DataFrame(marks).groupby([0, 1])[2].mean()
    rows = []
    for method, published in _PUBLISHED_RMS_MS.items():
        rows.append((method, "ours", *(ours[method, snr_db] for snr_db in _SNRS_DB)))
        rows += [(method, "paper", *published)] if published else []
    return pd.DataFrame(
        rows, columns=["Lead method", "Figures", *(f"{snr_db} dB" for snr_db in _SNRS_DB)]
    )


def _lag_table(lags: list[tuple[object, ...]]) -> pd.DataFrame:
    table = pd.DataFrame(lags, columns=["True lag (s)", "Lead method", "τe", "τr"])
    return table.groupby(["Lead method", "True lag (s)"], sort=True).mean().reset_index()
