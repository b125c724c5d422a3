"""What a reader may be told, and how it asks for what it cannot know."""

from collections.abc import Sequence
from dataclasses import dataclass

from qtlag.errors import InputError
from qtlag.recording import LeadChoice


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file leaves open. Columns go by heading, or by position from 0."""

    fs: float | None = None
    leads: LeadChoice | None = None
    qt_column: str | int | None = None
    rr_column: str | int | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.fs is not None and not 0 < self.fs < 1e6:
            raise InputError(f"The sampling rate is {self.fs:g}. Give it in Hz, such as 500.")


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
            for i, name in enumerate(self.choices[:40])
        )
        flag = "--" + self.option.replace("_", "-")
        remedy = f"{self.question} Give it with {flag}, or {self.option}= in Python"
        return f"{remedy}: {listed}." if listed else f"{remedy}."
