"""The ramp method from series to lags: law, memoryless QT, ramps, delay."""

import math
from dataclasses import dataclass

import numpy as np

from qtlag import phrases
from qtlag.arrays import FloatArray, IntArray, Span, interpolate_gaps
from qtlag.lag.bouts import PHASES, Bout
from qtlag.lag.ramps.estimators import ESTIMATORS, FEWEST_PAIRS, MAX_LAG_S, CostCurve, cost_curves
from qtlag.lag.ramps.laws import FITTED, FittedLaw, fit_law
from qtlag.lag.ramps.limits import (
    RAMP_RULES,
    SHORTEST_RAMP_S,
    RampRule,
    Transition,
    find_transition,
)
from qtlag.lag.ramps.settings import RampSettings
from qtlag.lag.ramps.windows import Windows, find_windows, window_samples
from qtlag.lag.series import SERIES_FS, Series, trend

HELD_MEAN_S = 20.0  # beyond a window, a series is held at its mean over this long


@dataclass(frozen=True, eq=False, repr=False)
class RampLag:
    """The ramp method's lag over one ramp. `tau_s` is None where it cannot be estimated.

    It is not the answer, which is the memory fit's: see `Analysis.measures()`.
    """

    phase: str
    ramp_s: Span | None = None
    by_hand: bool = False
    curve: CostCurve | None = None
    ci_s: Span | None = None
    verdict: str | None = None
    """This and `ci_s` are only on `Analysis.exercise` and `Analysis.recovery`."""

    def __repr__(self) -> str:
        over = f" over {phrases.clock_span(self.ramp_s)}" if self.ramp_s else ""
        return (
            f"<RampLag: {self.in_ascii(over)}, by the ramp method. "
            "The answer is the memory fit's: see measures()>"
        )

    def in_ascii(self, over: str = "") -> str:
        """Such as "exercise -56 s (unusable)", which any console can print."""
        lag = "none" if self.tau_s is None else phrases.lag(self.tau_s) + over
        return f"{self.phase} {lag}{f' ({self.verdict})' if self.verdict else ''}".replace("−", "-")

    @property
    def tau_s(self) -> float | None:
        return None if self.curve is None else lag_of(self.curve)


def lag_of(curve: CostCurve) -> float | None:
    """A minimum at the edge of the search is a bound and not an estimate."""
    return None if curve.at_edge or math.isnan(best_s := curve.best_s) else best_s


@dataclass(frozen=True, eq=False)
class RampInputs:
    """All that the ramp method knows of a test, under one law, before a ramp is chosen."""

    series: Series
    bout: Bout | None
    windows: Windows | None
    law: FittedLaw | None
    memoryless_qt_s: FloatArray
    transitions: dict[str, Transition]


def ramp_inputs(
    series: Series, bout: Bout | None, memory_law: FittedLaw | None, settings: RampSettings
) -> RampInputs:
    """`memory_law` is None where QT does not follow RR, and then there are no ramps to measure."""
    no_qt_s = np.full(len(series.time_s), np.nan)
    if bout is None:
        return RampInputs(series, None, None, None, no_qt_s, {})
    found = find_windows(series, bout)
    windows = Windows(
        settings.rest_window_s or found.rest,
        settings.peak_window_s or found.peak,
        settings.end_window_s or found.end,
    )
    fitted = window_samples(series, windows)
    rr_s, qt_s = series.rr_s[fitted], series.qt_s[fitted]
    if settings.model != FITTED:
        law = fit_law(settings.model, rr_s, qt_s)
    else:
        law = memory_law.scored_on(rr_s, qt_s) if memory_law and len(fitted) else memory_law
    if law is None:
        return RampInputs(series, bout, windows, None, no_qt_s, {})
    memoryless = law(series.rr_s)
    sides = [
        find_transition(phase, series, memoryless, bout)
        for phase in PHASES
        if bout.has(phase) and memory_law
    ]
    transitions = {side.phase: side for side in sides if side}
    return RampInputs(series, bout, windows, law, memoryless, transitions)


def rule_in_force(settings: RampSettings) -> RampRule:
    """Correlations are degenerate on a bare ramp, so they always get the whole transition."""
    whole = ESTIMATORS[settings.estimator].needs_flat_ends
    return RAMP_RULES["full" if whole else settings.ramp_rule]


def measure_ramp(inputs: RampInputs, phase: str, settings: RampSettings) -> RampLag:
    series = inputs.series
    by_hand: Span | None = getattr(settings, f"{phase}_ramp_s")
    if not inputs.transitions:
        return RampLag(phase)
    if by_hand:
        samples: IntArray = np.arange(len(series.time_s))[series.samples(by_hand)]
    elif phase in inputs.transitions:
        threshold = getattr(settings, f"{phase}_threshold")
        samples = automatic_ramp(inputs, phase, threshold, settings)
    else:
        return RampLag(phase)
    if len(samples) < SHORTEST_RAMP_S * SERIES_FS:
        return RampLag(phase)
    ramp_s = float(series.time_s[samples.min()]), float(series.time_s[samples.max()])
    (curve,) = ramp_curves(inputs, phase, samples, np.array([len(samples)]), settings)
    return RampLag(phase, ramp_s, by_hand is not None, curve)


def automatic_ramp(
    inputs: RampInputs, phase: str, threshold: float | None, settings: RampSettings
) -> IntArray:
    """The rule's samples, from the outer limit inward, short of any ramp that was set by hand."""
    samples = rule_in_force(settings).ramp(inputs.transitions[phase], threshold)
    if phase == "exercise" and settings.recovery_ramp_s:
        return samples[samples <= inputs.series.index(settings.recovery_ramp_s[0])]
    if phase == "recovery" and settings.exercise_ramp_s:
        return samples[samples >= inputs.series.index(settings.exercise_ramp_s[1])]
    return samples


def ramp_curves(
    inputs: RampInputs, phase: str, samples: IntArray, counts: IntArray, settings: RampSettings
) -> list[CostCurve]:
    """Cost curves over the first `counts` of a ramp's samples."""
    memoryless, observed = inputs.memoryless_qt_s, inputs.series.qt_s
    measured = np.isfinite((memoryless + observed)[samples]).mean() >= FEWEST_PAIRS
    if rule_in_force(settings) is RAMP_RULES["full"] and measured:
        memoryless, observed = _held_level(inputs, phase, int(samples.min()), int(samples.max()))
        samples, counts = np.arange(len(memoryless)), np.full(len(counts), len(memoryless))
    elif rule_in_force(settings) is RAMP_RULES["full"]:
        memoryless = np.full(len(memoryless), np.nan)
    return cost_curves(
        memoryless, observed, samples, counts, estimator=settings.estimator, fs=SERIES_FS
    )


def _held_level(
    inputs: RampInputs, phase: str, first: int, last: int
) -> tuple[FloatArray, FloatArray]:
    """The two series over a window, given the flat ends that a test without a plateau lacks.

    QT turns later than heart rate, so it is held from that much later. The delay does not depend on
    the window, or a small move of a marker could switch it on or off.
    """
    assert inputs.bout is not None
    memoryless, observed = inputs.memoryless_qt_s, inputs.series.qt_s
    reach = round(MAX_LAG_S * SERIES_FS)
    peak = inputs.series.index(inputs.bout.peak_s)
    inner = max(min(last, peak), first) if phase == "exercise" else min(max(first, peak), last)
    delay = (
        0
        if inputs.bout.has_plateau
        else int(np.argmin(trend(observed, HELD_MEAN_S)[peak:][:reach]))
    )
    turn = min(inner + delay, len(observed) - 1 if phase == "exercise" else last)
    index = np.arange(first - reach, last + reach + 1)

    def held(values: FloatArray, limit: int) -> FloatArray:
        start, end = (first, limit) if phase == "exercise" else (limit, last)
        nearest = np.clip(index, start, end)
        return np.where(
            index == nearest, interpolate_gaps(values)[nearest], trend(values, HELD_MEAN_S)[nearest]
        )

    return held(memoryless, inner), held(observed, turn)
