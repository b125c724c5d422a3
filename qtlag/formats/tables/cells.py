"""The cells of a column as numbers or as clock times, however they were written."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype

from qtlag.arrays import FloatArray

_DASHES = ("-", "--", "---", "–", "—")
_WORDS = ("na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nat", "<na>", "\\n", "missing")
_SPREADSHEET_ERRORS = ("#n/a", "#nv", "#value!", "#div/0!", "#num!")
MISSING = frozenset({"", "?", ".", "\x1a", *_DASHES, *_WORDS, *_SPREADSHEET_ERRORS})
"""What stands for nothing in a cell, in lower case."""

_SPACES = "[ \u00a0\u202f\u2009'’]"
_NUMBER = re.compile(rf"[-+−]?(\d[\d.,]*({_SPACES}\d{{3}}[\d.,]*)*|[.,]\d+)([eE][-+−]?\d+)?")
_CLOCK = r"(?<![\d:+])(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)\s*([aApP]\.?[mM])?"
_DATE = re.compile(r"\d{1,4}[-./]\d{1,2}[-./]\d{1,4}")
DAY_S = 86400.0
STAMP_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, DAY_S)
"""The units of time stamps that state none. Spreadsheets count in days."""
TELLING_ROWS = 20_000
"""So many rows at the top of a column show what it holds."""
_CLOCK_ROWS = 50
_LEAST_WRAP = 0.9  # a step of this share of a day is the clock passing midnight


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a clock time or a date, as opposed to words."""
    bare = cell.strip("'[] \u00a0")
    return bool(_NUMBER.fullmatch(bare) or _DATE.match(bare) or re.match(_CLOCK, bare))


def as_text(cells: "pd.Series[str]") -> "pd.Series[str]":
    """Trimmed text, empty where the cell is a stand-in for nothing."""
    filled = np.where(cells.isna(), "", cells.astype(object))
    trimmed = (str(cell).strip("' \t\u00a0\u200b\0") for cell in filled)
    return pd.Series(["" if cell.casefold() in MISSING else cell for cell in trimmed], dtype=str)


def to_numbers(cells: "pd.Series[str]") -> tuple[FloatArray, list[int]]:
    """The values, and the rows of any cells that are neither numbers nor empty."""
    if is_numeric_dtype(cells):
        plain = cells.dtype == float  # which needs no copy
        values = np.asarray(cells, float) if plain else cells.to_numpy(float, na_value=np.nan)
        return _undo_thousands(values), []
    if infer_dtype(cells) == "string":
        with suppress(ValueError, OverflowError):  # most columns need no respelling, which is slow
            return _undo_thousands(pd.to_numeric(cells).to_numpy(dtype=float)), []
    text = as_text(cells).str.replace("−", "-")
    text = text.str.replace(rf"{_SPACES}(?=\d{{3}})", "", regex=True)
    if text.str.contains(r",\d{3}\.|,\d{3},").any():
        text = text.str.replace(",", "")
    elif text.str.contains(r"\.\d{3},|\.\d{3}\.").any():
        text = text.str.replace(".", "")
    values = pd.to_numeric(text.str.replace(",", "."), errors="coerce").to_numpy(dtype=float)
    return _undo_thousands(values), np.flatnonzero(np.isnan(values) & (text != "")).tolist()


def _undo_thousands(values: FloatArray) -> FloatArray:
    """Where 998 is followed by 1.041, the mark groups thousands, and was taken for a decimal one."""
    sample = values[:TELLING_ROWS][np.isfinite(values[:TELLING_ROWS])]
    size, whole = np.abs(sample), sample == np.round(sample)
    marked = size[~whole]
    may_be_thousands = len(marked) > 0 and marked.min() >= 1 and size.max() < 1000
    if not may_be_thousands or not np.allclose(marked, marked.round(3), 0):
        return values
    drops = np.flatnonzero(np.diff(sample) < 0)
    if (
        len(drops) == 1
        and whole[: drops[0] + 1].all()
        and sample[drops[0]] >= 100 > 10 * sample[drops[0] + 1]
    ):
        grouped = np.cumsum(np.isfinite(values)) > drops[0] + 1  # a clock that passes 1,000
    elif marked.max() < 100 and 2 * np.sum(size[whole] >= 100) > whole.sum():
        # Whole numbers in the hundreds, among which 1.041 and 1 can only be 1,041 and 1,000.
        grouped = (values != np.round(values)) | ((values < 10) & (sample.min() >= 1))
    else:
        return values
    return np.where(grouped, np.round(values * 1000), values)


def to_clock_s(cells: "pd.Series[str]") -> FloatArray | None:
    """Seconds on a clock that runs on through midnight, or None if the cells are not times.

    Dates are passed over, because 01/02 cannot be told from 02/01 and the time of day is enough.
    """
    if is_numeric_dtype(cells) or not as_text(cells[:_CLOCK_ROWS]).str.contains(":").any():
        return None
    hours, minutes, seconds = _aligned_clock(cells) or _any_clock(cells)
    clock_s: FloatArray = np.nan_to_num(hours) * 3600 + minutes * 60 + seconds
    known = np.isfinite(clock_s)
    period_s = 3600.0 if np.isnan(hours).all() and np.nanmax(minutes, initial=0) < 60 else DAY_S
    steps = np.diff(clock_s[known], prepend=clock_s[known][:1])
    wraps = np.where(np.abs(steps) > _LEAST_WRAP * period_s, -np.sign(steps), 0)
    clock_s[known] += period_s * np.cumsum(wraps)
    return clock_s


def _any_clock(cells: "pd.Series[str]") -> list[FloatArray]:
    parts = as_text(cells).str.extract(_CLOCK)
    hours, minutes, seconds = (
        pd.to_numeric(parts[i].astype(str).str.replace(",", "."), errors="coerce").to_numpy(float)
        for i in range(3)
    )
    half = parts[3].fillna("").astype(str).str[:1].str.lower().to_numpy()
    return [np.where(half == "", hours, hours % 12 + 12 * (half == "p")), minutes, seconds]


def _aligned_clock(cells: "pd.Series[str]") -> list[FloatArray] | None:
    """The quick way, for times whose digits all stand in the same places."""
    first = re.search(_CLOCK, str(cells.iloc[0]))
    if first is None or not first[1] or first[4]:
        return None
    try:
        as_bytes = np.asarray(cells.array).astype(f"S{len(first.string) + 1}")
    except UnicodeError:
        return None
    codes = as_bytes.view(np.uint8).reshape(len(cells), -1)
    is_digit = codes[0] - ord("0") < 10
    # Each row must have a digit where the first has one, and elsewhere the first row's character.
    lowest = np.where(is_digit, np.uint8(ord("0")), codes[0])
    if (codes - lowest > 9 * is_digit.astype(np.uint8)).any():
        return None
    parts = []
    for group in (1, 2, 3):
        places = [i for i in range(*first.span(group)) if is_digit[i]]
        decimals = len(places) - 2 if group == 3 else 0
        total = np.zeros(len(codes))
        for place in places:
            total = 10 * total + (codes[:, place] - ord("0"))
        parts.append(total / 10**decimals)
    return parts
