"""Whether the lags repeat on real recordings, whose true lag no one knows."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

import qtlag
from benchmarks.lag_cases import Trial, score
from benchmarks.scoring import DATA, headers, read_ecg
from qtlag import phrases
from qtlag.beats import column
from qtlag.formats.writers.csv import beats_csv
from qtlag.lag.bouts import PHASES
from qtlag.lag.estimate import CAUTION, GOOD, Estimate
from qtlag.simulation.heart import TABLE_KINDS, simulate_beats

_TRUE_LAGS_S = (15.0, 45.0, 90.0)
_DRAWS = 5
_MEMORY_LAGS = {"Overall": "overall", "τe": "exercise", "τr": "recovery"}


@dataclass(frozen=True)
class Halves:
    first: Estimate
    second: Estimate

    @property
    def difference_s(self) -> float | None:
        if self.first.tau_s is None or self.second.tau_s is None:
            return None
        return abs(self.first.tau_s - self.second.tau_s)

    @property
    def agree(self) -> bool:
        """Whether they differ by less than the root sum of squares of their half-widths."""
        allowed_s = float(np.hypot(self.first.width_s, self.second.width_s)) / 2
        return self.difference_s is not None and self.difference_s < allowed_s


def real_recordings(kind: str) -> dict[str, qtlag.Recording]:
    """The chest-strap ECGs of one kind, by name."""
    index = pd.read_csv(DATA / "real/index.csv")
    recordings = {}
    for row in index[index["kind"] == kind].to_dict("records"):
        path = DATA / "real" / row["path"]
        recording = qtlag.read(path, fs=None if np.isnan(row["fs"]) else row["fs"])
        assert isinstance(recording, qtlag.Recording)
        recordings[path.stem] = recording
    return recordings


def halves_of(recording: qtlag.Recording) -> Halves:
    """The overall lag of each half of the raw ECG, analysed by itself."""
    parts = (replace(recording, signals=half) for half in np.array_split(recording.signals, 2))
    return Halves(*(qtlag.analyze(part).memory_lag("overall") for part in parts))


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    workouts = real_recordings("workout")
    wholes = {name: qtlag.analyze(recording) for name, recording in workouts.items()}
    halves = {name: halves_of(recording) for name, recording in workouts.items()}
    rows = [
        {
            "Workout": name,
            "Whole": _cell(wholes[name].memory_lag("overall")),
            "First half": _cell(pair.first),
            "Second half": _cell(pair.second),
        }
        for name, pair in halves.items()
    ]
    yield "The overall lag of real workouts, in seconds", pd.DataFrame(rows)
    yield "How the halves agree", _repeatability(list(halves.values()), wholes.values())
    yield "The overall lag of `wandering` QT on those heart rates", _wandering(wholes.values())
    yield "Clinical tests lead by lead, in seconds", _lags(dict(_lead_by_lead()))
    gaps = [{"Record": h.stem, "Difference (ms)": 1e3 * route_gap_s(h)} for h in headers("stdb")]
    yield "Path, `Recording`, beat table and CSV: the lags' largest difference", pd.DataFrame(gaps)


def _cell(lag: Estimate) -> str:
    """A cautioned lag is starred, and an unusable one is in brackets."""
    if lag.tau_s is None:
        return phrases.NO_VALUE
    text = phrases.lag(lag.tau_s, lag.ci_s).replace(" s", "")
    return {GOOD: text, CAUTION: f"{text}*"}.get(lag.verdict, f"[{phrases.number(lag.tau_s, 0)}]")


def _repeatability(halves: list[Halves], wholes: Iterable[qtlag.Analysis]) -> pd.DataFrame:
    given = [pair for pair in halves if pair.difference_s is not None]
    widths_s = [lag.width_s for pair in given for lag in (pair.first, pair.second)]
    good = sum(whole.memory_lag("overall").verdict == GOOD for whole in wholes)
    row = {
        "Both give a lag": f"{len(given)} of {len(halves)}",
        "Median difference (s)": pd.Series([pair.difference_s for pair in given]).median(),
        "Within their intervals": f"{sum(pair.agree for pair in given)} of {len(given)}",
        "Median width (s)": round(float(np.median(widths_s))),
        "Whole workout good": f"{good} of {len(halves)}",
    }
    return pd.DataFrame([row])


def _wandering(workouts: Iterable[qtlag.Analysis]) -> pd.DataFrame:
    rng, trials = np.random.default_rng(0), []
    for workout in workouts:
        rr_s = column(workout.beats, "rr_s")
        r_s = np.cumsum(rr_s[np.isfinite(rr_s)])
        for lag_s in _TRUE_LAGS_S * _DRAWS:
            heart = replace(TABLE_KINDS["wandering"], tau_exercise_s=lag_s, tau_recovery_s=lag_s)
            result = qtlag.analyze(simulate_beats(r_s, r_s[-1], heart, rng))
            trials.append(Trial(result.memory_lag("overall"), lag_s))
    groups = {f"{lag_s:g}": [t for t in trials if t.true_s == lag_s] for lag_s in _TRUE_LAGS_S}
    return pd.DataFrame(
        {"True lag (s)": name, **_recovered(group)}
        for name, group in (groups | {"All": trials}).items()
    )


def _recovered(trials: list[Trial]) -> dict[str, str | float]:
    figures, given = score(trials), [trial for trial in trials if trial.lag.tau_s is not None]
    true_s, found_s = np.array([(trial.true_s, trial.lag.tau_s) for trial in given]).T
    slope = np.polyfit(true_s, found_s, 1)[0] if np.ptp(true_s) else None
    return {
        "Given (%)": round(figures.given_percent),
        "Mean lag (s)": round(found_s.mean()),
        "Mean error (s)": figures.error_s,
        "Median error (s)": float(np.median(np.abs(found_s - true_s))),
        "Covered (%)": round(figures.covered_percent),
        "Good (%)": round(figures.good_percent),
        "Of those, within 15 s (%)": phrases.number(figures.good_and_near_percent, 0),
        "Slope": phrases.number(slope, 2),
    }


def _lead_by_lead() -> Iterator[tuple[str, qtlag.Analysis]]:
    for header in headers("stdb"):
        recording = read_ecg(header)
        yield header.stem, qtlag.analyze(recording)
        for lead in range(len(recording.leads)):
            yield f"{header.stem}, lead {lead + 1}", qtlag.analyze(recording, leads=[lead])


def _lags(results: dict[str, qtlag.Analysis]) -> pd.DataFrame:
    def ramp_method(result: qtlag.Analysis) -> str:
        return " / ".join(_cell(replace(result.ramp_lag(p), ci_s=None)) for p in PHASES)

    return pd.DataFrame(
        {
            "Record": name,
            "Verdict": result.quality.verdict,
            **{title: _cell(result.memory_lag(lag)) for title, lag in _MEMORY_LAGS.items()},
            "Ramp τe / τr": ramp_method(result),
            "With `fitted`": ramp_method(result.under(model="fitted")),
        }
        for name, result in results.items()
    )


def route_gap_s(header: Path) -> float:
    """The most that any lag depends on how the record is given. Infinite if a route loses one."""
    recording = read_ecg(header)
    beats = qtlag.delineate(recording)
    with tempfile.TemporaryDirectory() as folder:
        exported = Path(folder, "beats.csv")
        exported.write_text(beats_csv(beats), encoding="utf-8")
        results = [qtlag.analyze(source) for source in (header, recording, beats, exported)]
    lags = [
        [*map(result.memory_lag, _MEMORY_LAGS.values()), *map(result.ramp_lag, PHASES)]
        for result in results
    ]
    lags_s = np.array([[lag.tau_s for lag in route] for route in lags], dtype=float)
    given_s = lags_s[:, np.isfinite(lags_s).any(axis=0)]
    return float(np.nan_to_num(np.ptp(given_s, axis=0), nan=np.inf).max(initial=0))
