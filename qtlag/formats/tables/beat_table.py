"""A user's table with a row per beat, as a standard beat table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray, IntArray, bridged
from qtlag.beats import (
    COLUMNS,
    ECTOPIC,
    LONGEST_RR_S,
    NOISY,
    NORMAL,
    beat_table,
    origin_of,
    with_origin,
)
from qtlag.errors import InputError
from qtlag.formats.headings import SECONDS, Role, role_of, split_unit
from qtlag.formats.limits import check_extent
from qtlag.formats.options import OpenQuestion, ReadOptions
from qtlag.formats.tables.cells import DAY_S, as_text
from qtlag.formats.tables.clock import time_order
from qtlag.formats.tables.table import Table
from qtlag.recording import Origin, lead_positions

RR_RANGE_S = (0.2, LONGEST_RR_S)
QT_RANGE_S = (0.1, 0.9)
_RATE_RANGE_BPM = (20.0, 300.0)
_CALENDAR_S = 1e6  # a later first beat is a date, and not a time into the recording
_YES = r"1([.,]0*)?|true|yes|y|x|wahr|vrai|verdadero|verdadeiro|vero|waar"
"""A spreadsheet saves True in its own language."""
_LABELS = {
    NORMAL: ["normal", "n", "normal beat", "sinus", "nsr", "ok", "good", "l", "r"],
    ECTOPIC: ["ectopic", "v", "a", "s", "f", "j", "e", "pvc", "pac", "ves", "sves"],
}


def is_beat_table(table: Table, options: ReadOptions) -> bool:
    """A sparse RR column beside an ECG does not make a beat table."""
    if options.qt_column is not None or options.rr_column is not None:
        return True
    if options.leads is not None and not table.columns(Role.QT):
        return False
    roles = [role for role in (Role.QT, Role.QTC, Role.T_END, Role.RR) if table.columns(role)]
    if not table.columns(Role.ECG):
        return bool(roles)
    return any(table.raw(i).notna().mean() > 0.3 for i in table.columns(Role.QT))


def standard_beats(frame: pd.DataFrame) -> pd.DataFrame:
    """Any data frame of beats, under the standard headings and in seconds."""
    if frame.empty:
        raise InputError("The beat table is empty. Give a row per beat, with RR and QT.")
    if frame.index.name and role_of(str(frame.index.name)) is Role.TIME:
        frame = frame.reset_index(allow_duplicates=True)
    beats = read_beat_table(Table([str(name) for name in frame.columns], frame), ReadOptions())
    beats.attrs.update(frame.attrs)
    # Pandas hands attributes on to changed copies, so a digest found there may be stale.
    return with_origin(beats, replace(origin_of(beats), sha256=None))


def read_beat_table(table: Table, options: ReadOptions) -> pd.DataFrame:
    table, warnings = replace(table, fs=table.fs or options.fs), list(table.warnings)
    marks = {
        name: table.numbers(found[0])
        * SECONDS.get(split_unit(table.headings[found[0]])[1] or "", np.nan)
        for name, role in (("qrs_onset_s", Role.QRS_ONSET), ("t_end_s", Role.T_END))
        if (found := table.columns(role))
    }
    qt_s = _qt_s(table, options, marks, warnings)
    rr_s = _rr_s(table, options, warnings)
    r_s = _stamps_s(table, rr_s, warnings)
    columns: dict[str, np.ndarray] = {"qt_s": qt_s, **marks, "label": _labels(table, warnings)}
    for own in table.columns(Role.OWN_QT)[:1]:
        columns["own_qt_s"] = _interval_s(table, own, "QT", QT_RANGE_S, [])
    columns |= _certainty(table)
    if r_s is None:
        assert rr_s is not None
        if any(role_of(heading) is None for heading in table.headings):
            warnings.append("No column is headed as time, so the beats are taken to have no gaps.")
        rows: IntArray = np.flatnonzero(np.isfinite(rr_s) | np.isfinite(qt_s))
    else:
        order = time_order(r_s)
        rows = np.arange(len(r_s)) if order is None else order
        if lost := np.count_nonzero(np.isnan(r_s) & np.isfinite(qt_s)):
            warnings.append(f"Beats with no time were left out: {lost}.")
    if len(rows) < 2:
        raise InputError("The table holds fewer than two beats. Give a row per beat of the test.")
    r_s, rr_s, distinct = _timeline(
        None if r_s is None else r_s[rows], None if rr_s is None else rr_s[rows]
    )
    check_extent(r_s[-1] - r_s[0], 1, 1.0)
    rr_s = _within_range(rr_s, "RR", RR_RANGE_S, warnings)
    columns = {name: values[rows] for name, values in columns.items()} | {"rr_s": rr_s}
    origin = Origin(f"{table.format} of beats", None, tuple(warnings), table.simulated)
    beats = beat_table(r_s[distinct], origin, **{k: v[distinct] for k, v in columns.items()})
    return beats[[*COLUMNS, *(name for name in beats if name not in COLUMNS)]]


def _certainty(table: Table) -> dict[str, np.ndarray]:
    """The columns in which qtlag's own beat tables say how far each QT can be trusted."""
    columns: dict[str, np.ndarray] = {}
    for column in table.columns(Role.QT_SD)[:1]:
        if unit_s := SECONDS.get(split_unit(table.headings[column])[1] or ""):
            columns["qt_sd_s"] = table.numbers(column) * unit_s
    for column in table.columns(Role.FLAG):
        name = split_unit(table.headings[column])[0]
        is_set = as_text(table.raw(column)).str.casefold().str.fullmatch(_YES).to_numpy(bool)
        columns[name] = is_set if name == "edited" else is_set.astype(int)
    return columns


def _find(table: Table, role: Role, chosen: str | int | None, what: str) -> int | None:
    if chosen is not None:
        try:
            return lead_positions(table.headings, [chosen])[0]
        except InputError:
            raise _ask(
                table, f"There is no column {chosen!r}. Which one is {what}?", what
            ) from None
    found = table.columns(role)
    exact = [i for i in found if split_unit(table.headings[i])[0] == what.lower()]
    if len(found) > 1 and len(exact) != 1:
        raise _ask(table, f"Several columns could be {what}. Which one is meant?", what)
    return next(iter(exact or found), None)


def _ask(table: Table, question: str, what: str) -> OpenQuestion:
    return OpenQuestion(question, f"{what.lower()}_column", table.headings, table.preview())


def _qt_s(
    table: Table, options: ReadOptions, marks: dict[str, FloatArray], warnings: list[str]
) -> FloatArray:
    column = _find(table, Role.QT, options.qt_column, "QT")
    corrected = table.columns(Role.QTC)
    if column is not None and column not in corrected:
        qt_s = _interval_s(table, column, "QT", QT_RANGE_S, warnings)
        return _within_range(qt_s, "QT", QT_RANGE_S, warnings)
    if column is None and len(marks) == 2 and np.isfinite(sum(marks.values())).any():
        return _within_range(marks["t_end_s"] - marks["qrs_onset_s"], "QT", QT_RANGE_S, warnings)
    if corrected:
        raise InputError(
            f"{table.headings[corrected[0]]!r} is QTc, and QTc is not QT: the correction removes "
            "the very dependence on heart rate that is measured here. Export the uncorrected QT."
        )
    if any(role_of(heading) is None for heading in table.headings):
        raise _ask(table, "No column is headed QT. Which one is the QT interval?", "QT")
    raise InputError(
        "The table has RR intervals but no QT. Export QT as well, or give the ECG itself."
    )


def _rr_s(table: Table, options: ReadOptions, warnings: list[str]) -> FloatArray | None:
    column = _find(table, Role.RR, options.rr_column, "RR")
    rates = table.columns(Role.HEART_RATE)
    if column is not None and column not in rates:
        return _interval_s(table, column, "RR", RR_RANGE_S, warnings)
    if column is None and len(rates) > 1:
        raise _ask(table, "Several columns are a heart rate. Which one is meant?", "RR")
    if rates:
        column = rates[0] if column is None else column
        rate_bpm = _positive(table.numbers(column))
        _check_typical(rate_bpm, table.headings[column], "a heart rate in bpm", _RATE_RANGE_BPM)
        return 60.0 / rate_bpm
    if not table.columns(Role.TIME) or any(role_of(name) is None for name in table.headings):
        raise _ask(table, "No column is headed RR or heart rate. Which one is RR?", "RR")
    return None


def _positive(values: FloatArray) -> FloatArray:
    """Exports write 0 or -1 for what they could not measure."""
    return np.where((values > 0) & np.isfinite(values), values, np.nan)


def _interval_s(
    table: Table, column: int, what: str, range_s: tuple[float, float], warnings: list[str]
) -> FloatArray:
    """Seconds and milliseconds lie a thousand apart, so the values themselves tell the unit."""
    values, heading = _positive(table.numbers(column)), table.headings[column]
    if not np.isfinite(values).any():
        return values
    if "sampl" in heading.casefold():
        if table.fs is None:
            raise OpenQuestion(f"{heading!r} counts samples. What is their rate, in Hz?", "fs")
        values = values / table.fs
    unit = "ms" if np.nanmedian(values) > 10 else "s"
    stated = split_unit(heading)[1]
    if stated in SECONDS and stated != unit:
        if stated not in ("s", "ms"):
            unit = stated
        else:
            warnings.append(f"{heading!r} was read as {unit}, since its values cannot be {stated}.")
    values = values / round(1 / SECONDS[unit]) if SECONDS[unit] < 1 else values * SECONDS[unit]
    _check_typical(values, heading, f"{what} in seconds or milliseconds", range_s)
    return values


def _check_typical(
    values: FloatArray, heading: str, what: str, limits: tuple[float, float]
) -> None:
    known = values[np.isfinite(values)]
    if len(known) and np.mean((known >= limits[0]) & (known <= limits[1])) < 0.8:
        raise InputError(
            f"The values under {heading!r} cannot be {what}. Check the heading and the unit, "
            "and that the whole column uses one unit."
        )


def _within_range(
    values: FloatArray, what: str, range_s: tuple[float, float], warnings: list[str]
) -> FloatArray:
    outside = (values < range_s[0]) | (values > range_s[1])
    if outside.any():
        limits = f"{range_s[0]:g} to {range_s[1]:g} s"
        warnings.append(f"{what} values outside {limits} count as missing: {outside.sum()}.")
    return np.where(outside, np.nan, values)


def _stamps_s(table: Table, rr_s: FloatArray | None, warnings: list[str]) -> FloatArray | None:
    """The time column in seconds, its unit found by agreement with RR. None if there is none."""
    if rr_s is not None and not np.isfinite(rr_s).any():
        raise InputError("The RR column is empty. Fill it, or remove it to use the beat times.")
    typical_s = 0.7 if rr_s is None else float(np.nanmedian(rr_s))
    for column in table.columns(Role.TIME):
        clock_s = table.clock_s(column)
        stamps = table.numbers(column) if clock_s is None else clock_s
        known = np.sort(stamps[np.isfinite(stamps)])
        if len(known) < 2:
            continue
        stride = min(10, len(known) - 1)
        step = float(np.median(known[stride:] - known[:-stride])) / stride
        stated = split_unit(table.headings[column])[1]
        scales = [1.0] if clock_s is not None else [1.0, 1e-3, 1e-6, 1e-9, 60.0, DAY_S]
        if clock_s is None and stated in SECONDS:
            scales = [SECONDS[stated], *scales[:2]]
        elif clock_s is None and table.fs:
            scales.insert(1, 1 / table.fs)
        for scale in scales:
            # Positions in samples pass for milliseconds, unless they must agree closely with RR.
            guessed = scale != 1 and stated not in SECONDS and rr_s is not None
            low, high = (0.85, 1.2) if guessed else (0.3, 3.5)
            if low < step * scale / typical_s < high:
                if rr_s is None and scale == 1e-3 and stated is None and not table.fs:
                    warnings.append(
                        f"{table.headings[column]!r} was read as milliseconds. "
                        "If it counts samples, give their rate with --fs."
                    )
                time_s = stamps * scale
                if (clock_s is not None and known[0] > 3600) or known[0] * scale > _CALENDAR_S:
                    time_s = (stamps - known[0]) * scale + typical_s
                return time_s
        raise InputError(
            f"{table.headings[column]!r} does not advance by one heartbeat a row. Give a row per "
            "beat and put the unit in the heading, give the rate with --fs if it counts samples, "
            "or remove that column to use RR alone."
        )
    if rr_s is None:
        raise InputError("The table has neither RR nor beat times. Add one of them.")
    return None


def _timeline(
    r_s: FloatArray | None, rr_s: FloatArray | None
) -> tuple[FloatArray, FloatArray, np.ndarray]:
    """Beat times and RR, each from the other where needed, and which rows are not repeats."""
    if r_s is None:
        assert rr_s is not None
        return np.cumsum(bridged(rr_s)), rr_s, np.ones(len(rr_s), dtype=bool)
    steps_s = np.diff(r_s, prepend=np.nan)
    coarse = np.allclose(steps_s[1:], np.round(steps_s[1:]), 0, 1e-3)
    if rr_s is None:
        if coarse or np.nanstd(steps_s) < 1e-6:
            raise InputError("The times are too coarse to give RR. Add a column of RR intervals.")
        return r_s, np.where(steps_s > LONGEST_RR_S, np.nan, steps_s), steps_s != 0
    if coarse and not np.allclose(steps_s[1:], bridged(rr_s)[1:], 0, 1e-3):
        # Whole seconds only show where the gaps are. RR gives the times between them.
        steps_s = np.where(steps_s > bridged(rr_s) + 1.5, steps_s, bridged(rr_s))
        return r_s[0] + np.cumsum(steps_s) - steps_s[0], rr_s, np.ones(len(rr_s), dtype=bool)
    known = bridged(rr_s)
    if np.median(np.abs(steps_s[1:] - known[:-1])) < np.median(np.abs(steps_s[1:] - known[1:])) / 4:
        rr_s = np.r_[np.nan, rr_s[:-1]]  # it was the interval that starts at each beat
    return r_s, rr_s, steps_s != 0


def _labels(table: Table, warnings: list[str]) -> np.ndarray:
    labels = np.full(len(table.cells), NORMAL, dtype=object)
    for column in table.columns(Role.LABEL)[:1]:
        given = as_text(table.raw(column)).str.casefold()
        known = given.isin([NOISY, *_LABELS[NORMAL], *_LABELS[ECTOPIC]])
        if not known.any():
            warnings.append(f"{table.headings[column]!r} holds no beat labels, and was not used.")
            break
        if unknown := (~known & ~given.isin([""])).sum():
            warnings.append(f"Beats labelled neither normal nor ectopic count as noisy: {unknown}.")
        labels[~given.isin(["", *_LABELS[NORMAL]]).to_numpy()] = NOISY
        labels[given.isin(_LABELS[ECTOPIC]).to_numpy()] = ECTOPIC
    return labels
