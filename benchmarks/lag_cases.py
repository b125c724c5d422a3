"""Simulated beat tables with known lags, and the scoring of lags against them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
import wfdb

import qtlag
from benchmarks.scoring import BEAT_SYMBOLS, DATA
from qtlag.arrays import FloatArray, running_mean
from qtlag.lag.bouts import PHASES
from qtlag.lag.estimate import GOOD, Estimate
from qtlag.simulation.heart import TABLE_KINDS, simulate_beats

NEAR_S = 15.0
"""What a `good` verdict promises."""
_LAGS_S = (15.0, 55.0)
_PEAK_REACH_BEATS = 25
_DAY_S = 24 * 3600


@dataclass(frozen=True)
class Trial:
    lag: Estimate
    true_s: float

    @property
    def error_s(self) -> float:
        return np.nan if self.lag.tau_s is None else abs(self.lag.tau_s - self.true_s)

    @property
    def near(self) -> bool:
        return self.error_s <= NEAR_S

    @property
    def covered(self) -> bool:
        return self.lag.ci_s is not None and self.lag.ci_s[0] <= self.true_s <= self.lag.ci_s[1]


@dataclass(frozen=True, eq=False)
class SimulatedTest:
    result: qtlag.Analysis
    true_s: dict[str, float]
    """By phase."""


def memory_trials(cases: Iterable[SimulatedTest]) -> list[Trial]:
    return [Trial(c.result.memory_lag(phase), c.true_s[phase]) for c in cases for phase in PHASES]


def slope_trials(kind: str, cases: Iterable[SimulatedTest]) -> Iterator[Trial]:
    """Against the derivative of the simulator's own steady law, at the rate that qtlag names."""
    for basis in (case.result.basis for case in cases):
        rr_s = 60 / (basis.slope_bpm or np.nan) + np.array([-1e-4, 1e-4])
        yield Trial(basis.slope, float(np.ptp(TABLE_KINDS[kind].steady_qt_s(rr_s)) / np.ptp(rr_s)))


def ramp_trials(cases: Iterable[SimulatedTest], model: str) -> list[Trial]:
    under = [(case.result.under(model=model), case.true_s) for case in cases]
    return [Trial(result.ramp_lag(p), true_s[p]) for result, true_s in under for p in PHASES]


@dataclass(frozen=True)
class Score:
    """Errors and widths are over the lags that were given. A missing lag covers nothing."""

    given_percent: float
    error_s: float
    covered_percent: float
    width_s: float
    good_percent: float
    good_and_near_percent: float
    """Of the lags called good."""


def percent(flags: Iterable[bool]) -> float:
    counted = list(flags)
    return 100 * sum(counted) / len(counted) if counted else np.nan


def score(trials: list[Trial]) -> Score:
    given = [trial for trial in trials if trial.lag.tau_s is not None]
    good = [trial for trial in trials if trial.lag.verdict == GOOD]
    return Score(
        given_percent=100 * len(given) / len(trials),
        error_s=float(np.mean([trial.error_s for trial in given])),
        covered_percent=percent(trial.covered for trial in trials),
        width_s=float(np.median([trial.lag.width_s for trial in given])),
        good_percent=100 * len(good) / len(trials),
        good_and_near_percent=percent(trial.near for trial in good),
    )


@cache
def real_tests() -> list[FloatArray]:
    """Beat times of the ACTES tests whose RR has no long dropout, and of two clinical tests."""
    athletes = pd.read_csv(DATA / "actes/test_measure.csv").groupby("ID")["RR"]
    whole = [rr_ms for _, rr_ms in athletes if rr_ms.notna().all() and rr_ms.max() < 2000]
    notes = [wfdb.rdann(str(DATA / "stdb" / name), "atr") for name in ("301", "302")]
    return [
        *(np.cumsum(rr_ms.to_numpy()) / 1e3 for rr_ms in whole),
        *(note.sample[np.isin(note.symbol, list(BEAT_SYMBOLS))] / note.fs for note in notes),
    ]


def lifelike_beats(r_s: FloatArray) -> pd.DataFrame:
    return simulate_beats(r_s, r_s[-1], TABLE_KINDS["lifelike"], np.random.default_rng(0))


def simulated_day() -> pd.DataFrame:
    """Real tests end to end, so it has dozens of bouts."""
    r_s = np.cumsum(np.concatenate([np.diff(r_s) for r_s in real_tests() * 8]))
    return lifelike_beats(r_s[r_s < _DAY_S])


def simulated_cases(kind: str, per_test: int, seed: int = 0) -> Iterator[SimulatedTest]:
    """Our simulator's QT on real heart rates."""
    rng = np.random.default_rng(seed)
    for r_s in real_tests() * per_test:
        exercise_s, recovery_s = rng.uniform(*_LAGS_S, 2).tolist()
        heart = replace(TABLE_KINDS[kind], tau_exercise_s=exercise_s, tau_recovery_s=recovery_s)
        peak_s = r_s[np.argmin(running_mean(np.diff(r_s), _PEAK_REACH_BEATS))]
        result = qtlag.analyze(simulate_beats(r_s, peak_s, heart, rng))
        yield SimulatedTest(result, {"exercise": exercise_s, "recovery": recovery_s})


def outside_cases(
    prefix: str, folders: Iterable[str] = ("known_lag", "changing")
) -> list[SimulatedTest]:
    """The test data's files whose names start so. Another simulator made them."""
    return [
        SimulatedTest(
            qtlag.analyze(DATA / folder / row["path"]), {p: row[f"tau_{p}_s"] for p in PHASES}
        )
        for folder in folders
        for row in pd.read_csv(DATA / folder / "truth.csv").to_dict("records")
        if row["path"].startswith(prefix)
    ]
