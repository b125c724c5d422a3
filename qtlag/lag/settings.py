"""Everything that a user can choose about an analysis of a beat table."""

from dataclasses import dataclass
from typing import Any

from qtlag.arrays import Span
from qtlag.errors import InputError
from qtlag.lag.ramps.limits import SHORTEST_RAMP_S
from qtlag.lag.ramps.settings import RampSettings, checked_span
from qtlag.lag.series import SERIES_FS
from qtlag.times import span_in_words


@dataclass(frozen=True)
class Settings(RampSettings):
    """The ramp method's settings, and the two that the memory fit and the verdict also depend on."""

    excluded_s: tuple[Span, ...] = ()
    test_s: Span | None = None
    """Which bout is the test."""

    def __post_init__(self) -> None:
        super().__post_init__()
        excluded = (checked_span(span, "excluded stretch") for span in self.excluded_s)
        object.__setattr__(self, "excluded_s", tuple(dict.fromkeys(excluded)))
        if self.test_s is not None:
            object.__setattr__(self, "test_s", checked_span(self.test_s, "test"))

    def check_within(self, recording_s: Span) -> None:
        """Refuse a stretch that the recording does not have."""
        first, last = recording_s
        beats_run = f"whose beats run from {span_in_words(recording_s)}"
        for start, end in self.excluded_s:
            if end < first or start > last:
                raise InputError(
                    f"The stretch from {span_in_words((start, end))} lies outside the recording, {beats_run}."
                )
        spans = self.hand_set_spans() | ({"test": self.test_s} if self.test_s else {})
        for what, (start, end) in spans.items():
            if min(end, last) - max(start, first) < SHORTEST_RAMP_S - 1 / SERIES_FS:
                raise InputError(
                    f"The {what} ({span_in_words((start, end))}) must cover at least "
                    f"{SHORTEST_RAMP_S:g} s of the recording, {beats_run}."
                )

    def to_dict(self) -> dict[str, Any]:
        plain = {k: list(v) if isinstance(v, tuple) else v for k, v in vars(self).items()}
        names = {"estimator": str(self.estimator), "model": str(self.model)}
        return plain | names | {"excluded_s": [list(span) for span in self.excluded_s]}
