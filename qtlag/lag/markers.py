"""The limits that a user can move by hand, and how far each may go."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qtlag import phrases
from qtlag.arrays import Span
from qtlag.errors import InputError, choose
from qtlag.lag.analysis import Analysis
from qtlag.lag.bouts import find_bouts
from qtlag.lag.ramps.limits import SHORTEST_RAMP_S
from qtlag.lag.series import SERIES_FS
from qtlag.lag.settings import Settings

RAMP_MARKERS = {
    "exercise_start": "Exercise ramp start",
    "exercise_end": "Exercise ramp end",
    "recovery_start": "Recovery ramp start",
    "recovery_end": "Recovery ramp end",
}
WINDOW_MARKERS = {
    "rest_window": "Rest window",
    "peak_window": "Peak window",
    "end_window": "End window",
}
_OFFERED_S = 60.0
_MARKED_SPANS = ("exercise_ramp_s", "recovery_ramp_s", *(f"{name}_s" for name in WINDOW_MARKERS))


@dataclass(frozen=True)
class Marker:
    """One end of a ramp, or the centre of a window. `span` is that whole ramp or window."""

    title: str
    time_s: float
    limits_s: Span
    span: Span
    placed: bool = True
    """False where no ramp was found: the marker waits at a likely place until it is moved."""


def markers_of(analysis: Analysis) -> dict[str, Marker]:
    """The markers that this analysis has. None can cross another or leave the data."""
    first, last = analysis.course.series.span_s
    exercise, recovery = analysis.exercise.ramp_s, analysis.recovery.ramp_s
    offered = _offered_ramps(analysis)
    markers = {}
    for phase, found, earliest, latest in (
        ("exercise", exercise, first, recovery[0] if recovery else last),
        ("recovery", recovery, exercise[1] if exercise else first, last),
    ):
        if ramp := found or offered.get(phase):
            limits = (earliest, ramp[1] - SHORTEST_RAMP_S), (ramp[0] + SHORTEST_RAMP_S, latest)
            for end, time_s, allowed in zip(("start", "end"), ramp, limits, strict=True):
                markers[f"{phase}_{end}"] = Marker(
                    RAMP_MARKERS[f"{phase}_{end}"], time_s, allowed, ramp, found is not None
                )
    if markers and analysis.course.windows:
        for (name, title), window in zip(
            WINDOW_MARKERS.items(), analysis.course.windows, strict=True
        ):
            half = (window[1] - window[0]) / 2
            markers[name] = Marker(title, window[0] + half, (first + half, last - half), window)
    return markers


def _offered_ramps(analysis: Analysis) -> dict[str, Span]:
    """Where the markers of a missing ramp wait: on their side of the peak, if the other leaves room."""
    bout = analysis.bout
    if bout is None or not analysis.course.transitions:
        return {}
    first, last = analysis.course.series.span_s
    exercise, recovery = analysis.exercise.ramp_s, analysis.recovery.ramp_s
    earliest = exercise[1] if exercise else bout.peak_s
    latest = recovery[0] if recovery else bout.peak_s
    start = max(min(bout.start_s, latest - _OFFERED_S), first)
    end = min(max(bout.end_s, earliest + _OFFERED_S), last)
    ramps = {
        "exercise": (start, min(max(bout.peak_s, start + _OFFERED_S), latest)),
        "recovery": (max(min(bout.peak_s, end - _OFFERED_S), earliest), end),
    }
    return {phase: ramp for phase, ramp in ramps.items() if ramp[1] - ramp[0] >= SHORTEST_RAMP_S}


def choose_bout(analysis: Analysis, time_s: float, earlier: Sequence[Settings] = ()) -> Settings:
    """The settings with the bout nearest to a time as the test. See `with_test` for its markers."""
    if not (analysis.bouts and abs(time_s) < float("inf")):
        raise InputError("There is no bout of exercise there to choose.")
    bout = min(analysis.bouts, key=lambda b: max(b.start_s - time_s, time_s - b.end_s))
    if bout == analysis.bout:
        return analysis.settings
    return with_test(analysis, bout.span_s, earlier)


def with_test(analysis: Analysis, test_s: Span | None, earlier: Sequence[Settings]) -> Settings:
    """Markers belong to their bout: it gets back those that it last had among `earlier` settings."""
    tests_s = {test_s, *(old.test_s for old in earlier)}
    bouts = {span: find_bouts(analysis.basis.series, span).test for span in tests_s}
    last = next(
        (old for old in reversed(earlier) if bouts[old.test_s] == bouts[test_s]), Settings()
    )
    return _with_markers_of(last, replace(analysis.settings, test_s=test_s))


def move_marker(analysis: Analysis, name: str, time_s: float, *, exactly: bool = False) -> Settings:
    """The settings with one marker moved as near to `time_s` as it may go, or else `exactly` there."""
    marker = choose(markers_of(analysis), name, "marker")
    if not abs(time_s) < float("inf"):
        raise InputError(f"{marker.title} needs a time in seconds.")
    snapped = round(time_s * SERIES_FS) / SERIES_FS
    moved = min(max(snapped, marker.limits_s[0]), marker.limits_s[1])
    if exactly and moved != snapped:
        earliest, latest = (phrases.clock(limit_s, 1) for limit_s in marker.limits_s)
        raise InputError(
            f"{marker.title} must lie between {earliest} and {latest}. It stays where it was."
        )
    start, end = marker.span
    phase, part = name.split("_")
    if part == "window":
        change = {f"{name}_s": (start + moved - marker.time_s, end + moved - marker.time_s)}
    else:
        change = {f"{phase}_ramp_s": (moved, end) if part == "start" else (start, moved)}
    return replace(analysis.settings, **change)  # type: ignore[arg-type]


def automatic_markers(settings: Settings) -> Settings:
    return _with_markers_of(Settings(), settings)


def _with_markers_of(source: Settings, settings: Settings) -> Settings:
    return replace(settings, **{name: getattr(source, name) for name in _MARKED_SPANS})
