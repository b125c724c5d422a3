"""A table with a row per sample, as a recording."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray, runs
from qtlag.errors import InputError
from qtlag.formats.channels import Channel, assemble, pick_ecg
from qtlag.formats.headings import SECONDS, Role, role_of, split_unit
from qtlag.formats.limits import MOST_LEADS
from qtlag.formats.options import OpenQuestion, ReadOptions
from qtlag.formats.tables.cells import DAY_S
from qtlag.formats.tables.clock import Grid, sample_grid
from qtlag.formats.tables.table import Table
from qtlag.recording import Recording

_PLAUSIBLE_FS = (40.0, 5000.0)  # faster is more likely a column of minutes
_SHORTEST_EMPTY_GAP = 4


def read_ecg_table(table: Table, options: ReadOptions) -> Recording:
    _check_one_row_a_sample(table)
    timed = _time_column(table)
    others = [
        i
        for i, heading in enumerate(table.headings)
        if i != timed and role_of(heading) is not Role.TIME
    ]

    def channels(grid: Grid) -> list[Channel]:
        def load(column: int) -> FloatArray:
            return grid.place(table.numbers(column))

        names = [table.headings[i] for i in others]
        return [
            Channel(
                name, split_unit(name)[1] or table.unit, grid.fs, grid.samples, partial(load, i)
            )
            for i, name in zip(others, names, strict=True)
        ]

    try:
        # What the columns are comes first: a heart rate needs no sampling rate, but another file.
        pick_ecg(
            [Channel(table.headings[i], None, 1, 0, lambda: np.empty(0)) for i in others], options
        )
        grid = (timed is not None and _timed_grid(table, timed, options)) or _plain_grid(
            table, options
        )
    except OpenQuestion as question:
        question.preview = table.preview()
        raise
    recording = assemble(channels(grid), options, table.format, [*table.warnings, *grid.warnings])
    return replace(recording, origin=replace(recording.origin, simulated=table.simulated))


def _check_one_row_a_sample(table: Table) -> None:
    for column, heading in enumerate(table.headings):
        if (
            heading.strip().casefold() in ("lead", "channel", "lead name", "channel name")
            and 1 < table.raw(column).nunique() <= MOST_LEADS
        ):
            raise InputError(
                f"The rows belong to several leads, named under {heading!r}. "
                "Give each lead a column of its own."
            )


def _time_column(table: Table) -> int | None:
    """The finest of the time columns. Else a counter that skips, or a first column that only rises."""
    named = table.columns(Role.TIME)
    if named:
        return min(named, key=lambda i: SECONDS.get(split_unit(table.headings[i])[1] or "", 2.0))
    for column in table.columns(Role.INDEX):
        if pd.api.types.is_integer_dtype(counter := table.raw(column)) and len(counter) > 1:
            skips = np.diff(counter)
            if skips.min() == np.median(skips) == 1 < skips.max():
                return column
    if len(table.headings) > 1 and role_of(table.headings[0]) in (None, Role.ECG):
        clock_s = table.clock_s(0)
        values = table.numbers(0) if clock_s is None else clock_s
        steps = np.diff(values[np.isfinite(values)])
        if len(steps) and np.all(steps >= 0) and np.mean(steps > 0) > 0.4:
            return 0
    return None


def _carried(stamps: FloatArray, table: Table) -> FloatArray:
    """Where only the first row of a packet has a stamp, the packet's other rows share it."""
    if np.isnan(stamps).mean() < 0.4:
        return stamps
    return np.where(table.cells.notna().any(axis=1), pd.Series(stamps).ffill(), np.nan)


def _timed_grid(table: Table, column: int, options: ReadOptions) -> Grid | None:
    """None where the column may as well count samples as milliseconds."""
    clock_s = table.clock_s(column)
    if clock_s is not None:
        return sample_grid(_carried(clock_s, table))
    raw = table.raw(column)
    # Nanoseconds since 1970 need all 64 bits, so the start is taken off before they become floats.
    exact = pd.api.types.is_integer_dtype(raw)
    stamps = (raw - raw.min()).to_numpy(dtype=float) if exact else table.numbers(column)
    stamps = _carried(stamps, table)
    unit = split_unit(table.headings[column])[1]
    if unit in SECONDS:
        return sample_grid(stamps if unit == "s" else stamps * SECONDS[unit])
    distinct = np.unique(stamps[:20_000][np.isfinite(stamps[:20_000])])
    if len(distinct) < 2:
        return sample_grid(stamps)
    step = np.median(np.diff(distinct)) * len(distinct) / np.isfinite(stamps[:20_000]).sum()
    if step == 1 and np.all(distinct == np.round(distinct)):
        fs = table.fs or options.fs
        return None if fs is None else sample_grid(stamps / fs)
    for scale in (1.0, 1e-3, 1e-6, 1e-9, DAY_S):
        if _PLAUSIBLE_FS[0] <= 1 / (step * scale) <= _PLAUSIBLE_FS[1]:
            return sample_grid(stamps if scale == 1 else stamps * scale)
    raise InputError(
        f"{table.headings[column]!r} steps by {step:g}, which suits no ECG. If this is a beat "
        "table, head its columns RR and QT. If it is an ECG, put the unit of time in the heading."
    )


def _plain_grid(table: Table, options: ReadOptions) -> Grid:
    """Without times, a few blank rows in a run are layout, and many are missing signal."""
    fs = table.fs or options.fs
    if fs is None:
        raise OpenQuestion("The file does not say its sampling rate. What is it, in Hz?", "fs")
    empty = table.cells.isna().all(axis=1).to_numpy()
    if not empty.any() or table.blank_rows is None:
        return Grid(fs, len(empty))
    empty = empty & np.resize(table.blank_rows(), len(empty))
    kept = np.ones(len(empty), dtype=bool)
    for start, stop in runs(empty):
        if stop - start < _SHORTEST_EMPTY_GAP or start == 0 or stop == len(empty):
            kept[start:stop] = False
    inside = np.count_nonzero(~kept[np.argmax(~empty) : len(empty) - np.argmax(~empty[::-1])])
    warnings = (f"Empty rows were left out: {inside}.",) if inside else ()
    return Grid(fs, int(kept.sum()), np.flatnonzero(kept), None, warnings)
