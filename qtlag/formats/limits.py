"""The largest input that is read. Each limit is checked before the data are loaded."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from qtlag.errors import InputError

MOST_LEADS = 32
MOST_COLUMNS = 1000  # an EEG cap has up to 256 channels
FASTEST_FS = 1e6
MOST_PARSED_BYTES = 2 * 2**30  # of formats that have to be in memory whole
_MOST_MISSING_SHARE = 0.9
_HARMLESS_MISSING_VALUES = 15_000_000  # their analysis takes about half a gigabyte


@dataclass(frozen=True)
class Limits:
    """`values` is samples × leads. By default, 48 hours of 16 leads at 500 Hz fit."""

    file_bytes: int = 4 * 2**30
    hours: int = 72
    values: int = 1_500_000_000


_IN_FORCE: ContextVar[Limits | None] = ContextVar("limits", default=None)


def in_force() -> Limits:
    return _IN_FORCE.get() or Limits()


@contextmanager
def within_limits(limits: Limits) -> Iterator[None]:
    """Other limits for what this thread reads, as a public demo needs."""
    token = _IN_FORCE.set(limits)
    try:
        yield
    finally:
        _IN_FORCE.reset(token)


def check_size(path: Path, most_bytes: int | None = None) -> None:
    check_bytes(path.name, path.stat().st_size, most_bytes or in_force().file_bytes)


def check_bytes(name: str, size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise InputError(
            f"{name} holds {size / 2**20:,.0f} MB, and the limit for such a file is "
            f"{most_bytes / 2**20:,.0f} MB. Export a shorter stretch or fewer leads."
        )


def check_duration(duration_s: float) -> None:
    hours = in_force().hours
    if not duration_s <= hours * 3600:
        raise InputError(
            f"The recording claims {duration_s / 3600:,.1f} hours. The limits are {hours} hours and "
            f"{in_force().values:,} values. Check the rate and the times, or export a shorter stretch."
        )


def check_extent(samples: float, leads: int, fs: float) -> None:
    if not 0 < fs < FASTEST_FS:
        raise InputError(f"A sampling rate of {fs:g} Hz cannot be right. Export the file again.")
    if leads > MOST_LEADS:
        raise InputError(
            f"The recording has {leads} ECG leads, and the limit is {MOST_LEADS}. Choose some with --leads."
        )
    check_duration(samples / fs)
    if samples * leads > in_force().values:
        raise InputError(
            f"The recording claims {samples * leads:,.0f} values. The limits are {in_force().hours} "
            f"hours and {in_force().values:,} values. Choose fewer leads, or export a shorter stretch."
        )


def check_gaps(samples: int, missing: int, leads: int, fs: float) -> None:
    """Gaps are filled in, so one wrong time in a small file could ask for gigabytes."""
    if missing > _MOST_MISSING_SHARE * samples and missing * leads > _HARMLESS_MISSING_VALUES:
        raise InputError(
            f"The file's times or counters jump by {missing / fs / 3600:,.1f} hours in all, but it "
            f"holds only {(samples - missing) / fs / 60:,.1f} minutes of signal. Correct the times, "
            "or save each side of the gap in a file of its own."
        )


def check_columns(name: str, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. Give each lead a "
            "column and each sample or beat a row, and leave out what is not needed."
        )


def check_held(name: str, claimed: int | None, held: int, what: str, warnings: list[str]) -> None:
    """A file that is a little short is read as far as it goes. One that lacks most is refused."""
    if held <= 0 or (claimed and held < claimed / 2):
        promise = f"{claimed:,}" if claimed else "some"
        raise InputError(
            f"{name} promises {promise} {what}, but only {max(held, 0):,} are there. "
            "The file is cut off: copy or download it again."
        )
    if claimed and held < claimed:
        warnings.append(
            f"The file is cut short: {held:,} of the {claimed:,} {what} that the header promises were read."
        )
