"""Everything that an export of one recording may need."""

import datetime
from dataclasses import dataclass, field
from functools import cached_property

from qtlag.lag.analysis import Analysis
from qtlag.lag.table import manual_changes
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
    date: datetime.date = field(default_factory=datetime.date.today)
    """Of the report. A recording's own date could identify the patient, and is never read."""

    @property
    def changes(self) -> str:
        """What was changed by hand, in words."""
        return "; ".join(manual_changes(self.analysis, [edit.kind for edit in self.review.edits]))

    @cached_property
    def segments(self) -> list[Segment]:
        return find_segments(
            self.analysis.beats, self.review.stretch, self.review.settings.excluded_s
        )
