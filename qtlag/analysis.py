"""The result of analysing one beat table."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from qtlag import __version__
from qtlag.beats import origin_of
from qtlag.lag.laws import FittedLaw
from qtlag.lag.published import Course, RampLag, measure_ramp, trace_course
from qtlag.lag.ramps import PHASES
from qtlag.lag.series import make_series
from qtlag.lag.verdict import Quality, judge
from qtlag.recording import Origin
from qtlag.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The lags of one recording, with all that lies behind them."""

    beats: pd.DataFrame
    settings: Settings
    course: Course
    exercise: RampLag
    recovery: RampLag
    quality: Quality

    @property
    def delta_s(self) -> float | None:
        if self.exercise.tau_s is None or self.recovery.tau_s is None:
            return None
        return self.recovery.tau_s - self.exercise.tau_s

    @property
    def origin(self) -> Origin:
        return origin_of(self.beats)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, ready for JSON. What cannot be estimated is None."""
        return {
            "lag": {
                "estimator": self.settings.estimator,
                "exercise": _ramp_dict(self.exercise),
                "recovery": _ramp_dict(self.recovery),
                "delta_s": self.delta_s,
            },
            "qt_rr": {
                "model": self.settings.model,
                **_law_dict(self.course.law),
                "laws": {model: _law_dict(law) for model, law in self.course.laws.items()},
            },
            "quality": {"verdict": self.quality.verdict, "reasons": list(self.quality.reasons)},
            "provenance": {
                "version": __version__,
                "input_sha256": self.origin.sha256,
                "simulated": self.origin.simulated,
                "settings": self.settings.to_dict() | self.beats.attrs.get("delineation", {}),
            },
        }


def analyze_beats(beats: pd.DataFrame, settings: Settings) -> Analysis:
    course = trace_course(make_series(beats, settings.excluded_s), settings)
    exercise, recovery = (measure_ramp(course, phase, settings) for phase in PHASES)
    return Analysis(
        beats, settings, course, exercise, recovery, judge(course, (exercise, recovery))
    )


def _ramp_dict(lag: RampLag) -> dict[str, Any]:
    return {"tau_s": lag.tau_s, "ramp_s": lag.ramp_s and list(lag.ramp_s), "by_hand": lag.by_hand}


def _law_dict(law: FittedLaw | None) -> dict[str, float | None]:
    return {name: getattr(law, name, None) for name in ("alpha", "beta", "rms_ms")}
