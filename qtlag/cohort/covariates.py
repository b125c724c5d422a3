"""The further columns of a sheet, such as age and sex. They are kept as the text that was given."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.cohort.groups import MOST_GROUPS
from qtlag.errors import InputError
from qtlag.names import plain_name

# Not "none" or "-": either may well be a group.
_NOT_KNOWN = {"na", "n/a", "n.a.", "<na>", "nan", "null", "?", "."}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z]+[!?]|DIV/0!)", re.IGNORECASE)
_DASHES = {"-", "--", "---", "–", "—", "−"}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?")
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[,. '’])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?"
)
_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}")
_WITH_UNIT = re.compile(r"[<>≤≥~]? ?[-+−]?\d[\d.,]*\D*")
_MOST_GRADES = 4  # this few different numbers, with text as in 1, 2, 3, 3b and 4, are categories


class _Meaning(NamedTuple):
    """Whether a comma or a point groups thousands, and whether its column leaves no doubt."""

    thousands: bool
    sure: bool


def known(cell: str) -> str:
    """A cell as it is kept: empty where it only says that nothing is known."""
    cell = plain_name(cell)
    return "" if cell.casefold() in _NOT_KNOWN or _SPREADSHEET_ERROR.fullmatch(cell) else cell


def plain_numbers(cells: Sequence[str]) -> list[str]:
    """A column with its numbers as Python writes them, such as 1200.5. Other text stays as it is.

    Among numbers, a dash means that nothing is known.
    """
    readings = {cell: _readings(cell) for cell in set(cells)}
    grouping = {mark for mark in ",." if _meaning_of(mark, readings).thousands}
    plain = {
        cell: numbers[-1] if _ambiguous_mark(cell) in grouping else numbers[0]
        for cell, numbers in readings.items()
        if numbers
    }
    words = readings.keys() - plain.keys() - _DASHES - {""}
    if len(plain) > max(len(words), 1):
        plain |= dict.fromkeys(_DASHES, "")
    return [plain.get(cell, cell) for cell in cells]


def guessed(cells: Sequence[str]) -> list[int]:
    """The places of numbers such as 1,200, where the rest of the column leaves their size in doubt."""
    readings = {cell: _readings(cell) for cell in set(cells)}
    doubtful = {mark for mark in ",." if not _meaning_of(mark, readings).sure}
    return [at for at, cell in enumerate(cells) if _ambiguous_mark(cell) in doubtful]


def _readings(cell: str) -> list[str]:
    """The numbers that a cell may mean. 1,200 has two: with decimals first, then with thousands."""
    cell = cell.replace("−", "-")
    found = [cell.replace(",", ".")] if _NUMBER.fullmatch(cell) else []
    if grouped := _GROUPED.fullmatch(cell):
        found.append(cell.replace(grouped["mark"], "").replace(",", "."))
    return found


def _ambiguous_mark(cell: str) -> str:
    """The mark of a number that can be read in two ways, or else nothing."""
    either = _EITHER_WAY.fullmatch(cell)
    return either[1] if either else ""


def _meaning_of(mark: str, readings: dict[str, list[str]]) -> _Meaning:
    """What a comma or a point means where that is ambiguous, going by the rest of its column."""
    ambiguous = [
        abs(float(numbers[0]))
        for cell, numbers in readings.items()
        if _ambiguous_mark(cell) == mark
    ]
    clear = {
        cell: abs(float(numbers[0])) for cell, numbers in readings.items() if len(numbers) == 1
    }
    groups = {cell: found["mark"] for cell in clear if (found := _GROUPED.fullmatch(cell))}
    decimal = {m for m in ",." for cell in clear if m in cell and groups.get(cell) != m}
    if not ambiguous or mark in decimal:
        return _Meaning(thousands=False, sure=True)
    if mark in groups.values():
        return _Meaning(thousands=True, sure=True)
    sizes = [size for size in clear.values() if size]
    # Halfway between the two readings, on a logarithmic scale.
    larger = bool(sizes and np.median(sizes) > np.sqrt(1000) * np.median(ambiguous))
    if mark == "." and "," not in decimal:  # as every program writes decimals
        return _Meaning(thousands=False, sure=not larger)
    return _Meaning(thousands=larger, sure=False)


def _values(cells: Sequence[str]) -> FloatArray:
    return np.array([float(cell) if _PLAIN.fullmatch(cell) else np.nan for cell in cells])


def as_numbers(cells: Sequence[str]) -> FloatArray | None:
    """Of `plain_numbers`, with NaN for an empty cell. None if any cell is text, or all are empty."""
    if not any(cells) or not all(_PLAIN.fullmatch(cell) for cell in cells if cell):
        return None
    return _values(cells)


def stray_words(cells: Sequence[str]) -> list[int]:
    """The places of text, such as "<5" or "61 y", in `plain_numbers` that seem to be a measurement."""
    different = set(cells) - {""}
    numbers = set(filter(_PLAIN.fullmatch, different))
    with_units = set(filter(_WITH_UNIT.fullmatch, different))
    mostly_numbers = len(numbers) > max(len(different) / 2, _MOST_GRADES)
    too_many_to_count = len(numbers | with_units) > max(len(different) / 2, MOST_GROUPS)
    if not (mostly_numbers or too_many_to_count):
        return []
    return [at for at, cell in enumerate(cells) if cell and cell not in numbers]


def as_measurement(cells: Sequence[str]) -> FloatArray | None:
    """Of `plain_numbers`, with NaN for `stray_words`. Two values are taken for codes, as of sex."""
    values = _values(cells) if stray_words(cells) else as_numbers(cells)
    return values if values is not None and len(set(values[np.isfinite(values)])) > 2 else None


def as_groups(name: str, cells: Sequence[str]) -> list[str]:
    """The cells themselves, or for a measurement such as age, the two sides of its median."""
    plain = plain_numbers(cells)
    numbers = as_measurement(plain) if len(set(plain) - {""}) > MOST_GROUPS else None
    if numbers is None:
        return [cell if kept else "" for cell, kept in zip(cells, plain, strict=True)]
    median = float(f"{np.nanmedian(numbers):.4g}")
    sides = f"{name} {median:g} or less", f"{name} over {median:g}"
    return ["" if np.isnan(number) else sides[number > median] for number in numbers.tolist()]


def as_regressors(name: str, cells: Sequence[str]) -> FloatArray:
    """Of `plain_numbers`: one column for numbers, or one for each category. NaN is no value."""
    if (numbers := as_numbers(cells)) is not None:
        return numbers[:, None]
    categories = sorted(set(cells) - {""})
    words = [cell for cell in categories if not _PLAIN.fullmatch(cell)]
    if len(categories) - len(words) > len(words):
        raise InputError(
            f"The column {name!r} holds numbers, and also {words[0]!r}. "
            "Give a number there, or leave it empty."
        )
    return as_categories(name, cells)


def as_categories(name: str, cells: Sequence[str]) -> FloatArray:
    """A column for each different text. A member without a value has NaN."""
    categories = sorted(set(cells) - {""})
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
