"""Everything that an export of one recording may need."""

from dataclasses import dataclass

from qtlag.analysis import Analysis
from qtlag.recording import Recording
from qtlag.review import Review


@dataclass(frozen=True)
class Case:
    """`recording` is None for a beat table. The name and the note are the user's own."""

    name: str
    review: Review
    analysis: Analysis
    recording: Recording | None = None
    note: str = ""
