"""The unit of an ECG's time column, where its heading states none."""

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.formats.headings import SECONDS, Role, role_of
from qtlag.formats.tables.cells import STAMP_UNITS_S
from qtlag.formats.tables.clock import NoSteadyRate

_PLAUSIBLE_FS = (40.0, 5000.0)  # faster is more likely a column of minutes
_SLOWEST_ECG_FS = 90.0
_NEAR_STEP = (0.7, 1.4)  # a step over the one that a known rate implies
_TICK_S = 1e-7  # of Windows and .NET
_CRYSTAL_S = 1 / 32768  # the clock of many wearables
_RARE_UNITS_S = (1e-4, 1e-5, 1e-8, 1e-12)
_DATES_IN_TICKS = ((1e16, 2.5e16), (1.2e17, 1.4e17), (6.2e17, 6.5e17))
"""Our own decades, counted from 1970, from 1601 and from the year 1."""
_DATES_IN_MICROSECONDS = (1e15, 2.5e15)


def guessed_unit_s(
    stamps: FloatArray, start: float, heading: str, fs: float | None
) -> float | None:
    """None where the column may as well count rows. `start` is its first stamp, as written."""
    known = np.sort(stamps[np.isfinite(stamps)])
    distinct = np.unique(known)
    if len(distinct) < 2:
        return 1.0
    step = float(np.median(np.diff(distinct))) * len(distinct) / len(known)
    is_whole = np.all(distinct == np.round(distinct))
    if step == 1 and is_whole:
        return None if fs is None else 1 / fs
    # Where stamps come in bursts, the usual step is far shorter than the mean one.
    steps = (step, float(np.ptp(known)) / (len(known) - 1))
    if unit_s := _unit_fitting_rate(fs, steps, (*STAMP_UNITS_S, SECONDS["min"], SECONDS["h"])):
        return unit_s
    role = role_of(heading)
    is_time = role in (Role.TIME, Role.LIKELY_TIME)
    numbers_rows = is_whole and role is Role.INDEX and not heading.casefold().startswith("unnamed")
    if not is_time and (numbers_rows or (fs and is_whole and not _are_ticks(start, heading))):
        return None
    usual_s = (_TICK_S, *STAMP_UNITS_S) if _are_ticks(start, heading) else STAMP_UNITS_S
    rates = ((unit, 1 / (size * unit)) for size in steps for unit in usual_s)
    plausible = (pair for pair in rates if _PLAUSIBLE_FS[0] <= pair[1] <= _PLAUSIBLE_FS[1])
    guess_s, guessed_fs = next(plausible, (None, 0.0))
    if unit_s := _unit_fitting_rate(fs, steps, _other_units_s(start, guessed_fs)) or guess_s:
        return unit_s
    raise NoSteadyRate(
        f"{heading!r} steps by {step:g}, which suits no ECG. If this is a beat table, head its "
        "columns RR and QT. If it is an ECG, put the unit of time in the heading, or give --fs."
    )


def _unit_fitting_rate(
    fs: float | None, steps: tuple[float, ...], units_s: tuple[float, ...]
) -> float | None:
    for unit_s in units_s:
        if fs and any(_NEAR_STEP[0] < size * unit_s * fs < _NEAR_STEP[1] for size in steps):
            return unit_s
    return None


def _are_ticks(start: float, heading: str) -> bool:
    return "tick" in heading.casefold() or any(low < start < high for low, high in _DATES_IN_TICKS)


def _other_units_s(start: float, guessed_fs: float) -> tuple[float, ...]:
    """Those that a known rate may settle on. A rare one must not excuse a rate ten times too high."""
    if _DATES_IN_MICROSECONDS[0] < start < _DATES_IN_MICROSECONDS[1]:
        return ()
    return (_TICK_S, _CRYSTAL_S, *(_RARE_UNITS_S if guessed_fs < _SLOWEST_ECG_FS else ()))
