"""What a beat table gives before any law, ramp or estimator is chosen: the answer and its verdict."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from qtlag.arrays import Span, within
from qtlag.beats import column
from qtlag.lag.bouts import Bouts, find_bouts
from qtlag.lag.codes import Code
from qtlag.lag.estimate import UNUSABLE, Estimate, LocalLag, Reason
from qtlag.lag.exclusion import attributed_to, excluded_exercise
from qtlag.lag.memory.fit import MemoryFit, fit_memory
from qtlag.lag.memory.observations import UsableBeats, usable_beats
from qtlag.lag.memory.verdict import judged_overall, judged_slope
from qtlag.lag.ramps.laws import FITTED, FittedLaw
from qtlag.lag.rate_range import rate_range
from qtlag.lag.rhythm_reasons import beat_spans
from qtlag.lag.series import Series, make_series
from qtlag.lag.unknown_rate import unknown_rate_stretches
from qtlag.lag.verdict import Evidence, Quality, judge

_SHORTEST_STRETCH_S = 1200.0  # about a test's length, which is what a useful interval takes
_MOST_STRETCHES = 24


@dataclass(frozen=True, eq=False)
class Basis:
    """The slow part of an analysis. No setting of the ramp method changes it, so it can be kept."""

    series: Series
    unknown_rate_s: tuple[Span, ...]
    bouts: Bouts
    fitted_beats: UsableBeats
    whole_fit: MemoryFit | None
    bout_fit: MemoryFit | None
    lags: dict[str, Estimate]
    quality: Quality

    @property
    def memory(self) -> MemoryFit | None:
        """The closest fit that covers the whole recording, if QT follows RR at all."""
        covers = self.bouts.test and self.bouts.test.reach_s == self.series.span_s
        fit = self.bout_fit if covers else self.whole_fit
        return fit if fit and fit.qt_follows_rr else None

    @property
    def test_fit(self) -> MemoryFit | None:
        """The fit that the ramp method takes its noise from, and the law `fitted`."""
        fits = self.bout_fit, self.whole_fit
        return next((fit for fit in fits if fit and fit.qt_follows_rr), None)

    @property
    def memory_law(self) -> FittedLaw | None:
        if (fit := self.test_fit) is None:
            return None
        return FittedLaw(FITTED, *fit.law, fit.rms_ms, fit.curvature)

    @cached_property
    def slope(self) -> Estimate:
        """The QT/RR slope, whose value stands in `tau_s`. It comes from the same fit as the overall lag."""
        fit = self.whole_fit
        if fit is None or not fit.qt_follows_rr or self.quality.no_lag:
            return Estimate(reasons=self.quality.findings)
        return judged_slope(fit, self.lags["overall"])

    @property
    def slope_bpm(self) -> float | None:
        """The heart rate at which the slope is taken: the recording's median."""
        return None if self.slope.tau_s is None else 60 / self.fitted_beats.median_rr_s

    @cached_property
    def lag_course(self) -> tuple[LocalLag, ...]:
        """The overall lag of each equal stretch, where there is room for at least two."""
        first_s, last_s = self.series.span_s
        count = min(int((last_s - first_s) // _SHORTEST_STRETCH_S), _MOST_STRETCHES)
        if count < 2 or self.memory is None or self.quality.no_lag:
            return ()
        limits_s = np.linspace(first_s, last_s, count + 1).tolist()
        return tuple(LocalLag(span_s, self._local_lag(span_s)) for span_s in pairwise(limits_s))

    def _local_lag(self, span_s: Span) -> Estimate:
        part = self.series.during(span_s)
        fit = fit_memory(self.fitted_beats, span_s) if rate_range(part).worth_fitting else None
        if fit is None:
            text = "This stretch has too little QT, or too little change of heart rate."
            return Estimate(reasons=(Reason(Code.QT_MISSING, UNUSABLE, text, (span_s,)),))
        return judged_overall(part, fit, self.quality.shared)[0]


def make_basis(
    beats: pd.DataFrame, excluded_s: tuple[Span, ...] = (), test_s: Span | None = None
) -> Basis:
    unknown_rate_s = tuple(unknown_rate_stretches(beats))
    series = make_series(beats, excluded_s, unknown_rate_s)
    usable = usable_beats(beats, (*excluded_s, *unknown_rate_s))
    bouts, rate = find_bouts(series, test_s), rate_range(series)
    whole_fit = fit_memory(usable) if bouts.test or rate.worth_fitting else None
    bout_fit = None
    if bouts.test and whole_fit and whole_fit.qt_follows_rr:
        bout_fit = fit_memory(usable, bouts.test.reach_s, bouts.test.peak_s, whole_fit.parameters)

    r_s = column(beats, "r_s")
    kept = ~within(r_s, *excluded_s)
    kept_unknown_s = beat_spans(r_s, kept & within(r_s, *unknown_rate_s))
    kept_beats = beats if kept.all() else beats[kept]
    quality, lags = judge(
        Evidence(kept_beats, kept_unknown_s, series, rate, bouts, test_s, whole_fit, bout_fit)
    )
    if cause := excluded_exercise(beats, excluded_s, unknown_rate_s):
        quality, lags = attributed_to(cause, quality, lags)
    return Basis(series, unknown_rate_s, bouts, usable, whole_fit, bout_fit, lags, quality)
