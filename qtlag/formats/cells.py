"""The cells of a column as numbers or as clock times, however they were written."""

import re

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray

MISSING = frozenset({
    "", "-", "--", "---", "–", "—", "?", ".", "na", "n/a", "n.a.", "nan", "-nan", "null", "none",
    "nat", "<na>", "#n/a", "#nv", "#value!", "#div/0!", "#num!", "\\n", "missing", "\x1a",
})  # fmt: skip
_SPACES = "[ \u00a0\u202f\u2009'’]"
_NUMBER = re.compile(rf"[-+−]?(\d[\d.,]*({_SPACES}\d{{3}}[\d.,]*)*|[.,]\d+)([eE][-+−]?\d+)?")
_CLOCK = r"(?<![\d:+])(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)\s*([aApP]\.?[mM])?"
_DATE = re.compile(r"\d{1,4}[-./]\d{1,2}[-./]\d{1,4}")
DAY_S = 86400.0


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a clock time or a date, as opposed to words."""
    bare = cell.strip("'[] \u00a0")
    return bool(_NUMBER.fullmatch(bare) or _DATE.match(bare) or re.match(_CLOCK, bare))


def as_text(cells: "pd.Series[str]") -> "pd.Series[str]":
    """Trimmed text, empty where the cell is a stand-in for nothing."""
    text = cells.astype(object).where(cells.notna(), "").astype(str).str.strip("' \t\u00a0\u200b\0")
    return text.mask(text.str.casefold().isin(MISSING), "")


def to_numbers(cells: "pd.Series[str]") -> tuple[FloatArray, list[int]]:
    """The values, and the rows of any cells that are neither numbers nor empty."""
    if pd.api.types.is_numeric_dtype(cells):
        return _undo_thousands(cells.to_numpy(dtype=float, na_value=np.nan)), []
    text = (
        as_text(cells).str.replace("−", "-").str.replace(rf"{_SPACES}(?=\d{{3}})", "", regex=True)
    )
    if text.str.contains(r",\d{3}\.|,\d{3},").any():
        text = text.str.replace(",", "")
    elif text.str.contains(r"\.\d{3},|\.\d{3}\.").any():
        text = text.str.replace(".", "")
    values = pd.to_numeric(text.str.replace(",", "."), errors="coerce").to_numpy(dtype=float)
    return _undo_thousands(values), np.flatnonzero(np.isnan(values) & (text != "")).tolist()


def _undo_thousands(values: FloatArray) -> FloatArray:
    """In a column of 812, 998, 1.041, the mark groups thousands: no fraction lies below 1000."""
    sample = np.abs(values[:20000])
    whole = sample == np.round(sample)
    marked = sample[~whole & np.isfinite(sample)]
    if len(marked) == 0 or not np.any(sample[whole] >= 100) or np.any(sample >= 1000):
        return values
    if marked.min() < 1 or marked.max() >= 100 or not np.allclose(marked, np.round(marked, 3), 0):
        return values
    if np.count_nonzero(sample[whole] >= 100) < 0.5 * np.count_nonzero(whole):
        return values
    return np.where(values == np.round(values), values, np.round(values * 1000))


def to_clock_s(cells: "pd.Series[str]") -> FloatArray | None:
    """Seconds on a clock that runs on through midnight, or None if the cells are not times.

    Dates are passed over, because 01/02 cannot be told from 02/01 and the time of day is enough.
    """
    if pd.api.types.is_numeric_dtype(cells) or not as_text(cells[:50]).str.contains(":").any():
        return None
    parts = as_text(cells).str.extract(_CLOCK)
    hours, minutes, seconds = (
        pd.to_numeric(parts[i].astype(str).str.replace(",", "."), errors="coerce").to_numpy(float)
        for i in range(3)
    )
    half = parts[3].fillna("").astype(str).str[:1].str.lower().to_numpy()
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "p"))
    clock_s: FloatArray = np.nan_to_num(hours) * 3600 + minutes * 60 + seconds
    known = np.isfinite(clock_s)
    period_s = 3600.0 if np.isnan(hours).all() and np.nanmax(minutes, initial=0) < 60 else DAY_S
    steps = np.diff(clock_s[known], prepend=clock_s[known][:1])
    wraps = np.where(np.abs(steps) > 0.9 * period_s, -np.sign(steps), 0)
    clock_s[known] += period_s * np.cumsum(wraps)
    return clock_s
