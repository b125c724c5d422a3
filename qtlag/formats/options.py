"""What a reader may be told, and how it asks for what it cannot know."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qtlag.errors import InputError
from qtlag.formats.limits import FASTEST_FS
from qtlag.recording import LeadChoice

_MOST_LISTED = 40
_CLOCK_TOLERANCE = 0.005  # a Polar H10 says 130 Hz, and runs at up to 130.2


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file leaves open. Columns go by heading, or by position from 0."""

    fs: float | None = None
    leads: LeadChoice | None = None
    qt_column: str | int | None = None
    rr_column: str | int | None = None
    sheet: str | None = None
    fs_is_fallback: bool = False
    """Whether `fs` yields to a rate that the file gives. Otherwise the two must agree."""

    def __post_init__(self) -> None:
        if self.fs is not None and not 0 < self.fs < FASTEST_FS:
            raise InputError(f"The sampling rate is {self.fs:g}. Give it in Hz, such as 500.")

    def with_fs_as_fallback(self) -> "ReadOptions":
        """As in a batch, where `fs` is meant for those files that state no rate."""
        return replace(self, fs_is_fallback=self.fs is not None)


def same_rate(one_hz: float, other_hz: float) -> bool:
    return abs(one_hz / other_hz - 1) <= _CLOCK_TOLERANCE


class OpenQuestion(InputError):
    """The file is sound, but the `ReadOptions` field named `option` is needed to read it."""

    def __init__(
        self,
        question: str,
        option: str,
        choices: Sequence[str] = (),
        preview: Sequence[Sequence[str]] = (),
    ) -> None:
        super().__init__(question, option, choices, preview)
        self.question = question
        self.option = option
        self.choices = list(choices)
        self.preview = [list(row) for row in preview]

    def __str__(self) -> str:
        listed = ", ".join(
            name if self.option == "sheet" else f"{i} ({name})"
            for i, name in enumerate(self.choices[:_MOST_LISTED])
        )
        flag = "--" + self.option.replace("_", "-")
        remedy = f"{self.question} Give it with {flag}, or {self.option}= in Python"
        return f"{remedy}: {listed}." if listed else f"{remedy}."
