"""The lags against known truth, the stability of a real record's, and the time that a table takes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import qtlag
from benchmarks.scoring import DATA, read_ecg
from benchmarks.speed import best_time_s
from qtlag import phrases
from qtlag.arrays import FloatArray, running_mean
from qtlag.lag.bouts import PHASES
from qtlag.simulation.ecg import exercise_ecg, muscle_noise, noise_rms
from qtlag.simulation.heart import TABLE_KINDS, Protocol, Repolarisation, simulate_beats

Case = tuple[qtlag.Analysis, tuple[float, float]]
_TABLES_PER_ATHLETE = 5


def athletes() -> list[FloatArray]:
    """Beat times of the ACTES tests, without those whose RR has long dropouts."""
    tests = pd.read_csv(DATA / "actes/test_measure.csv").groupby("ID")["RR"]
    return [
        np.cumsum(rr.to_numpy()) / 1e3 for _, rr in tests if rr.notna().all() and rr.max() < 2000
    ]


def simulated_tables(
    kind: str, per_athlete: int, seed: int = 0
) -> Iterator[tuple[pd.DataFrame, tuple[float, float]]]:
    rng = np.random.default_rng(seed)
    for r_s in athletes() * per_athlete:
        exercise_s, recovery_s = rng.uniform(15, 55, 2)
        heart = replace(TABLE_KINDS[kind], tau_exercise_s=exercise_s, tau_recovery_s=recovery_s)
        peak_s = r_s[np.argmin(running_mean(np.diff(r_s), 25))]
        yield simulate_beats(r_s, peak_s, heart, rng), (exercise_s, recovery_s)


def known_cases(prefix: str) -> list[Case]:
    truth = pd.read_csv(DATA / "known_lag/truth.csv")
    rows = truth[truth["path"].str.startswith(prefix)].to_dict("records")
    return [
        (qtlag.analyze(DATA / "known_lag" / r["path"]), (r["tau_exercise_s"], r["tau_recovery_s"]))
        for r in rows
    ]


def score(cases: list[Case]) -> dict[str, float]:
    """Over both lags of every case. A lag that is missing makes the figures NaN."""
    truth = np.array([true for _, true in cases])
    fits = [[result.memory_lag(phase) for phase in PHASES] for result, _ in cases]
    error = np.abs(np.array([[fit.tau_s for fit in pair] for pair in fits], dtype=float) - truth)
    limits = np.array([[fit.ci_s or (np.nan, np.nan) for fit in pair] for pair in fits])
    published = np.array([[r.exercise.tau_s, r.recovery.tau_s] for r, _ in cases], dtype=float)
    return {
        "Mean error (s)": error.mean(),
        "Worst (s)": error.max(),
        "Truth in interval (%)": 100
        * np.mean((limits[..., 0] <= truth) & (truth <= limits[..., 1])),
        "Median width (s)": np.median(np.diff(limits)),
        "Published, mean error (s)": np.nanmean(np.abs(published - truth)),
        "Verdict good (%)": 100
        * np.mean([result.quality.verdict == "good" for result, _ in cases]),
    }


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    groups = {}
    for kind in TABLE_KINDS:
        groups[f"`{kind}`, known_lag"] = known_cases(kind)
        tables = simulated_tables(kind, _TABLES_PER_ATHLETE)
        groups[f"`{kind}`, ours"] = [(qtlag.analyze(table), true) for table, true in tables]
    groups["ECG, known_lag"] = known_cases("ecg")
    groups["ECG, ours"] = [_ecg_case(seed) for seed in range(12)]
    rows = [{"Data": name, "n": len(cases), **score(cases)} for name, cases in groups.items()]
    yield "The memory fit on simulated data", pd.DataFrame(rows)
    yield "Stability on stdb/302: lag (95% interval), in seconds", _stability()
    table = next(table for table, _ in simulated_tables("lifelike", 1) if len(table) >= 3000)[
        -3000:
    ]
    time_ms = 1e3 * best_time_s(lambda: qtlag.analyze(table).to_dict())
    yield (
        "A table of 3,000 beats, with intervals and all four laws",
        pd.DataFrame({"Time (ms)": [time_ms]}),
    )


def _ecg_case(seed: int) -> Case:
    exercise_s, recovery_s = np.random.default_rng(seed).uniform(15, 55, 2)
    recording, _ = exercise_ecg(
        Protocol(staged=True), Repolarisation(exercise_s, recovery_s), snr_db=(25, 30, 35)[seed % 3],
        seed=seed, noise_record=read_ecg(DATA / "nstdb/ma.hea") if seed % 2 else None,
    )  # fmt: skip
    return qtlag.analyze(recording), (exercise_s, recovery_s)


def _stability() -> pd.DataFrame:
    recording = read_ecg(DATA / "stdb/302.hea")
    whole = qtlag.analyze(recording)
    results = {"Both leads": whole} | {
        f"Lead {i + 1}": qtlag.analyze(recording, leads=[i]) for i in (0, 1)
    }
    for name, parity in (("Odd beats", 1), ("Even beats", 0)):
        results[name] = qtlag.analyze(
            whole.beats.assign(qt_s=whole.beats["qt_s"].where(whole.beats.index % 2 == parity))
        )
    noise = muscle_noise(
        len(recording.signals),
        2,
        recording.fs,
        np.random.default_rng(0),
        read_ecg(DATA / "nstdb/ma.hea"),
    )
    for snr_db in (30, 20):
        size = noise_rms(recording.signals, whole.beats["r_s"].to_numpy(), recording.fs, snr_db)
        noisy = replace(recording, signals=recording.signals + noise * size / noise.std(axis=0))
        results[f"Muscle noise, {snr_db} dB"] = qtlag.analyze(noisy)
    rows = []
    for name, result in results.items():
        lags = [
            method(phase) for method in (result.ramp_lag, result.memory_lag) for phase in PHASES
        ]
        rows.append(
            [name, *(phrases.with_interval(lag.tau_s, lag.ci_s).replace(" s", "") for lag in lags)]
        )
    return pd.DataFrame(
        rows,
        columns=["Input", "τe, published", "τr, published", "τe, memory fit", "τr, memory fit"],
    )
