"""The table of moments in words, as the page, the summary and the PDF show it."""

from collections.abc import Mapping

from qtlag.lag.moments import MOMENT_TITLES, Moment
from qtlag.phrases import NO_VALUE, clock, number

HEADINGS = ("Moment", "Time", "Rate (bpm)", "Fall (bpm)", "QT (ms)", "QTcF (ms)", "QTcB (ms)")
KEY = (
    "Fall is heart-rate recovery: the drop from the peak. QTcF is Fridericia's correction and QTcB "
    "Bazett's; neither allows for the lag."
)
_IN_DOUBT = "?"


def moment_rows(moments: Mapping[str, Moment | None]) -> dict[str, tuple[str, ...]]:
    """The cells under `HEADINGS`, for each moment that the recording has."""
    return {name: _cells(name, moment) for name, moment in moments.items() if moment}


def moments_key(moments: Mapping[str, Moment | None]) -> str:
    doubt = f"{_IN_DOUBT} marks a QT whose T ends are in doubt."
    return f"{KEY} {doubt}" if _any_in_doubt(moments) else KEY


def short_moments_key(moments: Mapping[str, Moment | None]) -> str:
    """It fits on one line under the page's table."""
    doubt = [f"{_IN_DOUBT} T end in doubt"] if _any_in_doubt(moments) else []
    return " · ".join(["Fall: heart-rate recovery", "F: Fridericia", "B: Bazett", *doubt])


def _any_in_doubt(moments: Mapping[str, Moment | None]) -> bool:
    return any(moment and moment.doubtful and moment.qt_ms for moment in moments.values())


def moments_text(moments: Mapping[str, Moment | None]) -> list[str]:
    """The table as lines of plain text, or none where it would be empty."""
    rows = list(moment_rows(moments).values())
    return [
        f"{title:<16}" + "".join(f"{cell:>12}" for cell in cells)
        for title, *cells in ([HEADINGS, *rows] if rows else [])
    ]


def _cells(name: str, moment: Moment) -> tuple[str, ...]:
    doubt = _IN_DOUBT if moment.doubtful else ""
    intervals = (
        NO_VALUE if value_ms is None else number(value_ms, 0) + doubt
        for value_ms in (moment.qt_ms, moment.qtcf_ms, moment.qtcb_ms)
    )
    return (
        MOMENT_TITLES[name],
        clock(moment.time_s),
        number(moment.heart_rate_bpm, 0),
        number(moment.heart_rate_recovery_bpm, 0),
        *intervals,
    )
