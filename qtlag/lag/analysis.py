"""The result of analysing one beat table."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from qtlag import __version__, phrases
from qtlag.beats import origin_of
from qtlag.lag.basis import Basis, make_basis
from qtlag.lag.bouts import PHASES
from qtlag.lag.estimate import Estimate
from qtlag.lag.noise import NoiseShape, noise_shape
from qtlag.lag.ramps.intervals import interval, sensitivity
from qtlag.lag.ramps.laws import LAWS, FittedLaw
from qtlag.lag.ramps.method import Course, RampLag, measure_ramp, trace_course
from qtlag.lag.settings import Settings
from qtlag.lag.verdict import Quality, judge
from qtlag.recording import Origin


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The lags of one recording. `to_dict()` and `beats` are public; the rest may change."""

    beats: pd.DataFrame
    settings: Settings
    basis: Basis
    course: Course
    exercise: RampLag
    recovery: RampLag
    delta: Estimate

    def __repr__(self) -> str:
        lags = (
            f"τe {phrases.seconds(self.exercise.tau_s)}, τr {phrases.seconds(self.recovery.tau_s)}"
        )
        return f"<Analysis: {lags}, {self.quality.verdict}>"

    @property
    def delta_s(self) -> float | None:
        return self.delta.tau_s

    @property
    def origin(self) -> Origin:
        return origin_of(self.beats)

    @cached_property
    def quality(self) -> Quality:
        return judge(self)

    @cached_property
    def noise_shape(self) -> NoiseShape | None:
        return noise_shape(self.basis.memory.residuals_s) if self.basis.memory else None

    def ramp_lag(self, marker: str) -> Estimate:
        """`marker` is "exercise", "recovery" or "delta"."""
        lag = getattr(self, marker)
        return Estimate(lag.tau_s, lag.ci_s)

    def memory_lag(self, marker: str) -> Estimate:
        return getattr(self.basis.memory, marker) if self.basis.memory else Estimate()

    def under(self, **changes: Any) -> "Analysis":
        """The same beats under another estimator, law or ramp. The memory fit is not repeated."""
        settings = replace(self.settings, **changes)
        return (
            self if settings == self.settings else analyze_beats(self.beats, settings, self.basis)
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, ready for JSON. What cannot be estimated is None."""
        fit, shape, origin = self.basis.memory, self.noise_shape, self.origin
        by_law = {model: self.under(model=model) for model in LAWS}
        return {
            "lag": {
                "estimator": self.settings.estimator,
                **{phase: _ramp_dict(getattr(self, phase)) for phase in PHASES},
                **_delta_dict(self.delta),
            },
            "memory_fit": {
                **{phase: _lag_dict(self.memory_lag(phase)) for phase in PHASES},
                **_delta_dict(self.memory_lag("delta")),
                **{
                    name: getattr(fit, name, None)
                    for name in ("immediate_share", "curvature", "rms_ms")
                },
            },
            "qt_rr": {
                "model": self.settings.model,
                **_law_dict(self.course.law),
                "laws": {
                    model: _law_dict(other.course.law)
                    | {f"tau_{phase}_s": getattr(other, phase).tau_s for phase in PHASES}
                    for model, other in by_law.items()
                },
            },
            "noise": {
                "better_fit": shape and shape.better,
                "suited_estimator": shape and shape.estimator,
                "laplacian_advantage": shape and shape.evidence,
            },
            "quality": {
                "verdict": self.quality.verdict,
                "reasons": list(self.quality.reasons),
                "notes": [*self.quality.notes, *origin.warnings],
            },
            "provenance": {
                "version": __version__,
                "input_sha256": origin.sha256,
                "simulated": origin.simulated,
                "settings": self.settings.to_dict() | self.beats.attrs.get("delineation", {}),
                "edits": self.beats.attrs.get("edits", []),
            },
        }


def analyze_beats(beats: pd.DataFrame, settings: Settings, basis: Basis | None = None) -> Analysis:
    basis = basis or make_basis(beats, settings.excluded_s)
    course = trace_course(basis, settings)
    lags = [measure_ramp(course, phase, settings) for phase in PHASES]
    weights, delta = [], Estimate()
    for i, lag in enumerate(lags):
        if lag.tau_s is not None and lag.ramp_s and basis.memory:
            weights.append(sensitivity(course, lag.ramp_s, lag.tau_s, settings.estimator))
            lags[i] = replace(
                lag, ci_s=interval(lag.tau_s, weights[-1], course, basis.memory.noise)
            )
    exercise, recovery = lags
    if exercise.tau_s is not None and recovery.tau_s is not None and basis.memory:
        delta_s = recovery.tau_s - exercise.tau_s
        delta = Estimate(
            delta_s, interval(delta_s, weights[1] - weights[0], course, basis.memory.noise)
        )
    return Analysis(beats, settings, basis, course, exercise, recovery, delta)


def _lag_dict(lag: Estimate | RampLag) -> dict[str, Any]:
    return {"tau_s": lag.tau_s, "ci_s": lag.ci_s and list(lag.ci_s)}


def _ramp_dict(lag: RampLag) -> dict[str, Any]:
    return _lag_dict(lag) | {"ramp_s": lag.ramp_s and list(lag.ramp_s), "by_hand": lag.by_hand}


def _delta_dict(delta: Estimate) -> dict[str, Any]:
    return {"delta_s": delta.tau_s, "delta_ci_s": delta.ci_s and list(delta.ci_s)}


def _law_dict(law: FittedLaw | None) -> dict[str, float | None]:
    return {name: getattr(law, name, None) for name in ("alpha", "beta", "rms_ms")}
