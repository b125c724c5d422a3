"""The words and number formats that the page, the command line and the report share."""

import math

from qtlag.arrays import Span

METHOD_EXPLANATIONS = {
    "Memory fit": "lag and QT-RR law fitted together, on every beat",
    "Ramp method": "the shift that lays QT on memoryless QT over each ramp",
}
INTERVALS = "Ranges are 95% intervals. The ramp method's cover noise only, not bias."
NOT_A_DEVICE = "For research only. qtlag is not a medical device and gives no diagnosis."
NO_VALUE = "–"


def number(value: float | None, digits: int = 1) -> str:
    if value is None or math.isnan(value):
        return NO_VALUE
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")


def seconds(value: float | None) -> str:
    return NO_VALUE if value is None else f"{number(value)} s"


def whole_seconds(value: float | None) -> str:
    return NO_VALUE if value is None else f"{number(value, 0)} s"


def quantity(value: float | None, limits: Span | None, unit: str, digits: int) -> str:
    """As it is quoted: "42 s (30 to 54)"."""
    if value is None or math.isnan(value):
        return NO_VALUE
    text = f"{number(value, digits)} {unit}".rstrip()
    return f"{text} ({interval(limits, digits)})" if limits else text


def lag(value: float | None, limits: Span | None = None) -> str:
    return quantity(value, limits, "s", 0)


def interval(limits: Span, digits: int = 0) -> str:
    """Rounded outward where it would read "30 to 30"."""
    low, high = limits
    if round(low, digits) == round(high, digits):
        scale = 10**digits
        low, high = math.floor(low * scale) / scale, math.ceil(high * scale) / scale
    return f"{number(low, digits)} to {number(high, digits)}"


def span(limits: Span | None, digits: int = 0) -> str:
    if limits is None:
        return NO_VALUE
    return f"{number(limits[0], digits)} to {number(limits[1], digits)} s"


def clock(time_s: float, digits: int = 0) -> str:
    """m:ss, and h:mm:ss from an hour on. `qtlag.times.parse_time` reads it back."""
    minutes, rest_s = divmod(round(abs(time_s), digits), 60)
    hours, minutes = divmod(int(minutes), 60)
    sign = "−" if round(time_s, digits) < 0 else ""
    width = digits + 3 if digits else 2
    whole_minutes = f"{hours}:{minutes:02}" if hours else f"{minutes}"
    return f"{sign}{whole_minutes}:{rest_s:0{width}.{digits}f}"


def clock_span(limits: Span) -> str:
    return f"{clock(limits[0])} to {clock(limits[1])}"


def duration(duration_s: float) -> str:
    if duration_s < 120:
        return f"{duration_s:.3g} s"
    return f"{duration_s / 60:.1f} min" if duration_s < 7200 else f"{duration_s / 3600:.1f} h"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def first_few(names: list[str], most: int = 5) -> str:
    """Such as "a, b, c and 4 more"."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def simulated_notice(true_lags_s: Span | None) -> str:
    if true_lags_s is None:
        return "Simulated data."
    return (
        f"Simulated data. True lags: exercise {true_lags_s[0]:g} s, recovery {true_lags_s[1]:g} s."
    )


def with_interval(value: float | None, limits: Span | None) -> str:
    return seconds(value) + (f" ({span(limits, 1)})" if limits else "")


def p_value(p: float) -> str:
    if math.isnan(p):
        return NO_VALUE
    return "<0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def p_is(text: str, name: str = "p") -> str:
    """A p-value's text as a statement: "p = 0.03", or "p < 0.001"."""
    return f"{name} < {text[1:]}" if text.startswith("<") else f"{name} = {text}"
