"""Two tests of one person, in the words and curves that the page, the command and the PDF share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qtlag import phrases
from qtlag.arrays import FloatArray
from qtlag.beats import column, delineation_of
from qtlag.lag import change
from qtlag.lag.analysis import Analysis
from qtlag.lag.change import Difference
from qtlag.lag.codes import Code
from qtlag.lag.estimate import CAUTION, UNUSABLE
from qtlag.lag.measures import MEASURES, MEMORY_FIT, METHODS, OVERALL, SLOPE
from qtlag.report import palette
from qtlag.report.case import Case
from qtlag.report.views import LOOP_POINTS, ten_second_means

_SAME_BEAT_S = 0.05  # about how far an R peak moves between leads
HEADINGS = ("Measure", "Before", "After", "Difference (95% CI)", "Finding")
COLOURS = {"Before": palette.ESTIMATOR["ls"], "After": palette.QT}
INTERVALS = (
    "A change is shown only where the interval excludes 0. The interval holds both fits' errors and "
    "one person's variation from day to day. Where that variation is not known, a difference says "
    "nothing about change."
)
_FINDINGS = {
    change.HIGHER: "Higher",
    change.LOWER: "Lower",
    change.NOT_SHOWN: "No change shown",
    change.NOT_COMPARABLE: "Not comparable",
    change.VARIATION_UNKNOWN: "Cannot be judged",
    UNUSABLE: "No usable value",
}


@dataclass(frozen=True, eq=False)
class TenSecondMeans:
    """Of one test, with NaN in gaps."""

    time_s: FloatArray
    rr_ms: FloatArray
    qt_ms: FloatArray

    @property
    def heart_rate_bpm(self) -> FloatArray:
        return 60e3 / self.rr_ms


@dataclass(frozen=True)
class TwoTests:
    before: Case
    after: Case

    @property
    def cases(self) -> dict[str, Case]:
        return {"Before": self.before, "After": self.after}

    @property
    def simulated(self) -> bool:
        return any(case.analysis.origin.simulated for case in self.cases.values())

    @cached_property
    def rows(self) -> list[Difference]:
        """The overall lag, the slope, and then the rest. Of the estimators, the later test's."""
        methods = MEMORY_FIT, self.after.analysis.settings.estimator
        rows = change.differences(self.before.analysis, self.after.analysis)
        return sorted(
            (row for row in rows if row.method in methods),
            key=lambda row: (
                row.measure != OVERALL,
                row.measure != SLOPE,
                bool(MEASURES[row.measure].lag),
            ),
        )

    @property
    def sentence(self) -> str:
        overall, others = self.rows[0], [_title(row) for row in self.rows[1:] if row.changed]
        if overall.interval is None:
            text = "The overall lag cannot be compared, since a test gives no usable one"
        elif overall.changed:
            direction = "longer" if overall.finding == change.HIGHER else "shorter"
            text = f"The overall lag is {direction} in the second test: {_difference(overall)}"
        else:
            text = (
                f"No change can be shown in the overall lag: it differs by {_difference(overall)}"
            )
        return f"{text}. A change shows in: {'; '.join(others)}." if others else f"{text}."

    @property
    def table(self) -> list[list[str]]:
        return [
            [
                _title(row),
                _value(row, row.before, row.verdict_before, self.before.analysis),
                _value(row, row.after, row.verdict_after, self.after.analysis),
                _difference(row),
                _FINDINGS[row.finding],
            ]
            for row in self.rows
        ]

    @property
    def notes(self) -> list[str]:
        """What limits this comparison."""
        before, after = self.before.analysis, self.after.analysis
        unlike = {row.method for row in self.rows if row.finding == change.NOT_COMPARABLE}
        notes = []
        if self.rows[0].finding == change.NOT_SHOWN:
            notes.append("The lag may still have changed, by any amount within that interval.")
        if _same_recording(before, after):
            notes.append("Both tests come from the same recording.")
        if MEMORY_FIT in unlike:
            rates = " and ".join(phrases.number(a.basis.slope_bpm, 0) for a in (before, after))
            notes.append(
                f"The slopes are not comparable: they are taken at {rates} bpm, and the slope "
                "depends on heart rate."
            )
        if unlike - {MEMORY_FIT}:
            notes.append(
                "The ramp method's lags are not comparable: the two reviews differ in law, ramp "
                "rule or thresholds."
            )
        markings = {
            title: delineation_of(case.analysis.beats) for title, case in self.cases.items()
        }
        if len({(bool(how.marks), how.lead_method) for how in markings.values()}) > 1:
            notes.append("The tests were marked in different ways, which can itself move a lag.")
        for title, case in self.cases.items():
            if marks := markings[title].marks:
                notes.append(f"{title}: the marks were given with the ECG ({marks}).")
            lag = case.analysis.memory_lag("overall")
            # A usable lag's width is already in the difference's interval.
            doubts = [r for r in lag.reasons if r.code != Code.WIDE_INTERVAL or not lag.usable]
            notes += [f"{title}: {reason.text}" for reason in doubts[:1]]
        return notes

    @property
    def key(self) -> str:
        """What the intervals hold, and the source of each day-to-day SD."""
        known = (MEASURES[row.measure].day_to_day.get(row.method) for row in self.rows)
        return " ".join([INTERVALS, *dict.fromkeys(each.source for each in known if each)])

    @cached_property
    def trends(self) -> dict[str, TenSecondMeans]:
        return {title: _trend_of(case.analysis) for title, case in self.cases.items()}


def _trend_of(analysis: Analysis) -> TenSecondMeans:
    series = analysis.course.series
    step = max(len(series.time_s) // LOOP_POINTS, 1)
    rr_ms, qt_ms = (1e3 * ten_second_means(v)[::step] for v in (series.rr_s, series.qt_s))
    return TenSecondMeans(series.time_s[::step], rr_ms, qt_ms)


def _title(row: Difference) -> str:
    measure = MEASURES[row.measure]
    if len(measure.methods) == 1:
        return measure.label
    return f"{measure.symbol}, {METHODS.get(row.method, row.method).partition(',')[0].lower()}"


def _value(row: Difference, value: float | None, verdict: str, analysis: Analysis) -> str:
    if value is None:
        return phrases.NO_VALUE
    measure = MEASURES[row.measure]
    text = f"{measure.text(value)} {measure.condition(analysis)}".rstrip()
    return f"{text}, {verdict}" if verdict == CAUTION else text


def _difference(row: Difference) -> str:
    measure = MEASURES[row.measure]
    rose = row.difference is not None and round(row.difference, measure.digits) > 0
    return "+" * rose + measure.text(row.difference, row.interval)


def _same_recording(one: Analysis, other: Analysis) -> bool:
    """The same file, and mostly the same beats, since a workbook can hold a test on each sheet."""
    if not one.origin.sha256 or one.origin.sha256 != other.origin.sha256:
        return False
    r_s, others_s = column(one.beats, "r_s"), column(other.beats, "r_s")
    first, last = np.searchsorted(others_s, [r_s - _SAME_BEAT_S, r_s + _SAME_BEAT_S])
    return bool(np.mean(last > first) > 0.5)
