"""From the time stamps of samples to one rate, and a place for each sample. Gaps stay gaps."""

from dataclasses import dataclass

import numpy as np

from qtlag.arrays import FloatArray, IntArray, robust_sd
from qtlag.errors import InputError

_NEIGHBOURS = 9
_STRIDE = 50
_MANY_STAMPS = 100_000
_SLOWEST_WHOLE_HZ = 90
_MOST_GAPS = 200_000


@dataclass(frozen=True, eq=False)
class Grid:
    """Row `rows[i]` of the table is sample `places[i]`. None stands for 0, 1, 2 and so on."""

    fs: float
    samples: int
    rows: IntArray | None = None
    places: IntArray | None = None
    warnings: tuple[str, ...] = ()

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
    restarts = np.flatnonzero(steps < -5.0)
    if 0 < len(restarts) < 0.01 * len(known) and np.mean(np.abs(np.diff(order)) > 1) > 0.1:
        raise InputError(
            f"Time starts again at data row {known[restarts[0] + 1] + 1}, so the file holds more "
            "than one recording. Save each in a file of its own."
        )
    return known[order]


def sample_grid(time_s: FloatArray) -> Grid:
    if len(time_s) > _MANY_STAMPS:
        steps_s = np.diff(time_s)
        if (
            0 < steps_s.max() < 1.55 * steps_s.min()
        ):  # no gap and no packet, so a few stamps will do
            return Grid(
                _rate(sample_grid(time_s[::_STRIDE]).fs * _STRIDE, time_s[-1] - time_s[0]),
                len(time_s),
            )
    rows = time_order(time_s)
    warnings = []
    if rows is not None:
        steps_s = np.diff(time_s)
        if np.mean(steps_s == 0) > 0.4 and np.sum(steps_s < 0) > np.sum(steps_s > 0):
            raise InputError(
                "Time runs backwards and rows share stamps, so the order of the samples is unknown. "
                "Export the recording with its earliest sample first."
            )
        if np.any(np.diff(rows) < 0):
            warnings.append("Some rows were out of order, and were sorted by their time.")
        time_s = time_s[rows]
    # Devices that send packets give every sample of a packet the same stamp.
    starts = np.flatnonzero(np.diff(time_s, prepend=-np.inf) > 0)
    if len(starts) < 2:
        raise InputError("The time column never advances. Remove it, and give the rate with --fs.")
    stamps_s = time_s[starts] - time_s[0]
    period_s = _rough_period(stamps_s, starts)
    gaps = _gaps(stamps_s, starts, period_s)
    period_s = _fitted_period(stamps_s, starts, gaps) or period_s
    lateness_s = stamps_s - starts * period_s
    missing = np.zeros(len(starts), dtype=np.int64)
    missing[gaps + 1] = np.maximum(np.round(_level_steps(lateness_s, gaps) / period_s), 0)
    missing = np.cumsum(missing)
    packet_s = period_s * len(time_s) / len(starts)
    if np.ptp(lateness_s - missing * period_s) > max(0.25, 4 * packet_s, 2e-4 * stamps_s[-1]):
        raise InputError(
            "The time stamps do not follow one sampling rate. "
            "If the samples are evenly spaced, remove the time column and give the rate with --fs."
        )
    fs = _rate(1 / period_s, stamps_s[-1])
    if missing[-1] == 0:
        return Grid(fs, len(time_s), rows, None, tuple(warnings))
    warnings.append(f"{missing[-1] / fs:,.2f} s of signal are missing. The gaps are kept as gaps.")
    places = np.arange(len(time_s)) + np.repeat(missing, np.diff(starts, append=len(time_s)))
    return Grid(fs, int(places[-1]) + 1, rows, places, tuple(warnings))


def _rate(fs: float, duration_s: float) -> float:
    """A whole number, if that would move the last sample by less than its stamp's own error."""
    whole = round(fs) >= _SLOWEST_WHOLE_HZ and abs(round(fs) / fs - 1) * duration_s < max(
        0.5 / fs, 1e-3
    )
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


def _gaps(stamps_s: FloatArray, starts: IntArray, period_s: float) -> IntArray:
    """Steps after which the clock stays ahead of the count. After jitter, it falls back."""
    lateness_s = stamps_s - starts * period_s
    excess_s = np.diff(lateness_s)
    jitter_s = robust_sd(excess_s[:100_000])
    least_s = max(0.6 * period_s, 2.5 * jitter_s)
    candidates = np.flatnonzero(excess_s > least_s)[:_MOST_GAPS]
    return candidates[
        _level_steps(lateness_s, candidates, apart=False) > max(least_s, 0.75 * period_s)
    ]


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
