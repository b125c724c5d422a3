"""A user's table with a row per beat, as a standard beat table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, FloatArray, IntArray, interpolate_gaps
from qtlag.beats import (
    COLUMNS,
    LONGEST_RR_S,
    RANGES_S,
    beat_table,
    history_of,
    origin_of,
    with_history,
    with_origin,
)
from qtlag.errors import InputError
from qtlag.formats.headings import Role, role_of, split_unit
from qtlag.formats.limits import check_duration
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.beat_columns import (
    MARKS,
    beat_time_columns,
    find_qt_column,
    find_rr_column,
)
from qtlag.formats.tables.beat_labels import labels_of
from qtlag.formats.tables.beat_units import (
    USUAL_RR_S,
    Units,
    counts_samples,
    time_column_error,
    usual_step,
)
from qtlag.formats.tables.cells import as_text
from qtlag.formats.tables.clock import FINEST_STAMP_S, time_order
from qtlag.formats.tables.table import Table
from qtlag.recording import Origin

_RATE_RANGE_BPM = (20.0, 300.0)
_LEAST_IN_RANGE = 0.8  # of the values; with fewer, the column is something else
_CALENDAR_S = 1e6  # a later first beat is a date, and not a time into the recording
_TIME_OF_DAY_S = 3600.0  # a later first clock time is a time of day
_LOST_BEATS_S = 1.5  # how much a step between whole seconds must exceed RR to be a gap
_LEAST_RR_SD_S = 1e-6  # evener times are a grid, and not beats
_CLEARLY_BETTER = 0.25  # the error if RR starts at its beat, over that if it ends there
_YES = r"[1-9]([.,]0*)?|true|yes|y|x|wahr|vrai|verdadero|verdadeiro|vero|waar"
"""A spreadsheet saves True in its own language."""


def standard_beats(frame: pd.DataFrame) -> pd.DataFrame:
    """Any data frame of beats, under the standard headings and in seconds."""
    if frame.empty:
        raise InputError("The beat table is empty. Give a row per beat, with RR and QT.")
    if frame.index.name and role_of(str(frame.index.name)) is Role.TIME:
        frame = frame.reset_index(allow_duplicates=True)
    table = Table.of(frame, list(map(str, frame.columns)))
    beats = with_history(read_beat_table(table, ReadOptions()), history_of(frame))
    # Pandas hands attributes on to changed copies, so a digest found there may be stale.
    return with_origin(beats, replace(origin_of(beats), sha256=None))


def read_beat_table(table: Table, options: ReadOptions) -> pd.DataFrame:
    warnings = list(table.warnings)
    fs_is_given = options.fs is not None and not options.fs_is_fallback
    units = Units(
        table, options.fs if fs_is_given else table.fs or options.fs, fs_is_given, warnings
    )
    qt_column, rr_column = find_qt_column(table, options), find_rr_column(table, options)
    rr_s = None if rr_column is None else _rr_s(units, rr_column, qt_column)
    rr_is_taken_as_ms = (
        rr_column is not None and _lacks_unit(table, rr_column) and not units.used_fs
    )
    r_s, time_unit_s = _times_s(units, rr_s)
    marks = _marks_s(units, time_unit_s)
    if qt_column is None:
        qt_s: FloatArray = marks["t_end_s"] - marks["qrs_onset_s"]
        _check_typical(qt_s, table.headings[table.columns(Role.T_END)[0]], "T end", RANGES_S["QT"])
    else:
        may_count = not rr_is_taken_as_ms and _are_whole(table.numbers(qt_column))
        qt_s = _interval_s(units, qt_column, "QT", may_count)
    columns = {
        "qt_s": _within_range(qt_s, "QT", warnings),
        **marks,
        "label": labels_of(table, warnings),
    }
    if (own := table.first(Role.OWN_QT)) is not None:
        columns["own_qt_s"] = _interval_s(units, own, "QT", may_count=False)
    columns |= _quality_columns(table)
    if fs_is_given and not units.used_fs:
        warnings.append("--fs was not used, because no column of this beat table counts samples.")
    rows = _rows(table, r_s, rr_s, qt_s, warnings)
    r_s, rr_s, distinct = _times_and_rr(
        None if r_s is None else r_s[rows], None if rr_s is None else rr_s[rows]
    )
    check_duration(r_s[-1] - r_s[0])
    columns = {name: values[rows] for name, values in columns.items()}
    columns["rr_s"] = _within_range(rr_s, "RR", warnings)
    origin = Origin(f"{table.format} of beats", None, tuple(warnings), table.simulated)
    beats = beat_table(r_s[distinct], origin, **{k: v[distinct] for k, v in columns.items()})
    return beats[[*COLUMNS, *(name for name in beats if name not in COLUMNS)]]


def _rows(
    table: Table,
    r_s: FloatArray | None,
    rr_s: FloatArray | None,
    qt_s: FloatArray,
    warnings: list[str],
) -> IntArray:
    """The rows that are beats, in the order of time."""
    if r_s is not None:
        order = time_order(r_s)
        rows = np.arange(len(r_s)) if order is None else order
        if lost := np.count_nonzero(np.isnan(r_s) & np.isfinite(qt_s)):
            warnings.append(f"Beats with no time were left out: {lost}.")
    elif rr_s is not None:
        if table.columns(None, Role.LIKELY_TIME, Role.R_SAMPLE):
            warnings.append(
                "No column is known to be time, so the beats are taken to have no gaps."
            )
        rows = np.flatnonzero(np.isfinite(rr_s) | np.isfinite(qt_s))
    else:
        raise InputError("The table has neither RR nor beat times. Add one of them.")
    if len(rows) < 2:
        raise InputError("The table holds fewer than two beats. Give a row per beat of the test.")
    return rows


def _quality_columns(table: Table) -> dict[str, np.ndarray]:
    """The columns in which qtlag's own beat tables say how far each QT can be trusted."""
    columns: dict[str, np.ndarray] = {}
    for name, role in (("qt_sd_s", Role.QT_SD), ("other_t_end_s", Role.OTHER_T_END)):
        if (column := table.first(role)) is not None and (unit_s := table.unit_s(column)):
            columns[name] = table.numbers(column) * unit_s
    for column in table.columns(Role.FLAG):
        name = split_unit(table.headings[column])[0].replace(" ", "_")
        rows, distinct = pd.factorize(table.raw(column), use_na_sentinel=False)
        words = as_text(pd.Series(distinct)).str.casefold()
        is_set = words.str.fullmatch(_YES).to_numpy(bool)[rows]
        columns[name] = is_set if name == "edited" else is_set.astype(int)
    return columns


def _rr_s(units: Units, column: int, qt_column: int | None) -> FloatArray:
    table = units.table
    values = _positive(table.numbers(column))
    if not np.isfinite(values).any():
        raise InputError("The RR column is empty. Fill it, or remove it to use the beat times.")
    if role_of(table.headings[column]) is Role.HEART_RATE:
        _check_typical(values, table.headings[column], "a heart rate in bpm", _RATE_RANGE_BPM)
        return 60.0 / values
    return _interval_s(units, column, "RR", _rr_may_count_samples(units, values, qt_column))


def _rr_may_count_samples(units: Units, rr: FloatArray, qt_column: int | None) -> bool:
    """Not if the beat times show it to be milliseconds, or if QT, as bare, cannot count them."""
    table = units.table
    if units.fs is None:
        return False
    if timed := beat_time_columns(table):
        stamps, unit_s = table.times(timed[0])
        step = usual_step(stamps)
        step_s = step * (unit_s or (1.0 if step < LONGEST_RR_S else 1 / units.fs))
        if abs(step_s * 1e3 - np.nanmedian(rr)) < abs(step_s * units.fs - np.nanmedian(rr)):
            return False
    if qt_column is not None and _lacks_unit(table, qt_column):
        return units.suits_samples(_positive(table.numbers(qt_column)), "QT")
    return True


def _lacks_unit(table: Table, column: int) -> bool:
    """Whether a column states no unit, and its numbers are too large for seconds."""
    heading, values = table.headings[column], table.numbers(column)
    if table.unit(column) or counts_samples(table, column) or role_of(heading) is Role.HEART_RATE:
        return False
    return bool(np.sum(values > LONGEST_RR_S) > np.sum(values > 0) / 2)


def _are_whole(values: FloatArray) -> bool:
    return bool(np.array_equal(values, np.round(values), equal_nan=True))


def _positive(values: FloatArray) -> FloatArray:
    """Exports write 0 or -1 for what they could not measure."""
    return np.where((values > 0) & np.isfinite(values), values, np.nan)


def _interval_s(units: Units, column: int, what: str, may_count: bool) -> FloatArray:
    values = _positive(units.table.numbers(column))
    if np.isfinite(values).any():
        unit_s = units.of_interval(column, values, what, may_count)
        values = values / round(1 / unit_s, 6)  # so that 390 ms is the float nearest to 0.39
        meaning = f"{what} in seconds, in milliseconds, or in samples with --fs"
        _check_typical(values, units.table.headings[column], meaning, RANGES_S[what])
    return values


def _check_typical(
    values: FloatArray, heading: str, what: str, limits: tuple[float, float]
) -> None:
    known = values[np.isfinite(values)]
    if len(known) and np.mean((known >= limits[0]) & (known <= limits[1])) < _LEAST_IN_RANGE:
        raise InputError(
            f"The values under {heading!r} cannot be {what}. Check the heading and the unit, "
            "and that the whole column uses one unit."
        )


def _within_range(values: FloatArray, what: str, warnings: list[str]) -> FloatArray:
    low, high = RANGES_S[what]
    outside = (values < low) | (values > high)
    if outside.any():
        warnings.append(
            f"{what} values outside {low:g} to {high:g} s count as missing: {outside.sum()}."
        )
    return np.where(outside, np.nan, values)


def _times_s(units: Units, rr_s: FloatArray | None) -> tuple[FloatArray | None, float | None]:
    """The beat times, and the unit in which the table has them. None if it has none."""
    table = units.table
    for column in beat_time_columns(table):
        stamps, _ = table.times(column)
        if np.isfinite(stamps).sum() < 2:
            continue
        unit_s = units.of_times(column, stamps, rr_s)
        if unit_s is None and (rr_s is None or column in table.columns(Role.TIME)):
            raise time_column_error(table, column, units.fs)
        if unit_s is not None:
            first, is_clock = np.nanmin(stamps), table.clock_s(column) is not None
            if first * unit_s > (_TIME_OF_DAY_S if is_clock else _CALENDAR_S):
                usual_rr_s = USUAL_RR_S if rr_s is None else float(np.nanmedian(rr_s))
                return (stamps - first) * unit_s + usual_rr_s, unit_s
            return stamps * unit_s, unit_s
    return None, None


def _marks_s(units: Units, time_unit_s: float | None) -> dict[str, FloatArray]:
    """A mark with no unit of its own has that of the beat times."""
    table, marks = units.table, {}
    for name, role in MARKS.items():
        if (column := table.first(role)) is not None:
            heading, unit_s = table.headings[column], table.unit_s(column)
            if counts_samples(table, column) and units.fs:
                unit_s = units.sample_s(heading)
            if unit_s is None and not table.columns(Role.QT):
                unit_s = time_unit_s or units.sample_s(heading)
            marks[name] = table.numbers(column) * (unit_s or np.nan)
    return marks


def _times_and_rr(
    r_s: FloatArray | None, rr_s: FloatArray | None
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Beat times and RR, each from the other where needed, and which rows are not repeats."""
    if r_s is None:
        assert rr_s is not None
        return np.cumsum(interpolate_gaps(rr_s)), rr_s, np.ones(len(rr_s), dtype=bool)
    steps_s = np.diff(r_s, prepend=np.nan)
    coarse = np.allclose(steps_s[1:], np.round(steps_s[1:]), 0, FINEST_STAMP_S)
    if rr_s is None:
        if coarse or np.nanstd(steps_s) < _LEAST_RR_SD_S:
            raise InputError("The times are too coarse to give RR. Add a column of RR intervals.")
        return r_s, np.where(steps_s > LONGEST_RR_S, np.nan, steps_s), steps_s != 0
    if coarse and not np.allclose(steps_s[1:], interpolate_gaps(rr_s)[1:], 0, FINEST_STAMP_S):
        # Whole seconds only show where the gaps are. RR gives the times between them.
        steps_s = np.where(
            steps_s > interpolate_gaps(rr_s) + _LOST_BEATS_S, steps_s, interpolate_gaps(rr_s)
        )
        return r_s[0] + np.cumsum(steps_s) - steps_s[0], rr_s, np.ones(len(rr_s), dtype=bool)
    known = interpolate_gaps(rr_s)
    as_next_s, as_last_s = (np.median(np.abs(steps_s[1:] - rr)) for rr in (known[:-1], known[1:]))
    if as_next_s < _CLEARLY_BETTER * as_last_s:
        rr_s = np.r_[np.nan, rr_s[:-1]]  # it was the interval that starts at each beat
    return r_s, rr_s, steps_s != 0
