"""From the time stamps of samples to one rate, and a place for each sample. Gaps stay gaps.

The sampling period is the least-squares slope of time against sample count. A stamp's lateness is
its residual from that line. Jitter scatters the lateness, and lost samples raise it for good.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qtlag.arrays import FloatArray, IntArray, robust_sd
from qtlag.errors import InputError
from qtlag.formats.channels import Channel
from qtlag.formats.tables.packets import Fingerprints, burst_starts, counted_again, sent_again

_NEIGHBOURS = 9  # stamps on each side of a step, whose median lateness is compared
_STRIDE = 50  # stamps; over so many, their rounding hardly matters
_MANY_STAMPS = 100_000
_SLOWEST_WHOLE_HZ = 90  # a slower rate is not rounded to a whole number
_MOST_GAPS = 200_000
_MOST_ROUNDING = 1.55  # the longest step over the shortest: 3 ms and 2 ms at 360 Hz
# A steady clock's lateness varies by no more than the largest of these: a time, a number of
# packets, and a share of the recording's length.
_MOST_JITTER_S, _MOST_LATE_PACKETS, _MOST_DRIFT = 0.25, 4, 2e-4
# A gap is a jump in lateness of so many periods and robust SDs, of which so many periods remain.
_LEAST_GAP_IN_PERIODS, _LEAST_GAP_IN_SDS, _LEAST_LASTING_IN_PERIODS = 0.6, 2.5, 0.75
_ARRIVAL_TOLERANCE = 0.03  # how far the rate of arrival may be from the stated one
_RESTART_S = 5.0  # a longer step back may be a clock that starts again
_MOST_RESTARTS, _LEAST_INTERLEAVED = 0.01, 0.1  # shares of the rows
LEAST_COUNTING = 0.5  # the share of a counter's steps that are 1
_LEAST_SHARED = 0.4  # the share of rows with the stamp of the row before, in a file of packets
FINEST_STAMP_S = 1e-3


class NoSteadyRate(InputError):
    """The stamps give no rate, so that one from elsewhere may be used."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Row `rows[i]` of the table is sample `places[i]`. None stands for 0, 1, 2 and so on."""

    fs: float
    samples: int
    rows: IntArray | None = None
    places: IntArray | None = None
    warnings: tuple[str, ...] = ()
    from_bursts: bool = False
    """Stamps of arrival show a lost burst, but not a few lost samples."""

    @property
    def missing(self) -> int:
        return 0 if self.places is None else self.samples - len(self.places)

    def with_warning(self, warning: str) -> "Grid":
        return replace(self, warnings=(*self.warnings, warning))

    def channel(self, name: str, unit: str | None, column: Callable[[], FloatArray]) -> Channel:
        """`column` gives a value for each row of the table."""
        return Channel(
            name, unit, self.fs, self.samples, lambda: self.place(column()), missing=self.missing
        )

    def place(self, values: FloatArray) -> FloatArray:
        ordered = values if self.rows is None else values[self.rows]
        if self.places is None:
            return ordered
        placed = np.full(self.samples, np.nan)
        placed[self.places] = ordered
        return placed


def time_order(time_s: FloatArray) -> IntArray | None:
    """The rows that have a time, earliest first. None if that is all of them, as they are."""
    if np.all(np.diff(time_s) >= 0):
        return None
    known = np.flatnonzero(np.isfinite(time_s))
    order = np.argsort(time_s[known], kind="stable")
    steps = np.diff(time_s[known])
    # Late packets or a sorted sheet are harmless. A clock that starts again would interleave.
    restarts = np.flatnonzero(steps < -_RESTART_S)
    interleaves = len(restarts) and np.mean(np.abs(np.diff(order)) > 1) > _LEAST_INTERLEAVED
    if interleaves and len(restarts) < _MOST_RESTARTS * len(known):
        raise InputError(
            f"Time starts again at data row {known[restarts[0] + 1] + 1}, so the file holds more "
            "than one recording. Save each in a file of its own."
        )
    return known[order]


def sample_grid(time_s: FloatArray, fs: float | None, fingerprints: Fingerprints) -> Grid:
    """`fs` is the rate that the header or the user gave, if any."""
    if len(time_s) > _MANY_STAMPS:
        steps_s = np.diff(time_s)
        if 0 < steps_s.max() < _MOST_ROUNDING * steps_s.min():  # no gap, so a few stamps will do
            rate = _fitted_grid(time_s[::_STRIDE]).fs * _STRIDE
            return Grid(_rounded_rate(rate, time_s[-1] - time_s[0]), len(time_s))
    rows, warnings = _rows_in_order(time_s, fingerprints)
    time_s = time_s[rows]
    if len(time_s) < 2 or time_s[0] == time_s[-1]:
        raise NoSteadyRate("The time column never advances. Give the rate with --fs.")
    bursts = burst_starts(time_s, fs)
    grid = _fitted_grid(time_s) if bursts is None else _grid_of_bursts(time_s, bursts, fs)
    return replace(grid, rows=rows, warnings=(*warnings, *grid.warnings))


def counted_grid(counter: FloatArray, fs: float, fingerprints: Fingerprints) -> Grid | None:
    """From a sample counter that may wrap around. None if it shows nothing, or is no counter."""
    if len(counter) < 2 or not np.all(np.isfinite(counter) & (counter == np.round(counter))):
        return None
    counts = (counter - counter.min()).astype(np.int64)
    steps, wrap = np.diff(counts), int(counts.max()) + 1
    if np.mean(steps == 1) < LEAST_COUNTING or np.all(steps % wrap == 1):
        return None
    if np.any(steps == 1 - wrap):
        again = counted_again(counts, wrap, fingerprints)
        rows = np.flatnonzero(~again)
        places = np.append(0, np.cumsum(np.diff(counts[rows]) % wrap))
    else:
        rows = np.argsort(counts, kind="stable")
        again = sent_again(counter[rows], rows, fingerprints)
        rows = rows[~again]
        places = counts[rows]
    if np.any(np.diff(places) == 0):
        return None
    warnings = copies_warning(again.sum())
    if lost := places[-1] + 1 - len(places):
        warnings.append(f"At least {lost:,} samples were lost. The gaps are kept as gaps.")
    return Grid(fs, int(places[-1]) + 1, rows, places, tuple(warnings))


def _rows_in_order(time_s: FloatArray, fingerprints: Fingerprints) -> tuple[IntArray, list[str]]:
    """The rows that have a time, earliest first, and each sample once."""
    order, steps_s = time_order(time_s), np.diff(time_s)
    rows = np.arange(len(time_s)) if order is None else order
    if np.mean(steps_s == 0) > _LEAST_SHARED and np.sum(steps_s < 0) > np.sum(steps_s > 0):
        raise InputError(
            "Time runs backwards and rows share stamps, so the order of the samples is unknown. "
            "Export the recording with its earliest sample first."
        )
    again = sent_again(time_s[rows], rows, fingerprints) if len(rows) else np.zeros(0, bool)
    rows, warnings = rows[~again], copies_warning(again.sum())
    if np.any(np.diff(rows) < 0):
        warnings.append("Some rows were out of order, and were sorted by their time.")
    return rows, warnings


def copies_warning(rows: int) -> list[str]:
    return [f"Rows that were sent twice were left out: {rows:,}."] if rows else []


def _grid_of_bursts(time_s: FloatArray, starts: IntArray, fs: float | None) -> Grid:
    """A burst arrives after its last sample was taken, so it counts as a packet that ends then."""
    sizes = np.diff(starts, append=len(time_s))
    cycles_s = np.diff(time_s[starts])
    period_s = 1 / fs if fs else np.median(cycles_s / sizes[1:])
    taken_s = sizes * period_s
    taken_s[-1] = max(taken_s[-1], np.median(taken_s))  # the recording may stop within a burst
    begun_s = np.maximum.accumulate(time_s[starts] - taken_s)
    shortest_gap_s = _LEAST_GAP_IN_PERIODS * float(np.median(cycles_s))
    grid = replace(_fitted_grid(begun_s.repeat(sizes), shortest_gap_s), from_bursts=True)
    if fs and abs(grid.fs / fs - 1) < _ARRIVAL_TOLERANCE:
        return replace(grid, fs=fs)
    return grid.with_warning(
        "The times come in bursts, so the rate is an estimate. If you know it, give --fs."
    )


def _fitted_grid(time_s: FloatArray, shortest_gap_s: float = 0.0) -> Grid:
    """From stamps in order. Devices that send packets give all samples of one the same stamp."""
    starts = np.flatnonzero(np.diff(time_s, prepend=-np.inf) > 0)
    stamps_s = time_s[starts] - time_s[0]
    period_s = _rough_period(stamps_s, starts)
    gaps = _gaps(stamps_s, starts, period_s, shortest_gap_s)
    period_s = _fitted_period(stamps_s, starts, gaps) or period_s
    lateness_s = stamps_s - starts * period_s
    missing = np.zeros(len(starts), dtype=np.int64)
    missing[gaps + 1] = np.maximum(np.round(_level_steps(lateness_s, gaps) / period_s), 0)
    if starts[1] < np.median(np.diff(starts)):  # the recording starts within a packet
        missing[1] = 0
    missing = np.cumsum(missing)
    packet_s = period_s * len(time_s) / len(starts)
    allowed_s = max(_MOST_JITTER_S, _MOST_LATE_PACKETS * packet_s, _MOST_DRIFT * stamps_s[-1])
    if np.ptp(lateness_s - missing * period_s) > allowed_s:
        raise NoSteadyRate(
            "The time stamps do not follow one sampling rate. "
            "If the samples are evenly spaced, give the rate with --fs."
        )
    fs = _rounded_rate(1 / period_s, stamps_s[-1])
    return grid_with_gaps(fs, np.repeat(missing, np.diff(starts, append=len(time_s))))


def grid_with_gaps(fs: float, missing: IntArray) -> Grid:
    """`missing` has, for each row, how many samples were lost up to it."""
    if missing[-1] == 0:
        return Grid(fs, len(missing))
    warning = f"{missing[-1] / fs:,.2f} s of signal are missing. The gaps are kept as gaps."
    places = np.arange(len(missing)) + missing
    return Grid(fs, int(places[-1]) + 1, None, places, (warning,))


def overruled_rate(stated_fs: float, used_fs: float, source: str = "its times") -> str:
    return f"The file states {stated_fs:g} Hz, but {used_fs:g} Hz from {source} is used."


def _rounded_rate(fs: float, duration_s: float) -> float:
    """A whole number, if that would move the last sample by less than its stamp's own error."""
    moved_s = abs(round(fs) / fs - 1) * duration_s
    whole = round(fs) >= _SLOWEST_WHOLE_HZ and moved_s < max(0.5 / fs, FINEST_STAMP_S)
    return float(round(fs)) if whole else fs


def _rough_period(stamps_s: FloatArray, starts: IntArray) -> float:
    """Over many steps, since rounded stamps make a single step wrong: 333 Hz for 360."""
    stride = max(min(_STRIDE, len(starts) // 4), 1)
    return float(np.median(np.diff(stamps_s[::stride]) / np.diff(starts[::stride])))


def _fitted_period(stamps_s: FloatArray, starts: IntArray, gaps: IntArray) -> float:
    """The slope of time against count that all the stretches between gaps share."""
    firsts = np.append(0, gaps + 1)
    sizes = np.diff(firsts, append=len(starts))
    centred = starts - np.repeat(np.add.reduceat(starts, firsts) / sizes, sizes)
    return float(centred @ stamps_s / (centred @ centred or 1))


def _gaps(stamps_s: FloatArray, starts: IntArray, period_s: float, shortest_s: float) -> IntArray:
    """Steps after which the clock stays ahead of the count. After jitter, it falls back."""
    lateness_s = stamps_s - starts * period_s
    excess_s = np.diff(lateness_s)
    jitter_s = robust_sd(excess_s[:_MANY_STAMPS])
    least_s = max(_LEAST_GAP_IN_PERIODS * period_s, _LEAST_GAP_IN_SDS * jitter_s, shortest_s)
    candidates = np.flatnonzero(excess_s > least_s)[:_MOST_GAPS]
    lasting_s = _level_steps(lateness_s, candidates, apart=False)
    return candidates[lasting_s > max(least_s, _LEAST_LASTING_IN_PERIODS * period_s)]


def _level_steps(lateness_s: FloatArray, steps: IntArray, apart: bool = True) -> FloatArray:
    """The change of level across each step. With `apart`, no level reaches past another step."""
    reach = np.arange(_NEIGHBOURS)
    first, last = np.zeros_like(steps), np.full_like(steps, len(lateness_s) - 1)
    if apart:
        first[1:], last[:-1] = steps[:-1] + 1, steps[1:]
    before = lateness_s[np.maximum(steps[:, None] - reach, first[:, None])]
    after = lateness_s[np.minimum(steps[:, None] + 1 + reach, last[:, None])]
    change: FloatArray = np.median(after, axis=1) - np.median(before, axis=1)
    return change
