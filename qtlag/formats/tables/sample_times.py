"""The sampling rate of a table: from its time columns, its header, or the user."""

import re

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray, runs
from qtlag.errors import InputError
from qtlag.formats.headings import Role, role_of, split_unit
from qtlag.formats.options import OpenQuestion, ReadOptions, same_rate
from qtlag.formats.tables.cells import TELLING_ROWS
from qtlag.formats.tables.clock import Grid, NoSteadyRate, counted_grid, overruled_rate, sample_grid
from qtlag.formats.tables.packet_counter import packet_grid
from qtlag.formats.tables.table import Table
from qtlag.formats.tables.time_unit import guessed_unit_s

_LEAST_RISING = 0.4  # of the steps, when stamps are rounded
_LEAST_EVEN, _MOST_UNEVEN = 0.9, 0.55  # the share of steps that lie so near the usual one
_SHORTEST_EMPTY_GAP = 4  # rows
_MOST_COARSE = 0.1  # of the distinct stamps in the finest column
_UNSTATED_UNIT_S = 2.0  # sorts a column with no unit after one in seconds
_COUNTER = re.compile(
    r"(e[ck]g ?)?(packets?|package|pkt|pake[tk]|paquete?|frame|block|msg|message|seq|sequence|counter)"
    r"( ?(no|nr|num|nummer|number|id|idx|index|seq|count|counter|cnt))?"
)


def time_columns(table: Table) -> list[int]:
    """Those headed as time, the finest first. With none, those that plainly are time or a count."""
    named = table.columns(Role.TIME)
    if len(named) > 1:
        # A spreadsheet rounds long stamps until they hardly differ.
        distinct = {i: table.raw(i, TELLING_ROWS).nunique() for i in named}
        coarse = {i for i in named if distinct[i] < _MOST_COARSE * max(distinct.values())}
        named.sort(key=lambda i: (i in coarse, table.unit_s(i) or _UNSTATED_UNIT_S))
    if named or len(table.headings) < 2:
        return named
    ends = {0, 1, len(table.headings) - 1} & set(table.columns(None, Role.ECG, Role.PERHAPS_ECG))
    likely = sorted(ends.union(table.columns(Role.LIKELY_TIME, Role.INDEX)))
    return [i for i in likely if _rises(table, i, TELLING_ROWS) and _rises(table, i, table.rows)]


def _rises(table: Table, column: int, rows: int) -> bool:
    """Beyond the first column it must rise evenly, or a distance would pass for time."""
    try:
        values, _ = table.times(column, rows)
    except InputError:
        return False
    steps = np.diff(values[np.isfinite(values)])
    role = role_of(table.headings[column])
    if not len(steps) or np.mean(steps > 0) <= (0 if role is Role.LIKELY_TIME else _LEAST_RISING):
        return False
    usual = np.median(steps[steps > 0])
    is_even = bool(np.mean(np.abs(steps / usual - 1) < _MOST_UNEVEN) > _LEAST_EVEN)
    never_falls = bool(np.all(steps >= 0))
    if role is Role.INDEX and usual == 1:
        return never_falls
    if column == 0 or role is Role.LIKELY_TIME:
        return never_falls or is_even
    return never_falls and is_even


def skipping_counter(table: Table) -> list[int]:
    """The first counter of samples that leaves some out, if there is one."""
    for column in table.columns(Role.INDEX):
        if pd.api.types.is_integer_dtype(counter := table.raw(column)) and len(counter) > 1:
            skips = np.diff(counter)
            if skips.min() == np.median(skips) == 1 < skips.max():
                return [column]
    return []


def grid_of(table: Table, timed: list[int], options: ReadOptions) -> Grid:
    """Times go before a rate in the header, and `--fs` before the header too."""
    fs = (table.fs or options.fs) if options.fs_is_fallback else (options.fs or table.fs)
    grid, failure = _first_timed_grid(table, timed, fs)
    if grid is None:
        if failure and not (fs and isinstance(failure, NoSteadyRate)):
            raise failure
        if fs is None:
            raise OpenQuestion("The file does not say its sampling rate. What is it, in Hz?", "fs")
        grid = _untimed_grid(table, fs)
        if failure:
            grid = grid.with_warning(
                f"The times follow no steady rate, so rows were taken as {fs:g} Hz."
            )
    elif grid.from_bursts and (counted := _counter_grid(table, grid.fs)):
        grid = counted if counted.samples > grid.samples else grid
    if table.fs and not same_rate(table.fs, grid.fs):
        source = "--fs" if grid.fs == options.fs else "its times"
        grid = grid.with_warning(overruled_rate(table.fs, grid.fs, source))
    return grid


def _first_timed_grid(
    table: Table, timed: list[int], fs: float | None
) -> tuple[Grid | None, InputError | None]:
    """From the first column that gives a rate, and best from one that bears out `fs`."""
    grids, failures = [], []
    for column in timed:
        try:
            grid = _timed_grid(table, column, fs)
        except NoSteadyRate as failure:
            failures.append(failure)
            continue
        if grid and (fs is None or same_rate(grid.fs, fs)):
            return grid, None
        grids += [grid] if grid else []
    return next(iter(grids), None), next(iter(failures), None)


def _timed_grid(table: Table, column: int, fs: float | None) -> Grid | None:
    """None where the column may as well count samples, or says nothing that `fs` does not."""
    stamps, unit_s = table.clock_s(column), table.unit_s(column)
    start = 0.0
    if stamps is not None:
        unit_s = 1.0
    elif pd.api.types.is_integer_dtype(raw := table.raw(column)):
        # Nanoseconds since 1970 need all 64 bits, so the start goes before they become floats.
        stamps, start = (raw - raw.min()).to_numpy(dtype=float), float(raw.min())
    else:
        stamps = table.numbers(column)
        start = float(np.fmin.reduce(stamps[:TELLING_ROWS], initial=np.inf))
    if np.isnan(stamps).mean() >= _LEAST_RISING:  # only the first row of a packet has a stamp
        stamps = _filled_down(table, stamps)
    unit_s = unit_s or guessed_unit_s(stamps[:TELLING_ROWS], start, table.headings[column], fs)
    if unit_s is None:
        return None
    return sample_grid(stamps if unit_s == 1 else stamps * unit_s, fs, table.fingerprints)


def _filled_down(table: Table, values: FloatArray) -> FloatArray:
    return np.where(table.empty_rows(), np.nan, pd.Series(values).ffill())


def _counter_grid(table: Table, fs: float) -> Grid | None:
    """From the first counter, of samples or else of packets, that shows any lost or repeated."""
    names = [split_unit(heading)[0] for heading in table.headings]
    counters = {
        column: table.numbers(column)
        for column, name in enumerate(names)
        if (column in table.columns(Role.INDEX) or _COUNTER.fullmatch(name))
        and pd.api.types.is_numeric_dtype(table.raw(column, 1))
    }
    for counter in counters.values():
        if grid := counted_grid(counter, fs, table.fingerprints):
            return grid
    for column, counter in counters.items():
        if np.isnan(counter).any():  # only the first row of a packet may have its number
            counter = _filled_down(table, counter)
        if "beat" not in names[column] and (grid := packet_grid(counter, fs, table.fingerprints)):
            return grid
    return None


def _untimed_grid(table: Table, fs: float) -> Grid:
    """A few blank rows in a run are layout, and many are a gap."""
    if counted := _counter_grid(table, fs):
        return counted
    if table.blank_rows is None or not (empty := table.empty_rows()).any():
        return Grid(fs, table.rows)
    empty = empty & np.resize(table.blank_rows(), len(empty))
    kept = np.ones(len(empty), dtype=bool)
    for start, stop in runs(empty):
        if stop - start < _SHORTEST_EMPTY_GAP or start == 0 or stop == len(empty):
            kept[start:stop] = False
    inside = np.count_nonzero(~kept[np.argmax(~empty) : len(empty) - np.argmax(~empty[::-1])])
    warnings = (f"Empty rows were left out: {inside}.",) if inside else ()
    return Grid(fs, int(kept.sum()), np.flatnonzero(kept), None, warnings)
