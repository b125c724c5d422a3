"""A lag as it is reported: its value, its interval, and how far to trust it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from qtlag.arrays import Span

GOOD, CAUTION, UNUSABLE = VERDICTS = ("good", "caution", "unusable")


@dataclass(frozen=True)
class Reason:
    """What is wrong and what to do about it. `text` names the times, and `spans_s` holds them."""

    verdict: str
    text: str
    spans_s: tuple[Span, ...] = ()


def gravest_first(reasons: Iterable[Reason]) -> tuple[Reason, ...]:
    """Equally grave reasons keep their order."""
    return tuple(sorted(reasons, key=lambda reason: -VERDICTS.index(reason.verdict)))


def verdict_of(reasons: Iterable[Reason]) -> str:
    return max((reason.verdict for reason in reasons), key=VERDICTS.index, default=GOOD)


@dataclass(frozen=True)
class Estimate:
    """A lag and its 95% interval, or None for both. An unusable lag may still have a value."""

    tau_s: float | None = None
    ci_s: Span | None = None
    reasons: tuple[Reason, ...] = ()

    @property
    def verdict(self) -> str:
        return UNUSABLE if self.tau_s is None else verdict_of(self.reasons)

    @property
    def usable(self) -> bool:
        return self.verdict != UNUSABLE

    @property
    def width_s(self) -> float:
        return self.ci_s[1] - self.ci_s[0] if self.ci_s else float("inf")

    def doubted(self, reasons: Iterable[Reason]) -> "Estimate":
        return replace(self, reasons=gravest_first((*self.reasons, *reasons)))
