"""Pérez 2023: T end and the lag on simulated exercise ECGs with a ten-minute plateau.

The paper made ten ECGs at 1,000 Hz for each lag. Here it is one at 500 Hz, times the plan's scale.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from qtlag.beats import column
from qtlag.delineation import LEAD_METHODS, delineate
from qtlag.lag.analysis import analyze_beats
from qtlag.lag.bouts import PHASES
from qtlag.lag.settings import Settings
from qtlag.phrases import number
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.experiments.plan import ExperimentPlan, Tables
from qtlag.simulation.heart import Protocol, Repolarisation

PROTOCOL = Protocol(rest_s=600, exercise_s=480, plateau_s=600, recovery_s=300, end_s=600)
_LAGS_S = (10, 20, 30, 40, 50)
_REFERENCE_DB, _SNRS_DB = 50, (25, 30, 35, 40)
_PUBLISHED_RMS_MS = {  # mean and SD; the other four methods are only drawn, in figure 1
    "multilead": ((6.09, 2.26), (4.74, 1.70), (3.67, 1.39), (2.89, 1.42)),
    "pca-onset": ((6.35, 3.78), (3.56, 2.07), (2.00, 0.98), (1.19, 1.00)),
    "gpica3-onset": ((5.97, 3.32), (3.71, 2.09), (2.67, 1.79), (1.85, 1.00)),
}
_FOR_LAGS = ("gpica3-onset", "auto")


class _TEndError(NamedTuple):
    lead_method: str
    snr_db: int
    rms_ms: float
    found_percent: float


class _LagBias(NamedTuple):
    method: str
    phase: str
    snr_db: int
    true_s: int
    bias_percent: float


def run(plan: ExperimentPlan) -> Tables:
    noise, marks, lags = plan.noise_record("ma"), list[_TEndError](), list[_LagBias]()
    cases, levels_db = list(product(range(plan.runs(1)), _LAGS_S)), (_REFERENCE_DB, *_SNRS_DB)
    for done, (_, lag_s) in enumerate(cases):
        reference: dict[str, pd.DataFrame] = {}
        for level, snr_db in enumerate(levels_db):
            plan.progress((done + level / len(levels_db)) / len(cases), "Pérez's exercise ECGs")
            heart, seed = Repolarisation(lag_s, lag_s), plan.seed + done
            recording, _ = exercise_ecg(
                PROTOCOL, heart, snr_db=snr_db, seed=seed, noise_record=noise
            )
            for name in LEAD_METHODS:
                beats = delineate(recording, name)
                marks.append(
                    _TEndError(name, snr_db, *t_end_error(beats, reference.setdefault(name, beats)))
                )
                lags += _biases(beats, name, snr_db, lag_s) if name in _FOR_LAGS else []
    source = "synthetic" if noise is None else "recorded"
    return {
        f"Pérez 2023: RMS error of T end (ms), mean ± SD, simulated ECGs with {source} muscle noise": (
            mark_table(marks)
        ),
        "Pérez 2023: bias of the lag (%) by SNR, mean ± SD over the lags. The paper's is within 20%": (
            bias_table(lags, "snr_db", "dB")
        ),
        "Pérez 2023: bias of the lag (%) by true lag, mean ± SD over the SNRs": (
            bias_table(lags, "true_s", "s")
        ),
    }


def t_end_error(beats: pd.DataFrame, reference: pd.DataFrame) -> tuple[float, float]:
    """Equation 2, and the percentage of the reference's T ends that were found."""
    pairs = pd.merge_asof(reference, beats, on="r_s", direction="nearest")
    wanted_s = column(pairs, "t_end_s_x")
    error_s = column(pairs, "t_end_s_y") - wanted_s
    error_s = error_s[np.isfinite(error_s)]
    rms_ms = 1e3 * float(np.sqrt(np.mean(error_s**2))) if len(error_s) else np.nan
    return rms_ms, 100 * len(error_s) / max(int(np.isfinite(wanted_s).sum()), 1)


def _biases(beats: pd.DataFrame, lead_method: str, snr_db: int, true_s: int) -> list[_LagBias]:
    """By the paper's estimator, and on qtlag's own marks by the memory fit too."""
    result = analyze_beats(beats, Settings(estimator="ls"))
    methods = {"ramp method": result.ramp_lag}
    if lead_method == "auto":
        methods["memory fit"] = result.memory_lag
    biases = []
    for (name, lag_of), phase in product(methods.items(), PHASES):
        percent = 100 * ((lag_of(phase).tau_s or np.nan) / true_s - 1)
        biases.append(_LagBias(f"{lead_method}, {name}", phase, snr_db, true_s, percent))
    return biases


def _mean_and_sd(values: "pd.Series[float]", digits: int) -> str:
    """A value that is missing is counted, so that it cannot flatter the mean."""
    missing = f" ({values.isna().sum()} missing)" * bool(values.isna().any())
    return f"{number(values.mean(), digits)} ± {number(values.std(), digits)}{missing}"


def mark_table(marks: list[_TEndError]) -> pd.DataFrame:
    """The paper's figure 1."""
    rows = []
    for name, own in pd.DataFrame(marks).groupby("lead_method", sort=False):
        at = [own[own["snr_db"] == snr_db] for snr_db in _SNRS_DB]
        found = number(at[0]["found_percent"].mean(), 0)
        rows.append([name, "ours", *(_mean_and_sd(level["rms_ms"], 1) for level in at), found])
        if published := _PUBLISHED_RMS_MS.get(str(name)):
            paper = (f"{mean:.1f} ± {sd:.1f}" for mean, sd in published)
            rows.append([name, "paper", *paper, "67" if name == "multilead" else "about 99"])
    levels = (f"{snr_db} dB" for snr_db in _SNRS_DB)
    return pd.DataFrame(rows, columns=["Lead method", "Figures", *levels, "Found at 25 dB (%)"])


def bias_table(lags: list[_LagBias], by: str, unit: str) -> pd.DataFrame:
    """The paper's figure 2, along one of its two axes."""
    rows = [
        {"Marks and method": method, "Lag": "τe" if phase == "exercise" else "τr"}
        | {f"{level} {unit}": _mean_and_sd(at, 0) for level, at in own.groupby(by)["bias_percent"]}
        for (method, phase), own in pd.DataFrame(lags).groupby(["method", "phase"])
    ]
    return pd.DataFrame(rows)
