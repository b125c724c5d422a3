"""Everything that an export of one recording may need."""

from dataclasses import dataclass
from functools import cached_property

from qtlag.lag.analysis import Analysis
from qtlag.recording import Recording
from qtlag.review import Review
from qtlag.variability.segments import Segment, find_segments


@dataclass(frozen=True)
class Case:
    """`recording` is None for a beat table. The name and the note are the user's own."""

    name: str
    review: Review
    analysis: Analysis
    recording: Recording | None = None
    note: str = ""

    @cached_property
    def segments(self) -> list[Segment]:
        return find_segments(
            self.analysis.beats, self.review.stretch, self.review.settings.excluded_s
        )
