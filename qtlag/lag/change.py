"""Whether a measure changed between two tests of one person.

A change is called exactly where the 95% interval of the difference excludes 0. That interval joins
each fit's own interval and each test's day-to-day variation in quadrature, by the method of variance
estimates recovery (Zou and Donner 2008, doi 10.1002/sim.3095), which keeps a skewed interval's skew.
"""

import math
from typing import NamedTuple

import pandas as pd

from qtlag.arrays import Z_95, Span
from qtlag.lag.analysis import Analysis
from qtlag.lag.estimate import UNUSABLE
from qtlag.lag.measures import MEASURES, MEMORY_FIT, SLOPE, DayToDay, Measurement, measurements

HIGHER, LOWER, NOT_SHOWN = "higher", "lower", "no_change_shown"
NOT_COMPARABLE, VARIATION_UNKNOWN = "not_comparable", "variation_unknown"

_COMPARABLE_RATES = 1.1
"""The greatest ratio of two heart rates whose slopes are compared. Under a logarithmic law the slope
is in proportion to the rate, so this ratio alone moves a slope of 0.3 by most of its day-to-day SD."""
_RAMP_SETTINGS = ("model", "ramp_rule", "exercise_threshold", "recovery_threshold")


class Difference(NamedTuple):
    """After less before. An unusable value is None, and there is an interval only with a call."""

    method: str
    measure: str
    before: float | None
    after: float | None
    difference: float | None
    low: float | None
    high: float | None
    unit: str
    finding: str
    verdict_before: str
    verdict_after: str

    @property
    def interval(self) -> Span | None:
        return None if self.low is None or self.high is None else (self.low, self.high)

    @property
    def changed(self) -> bool:
        return self.finding in (HIGHER, LOWER)


def differences(before: Analysis, after: Analysis) -> list[Difference]:
    """For each method and measure that both have, the memory fit's first."""
    later = {(row.method, row.measure): row for row in measurements(after)}
    rows = [
        difference(row, later[key], comparable=_comparable(*key, before, after))
        for row in measurements(before)
        if (key := (row.method, row.measure)) in later
    ]
    return sorted(rows, key=lambda row: row.method != MEMORY_FIT)


def difference(before: Measurement, after: Measurement, *, comparable: bool = True) -> Difference:
    first, second = (None if row.verdict == UNUSABLE else row.value for row in (before, after))
    day_to_day = MEASURES[before.measure].day_to_day.get(before.method)
    step = low = high = None
    if first is None or second is None:
        finding = UNUSABLE
    else:
        step = second - first
        if not comparable:
            finding = NOT_COMPARABLE
        elif day_to_day is None or before.interval is None or after.interval is None:
            finding = VARIATION_UNKNOWN
        else:
            below_first, above_first = _margins(first, before.interval, day_to_day)
            below_second, above_second = _margins(second, after.interval, day_to_day)
            low = step - math.hypot(below_second, above_first)
            high = step + math.hypot(above_second, below_first)
            finding = HIGHER if low > 0 else LOWER if high < 0 else NOT_SHOWN
    values, verdicts = (first, second, step, low, high), (before.verdict, after.verdict)
    return Difference(before.method, before.measure, *values, before.unit, finding, *verdicts)


def _margins(value: float, interval: Span, day_to_day: DayToDay) -> tuple[float, float]:
    """How far below and above one test's value the person's usual value may lie."""
    low, high = interval
    between_days = Z_95 * day_to_day.sd_for(high - low)
    return math.hypot(value - low, between_days), math.hypot(high - value, between_days)


def _comparable(method: str, measure: str, before: Analysis, after: Analysis) -> bool:
    if method != MEMORY_FIT:
        return all(
            getattr(before.settings, name) == getattr(after.settings, name)
            for name in _RAMP_SETTINGS
        )
    first_bpm, second_bpm = before.basis.slope_bpm, after.basis.slope_bpm
    if measure != SLOPE or first_bpm is None or second_bpm is None:
        return True
    return max(first_bpm / second_bpm, second_bpm / first_bpm) <= _COMPARABLE_RATES


def change_frame(before: Analysis, after: Analysis) -> pd.DataFrame:
    """A missing number is NaN."""
    frame = pd.DataFrame(differences(before, after), columns=list(Difference._fields))
    frame = frame.astype(dict.fromkeys(("before", "after", "difference", "low", "high"), float))
    simulated = before.origin.simulated or after.origin.simulated
    return frame.assign(origin="simulated") if simulated else frame
