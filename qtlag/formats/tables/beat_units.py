"""The units of a beat table's columns: seconds, milliseconds or samples."""

from dataclasses import dataclass

import numpy as np

from qtlag.arrays import FloatArray, robust_sd
from qtlag.errors import InputError
from qtlag.formats.headings import SECONDS, Role, role_of, split_unit
from qtlag.formats.options import OpenQuestion
from qtlag.formats.spellings import is_sample_unit
from qtlag.formats.tables.cells import STAMP_UNITS_S
from qtlag.formats.tables.table import Table
from qtlag.header_names import column_title

USUAL_RR_S = 0.7
_LONGEST_IN_SECONDS = 10.0  # seconds and milliseconds lie a thousand apart
_MEDIANS_S = {"RR": (0.3, 1.7), "QT": (0.2, 0.58)}
"""Where the median of a whole recording lies. A unit that puts it elsewhere is not the unit."""

_GUESSED_UNITS_S = (*STAMP_UNITS_S, SECONDS["min"])
_STRIDE = 10  # beats
_FEWEST_SAMPLES_A_BEAT = 5
_LOOSE_FIT, _CLOSE_FIT = (0.3, 3.5), (0.85, 1.2)
"""How the step between beats may compare with RR, under a stated unit and under a guessed one."""
_MOST_MISMATCH = 0.004  # between steps and RR, beat by beat: 1,024 Hz is 0.024 from milliseconds
_MOST_SCATTER = 0.01  # the robust SD of that ratio, above which a mismatch may be chance


def counts_samples(table: Table, column: int) -> bool:
    """Whether its heading says so, or else the file says it of the whole table."""
    heading = table.headings[column]
    return (
        role_of(heading) is Role.R_SAMPLE
        or "sampl" in split_unit(heading)[0]
        or is_sample_unit(table.unit(column) or "")
    )


@dataclass
class Units:
    """Finds each column's unit in seconds, and remembers whether the rate `fs` was of use."""

    table: Table
    fs: float | None
    fs_is_given: bool
    """Whether the user gave `fs` for this very table, so that bare numbers count samples."""
    warnings: list[str]
    used_fs: bool = False

    def sample_s(self, heading: str) -> float:
        if self.fs is None:
            raise OpenQuestion(f"{heading!r} counts samples. What is their rate, in Hz?", "fs")
        self.used_fs = True
        return 1 / self.fs

    def of_interval(self, column: int, values: FloatArray, what: str, may_count: bool) -> float:
        """Of RR or QT. `may_count` is False where other columns speak against samples."""
        heading, stated = self.table.headings[column], self.table.unit(column)
        title, median = column_title(heading, what), float(np.nanmedian(values))
        if counts_samples(self.table, column):
            return self.sample_s(heading)
        if may_count and stated is None and self._counts_samples_by_size(values, what):
            self.warnings.append(f"{title} was read as samples at {self.fs:g} Hz.")
            return self.sample_s(heading)
        if may_count and stated is None and self.suits_samples(values, what):
            self._warn_of_milliseconds(title)
        unit = "ms" if median > _LONGEST_IN_SECONDS else "s"
        if stated in SECONDS and stated not in ("s", "ms"):
            return SECONDS[stated]
        if stated in SECONDS and stated != unit:
            self.warnings.append(
                f"{title} was read as {unit}, since its values cannot be {stated}."
            )
        return SECONDS[unit]

    def _counts_samples_by_size(self, values: FloatArray, what: str) -> bool:
        """If `fs` was not meant for this table, only where milliseconds cannot be right."""
        suits_ms = _is_usual(values * SECONDS["ms"], what)
        return self.suits_samples(values, what) and (self.fs_is_given or not suits_ms)

    def suits_samples(self, values: FloatArray, what: str) -> bool:
        return self.fs is not None and _is_usual(values / self.fs, what)

    def _warn_of_milliseconds(self, title: str) -> None:
        self.warnings.append(
            f"{title} was read as milliseconds. If it counts samples, give their rate with --fs."
        )

    def of_times(self, column: int, stamps: FloatArray, rr_s: FloatArray | None) -> float | None:
        """The unit under which the column advances by one heartbeat a row, if there is one."""
        heading, stated = self.table.headings[column], self.table.unit(column)
        if stated in SECONDS:
            return _first_fitting([SECONDS[stated], 1.0, 1e-3], stamps, rr_s, _LOOSE_FIT)
        if counts_samples(self.table, column) and rr_s is None:
            return _first_fitting([self.sample_s(heading)], stamps, rr_s, _LOOSE_FIT)
        if _first_fitting([1.0], stamps, rr_s, _LOOSE_FIT):
            return 1.0
        units_s = [*([1 / self.fs] if self.fs else []), *_GUESSED_UNITS_S]
        if rr_s is None:
            unit_s = _first_fitting(units_s, stamps, None, _LOOSE_FIT)
        else:
            agreeing = [unit for unit in units_s if _agrees_by_beat(stamps * unit, rr_s)]
            unit_s = _first_fitting(agreeing, stamps, rr_s, _CLOSE_FIT)
        if self.fs and unit_s == 1 / self.fs:
            self.used_fs = True
        elif unit_s == 1e-3 and rr_s is None:
            self._warn_of_milliseconds(column_title(heading, "time"))
        return unit_s


def _is_usual(values_s: FloatArray, what: str) -> bool:
    low_s, high_s = _MEDIANS_S[what]
    return bool(low_s < np.nanmedian(values_s) < high_s)


def time_column_error(table: Table, column: int, fs: float | None) -> InputError:
    """For a time column that no unit brings into step with the beats."""
    heading, cells = table.headings[column], table.raw(column).dropna()
    if (
        fs is None
        and table.unit(column) is None
        and cells.dtype.kind in "iuf"
        and cells.max() > _FEWEST_SAMPLES_A_BEAT * len(cells)
    ):
        return OpenQuestion(
            f"{heading!r} does not keep time with RR in any unit, so it probably counts samples. "
            "What is their rate, in Hz?",
            "fs",
        )
    return InputError(
        f"{heading!r} does not advance by one heartbeat a row. Give a row per beat and put the unit "
        "in the heading, give the right --fs if it counts samples, or remove that column to use RR alone."
    )


def usual_step(stamps: FloatArray) -> float:
    """Over several beats, since stamps may be rounded to whole seconds."""
    known = np.sort(stamps[np.isfinite(stamps)])
    stride = min(_STRIDE, len(known) - 1)
    return float(np.median(known[stride:] - known[:-stride])) / stride if stride > 0 else np.nan


def _first_fitting(
    units_s: list[float], stamps: FloatArray, rr_s: FloatArray | None, limits: tuple[float, float]
) -> float | None:
    ratio = usual_step(stamps) / (USUAL_RR_S if rr_s is None else float(np.nanmedian(rr_s)))
    return next((unit for unit in units_s if limits[0] < ratio * unit < limits[1]), None)


def _agrees_by_beat(time_s: FloatArray, rr_s: FloatArray) -> bool:
    """False where the steps are all a little longer or shorter than RR, beyond their scatter."""
    for own_rr_s in (rr_s[1:], rr_s[:-1]):  # RR may end or start at its beat
        ratios = np.abs(np.diff(time_s)) / own_rr_s
        ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
        if not len(ratios) or abs(np.median(ratios) - 1) < _MOST_MISMATCH:
            return True
        if robust_sd(ratios) < _MOST_SCATTER * np.median(ratios):
            return False
    return True
