"""The further columns of a sheet, such as age and sex. They are kept as the text that was given."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.cohort.groups import MOST_GROUPS
from qtlag.errors import InputError
from qtlag.names import plain_name

# Not "none" or "-": either may well be a group.
_NOT_KNOWN = {"na", "n/a", "n.a.", "<na>", "nan", "null", "?", "."}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z]+[!?]|DIV/0!)", re.IGNORECASE)
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?")


def known(cell: str) -> str:
    """A cell as it is kept: empty where it only says that nothing is known."""
    cell = plain_name(cell)
    return "" if cell.casefold() in _NOT_KNOWN or _SPREADSHEET_ERROR.fullmatch(cell) else cell


def as_numbers(cells: Sequence[str]) -> FloatArray | None:
    """With NaN for an empty cell. None if any cell is text, or all are empty."""
    if not any(cells) or not all(_NUMBER.fullmatch(cell) for cell in cells if cell):
        return None
    return np.array([float(cell.replace(",", ".").replace("−", "-") or "nan") for cell in cells])


def as_groups(name: str, cells: Sequence[str]) -> list[str]:
    """The cells themselves, or for a measurement such as age, the two sides of its median."""
    numbers = as_numbers(cells) if len(set(cells) - {""}) > MOST_GROUPS else None
    if numbers is None:
        return list(cells)
    median = float(f"{np.nanmedian(numbers):.4g}")
    sides = f"{name} {median:g} or less", f"{name} over {median:g}"
    return ["" if np.isnan(number) else sides[number > median] for number in numbers.tolist()]


def as_regressors(name: str, cells: Sequence[str]) -> FloatArray:
    """One column for numbers, or one for each category. A subject without a value has NaN."""
    if (numbers := as_numbers(cells)) is not None:
        return numbers[:, None]
    categories = sorted(set(cells) - {""})
    words = [cell for cell in categories if not _NUMBER.fullmatch(cell)]
    if len(categories) - len(words) > len(words):
        raise InputError(
            f"The column {name!r} holds numbers, and also {words[0]!r}. "
            "Give a number there, or leave it empty."
        )
    if not categories:
        raise InputError(f"No recording has a value for {name!r}. Fill in that column.")
    if len(categories) > MOST_GROUPS:
        raise InputError(
            f"The column {name!r} has {len(categories)} different texts, which is too many to adjust "
            f"for. Give numbers, or at most {MOST_GROUPS} categories."
        )
    indicators = np.equal.outer(np.array(cells), np.array(categories)).astype(float)
    return np.where(indicators.any(axis=1, keepdims=True), indicators, np.nan)


def column_called(name: str, names: Iterable[str]) -> str:
    """The column that a user means. Letter case is forgiven."""
    names, name = list(names), plain_name(name)
    alike = [other for other in names if other.casefold() == name.casefold()]
    if name in names or len(alike) == 1:
        return name if name in names else alike[0]
    raise InputError(
        f"There is no column {name!r}. "
        + (f"Choose from: {', '.join(names)}." if names else "Add it to the manifest or the sheet.")
    )
