"""The table of stages in words, as the page, the summary and the PDF show it."""

from collections.abc import Mapping

from qtlag.arrays import within
from qtlag.beats import PACED_VENTRICLE, column, flagged
from qtlag.lag.analysis import Analysis
from qtlag.lag.stages import STAGE_TITLES, Stage, find_stages
from qtlag.lag.timeline import Timeline
from qtlag.phrases import NO_VALUE, clock, number

HEADINGS = ("Stage", "Time", "Rate (bpm)", "Fall (bpm)", "QT (ms)", "QTcF (ms)", "QTcB (ms)")
KEY = (
    "Fall is heart-rate recovery: the drop from the peak. QTcF is Fridericia's correction and QTcB "
    "Bazett's; neither allows for the lag."
)
_IN_DOUBT = "?"
_TWO_ENDS = "Where two values stand, T end has two candidates, and the lags rest on the first."
_WHOLE = "whole"
_TITLES = STAGE_TITLES | {_WHOLE: "Whole recording"}


def shown_stages(analysis: Analysis) -> Mapping[str, Stage | None]:
    """A recording with no rest, peak or recovery is given by the medians of all its beats."""
    if any(analysis.moments.values()):
        return analysis.moments
    beats, excluded_s = analysis.beats, analysis.settings.excluded_s
    kept = beats[~within(column(beats, "r_s"), *excluded_s)]
    if kept.empty:
        return analysis.moments
    whole = Timeline(rest_s=analysis.course.series.span_s)
    return {_WHOLE: find_stages(kept, whole, unknown_rate_s=analysis.basis.unknown_rate_s)["rest"]}


def paced_caveat(analysis: Analysis) -> str:
    """It stands beside every table of QT. Empty unless a pacemaker drives the ventricle."""
    paced = flagged(analysis.beats, PACED_VENTRICLE)
    return (
        f"The ventricle is paced in {paced.sum():,} of {len(paced):,} beats: a paced QT and QTc "
        "include the wide QRS complex, and are not comparable with others."
    ) * bool(paced.any())


def stage_rows(stages: Mapping[str, Stage | None]) -> dict[str, tuple[str, ...]]:
    """The cells under `HEADINGS`, for each stage that the recording has."""
    return {name: _cells(name, stage) for name, stage in stages.items() if stage}


def stages_key(stages: Mapping[str, Stage | None]) -> str:
    doubt = [f"{_IN_DOUBT} marks a QT whose T ends are in doubt."] if _any_in_doubt(stages) else []
    two = [_TWO_ENDS] if any_with_two_ends(stages) else []
    return " ".join([KEY, *doubt, *two])


def short_stages_key(stages: Mapping[str, Stage | None]) -> str:
    """It fits on one line under the page's table."""
    doubt = [f"{_IN_DOUBT} T end in doubt"] if _any_in_doubt(stages) else []
    first = "or: a second T end" if any_with_two_ends(stages) else "Fall: heart-rate recovery"
    return " · ".join([first, "F: Fridericia", "B: Bazett", *doubt])


def any_with_two_ends(stages: Mapping[str, Stage | None]) -> bool:
    return any(stage and stage.other_qt_ms for stage in stages.values())


def _any_in_doubt(stages: Mapping[str, Stage | None]) -> bool:
    return any(stage and stage.doubtful and stage.qt_ms for stage in stages.values())


def stages_text(stages: Mapping[str, Stage | None]) -> list[str]:
    """The table as lines of plain text, or none where it would be empty."""
    rows = list(stage_rows(stages).values())
    return [
        f"{title:<16}" + "".join(f"{cell:>12}" for cell in cells)
        for title, *cells in ([HEADINGS, *rows] if rows else [])
    ]


def _cells(name: str, stage: Stage) -> tuple[str, ...]:
    doubt = _IN_DOUBT if stage.doubtful else ""

    def interval(name: str) -> str:
        values_ms = (getattr(end, name) for end in (stage, stage.at_other_end))
        known = [number(value_ms, 0) for value_ms in values_ms if value_ms is not None]
        return " or ".join(known) + doubt if known else NO_VALUE

    return (
        _TITLES[name],
        NO_VALUE if name == _WHOLE else clock(stage.time_s),
        number(stage.heart_rate_bpm, 0),
        number(stage.heart_rate_recovery_bpm, 0),
        *map(interval, ("qt_ms", "qtcf_ms", "qtcb_ms")),
    )
