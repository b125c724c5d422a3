"""What a cohort keeps of each recording: its lags at every threshold, so a slider is a look-up.

τe depends only on the exercise threshold and τr only on the recovery one, so two curves hold all.
"""

import json
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from qtlag.arrays import FloatArray, IntArray, Span
from qtlag.lag.analysis import Analysis
from qtlag.lag.bouts import PHASES
from qtlag.lag.estimate import UNUSABLE
from qtlag.lag.measures import LAG_MEASURES, MEASURES, MEMORY_FIT, METHODS, measures_of
from qtlag.lag.ramps.limits import SHORTEST_RAMP_S
from qtlag.lag.ramps.method import (
    RampInputs,
    automatic_ramp,
    lag_of,
    measure_ramp,
    ramp_curves,
    rule_in_force,
)
from qtlag.lag.series import SERIES_FS
from qtlag.lag.settings import Settings
from qtlag.lag.table import (
    DECIMALS,
    WARNINGS,
    Row,
    manual_changes,
    method_cells,
    recording_cells,
)
from qtlag.review import Review

PROFILE_VERSION = f"5:{','.join(MEASURES)}"
"""It names the measures, so that a new one makes saved profiles anew."""

THRESHOLDS = tuple(round(0.05 * step, 2) for step in range(2, 21))
Curve = list[float | None]
Steps = tuple[int, int]
"""The positions of the exercise and the recovery threshold among `THRESHOLDS`."""
SAME_LAG_S = 10.0 ** (1 - DECIMALS)
"""Lags that differ by less differ only by rounding, and so come from the same ramp."""
# A slider asks for the same profiles, and mostly the same arrays, at each of its steps.
CACHED_PROFILES, _CACHED_ARRAYS = 4096, 64


def step_of(threshold: float) -> int:
    """The position of the nearest of `THRESHOLDS`."""
    step = round((threshold - THRESHOLDS[0]) / (THRESHOLDS[1] - THRESHOLDS[0]))
    return min(max(step, 0), len(THRESHOLDS) - 1)


@dataclass(frozen=True, eq=False)
class Profile:
    """The results of one recording.

    `cells` are what its rows of the results table share, such as its verdict, and `rows` the rest,
    by method. A ramp estimator may have `curves` instead of a row: its exercise and its recovery lag
    at each of `THRESHOLDS`, or a single lag where no threshold moves it. Intervals and verdicts are
    too slow for that, so `judged` has them at the published thresholds only.
    """

    cells: Row
    rows: dict[str, Row] = field(default_factory=dict)
    curves: dict[str, list[Curve]] = field(default_factory=dict)
    judged: dict[str, Row] = field(default_factory=dict)

    def text(self, name: str) -> str:
        return str(self.cells.get(name) or "")

    @property
    def verdict(self) -> str:
        return self.text("verdict")

    @property
    def warnings(self) -> str:
        """What the reader of its file had to guess or leave out."""
        return self.text(WARNINGS)

    @property
    def changes(self) -> str:
        """What was changed by hand, in words."""
        by_hand = "markers set by hand" if self.cells.get("markers_by_hand") else ""
        return self.text("manual_changes") or by_hand

    def value(self, method: str, name: str, steps: Steps = (0, 0)) -> float | None:
        """Of a measure. `steps` matter only for a lag that is looked up in `curves`."""
        if method in self.rows:
            settled = self.rows[method].get(name)
            return None if isinstance(settled, str) else settled
        if method not in self.curves:
            return None
        exercise, recovery = self.curves[method]
        # The remainder is for a curve of a single lag.
        tau_e, tau_r = exercise[steps[0] % len(exercise)], recovery[steps[1] % len(recovery)]
        delta_s = None if tau_e is None or tau_r is None else tau_r - tau_e
        lag_s = {"tau_exercise_s": tau_e, "tau_recovery_s": tau_r, "delta_s": delta_s}.get(name)
        return None if lag_s is None else round(lag_s, DECIMALS)

    def interval(self, method: str, name: str) -> Span | None:
        """A measure's 95% interval, if its method has a row."""
        limits = map(self.rows.get(method, {}).get, MEASURES[name].interval_columns)
        known = [limit for limit in limits if isinstance(limit, int | float)]
        return (known[0], known[1]) if len(known) == 2 else None

    def to_json(self) -> str:
        return json.dumps(vars(self))


@lru_cache(maxsize=CACHED_PROFILES)
def stored_profile(text: str) -> Profile | str:
    """A profile, or the message that was stored in its place."""
    stored = json.loads(text)
    return stored if isinstance(stored, str) else Profile(**stored)


@lru_cache(maxsize=_CACHED_ARRAYS)
def values_of(profiles: tuple[Profile, ...], method: str, name: str, steps: Steps) -> FloatArray:
    """Of one measure, with NaN where a profile has none."""
    return np.array([profile.value(method, name, steps) for profile in profiles], float)


@lru_cache(maxsize=len(METHODS))
def curves_of(profiles: tuple[Profile, ...], method: str) -> FloatArray:
    """Profiles × phases × thresholds. An imported lag is the same at every threshold."""
    lags = np.full((len(profiles), len(PHASES), len(THRESHOLDS)), np.nan)
    for row, profile in zip(lags, profiles, strict=True):
        settled = ([profile.value(method, LAG_MEASURES[phase].name)] for phase in PHASES)
        row[0], row[1] = profile.curves.get(method) or settled
    return lags


@lru_cache(maxsize=_CACHED_ARRAYS)
def judged_of(profiles: tuple[Profile, ...], method: str, name: str) -> FloatArray:
    """For each profile: the value that was judged, its two limits, and 1 if it is unusable."""
    measure = MEASURES[name]
    rows = [profile.rows.get(method) or profile.judged.get(method, {}) for profile in profiles]
    names = name, *(measure.interval_columns or ("", ""))
    cells = [[*map(row.get, names), row.get(measure.verdict_column) == UNUSABLE] for row in rows]
    numbers = [[None if isinstance(cell, str) else cell for cell in row] for row in cells]
    return np.array(numbers, float).reshape(-1, 4)


def profile_of(
    analysis: Analysis, estimators: tuple[str, ...], review: Review | None = None
) -> Profile:
    """The quick profile that the page draws from."""
    cells = _cells(analysis, review)
    rows = {MEMORY_FIT: method_cells(analysis, MEMORY_FIT)}
    judged = {name: _judged(analysis, name) for name in estimators}
    return Profile(cells, rows, _curves(analysis, estimators), judged)


def _judged(analysis: Analysis, estimator: str) -> Row:
    """At the published thresholds. The series and the law do not depend on them, and are kept."""
    published = replace(
        analysis.settings, estimator=estimator, exercise_threshold=None, recovery_threshold=None
    )
    row = method_cells(replace(analysis, settings=published), estimator)
    return {
        name: row[name]
        for measure in measures_of(estimator)
        for name in measure.columns
        if name in row
    }


def full_profile(analysis: Analysis, estimators: tuple[str, ...], review: Review) -> Profile:
    """With the whole row of every method, for a results table."""
    cells = _cells(analysis, review)
    rows = {method: method_cells(analysis, method) for method in METHODS}
    return Profile(cells, rows, _curves(analysis, estimators))


def _cells(analysis: Analysis, review: Review | None) -> Row:
    """A review knows more than its result shows, such as that its leads were chosen by hand."""
    if review is None:
        return recording_cells(analysis)
    changes = manual_changes(analysis, [edit.kind for edit in review.edits])
    changes += ["leads chosen by hand"] * (review.leads is not None)
    return recording_cells(analysis) | {"manual_changes": "; ".join(changes)}


def _curves(analysis: Analysis, estimators: tuple[str, ...]) -> dict[str, list[Curve]]:
    course, curves = analysis.course, {name: list[Curve]() for name in estimators}
    for phase in PHASES:
        ramps: list[IntArray] = []  # the estimators that have thresholds share them
        for name in estimators:
            settings = replace(analysis.settings, estimator=name)
            by_hand = getattr(settings, f"{phase}_ramp_s")
            if by_hand or not rule_in_force(settings).thresholds or phase not in course.transitions:
                curves[name].append([measure_ramp(course, phase, settings).tau_s])
                continue
            ramps = ramps or [automatic_ramp(course, phase, at, settings) for at in THRESHOLDS]
            curves[name].append(_lags_over(ramps, course, phase, settings))
    return curves


def _lags_over(ramps: list[IntArray], course: RampInputs, phase: str, settings: Settings) -> Curve:
    """The ramps share their outer limit, so each is the start of the longest."""
    counts, longest = np.array([len(ramp) for ramp in ramps]), max(ramps, key=len)
    if not len(longest):
        return [None]
    curves = ramp_curves(course, phase, longest, counts, settings)
    return [
        lag_of(curve) if count >= SHORTEST_RAMP_S * SERIES_FS else None
        for curve, count in zip(curves, counts, strict=True)
    ]
