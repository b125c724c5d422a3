"""How often each method finds a difference between groups that differ only in heart rate.

Each simulated patient takes the test twice, with the same lags: once at the heart rates of ECG-LR,
and once at those of COR-HR. A trial deals the patients into two groups at random, so the true lags
differ only by chance, and a method without bias finds a difference in 5% of the trials.

Large groups take nearly all the patients in every trial. Any chance relation of lag to heart rate
among them would then bias every adjusted trial alike, so only the small groups are adjusted.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

import qtlag
from qtlag.arrays import FloatArray
from qtlag.cohort.comparison import families_of
from qtlag.cohort.profile import Profile
from qtlag.cohort.settings import CohortSettings
from qtlag.cohort.statistics import SIGNIFICANT, adjusted_difference, mann_whitney_p
from qtlag.cohort.study import Member, Study
from qtlag.cohort.workers import Failure, open_workers
from qtlag.lag.estimate import GOOD, UNUSABLE
from qtlag.lag.measures import LAG_MEASURES, MEMORY_FIT, METHODS, OVERALL
from qtlag.lag.table import Row, recording_cells
from qtlag.phrases import NO_VALUE, number
from qtlag.simulation.cohort import drawn_heart, drawn_protocol
from qtlag.simulation.heart import (
    TABLE_KINDS,
    Protocol,
    Repolarisation,
    beat_times_s,
    simulate_beats,
)

_PATIENTS, _TRIALS = 400, 1000
_GROUPS = ("ECG-LR", "COR-HR")
_SMALL, _PAPERS = (30, 30), (213, 152)
_TRUTH = "True lags"
_DESIGNS = ("repeated", "paired", "paired, with repeats and dropouts", "a tenth in both groups")
_MEDIAN_S, _LOG_SD, _DAY_TO_DAY_SD_S = 40, 0.3, 6  # about as in real repeated tests
Test = Callable[[str, np.random.Generator], tuple[Protocol, Repolarisation]]


def _as_in_the_demo(group: str, rng: np.random.Generator) -> tuple[Protocol, Repolarisation]:
    protocol = drawn_protocol(group, rng)
    return protocol, drawn_heart(group, protocol, rng)


def _on_a_bicycle(group: str, rng: np.random.Generator) -> tuple[Protocol, Repolarisation]:
    stages = {"rest_s": 120, "exercise_s": 480, "plateau_s": 0, "recovery_s": 300, "end_s": 0}
    return replace(drawn_protocol(group, rng), stepped=True, **stages), TABLE_KINDS["lifelike"]


@dataclass(frozen=True)
class _Measured:
    """`lags` are by method and lag. A recording that is unusable has none."""

    lags: dict[tuple[str, str], float | None]
    rates_bpm: tuple[object, object]


def _measure(test: Test, case: tuple[int, str]) -> _Measured:
    patient, group = case
    own = np.random.default_rng([15, patient])
    truth = drawn_heart(_GROUPS[0], Protocol(), own)
    rng = np.random.default_rng([15, patient, 1 + _GROUPS.index(group)])
    protocol, heart = test(group, rng)
    heart = replace(heart, tau_exercise_s=truth.tau_exercise_s, tau_recovery_s=truth.tau_recovery_s)
    result = qtlag.analyze(simulate_beats(beat_times_s(protocol, rng), protocol.peak_s, heart, rng))
    true_s = heart.tau_exercise_s, heart.tau_recovery_s, heart.tau_recovery_s - heart.tau_exercise_s
    found: dict[str, tuple[float | None, ...]] = {_TRUTH: true_s}
    for method, title in METHODS.items() if result.quality.verdict != UNUSABLE else ():
        if method == MEMORY_FIT:
            found[title] = tuple(result.memory_lag(lag).tau_s for lag in LAG_MEASURES)
        else:
            ramps = result.under(estimator=method)
            tau_e, tau_r = ramps.exercise.tau_s, ramps.recovery.tau_s
            found[title] = tau_e, tau_r, None if tau_e is None or tau_r is None else tau_r - tau_e
    cells = recording_cells(result)
    return _Measured(
        {
            (title, measure.symbol): lag
            for title, lags in found.items()
            for measure, lag in zip(LAG_MEASURES.values(), lags, strict=False)
        },
        (cells.get("hr_rest_bpm"), cells.get("hr_peak_bpm")),
    )


def _false_percent(lags: FloatArray, sizes: tuple[int, int], rates: FloatArray | None) -> float:
    """`lags` are groups × patients. With `rates`, the difference is adjusted for them."""
    rng, found = np.random.default_rng(0), 0
    group = np.repeat([0, 1], sizes)
    for _ in range(_TRIALS):
        dealt = group, rng.permutation(_PATIENTS)[: len(group)]
        known = np.isfinite(lags[dealt])
        values, in_a = lags[dealt][known], group[known] == 0
        if rates is None:
            p = mann_whitney_p(values[in_a], values[~in_a])
        else:
            p = adjusted_difference(values, in_a, rates[dealt][known])[1]
        found += p < SIGNIFICANT
    return 100 * found / _TRIALS


def _table(test: Test) -> pd.DataFrame:
    cases = [(patient, group) for group in _GROUPS for patient in range(_PATIENTS)]
    with open_workers() as workers:
        made = dict(workers.run(partial(_measure, test), cases))
    measured = [own for case in cases if not isinstance(own := made[case], Failure)]
    if len(measured) < len(cases):
        raise RuntimeError("A simulated patient could not be analysed.")
    rates = np.array([own.rates_bpm for own in measured], float).reshape(2, _PATIENTS, 2)
    rows: dict[str, dict[str, str]] = {}
    for title, symbol in dict.fromkeys(key for own in measured for key in own.lags):
        lags = np.array([own.lags.get((title, symbol)) for own in measured], float).reshape(2, -1)
        with_rates = np.where(np.isfinite(rates).all(axis=2), lags, np.nan)
        percents = (
            _false_percent(lags, _SMALL, None),
            _false_percent(with_rates, _SMALL, rates),
            _false_percent(lags, _PAPERS, None),
        )
        shift = number(float(np.nanmedian(lags[1] - lags[0])))
        rows.setdefault(title, {})[symbol] = (
            f"{' / '.join(f'{p:.0f}' for p in percents)} ({shift} s)"
        )
    return pd.DataFrame(rows).T.fillna(NO_VALUE).rename_axis("Method").reset_index()


def _visits(design: str, rng: np.random.Generator) -> list[tuple[int, str]]:
    """The person and the group of each recording."""
    if design == "repeated":
        return [(p, "ab"[p % 2]) for p in range(60) for _ in range(rng.integers(1, 6))]
    if design == "paired":
        return [(p, group) for p in range(30) for group in "ab"]
    if design == "paired, with repeats and dropouts":
        visits = ((p, group) for p in range(30) for group in "ab" if rng.random() > 0.1)
        return [visit for visit in visits for _ in range(rng.integers(1, 4))]
    return [(p, group) for p in range(60) for group in ("ab" if p < 6 else "ab"[p % 2])]


def _false_with_people(design: str) -> dict[str, str]:
    """Lags are drawn, not measured: a person's own, and a day's scatter about it."""
    rng, found = np.random.default_rng(0), np.zeros(3)
    for _ in range(_TRIALS):
        own_s, members = rng.lognormal(np.log(_MEDIAN_S), _LOG_SD, 60), []
        for key, (person, group) in enumerate(_visits(design, rng)):
            lag_s = round(own_s[person] + rng.normal(0, _DAY_TO_DAY_SD_S), 1)
            cells: Row = {"verdict": GOOD, "hr_rest_bpm": rng.normal(70, 10)}
            profile = Profile(cells, {MEMORY_FIT: {OVERALL: lag_s}})
            members.append(Member(key, str(key), group, profile, columns={"who": str(person)}))
        by_person = CohortSettings(primary=OVERALL, subject="who", adjust=("hr_rest_bpm",))
        once, each = (
            next(families_of(study, study.outcomes[:1])).pairs[0]
            for settings in (by_person, CohortSettings(primary=OVERALL))
            for study in [Study(members, settings)]
        )
        adjusted_p = once.adjusted.p if once.adjusted else np.nan
        found += np.array([once.p, adjusted_p, each.p]) < SIGNIFICANT
    titles = "With the subject column", "The same, adjusted", "Without it"
    percents = map(number, 100 * found / _TRIALS)
    return {"Design": design, "Test": once.test, **dict(zip(titles, percents, strict=True))}


def people_table() -> pd.DataFrame:
    return pd.DataFrame(map(_false_with_people, _DESIGNS))


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    yield "False differences where people repeat, % of trials (target 3 to 7)", people_table()
    key = "% at 30 and 30 / the same, adjusted / at 213 and 152 (median shift of COR-HR)"
    yield f"False differences, bicycle tests and lifelike QT: {key}", _table(_on_a_bicycle)
    yield f"False differences, the demo's tests and laws: {key}", _table(_as_in_the_demo)
