"""The lags and their verdicts against simulated truth, and the time that a table takes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

import qtlag
from benchmarks.lag_cases import (
    SimulatedTest,
    Trial,
    lifelike_beats,
    memory_trials,
    outside_cases,
    percent,
    ramp_trials,
    real_tests,
    score,
    simulated_cases,
    simulated_day,
    slope_trials,
)
from benchmarks.scoring import DATA, read_ecg
from benchmarks.speed import best_time_s
from qtlag.lag.estimate import GOOD, USELESS_INTERVAL_S, VERDICTS, WIDE_INTERVAL_S
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.heart import TABLE_KINDS, Protocol, Repolarisation

_TABLES_PER_TEST = 8
_ECGS = 12
_LAWS = {"hyperbola": "hyperbolic", "`fitted`": "fitted"}
_WIDTHS_S = (0, 20, WIDE_INTERVAL_S, 50, 70, USELESS_INTERVAL_S)


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    groups = {}
    for kind in TABLE_KINDS:
        groups[f"`{kind}`"] = list(simulated_cases(kind, _TABLES_PER_TEST))
        if outside := outside_cases(kind):
            groups[f"`{kind}`, outside"] = outside
    tables = [case for cases in groups.values() for case in cases]
    groups["ECG"] = [_ecg_case(seed) for seed in range(_ECGS)]
    groups["ECG, outside"] = outside_cases("ecg", ["known_lag"])
    rows = [{"QT": name, **_accuracy(cases)} for name, cases in groups.items()]
    yield "τe and τr on simulated tests", pd.DataFrame(rows)
    slopes = [_slope_accuracy(kind, groups[f"`{kind}`"]) for kind in TABLE_KINDS]
    yield "The QT/RR slope on simulated tests", pd.DataFrame(slopes)
    yield "Errors of the simulated tables' lags, by verdict", _by_verdict(tables)
    yield "Errors of the memory fit, by the width of its interval", _by_width(memory_trials(tables))
    yield "A beat table, with intervals and all five laws", _times()


def _accuracy(cases: list[SimulatedTest]) -> dict[str, int | float]:
    memory = score(memory_trials(cases))
    return {
        "Tests": len(cases),
        "Given (%)": round(memory.given_percent),
        "Error (s)": memory.error_s,
        "Covered (%)": round(memory.covered_percent),
        "Width (s)": round(memory.width_s),
        "Recording good (%)": round(percent(c.result.quality.verdict == GOOD for c in cases)),
        **{
            f"Ramp method, {title} (s)": score(ramp_trials(cases, model)).error_s
            for title, model in _LAWS.items()
        },
    }


def _slope_accuracy(kind: str, cases: list[SimulatedTest]) -> dict[str, int | str]:
    figures = score(list(slope_trials(kind, cases)))
    return {
        "QT": f"`{kind}`",
        "Error": f"{figures.error_s:.3f}",
        "Covered (%)": round(figures.covered_percent),
        "Width": f"{figures.width_s:.3f}",
    }


def _errors(trials: list[Trial]) -> dict[str, int | float]:
    return {
        "Lags": len(trials),
        "Error (s)": float(np.mean([trial.error_s for trial in trials])),
        "Within 15 s (%)": round(percent(trial.near for trial in trials)),
    }


def _by_verdict(cases: list[SimulatedTest]) -> pd.DataFrame:
    methods = {"Memory fit": memory_trials(cases)} | {
        f"Ramp method, {title}": ramp_trials(cases, model) for title, model in _LAWS.items()
    }
    return pd.DataFrame(
        {"Method": method, "Verdict": f"`{verdict}`", **_errors(judged)}
        for method, trials in methods.items()
        for verdict in VERDICTS
        if (judged := [t for t in trials if t.lag.verdict == verdict and t.lag.tau_s is not None])
    )


def _by_width(trials: list[Trial]) -> pd.DataFrame:
    return pd.DataFrame(
        {"Width (s)": f"{low:g} to {high:g}", **_errors(inside)}
        for low, high in pairwise(_WIDTHS_S)
        if (inside := [trial for trial in trials if low < trial.lag.width_s <= high])
    )


def _ecg_case(seed: int) -> SimulatedTest:
    exercise_s, recovery_s = np.random.default_rng(seed).uniform(15, 55, 2)
    recording, _ = exercise_ecg(
        Protocol(stepped=True),
        Repolarisation(exercise_s, recovery_s),
        snr_db=(25, 30, 35)[seed % 3],
        seed=seed,
        noise_record=read_ecg(DATA / "nstdb/ma.hea") if seed % 2 else None,
    )
    return SimulatedTest(qtlag.analyze(recording), {"exercise": exercise_s, "recovery": recovery_s})


def _times() -> pd.DataFrame:
    test_s = next(r_s for r_s in real_tests() if len(r_s) >= 3000)[-3000:]
    return pd.DataFrame(
        {"Table": name, "Time (ms)": round(1e3 * _time_s(table, repeats))}
        for name, table, repeats in (
            ("3,000 beats", lifelike_beats(test_s), 5),
            ("24 hours", simulated_day(), 2),
        )
    )


def _time_s(table: pd.DataFrame, repeats: int) -> float:
    return best_time_s(lambda: qtlag.analyze(table).to_dict(), repeats)
