"""The time column of a lab export, whose header states the rate more exactly than the times do."""

from dataclasses import replace

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.headings import SECONDS
from qtlag.formats.options import same_rate
from qtlag.formats.tables.clock import (
    Grid,
    NoSteadyRate,
    grid_with_gaps,
    overruled_rate,
    sample_grid,
)
from qtlag.formats.tables.table import Table

_MOST_DECIMALS = 9
_LAST_STAMPS = 1000  # which are the coarsest, where a fixed number of digits is written
_WHOLE_WITHIN = 1e-4  # allows for the rounding of floats
_MOST_HEADER_ERROR = 1e-5  # of an interval that is written with six digits
_HALF_A_STEP = 0.5


def export_grid(table: Table, timed: range, rows: int, fs: float) -> Grid:
    """The first `rows` at the header's rate `fs`, unless a column among `timed` says otherwise."""
    for column in timed:
        try:
            stamps, unit_s = table.times(column, rows)
        except InputError:
            continue  # a date
        if rows > 1 and np.isfinite(stamps).all() and np.ptp(stamps) > 0:
            return _grid(table, stamps, unit_s or _nearest_unit_s(stamps, fs), fs)
    return Grid(fs, rows)


def _nearest_unit_s(stamps: FloatArray, fs: float) -> float:
    """Seconds, unless another unit bears out the header."""
    steps = (float(np.median(np.diff(stamps))), float(np.ptp(stamps)) / (len(stamps) - 1))
    fitting = (
        unit for unit in SECONDS.values() for step in steps if same_rate(step * unit, 1 / fs)
    )
    return next(fitting, 1.0)


def _grid(table: Table, stamps: FloatArray, unit_s: float, fs: float) -> Grid:
    if grid := _at_stated_rate(stamps, 1 / (unit_s * fs), fs):
        return grid
    try:
        grid = sample_grid(stamps * unit_s, fs, table.fingerprints)
    except InputError as error:
        reason = "follow no steady rate" if isinstance(error, NoSteadyRate) else "go back"
        warning = f"The times {reason}, so rows were taken as {fs:g} Hz with no gaps."
        return Grid(fs, len(stamps), warnings=(warning,))
    if same_rate(grid.fs, fs):
        return replace(grid, fs=fs)
    return grid.with_warning(overruled_rate(fs, grid.fs))


def _at_stated_rate(stamps: FloatArray, step: float, fs: float) -> Grid | None:
    """If rounding and a few gaps explain the stamps, which should advance by `step`."""
    last_digit = _last_digit(stamps[-_LAST_STAMPS:])
    allowed = _HALF_A_STEP + (0 if _is_whole(step / last_digit) else last_digit / step)
    elapsed = (stamps - stamps[0]) / step
    excess = np.diff(elapsed, prepend=-1) - 1
    missing = np.where(excess > allowed, np.round(excess), 0).astype(np.int64)
    places = np.arange(len(stamps)) + np.cumsum(missing)
    fits = np.ptp(elapsed - places) <= allowed + _MOST_HEADER_ERROR * elapsed[-1]
    return grid_with_gaps(fs, np.cumsum(missing)) if fits and np.median(missing) == 0 else None


def _last_digit(stamps: FloatArray) -> float:
    """What the stamps were rounded to."""
    decimals = (n for n in range(_MOST_DECIMALS) if _is_whole(stamps * 10.0**n))
    return 10.0 ** -next(decimals, _MOST_DECIMALS)


def _is_whole(values: FloatArray | float) -> bool:
    return bool(np.allclose(values, np.round(values), 0, _WHOLE_WITHIN))
