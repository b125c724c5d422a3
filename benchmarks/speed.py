"""Time and memory of a whole analysis. Each memory figure is the peak of a process of its own."""

import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import resample_poly

import qtlag
from benchmarks.scoring import DATA, read_ecg
from qtlag.simulation.resting import resting_beats


def best_time_s(work: Callable[[], object], repeats: int = 5) -> float:
    times_s = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - start)
    return min(times_s)


def peak_memory_mb(process: int | str = "self") -> float:
    """From Linux's own account. NaN on other systems."""
    status = Path(f"/proc/{process}/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(peak[1]) * 1024 / 1e6 if peak else float("nan")


def exercise_test(minutes: float, leads: int, fs: int) -> qtlag.Recording:
    """25 minutes around the peak of a simulated test, repeated to the length that is asked for."""
    source = read_ecg(DATA / "known_lag/ecg1.hea").signals[300_000:1_050_000]
    signals = np.empty((round(minutes * 60 * fs), leads))
    for lead in range(leads):
        signals[:, lead] = np.resize(resample_poly(source[:, lead], fs, 500), len(signals))
    return qtlag.Recording(signals, fs)


def _measure(minutes: float, leads: int, fs: int) -> tuple[float, float]:
    recording = exercise_test(minutes, leads, fs)
    return best_time_s(lambda: qtlag.analyze(recording), 5 if minutes < 60 else 2), peak_memory_mb()


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    from benchmarks.peer import neurokit_marks

    lead = exercise_test(25, 2, 1000).signals[:, 1].copy()
    rows = [
        (
            "NeuroKit2, 1 lead, 25 min, 1,000 Hz",
            1e3 * best_time_s(lambda: neurokit_marks(lead, 1000)),
            np.nan,
        )
    ]
    for minutes, leads, fs in ((25, 8, 1000), (250, 8, 1000), (1440, 3, 200)):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            time_s, memory_mb = pool.submit(_measure, minutes, leads, fs).result()
        rows.append((f"qtlag, {leads} leads, {minutes:,} min, {fs:,} Hz", 1e3 * time_s, memory_mb))
    resting = resting_beats("rest", "partly", 350, np.random.default_rng(0))
    rows.append(
        (
            "qtlag, variability of one segment",
            1e3 * best_time_s(lambda: qtlag.analyze_variability(resting, start_s=0)),
            np.nan,
        )
    )
    yield "A whole analysis", pd.DataFrame(rows, columns=["Case", "Time (ms)", "Peak memory (MB)"])
