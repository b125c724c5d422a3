"""What a list of recordings shows of each result. It is saved with the review, so lists are quick."""

import json
from dataclasses import asdict, dataclass

from qtlag.arrays import Span
from qtlag.lag.analysis import Analysis
from qtlag.lag.estimate import CAUTION, Estimate

_LAGS = {
    "overall_s": "overall",
    "exercise_s": "exercise",
    "recovery_s": "recovery",
    "difference_s": "delta",
}
_VERSION = 4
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
    rough: list[str]
    """The names of those lags above whose own verdict is caution."""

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
    quality = analysis.quality
    lags = {
        field: lag
        if (lag := analysis.memory_lag(name)).usable and not quality.no_lag
        else Estimate()
        for field, name in _LAGS.items()
    }
    return Summary(
        overall_s=lags["overall_s"].tau_s,
        overall_ci_s=lags["overall_s"].ci_s,
        exercise_s=lags["exercise_s"].tau_s,
        recovery_s=lags["recovery_s"].tau_s,
        difference_s=lags["difference_s"].tau_s,
        verdict=quality.verdict,
        label=quality.label,
        no_lag=quality.no_lag,
        rough=[field for field, lag in lags.items() if lag.verdict == CAUTION],
    )
