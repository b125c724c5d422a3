"""Whether the lag of a real recording moves with the heart, and stands still otherwise."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, combinations

import numpy as np
import pandas as pd

import qtlag
from benchmarks.added_lag import ADDED_S, LEAST_LAG_S, WIDEST_S, with_added_lag
from benchmarks.lag_cases import Trial, percent
from benchmarks.lag_real import Halves
from benchmarks.scoring import DATA, headers, read_ecg, study_recordings
from qtlag.arrays import Z_95
from qtlag.cohort.repeatability import within_sd_and_icc
from qtlag.lag.estimate import GOOD, VERDICTS, Estimate

_MINUTES_OF_RECOVERY = range(5)
_LAGS = ("overall", "exercise", "recovery")


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    results, shares = {}, []
    clinical = {header.stem: read_ecg(header) for header in headers("stdb")}
    for name, recording in chain(study_recordings(), clinical.items()):
        result = results[name] = qtlag.analyze(recording)
        shares += [(result.quality.verdict, share) for share in shares_found(recording, result)]
    groups = {
        "All": [share for _, share in shares],
        "`good`": [share for verdict, share in shares if verdict == GOOD],
    }
    rows = [{"Recordings": name, **_found(np.array(group))} for name, group in groups.items()]
    yield "The share of an added lag that is found", pd.DataFrame(rows)
    yield "The overall lag without `qt_sd_s`", _without_stated_errors(results)
    yield "Clinical tests that stop 0 to 4 minutes after exercise", _cuts(clinical, results)
    lags = {name: result.memory_lag("overall") for name, result in results.items()}
    slopes = {name: result.basis.slope for name, result in results.items()}
    days = [_days("Overall lag (s)", lags), _days("QT/RR slope", slopes)]
    yield "The same people on other days", pd.DataFrame(days)
    verdicts = [result.quality.verdict for name, result in results.items() if name not in clinical]
    yield "Verdicts in `study`", pd.DataFrame([{v: verdicts.count(v) for v in VERDICTS}])


def shares_found(recording: qtlag.Recording, result: qtlag.Analysis) -> list[float]:
    """One for each added lag, or NaN where the lag is then lost. None if it was rough before."""
    lag = result.memory_lag("overall")
    if lag.tau_s is None or lag.tau_s < LEAST_LAG_S or lag.width_s > WIDEST_S:
        return []
    changed = (with_added_lag(recording, result.beats, lag.tau_s, added_s) for added_s in ADDED_S)
    found_s = np.array([qtlag.analyze(ecg).memory_lag("overall").tau_s for ecg in changed], float)
    return list((found_s - lag.tau_s) / ADDED_S)


def _found(shares: np.typing.NDArray[np.float64]) -> dict[str, int | str]:
    return {
        "Cases": len(shares),
        "Median share": f"{np.nanmedian(shares):.2f}",
        "Within 0.6 to 1.4 (%)": round(percent(np.abs(shares - 1) <= 0.4)),
        "The wrong way": int(np.sum(shares < 0)),
    }


def _without_stated_errors(results: Mapping[str, qtlag.Analysis]) -> pd.DataFrame:
    pairs = [(r, qtlag.analyze(r.beats.drop(columns="qt_sd_s"))) for r in results.values()]
    lags_s = np.array([[r.memory_lag("overall").tau_s for r in pair] for pair in pairs], float)
    given_s = lags_s[np.isfinite(lags_s).any(axis=1)]
    moved_s = np.nan_to_num(np.ptp(given_s, axis=1), nan=np.inf)
    row = {"Recordings": len(moved_s), "Within 3 s (%)": round(percent(moved_s <= 3))}
    return pd.DataFrame([row | {"Worst (s)": moved_s.max()}])


def cut_trials(recording: qtlag.Recording, whole: qtlag.Analysis) -> Iterator[dict[str, Trial]]:
    """For each cut of the raw ECG, its lags beside those that the whole test gives."""
    assert whole.bout is not None
    for minutes in _MINUTES_OF_RECOVERY:
        stop = round((whole.bout.exercise_end_s + 60 * minutes) * recording.fs)
        cut = qtlag.analyze(replace(recording, signals=recording.signals[:stop]))
        yield {
            name: Trial(cut.memory_lag(name), whole_s)
            for name in _LAGS
            if (whole_s := whole.memory_lag(name).tau_s) is not None
        }


def _cuts(
    tests: Mapping[str, qtlag.Recording], results: Mapping[str, qtlag.Analysis]
) -> pd.DataFrame:
    cuts = [cut for name, ecg in tests.items() for cut in cut_trials(ecg, results[name])]
    good = [trial for cut in cuts for trial in cut.values() if trial.lag.verdict == GOOD]
    row = {
        "Cuts": len(cuts),
        "With a usable overall lag": sum(cut["overall"].lag.usable for cut in cuts),
        "`good` lags": len(good),
        "Of those, missing the whole test's": sum(not trial.covered for trial in good),
    }
    return pd.DataFrame([row])


def _days(measure: str, estimates: Mapping[str, Estimate]) -> dict[str, str | int]:
    """One-way analysis of variance, over the people who have a lag from two visits or more."""
    visits = pd.read_csv(DATA / "study/manifest.csv").groupby("subject")["id"]
    lags = [[estimates[name] for name in names] for _, names in visits]
    people = [given for own in lags if len(given := [lag for lag in own if lag.usable]) > 1]
    sd, icc = within_sd_and_icc([np.array([lag.tau_s for lag in own]) for own in people])
    pairs = [Halves(*pair) for own in people for pair in combinations(own, 2)]
    return {
        "Measure": measure,
        "People": len(people),
        "Recordings": sum(map(len, people)),
        "Within-person SD": f"{sd:.2g}",
        "ICC": f"{icc.value:.2f}",
        "Pairs within their intervals": f"{sum(pair.agree for pair in pairs)} of {len(pairs)}",
        "Smallest detectable change": f"{Z_95 * 2**0.5 * sd:.2g}",
    }
