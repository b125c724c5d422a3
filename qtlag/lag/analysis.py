"""The result of analysing one beat table."""

import html
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qtlag import phrases
from qtlag.beats import origin_of
from qtlag.lag import as_dict, table
from qtlag.lag.basis import Basis, make_basis
from qtlag.lag.bouts import PHASES, Bout
from qtlag.lag.estimate import Estimate, LocalLag
from qtlag.lag.measures import measure_frame
from qtlag.lag.noise import NoiseShape, noise_shape
from qtlag.lag.ramps.lags import RampDifference, judged_lags
from qtlag.lag.ramps.laws import FITTED
from qtlag.lag.ramps.method import RampInputs, RampLag, measure_ramp, ramp_inputs
from qtlag.lag.ramps.own import OwnFunction
from qtlag.lag.ramps.verdict import far_apart, ramp_notes
from qtlag.lag.series import LONGEST_GAP_S
from qtlag.lag.settings import Settings
from qtlag.lag.stages import Stage, find_stages
from qtlag.lag.timeline import Timeline, find_timeline
from qtlag.lag.verdict import Quality
from qtlag.lag.wording import as_html, sentence
from qtlag.recording import Origin

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The lags of one recording, as `analyze` returns them.

    The answer is the memory fit's: the rows "memory_fit" of `measures()`, and that key of `to_dict()`.

    Attributes
    ----------
    beats
        The beat table behind the result.
    exercise, recovery
        The ramp method's lags, which may differ widely from the answer. Each has `tau_s`, its 95%
        interval `ci_s`, and a `verdict`.
    delta, delta_s
        The ramp method's recovery lag less its exercise lag: with its interval, and as a number.
    moments
        Heart rate, QT and QTc at each stage of the test: rest, the peak, and 1, 2 and 4 min of recovery.
    course
        What the ramp method works on: the 4 Hz series, the three windows, the law and memoryless QT.

    Methods
    -------
    measures()
        A row for each method and measure, with its interval and verdict.
    to_dict()
        The whole result, as `qtlag analyze --json` prints it.
    to_frame()
        A row for each method, as in a cohort's results.
    series()
        RR and QT at 4 Hz, with both methods' QT.
    plot()
        A Matplotlib figure of QT and heart rate.

    Examples
    --------
    >>> result = qtlag.analyze("test.hea")
    >>> overall = result.to_dict()["memory_fit"]["overall"]
    >>> overall["verdict"]
    'good'
    """

    beats: pd.DataFrame
    settings: Settings
    basis: Basis
    course: RampInputs

    def __repr__(self) -> str:
        """Without Greek letters, which a Windows console cannot print."""
        lags = [
            f"{title} {phrases.lag(lag.tau_s, lag.ci_s if name == 'overall' else None)}"
            for name, title in zip(("overall", *PHASES), ("lag", *PHASES), strict=True)
            if (lag := self.memory_lag(name)).usable
        ]
        simulated = ["simulated"] if self.origin.simulated else []
        text = ", ".join([*lags, self.quality.label.lower(), *simulated])
        if lags:
            text = f"memory fit (the answer): {text}"
        if any(ramp.tau_s is not None for ramp in self.ramps.values()):
            text += f"; ramp method: .{self.exercise.in_ascii()}, .{self.recovery.in_ascii()}"
        return f"<Analysis: {text}>"

    def _repr_html_(self) -> str:
        chosen = html.escape(f"estimator {self.settings.estimator}, law {self.settings.model}")
        return as_html(self) + (
            "<p><small>The answer is the memory fit's. <code>.exercise</code>, <code>.recovery</code> "
            f"and <code>.delta_s</code> are the ramp method's ({chosen}). "
            "<code>.measures()</code> has both.</small></p>"
        )

    def measures(self) -> pd.DataFrame:
        """A row for each method and measure: its value, 95% interval, unit, verdict and codes.

        The rows of the method "memory_fit" are the answer. The others are the ramp method's, by
        each estimator.
        """
        return measure_frame(self)

    def to_frame(self) -> pd.DataFrame:
        """A row for each method, as in the results of `qtlag batch`, and one for an own estimator."""
        return table.method_frame(self)

    def series(self) -> pd.DataFrame:
        """The 4 Hz series, in seconds, with NaN in gaps.

        `memoryless_qt_s` is the ramp method's law applied to `rr_s`, and `fitted_qt_s` is the memory
        fit's QT.
        """
        series = self.course.series
        fitted_qt_s = np.full(len(series.time_s), np.nan)
        if fit := self.basis.memory:
            fitted_qt_s = np.interp(series.time_s, fit.r_s, fit.fitted_qt_s, np.nan, np.nan)
            gap_s = np.diff(fit.r_s, prepend=-np.inf, append=np.inf)
            in_gap = gap_s[np.searchsorted(fit.r_s, series.time_s)] > LONGEST_GAP_S
            fitted_qt_s[in_gap | np.isnan(series.rr_s)] = np.nan
        return pd.DataFrame(
            {
                "time_s": series.time_s,
                "rr_s": series.rr_s,
                "qt_s": series.qt_s,
                "memoryless_qt_s": self.course.memoryless_qt_s,
                "fitted_qt_s": fitted_qt_s,
            }
        )

    def plot(self) -> "Figure":
        """QT, memoryless QT and heart rate over time, under the answer."""
        # The one import from a higher layer. It waits until here because Matplotlib is slow to load.
        from qtlag.report.overview import overview_figure

        return overview_figure(self)

    def memory_lag(self, name: str) -> Estimate:
        """One lag of the memory fit.

        Parameters
        ----------
        name
            "overall", "exercise", "recovery" or "delta".

        Returns
        -------
        Estimate
            `tau_s` and its 95% interval `ci_s`, or None for both, with a `verdict` and its `reasons`.
        """
        return self.basis.lags[name]

    def ramp_lag(self, name: str) -> Estimate:
        """As `memory_lag`, by the ramp method, which has no "overall"."""
        return self._ramp_lags[name]

    @cached_property
    def _ramp_lags(self) -> dict[str, Estimate]:
        fit, ramps, shared = self.basis.test_fit, self.ramps.values(), self.quality.shared
        noise = fit.solution.noise if fit else None
        return judged_lags(self.course, ramps, self.basis.lags, shared, noise, self.settings)

    published_lag = ramp_lag  # its name in qtlag 0.1

    @cached_property
    def ramps(self) -> dict[str, RampLag]:
        """By phase, without the cost of intervals and verdicts."""
        return {phase: measure_ramp(self.course, phase, self.settings) for phase in PHASES}

    @property
    def exercise(self) -> RampLag:
        """τe by the ramp method, and not the answer. Read its `verdict` before its `tau_s`."""
        return self._judged_ramp("exercise")

    @property
    def recovery(self) -> RampLag:
        """τr by the ramp method, and not the answer. Read its `verdict` before its `tau_s`."""
        return self._judged_ramp("recovery")

    def _judged_ramp(self, phase: str) -> RampLag:
        lag = self.ramp_lag(phase)
        return replace(self.ramps[phase], ci_s=lag.ci_s, verdict=lag.verdict)

    @property
    def delta(self) -> Estimate:
        """Δτ by the ramp method."""
        return RampDifference(**vars(self.ramp_lag("delta")))

    @property
    def ramp_far_from_answer(self) -> bool:
        """Whether the ramp method, on one of the papers' laws, is far from the memory fit."""
        apart = (far_apart(self.ramp_lag(phase), self.memory_lag(phase)) for phase in PHASES)
        return self.settings.model != FITTED and any(apart)

    @property
    def delta_s(self) -> float | None:
        """Δτ by the ramp method, in seconds."""
        return self.delta.tau_s

    @property
    def lag_course(self) -> tuple[LocalLag, ...]:
        return self.basis.lag_course

    @property
    def bouts(self) -> tuple[Bout, ...]:
        return self.basis.bouts.found

    @property
    def bout(self) -> Bout | None:
        """The one that τe and τr belong to."""
        return self.basis.bouts.test

    @property
    def exercise_end_s(self) -> float | None:
        """None unless heart rate was seen to bend into a recovery."""
        return self._timeline.exercise_end_s

    @property
    def bout_in_words(self) -> str:
        return self.basis.bouts.test_in_words

    @property
    def quality(self) -> Quality:
        return self.basis.quality

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.quality.notes, *ramp_notes(self.course, self.ramps.values(), self.settings))

    @property
    def sentence(self) -> str:
        return sentence(self)

    @property
    def origin(self) -> Origin:
        return origin_of(self.beats)

    @cached_property
    def noise_shape(self) -> NoiseShape | None:
        return noise_shape(self.basis.memory.residuals_s) if self.basis.memory else None

    @cached_property
    def moments(self) -> dict[str, Stage | None]:
        """The stages of the test by name, with None for each that the recording lacks."""
        excluded_s, unknown_rate_s = self.settings.excluded_s, self.basis.unknown_rate_s
        return find_stages(self.beats, self._timeline, excluded_s, unknown_rate_s)

    @cached_property
    def _timeline(self) -> Timeline:
        return find_timeline(self.basis.series, self.basis.bouts, self.settings.rest_window_s)

    def under(self, **changes: Any) -> "Analysis":
        """The same beats under other settings.

        Parameters
        ----------
        **changes
            Settings of `analyze` that act on the beat table, such as `estimator` or `model`.

        Returns
        -------
        Analysis
            The memory fit is repeated only if `excluded_s` or `test_s` has changed.
        """
        old, new = self.settings, replace(self.settings, **changes)
        if new == old:
            return self
        same_basis = (new.excluded_s, new.test_s) == (old.excluded_s, old.test_s)
        return analyze_beats(self.beats, new, self.basis if same_basis else None)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, ready for JSON. What cannot be estimated is None."""
        return as_dict.result(self)


def analyze_beats(beats: pd.DataFrame, settings: Settings, basis: Basis | None = None) -> Analysis:
    basis = basis or make_basis(beats, settings.excluded_s, settings.test_s)
    settings.check_within(basis.series.span_s)
    inputs = ramp_inputs(basis.series, basis.bouts.test, basis.memory_law, settings)
    analysis = Analysis(beats, settings, basis, inputs)
    if isinstance(settings.estimator, OwnFunction):
        _ = analysis.ramps  # a faulty function fails here, and not when the result is first shown
    return analysis
