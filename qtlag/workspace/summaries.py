"""What a list of recordings shows of each result. It is saved with the review, so lists are quick."""

import json
from dataclasses import asdict, dataclass

from qtlag.arrays import Span
from qtlag.lag.analysis import Analysis
from qtlag.lag.estimate import Estimate

_VERSION = 2
"""Raise it when the same beats give another answer, and saved summaries are made anew."""


@dataclass(frozen=True)
class Summary:
    """The memory fit's lags. One that is unusable is None, since a list has no room for why."""

    overall_s: float | None
    overall_ci_s: Span | None
    exercise_s: float | None
    recovery_s: float | None
    difference_s: float | None
    verdict: str
    label: str
    no_lag: bool

    def to_json(self) -> str:
        return json.dumps(asdict(self) | {"version": _VERSION})

    @classmethod
    def from_json(cls, text: str) -> "Summary | None":
        """None where an older release saved it. Version 1 held only the ramp method's lags."""
        stored = json.loads(text)
        if stored.pop("version", 1) != _VERSION:
            return None
        stored["overall_ci_s"] = stored["overall_ci_s"] and tuple(stored["overall_ci_s"])
        return cls(**stored)


def summary_of(analysis: Analysis) -> Summary:
    overall, exercise, recovery, difference = (
        lag if (lag := analysis.memory_lag(name)).usable else Estimate()
        for name in ("overall", "exercise", "recovery", "delta")
    )
    quality = analysis.quality
    return Summary(
        overall_s=overall.tau_s,
        overall_ci_s=overall.ci_s,
        exercise_s=exercise.tau_s,
        recovery_s=recovery.tau_s,
        difference_s=difference.tau_s,
        verdict=quality.verdict,
        label=quality.label,
        no_lag=quality.no_lag,
    )
