"""Simulated beat times and QT intervals of an exercise test."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from qtlag.arrays import FloatArray, running_mean
from qtlag.beats import beat_table
from qtlag.errors import InputError
from qtlag.recording import Origin

_GRID_S = 0.25
_LOAD_S, _LOAD_TIME_CONSTANT_S = (
    120.0,
    40.0,
)  # a load's length, and heart rate's time constant after it
_RECOVERY_TIME_CONSTANTS = 4  # that pass in a stepped test's recovery
_LONGEST_LAG_S = 300
_OPENING_BEATS = 30  # whose mean is taken as rest
# Heart-rate variability, as shares of the rate. The figures are ours.
_BREATHING_DEPTH, _SLOW_DEPTH, _SLOW_MEMORY_STEPS = 0.022, 0.025, 12
_FULL_DEPTH_BPM, _DEPTH_EXPONENT, _MOST_DEPTH = 70, 2.5, 1.3  # it fades as the rate rises
_LEAST_DRIVE = 1e-9  # so that it has a logarithm
_FAST_TIME_S = 6.0
_ADRENERGIC_ONSET_S, _ADRENERGIC_FADING_S = 30.0, 180.0
_SHRINKS_FROM_EFFORT = 0.55  # Pérez 2020 saw the lag shrink over the top 45% of the rise
_EFFORT_REACH_BEATS = 15
BREATHING_HZ = (0.25, 0.7)  # at rest and at the peak: Pérez 2023, table 1


@dataclass(frozen=True)
class Protocol:
    """The course of heart rate. It is the papers' trapezoid, or with `stepped`, a bicycle test."""

    rest_s: float = 180.0
    exercise_s: float = 600.0
    plateau_s: float = 0.0
    recovery_s: float = 300.0
    end_s: float = 180.0
    rest_bpm: float = 80.0
    peak_bpm: float = 165.0
    end_bpm: float = 95.0
    stepped: bool = False

    @property
    def corners_s(self) -> FloatArray:
        return np.cumsum(
            [0, self.rest_s, self.exercise_s, self.plateau_s, self.recovery_s, self.end_s]
        )

    @property
    def peak_s(self) -> float:
        return self.rest_s + self.exercise_s + self.plateau_s / 2

    def effort(self, time_s: FloatArray) -> FloatArray:
        """From 0 at rest to 1 at the peak."""
        return np.asarray(np.interp(time_s, self.corners_s, [0, 0, 1, 1, 0, 0]))

    def rate_bpm(self, time_s: FloatArray) -> FloatArray:
        rest, peak, end = self.rest_bpm, self.peak_bpm, self.end_bpm
        if not self.stepped:
            return np.asarray(np.interp(time_s, self.corners_s, [rest, rest, peak, peak, end, end]))
        worked_s = np.clip(time_s - self.rest_s, 0, self.exercise_s)
        steps_s = np.arange(0, self.exercise_s, _LOAD_S)
        load = (
            1 - np.exp(-np.maximum(worked_s[:, None] - steps_s, 0) / _LOAD_TIME_CONSTANT_S)
        ).sum(axis=1)
        rise = 0.5 * load / (load.max() or 1) + 0.5 * worked_s / (self.exercise_s or 1)
        recovered_s = np.maximum(time_s - self.corners_s[3], 0)
        left = np.exp(-_RECOVERY_TIME_CONSTANTS * recovered_s / (self.recovery_s or 1))
        return np.asarray((rest + (peak - rest) * rise) * left + end * (1 - left))


@dataclass(frozen=True)
class Repolarisation:
    """How QT follows RR. The lags are mean lags, so they stay true whatever share is immediate.

    `fast_share` of QT's change has a 6 s time constant. QT is `adrenergic_ms` shorter at full
    effort, whatever RR is. At the peak the exercise lag has shrunk to `lag_left_at_peak` of itself.
    """

    tau_exercise_s: float = 25.0
    tau_recovery_s: float = 50.0
    alpha: float = -0.09
    beta: float = 0.48
    power_law: bool = False
    immediate_share: float = 0.0
    drift_ms: float = 0.0
    jitter_ms: float = 0.0
    drift_time_s: float = 30.0
    fast_share: float = 0.0
    adrenergic_ms: float = 0.0
    lag_left_at_peak: float = 1.0

    def __post_init__(self) -> None:
        if not (
            0 < self.tau_exercise_s <= _LONGEST_LAG_S and 0 < self.tau_recovery_s <= _LONGEST_LAG_S
        ):
            raise InputError(
                f"The lags are {self.tau_exercise_s:g} and {self.tau_recovery_s:g} s. "
                f"Give lags above 0 and up to {_LONGEST_LAG_S} s."
            )
        fast_lag_s = self.fast_share * _FAST_TIME_S
        if min(self.tau_exercise_s, self.tau_recovery_s) <= fast_lag_s:
            raise InputError(
                f"The fast part of this QT model alone lags by {fast_lag_s:g} s. Give longer lags."
            )

    def steady_qt_s(self, rr_s: FloatArray) -> FloatArray:
        return self.beta * rr_s**self.alpha if self.power_law else self.beta + self.alpha / rr_s


def slow_noise(count: int, memory: float, rng: np.random.Generator) -> FloatArray:
    """Noise of unit variance that forgets its past in `memory` steps."""
    keep = np.exp(-1 / memory)
    shocks = np.sqrt(1 - keep**2) * rng.standard_normal(count)
    return np.asarray(lfilter([1], [1, -keep], shocks, zi=[keep * rng.standard_normal()])[0])


def breathing_phase(protocol: Protocol, time_s: FloatArray) -> FloatArray:
    grid_s = np.arange(0, protocol.corners_s[-1] + 2, _GRID_S)
    turns = np.cumsum(np.interp(protocol.effort(grid_s), [0, 1], BREATHING_HZ)) * _GRID_S
    return np.asarray(2 * np.pi * np.interp(time_s, grid_s, turns))


def beat_times_s(protocol: Protocol, rng: np.random.Generator) -> FloatArray:
    """A beat whenever the integral of heart rate passes a whole number. Variability fades with effort."""
    time_s = np.arange(0, protocol.corners_s[-1], _GRID_S)
    rate_bpm = protocol.rate_bpm(time_s)
    depth = np.clip((_FULL_DEPTH_BPM / rate_bpm) ** _DEPTH_EXPONENT, 0, _MOST_DEPTH)
    breathing = _BREATHING_DEPTH * np.sin(breathing_phase(protocol, time_s))
    slow = _SLOW_DEPTH * slow_noise(len(time_s), _SLOW_MEMORY_STEPS, rng)
    beats = np.cumsum(rate_bpm * (1 + depth * (breathing + slow)) / 60) * _GRID_S
    return np.asarray(np.interp(np.arange(1, beats[-1]), beats, time_s))


def _first_order_filter(
    values: FloatArray, rr_s: FloatArray, time_constant_s: FloatArray | float
) -> FloatArray:
    """A first-order memory, stepped beat by beat. It shares no code with the fit that it tests."""
    state, states = float(values[:_OPENING_BEATS].mean()), []
    gains = -np.expm1(-rr_s / time_constant_s)
    for target, gain in zip(values.tolist(), gains.tolist(), strict=True):
        state += gain * (target - state)
        states.append(state)
    return np.array(states)


def _effort(rr_s: FloatArray) -> FloatArray:
    """From 0 at the opening heart rate to 1 at the highest."""
    rate_bpm = 60 / running_mean(rr_s, _EFFORT_REACH_BEATS)
    rise_bpm = np.maximum(rate_bpm - rate_bpm[:_OPENING_BEATS].mean(), 0)
    return np.asarray(rise_bpm / (rise_bpm.max() or 1))


def _adrenergic_drive(effort: FloatArray, rr_s: FloatArray) -> FloatArray:
    """It follows effort up quickly, and wears off slowly."""
    rising = _first_order_filter(effort, rr_s, _ADRENERGIC_ONSET_S)
    elapsed = np.cumsum(rr_s) / _ADRENERGIC_FADING_S
    return np.asarray(
        np.exp(np.maximum.accumulate(np.log(rising + _LEAST_DRIVE) + elapsed) - elapsed)
    )


def simulate_beats(
    r_s: FloatArray, peak_s: float, heart: Repolarisation, rng: np.random.Generator
) -> pd.DataFrame:
    """A beat table on the given beat times, with QT behind RR as `heart` says."""
    rr_s = np.diff(r_s, prepend=2 * r_s[0] - r_s[1])
    steady, effort = heart.steady_qt_s(rr_s), _effort(rr_s)
    shrunk = np.interp(effort, [_SHRINKS_FROM_EFFORT, 1], [1, heart.lag_left_at_peak])
    lag_s = np.where(r_s <= peak_s, heart.tau_exercise_s * shrunk, heart.tau_recovery_s)
    slow_share = 1 - heart.immediate_share - heart.fast_share
    slow_time_s = (lag_s - heart.fast_share * _FAST_TIME_S) / slow_share
    slow_s = _first_order_filter(steady, rr_s, slow_time_s)
    qt_s = heart.immediate_share * steady + slow_share * slow_s
    if heart.fast_share:
        qt_s += heart.fast_share * _first_order_filter(steady, rr_s, _FAST_TIME_S)
    if heart.adrenergic_ms:
        qt_s -= 1e-3 * heart.adrenergic_ms * _adrenergic_drive(effort, rr_s)
    seconds = np.arange(r_s[-1] + 1)
    drift = np.interp(r_s, seconds, slow_noise(len(seconds), heart.drift_time_s, rng))
    jitter = rng.laplace(scale=np.sqrt(0.5), size=len(r_s))
    qt_s += 1e-3 * (heart.drift_ms * drift + heart.jitter_ms * jitter)
    origin = Origin("simulated beats", None, (), True, (heart.tau_exercise_s, heart.tau_recovery_s))
    return beat_table(r_s, origin, rr_s=rr_s, qt_s=qt_s)


_HUMAN = Repolarisation(
    alpha=0.42,
    beta=0.39,
    power_law=True,
    immediate_share=0.2,
    drift_ms=1.0,
    drift_time_s=60.0,
    jitter_ms=3.0,
)
TABLE_KINDS = {
    "ideal": Repolarisation(jitter_ms=4.0),
    "lifelike": Repolarisation(
        alpha=0.4, beta=0.39, power_law=True, immediate_share=0.25, drift_ms=2.0, jitter_ms=4.0
    ),
    "two-speeds": replace(_HUMAN, immediate_share=0.0, fast_share=0.45),
    "adrenergic": replace(_HUMAN, adrenergic_ms=8.0),
    "shrinking": replace(_HUMAN, lag_left_at_peak=1 / 3),
    "wandering": replace(_HUMAN, drift_ms=5.0),
}
"""`ideal` is one filter on a hyperbola. Each of the others breaks something that a method assumes."""
