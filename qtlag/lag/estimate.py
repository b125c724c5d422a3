"""A lag as it is reported: its value, its interval, and how far to trust it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from qtlag import phrases
from qtlag.arrays import Span
from qtlag.lag.codes import Code
from qtlag.lag.series import Series

GOOD, CAUTION, UNUSABLE = VERDICTS = ("good", "caution", "unusable")
WIDE_INTERVAL_S = 35.0  # docs/accuracy.md has the errors of the lags on either side of it
USELESS_INTERVAL_S = 120.0
CORRECT_OR_OTHER_LEADS = "If you have the ECG, correct the marks there or try other leads."
LEAST_COVERAGE = 0.75
_SPANS_NAMED = 3
_MINOR = 0.1  # of the longest stretch: a shorter one is not worth naming beside it


@dataclass(frozen=True)
class Reason:
    """What is wrong and what to do about it. `text` names the times, and `spans_s` holds them all."""

    code: Code
    verdict: str
    text: str
    spans_s: tuple[Span, ...] = ()
    could_move_s: float = WIDE_INTERVAL_S / 2
    """How far the lag may be off for this reason. Where that is unknown, just enough for a caution."""

    def as_caution(self) -> "Reason":
        return replace(self, verdict=CAUTION)


def gravest_first(reasons: Iterable[Reason]) -> tuple[Reason, ...]:
    """Of equally grave reasons, first the one that could move the lag most. None is given twice."""
    by_text: dict[str, Reason] = {}
    for reason in sorted(reasons, key=lambda r: (-VERDICTS.index(r.verdict), -r.could_move_s)):
        by_text.setdefault(reason.text, reason)
    return tuple(by_text.values())


def verdict_of(reasons: Iterable[Reason]) -> str:
    return max((reason.verdict for reason in reasons), key=VERDICTS.index, default=GOOD)


@dataclass(frozen=True)
class Estimate:
    """A lag and its 95% interval, or None for both. An unusable lag may still have a value.

    The other measures, such as the QT/RR slope, use it too: `tau_s` and `ci_s` are then in their unit.
    """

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
    def codes(self) -> tuple[Code, ...]:
        return tuple(dict.fromkeys(reason.code for reason in self.reasons))

    @property
    def width_s(self) -> float:
        return self.ci_s[1] - self.ci_s[0] if self.ci_s else float("inf")

    def doubted(self, reasons: Iterable[Reason], *, first: bool = False) -> "Estimate":
        """With more reasons. With `first`, they precede its own that are equally grave."""
        joined = (*reasons, *self.reasons) if first else (*self.reasons, *reasons)
        return replace(self, reasons=gravest_first(joined))


@dataclass(frozen=True)
class LocalLag:
    """The overall lag of one stretch of a long record."""

    span_s: Span
    lag: Estimate


def reason_at(code: Code, verdict: str, fault: str, remedy: str, spans_s: Iterable[Span]) -> Reason:
    """A reason that names the longest few of the stretches to look at."""
    spans_s = tuple(sorted(spans_s))
    times = ", ".join(map(phrases.clock_span, longest_spans(spans_s)))
    if len(longest_spans(spans_s, _SPANS_NAMED + 1)) > _SPANS_NAMED:
        times += ", and more"
    return Reason(code, verdict, f"{fault}{f' ({times})' if times else ''}. {remedy}", spans_s)


def longest_spans(spans_s: Iterable[Span], most: int = _SPANS_NAMED) -> list[Span]:
    """The few that are worth naming, in order of time."""
    by_length = sorted(((end - start, (start, end)) for start, end in spans_s), reverse=True)
    return sorted(span for length, span in by_length[:most] if length >= _MINOR * by_length[0][0])


def width_reasons(name: str, lag: Estimate) -> list[Reason]:
    """What the width of its interval says about a lag, by either method."""
    if lag.tau_s is None or round(lag.width_s) <= WIDE_INTERVAL_S:
        return []
    fault = f"The interval of the {name} is {lag.width_s:.0f} s wide"
    if lag.width_s > USELESS_INTERVAL_S:
        text = f"{fault}, which says next to nothing. Check the T-end marks."
        return [Reason(Code.WIDE_INTERVAL, UNUSABLE, text)]
    text = f"{fault}. Quote it with the lag."
    return [Reason(Code.WIDE_INTERVAL, CAUTION, text, could_move_s=lag.width_s / 2)]


def coverage_reasons(part: Series, what: str) -> list[Reason]:
    """Whether enough of one part of the series has a QT that is not in doubt."""
    unsound = ~part.measured | part.doubtful
    if 1 - unsound.mean() >= LEAST_COVERAGE:
        return []
    code, state = Code.QT_MISSING, "missing or excluded"
    if part.doubtful.sum() > (~part.measured).sum():
        code, state = Code.QT_IN_DOUBT, "in doubt"
    fault = f"QT is {state} over much of the {what}"
    return [reason_at(code, CAUTION, fault, CORRECT_OR_OTHER_LEADS, part.stretches(unsound))]
