"""Every number that a result reports, declared once.

The JSON, the reports, the page, a results table and a cohort's statistics are views of these.
To add a measure, compute it in a file of its own and add it to `MEASURES`.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from qtlag import phrases
from qtlag.arrays import Span
from qtlag.lag.estimate import GOOD, Estimate
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.stage_estimates import Stages, heart_rate_recovery_bpm, qtcf_ms
from qtlag.lag.verdict import Quality

if TYPE_CHECKING:
    from qtlag.lag.analysis import Analysis

MEMORY_FIT = "memory_fit"
METHODS = {name: f"Ramp method, {estimator.title}" for name, estimator in ESTIMATORS.items()} | {
    MEMORY_FIT: "Memory fit"
}
OVERALL, SLOPE = "tau_overall_s", "qt_rr_slope"


@dataclass(frozen=True)
class DayToDay:
    """The SD of one person's values on different days, and a sentence that gives its source."""

    sd: float
    source: str
    narrow: tuple[float, float] | None = None
    """The width of interval under which a smaller SD holds, and that SD."""

    def sd_for(self, width: float) -> float:
        return self.narrow[1] if self.narrow and width < self.narrow[0] else self.sd


_OVERALL_DAY_TO_DAY = DayToDay(
    14.0,
    "The overall lag's day-to-day SD is taken as 14 s, or 10 s where a test's interval is under "
    "45 s wide (66 unselected recordings of 17 people).",
    narrow=(45.0, 10.0),
)
_PHASE_DAY_TO_DAY = DayToDay(
    14.0,
    "That of the memory fit's exercise and recovery lags is not known, and is taken as 14 s too.",
)
_RAMP_DAY_TO_DAY = DayToDay(
    33.0, "The ramp method's is taken as 33 s (28 to 33 s on those recordings, by the Laplacian)."
)
_SLOPE_DAY_TO_DAY = DayToDay(0.04, "The slope's is taken as 0.04 (22 recordings of 8 people).")


@dataclass(frozen=True)
class Measure:
    """`name` is its column in a results table, and its `marker` in a comparison."""

    name: str
    label: str
    symbol: str
    """Short enough for the head of a column."""
    unit: str
    digits: int
    """The decimals to which one recording's value is quoted."""
    methods: tuple[str, ...]
    estimate: Callable[["Analysis", str], Estimate]
    """Computes it, from an analysis and the name of a method."""
    explanation: str
    lag: str = ""
    """If it is a lag, its name in `Analysis.memory_lag` and `Analysis.ramp_lag`."""
    has_interval: bool = True
    condition: Callable[["Analysis"], str] = lambda _: ""
    """What must be quoted with one recording's value, such as "at 88 bpm"."""
    day_to_day: Mapping[str, DayToDay] = field(default_factory=dict, compare=False)
    """By method. Where none is known, no change between two tests is called."""

    @property
    def interval_columns(self) -> tuple[str, ...]:
        """The columns of the low and the high limit. A measure without an interval has neither."""
        suffix = f"_{self.unit}" if self.unit else ""
        stem = self.name.removesuffix(suffix)
        return (f"{stem}_low{suffix}", f"{stem}_high{suffix}") if self.has_interval else ()

    @property
    def verdict_column(self) -> str:
        return f"verdict_{self.lag or self.name.removesuffix(f'_{self.unit}')}"

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.name, *self.interval_columns, self.verdict_column)

    def text(self, value: float | None, interval: Span | None = None) -> str:
        """As it is quoted: "42 s (30 to 54)"."""
        return phrases.quantity(value, interval, self.unit, self.digits)

    def judged(self, estimate: Estimate, analysis: "Analysis", *, even_if_good: bool = True) -> str:
        """With its verdict. An unusable value is not printed, so that it cannot be quoted."""
        if not estimate.usable:
            return phrases.NO_VALUE if estimate.tau_s is None else estimate.verdict
        text = f"{self.text(estimate.tau_s, estimate.ci_s)} {self.condition(analysis)}".rstrip()
        return f"{text}, {estimate.verdict}" if even_if_good or estimate.verdict != GOOD else text


class Measurement(NamedTuple):
    """One row of a result: a measure by one method, with its 95% interval."""

    method: str
    measure: str
    value: float | None
    low: float | None
    high: float | None
    unit: str
    verdict: str
    codes: tuple[str, ...]
    """The codes of the reasons for its verdict, gravest first."""

    @property
    def interval(self) -> Span | None:
        return None if self.low is None or self.high is None else (self.low, self.high)


def _lag(
    name: str,
    lag: str,
    label: str,
    symbol: str,
    explanation: str,
    methods: Iterable[str] = METHODS,
    **day_to_day: DayToDay,
) -> Measure:
    def estimate(analysis: "Analysis", method: str) -> Estimate:
        return analysis.memory_lag(lag) if method == MEMORY_FIT else analysis.ramp_lag(lag)

    return Measure(
        name,
        label,
        symbol,
        "s",
        0,
        tuple(methods),
        estimate,
        explanation,
        lag,
        day_to_day=day_to_day,
    )


def _at_stage(
    name: str,
    label: str,
    symbol: str,
    explanation: str,
    estimate_at: Callable[[Stages, Quality, str], Estimate],
    stage: str,
) -> Measure:
    """It needs no fit, but is listed under the memory fit so that a results table gains no row."""
    return Measure(
        name,
        label,
        symbol,
        unit=name.rpartition("_")[2],
        digits=0,
        methods=(MEMORY_FIT,),
        estimate=lambda analysis, _: estimate_at(analysis.moments, analysis.quality, stage),
        explanation=explanation,
        has_interval=False,
    )


_DECLARED = (
    _lag(
        "tau_exercise_s",
        "exercise",
        "Exercise lag (τe)",
        "τe",
        "How late QT shortens as heart rate rises.",
        le=_RAMP_DAY_TO_DAY,
        memory_fit=_PHASE_DAY_TO_DAY,
    ),
    _lag(
        "tau_recovery_s",
        "recovery",
        "Recovery lag (τr)",
        "τr",
        "How late QT lengthens as heart rate falls.",
        le=_RAMP_DAY_TO_DAY,
        memory_fit=_PHASE_DAY_TO_DAY,
    ),
    _lag("delta_s", "delta", "Difference (Δτ)", "Δτ", "The recovery lag less the exercise lag."),
    _lag(
        OVERALL,
        "overall",
        "Overall lag",
        "Overall lag",
        "How late QT follows heart rate, over the whole recording.",
        [MEMORY_FIT],
        memory_fit=_OVERALL_DAY_TO_DAY,
    ),
    Measure(
        SLOPE,
        "QT/RR slope",
        "QT/RR slope",
        unit="",
        digits=2,
        methods=(MEMORY_FIT,),
        estimate=lambda analysis, _: analysis.basis.slope,
        explanation="How much QT changes with RR once it has caught up, at the median heart rate.",
        condition=lambda analysis: f"at {phrases.number(analysis.basis.slope_bpm, 0)} bpm",
        day_to_day={MEMORY_FIT: _SLOPE_DAY_TO_DAY},
    ),
    _at_stage(
        "qtcf_rest_ms",
        "QTcF at rest",
        "QTcF rest",
        "QT before exercise, with Fridericia's correction.",
        qtcf_ms,
        "rest",
    ),
    _at_stage(
        "qtcf_recovery_4min_ms",
        "QTcF at 4 min of recovery",
        "QTcF 4 min",
        "QT four minutes after exercise ends, with Fridericia's correction.",
        qtcf_ms,
        "recovery_4min",
    ),
    _at_stage(
        "hr_recovery_1min_bpm",
        "Heart-rate recovery at 1 min",
        "HRR 1 min",
        "How far heart rate has fallen from its peak, one minute after exercise ends.",
        heart_rate_recovery_bpm,
        "recovery_1min",
    ),
)
MEASURES = {measure.name: measure for measure in _DECLARED}
LAG_MEASURES = {measure.lag: measure for measure in _DECLARED if measure.lag}
"""The lags alone, by their names in an analysis."""


def measures_of(method: str) -> list[Measure]:
    """A method of another program, in imported results, counts as a ramp method."""
    known = method if method in METHODS else next(iter(ESTIMATORS))
    return [measure for measure in MEASURES.values() if known in measure.methods]


def estimates(analysis: "Analysis", method: str) -> dict[str, Estimate]:
    """Each measure of one method, by name, with its reasons in full."""
    as_it_is = method in (MEMORY_FIT, analysis.settings.estimator)
    by_method = analysis if as_it_is else analysis.under(estimator=method)
    return {measure.name: measure.estimate(by_method, method) for measure in measures_of(method)}


def measurement(method: str, name: str, estimate: Estimate) -> Measurement:
    low, high = estimate.ci_s or (None, None)
    unit, codes = MEASURES[name].unit, tuple(map(str, estimate.codes))
    return Measurement(method, name, estimate.tau_s, low, high, unit, estimate.verdict, codes)


def measurements(analysis: "Analysis") -> list[Measurement]:
    """By every method, and by a researcher's own estimator if one is in force."""
    return [
        measurement(method, name, estimate)
        for method in dict.fromkeys([*METHODS, analysis.settings.estimator])
        for name, estimate in estimates(analysis, method).items()
    ]


def measure_frame(analysis: "Analysis") -> pd.DataFrame:
    """A row for each method and measure. Spaces separate the codes, and a missing number is NaN."""
    frame = pd.DataFrame(measurements(analysis), columns=list(Measurement._fields))
    frame["codes"] = frame["codes"].map(" ".join)
    return frame.astype(dict.fromkeys(("value", "low", "high"), float))
