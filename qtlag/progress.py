"""How long work tells its caller where it is."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[float, str], None]
"""Called with the share done (0 to 1) and the current step. It may raise to cancel the work."""


def silent(share: float, step: str) -> None:
    """Report to no one."""


def part_of(progress: Progress, done: int, total: int) -> Progress:
    """The progress of one of `total` equal parts, after `done` others."""
    count = f" ({done + 1} of {total})" if total > 1 else ""
    return lambda share, step: progress((done + share) / total, step + count)
