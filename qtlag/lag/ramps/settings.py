"""What a user can choose about the ramp method."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from qtlag.arrays import Span
from qtlag.errors import InputError, choose
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.ramps.laws import LAWS
from qtlag.lag.ramps.limits import RAMP_RULES
from qtlag.times import span_in_words, time_in_words

_SPANS = {
    "exercise_ramp_s": "exercise ramp",
    "recovery_ramp_s": "recovery ramp",
    "rest_window_s": "rest window",
    "peak_window_s": "peak window",
    "end_window_s": "end window",
}


@dataclass(frozen=True)
class RampSettings:
    """None means automatic: the rule's published threshold, or limits found in the data.

    A function given as `estimator` or `model` is kept as an `OwnFunction`, which is also its name.
    """

    estimator: str = "le"
    model: str = "hyperbolic"
    ramp_rule: str = "excursion"
    exercise_threshold: float | None = None
    recovery_threshold: float | None = None
    exercise_ramp_s: Span | None = None
    recovery_ramp_s: Span | None = None
    rest_window_s: Span | None = None
    peak_window_s: Span | None = None
    end_window_s: Span | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "estimator", ESTIMATORS.name_of(self.estimator, "estimator"))
        object.__setattr__(self, "model", LAWS.name_of(self.model, "QT-RR law"))
        choose(RAMP_RULES, self.ramp_rule, "ramp rule")
        for phase in ("exercise", "recovery"):
            threshold = getattr(self, f"{phase}_threshold")
            if not (
                threshold is None or (isinstance(threshold, int | float) and 0 < threshold <= 1)
            ):
                raise InputError(
                    f"The {phase} threshold is {threshold!r}. Give a share above 0 and at most 1."
                )
        for name, what in _SPANS.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checked_span(getattr(self, name), what))
        exercise, recovery = self.exercise_ramp_s, self.recovery_ramp_s
        if exercise and recovery and exercise[1] > recovery[0]:
            raise InputError(
                f"The exercise ramp ends at {time_in_words(exercise[1])}, after the recovery ramp starts at "
                f"{time_in_words(recovery[0])}. Move one of them."
            )

    def hand_set_spans(self) -> dict[str, Span]:
        """The ramps and windows that were set by hand, under their names in words."""
        return {what: getattr(self, name) for name, what in _SPANS.items() if getattr(self, name)}


def checked_span(value: Iterable[float], what: str) -> Span:
    try:
        start, end = (float(limit) for limit in value)
    except (TypeError, ValueError):
        raise InputError(f"The {what} is {value!r}. Give its start and end in seconds.") from None
    if not -math.inf < start < end < math.inf:
        raise InputError(
            f"The {what} runs from {span_in_words((start, end))}. Put its start first."
        )
    return start, end
