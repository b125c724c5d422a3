"""Times as people type them: `3:20`, `1:03:20` or plain seconds."""

import math
import re
import unicodedata

from qtlag.arrays import Span
from qtlag.errors import InputError
from qtlag.phrases import clock

_CLOCK = re.compile(r"(?:(\d+):(?=[0-5]\d:))?(\d+):([0-5]\d(?:\.\d*)?)")


def parse_time(text: str | float | None) -> float:
    """Seconds from the start of the recording. A decimal comma and a closing "s" are understood."""
    plain = unicodedata.normalize("NFKC", "" if text is None else str(text))
    plain = plain.strip().removesuffix("s").strip().replace("−", "-")
    # In "1,200" the comma might part thousands, so only one or two decimals may follow it.
    plain = re.sub(r",(?=\d\d?$)", ".", plain)
    if match := _CLOCK.fullmatch(plain):
        hours, minutes, seconds = (float(part or 0) for part in match.groups())
        return 3600 * hours + 60 * minutes + seconds
    try:
        time_s = float(plain)
    except ValueError:
        time_s = math.nan
    if not math.isfinite(time_s):
        problem = f"“{text}” is not a time." if plain else "No time was given."
        raise InputError(f"{problem} Give minutes and seconds, as 3:20, or seconds, as 200.")
    return time_s


def time_in_words(time_s: float) -> str:
    """A time as it is typed, for a box or an error. It has decimals only where it needs them."""
    return clock(time_s, 2).rstrip("0").rstrip(".") if math.isfinite(time_s) else str(time_s)


def span_in_words(span: Span) -> str:
    return " to ".join(map(time_in_words, span))
