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
from qtlag.lag.memory.fit import MemoryFit, fit_memory
from qtlag.lag.memory.observations import UsableBeats, usable_beats
from qtlag.lag.ramps.laws import FITTED, FittedLaw
from qtlag.lag.series import Series, make_series
from qtlag.lag.swing import swing_of
from qtlag.lag.verdict import Facts, Quality, judge, judged_overall, judged_slope

_SHORTEST_STRETCH_S = 1200.0  # about a test's length, which is what a useful interval takes
_MOST_STRETCHES = 24


@dataclass(frozen=True, eq=False)
class Basis:
    """It holds the slow part of an analysis, so keep it while a marker is dragged."""

    series: Series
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
        """The QT/RR slope, in place of a lag. It comes from the same fit as the overall lag."""
        return judged_slope(self.whole_fit, self.lags["overall"], self.quality)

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
        fit = fit_memory(self.fitted_beats, span_s) if swing_of(part).worth_fitting else None
        if fit is None:
            text = "This stretch has too little QT, or too little change of heart rate."
            return Estimate().doubted([Reason(Code.QT_MISSING, UNUSABLE, text, (span_s,))])
        return judged_overall(part, fit, self.quality.shared)[0]


def make_basis(
    beats: pd.DataFrame, excluded_s: tuple[Span, ...] = (), test_s: Span | None = None
) -> Basis:
    series, usable = make_series(beats, excluded_s), usable_beats(beats, excluded_s)
    bouts = find_bouts(series, test_s)
    swing = swing_of(series)
    whole_fit = fit_memory(usable) if bouts.test or swing.worth_fitting else None
    bout_fit = None
    if bouts.test and whole_fit and whole_fit.qt_follows_rr:
        bout_fit = fit_memory(usable, bouts.test.reach_s, bouts.test.peak_s, whole_fit.parameters)
    kept = beats[~within(column(beats, "r_s"), *excluded_s)] if excluded_s else beats
    quality, lags = judge(
        Facts(kept, series, swing, bouts, test_s, whole_fit, bout_fit, beats, excluded_s)
    )
    return Basis(series, bouts, usable, whole_fit, bout_fit, lags, quality)
