"""The largest input that is read. Each limit is checked before the data are loaded."""

from pathlib import Path

from qtlag.errors import InputError

MOST_BYTES = 4 * 2**30
MOST_PARSED_BYTES = 2 * 2**30  # of formats that have to be in memory whole
MOST_HOURS = 72
MOST_LEADS = 32
MOST_VALUES = 1_500_000_000  # samples × leads: 48 hours of 16 leads at 500 Hz fit


def check_size(path: Path, most_bytes: int = MOST_BYTES) -> None:
    size = path.stat().st_size
    if size > most_bytes:
        raise InputError(
            f"{path.name} holds {size / 2**20:,.0f} MB, and the limit for such a file is "
            f"{most_bytes / 2**20:,.0f} MB. Export a shorter stretch or fewer leads."
        )


def check_extent(samples: float, leads: int, fs: float) -> None:
    if not 0 < fs < 1e6:
        raise InputError(f"A sampling rate of {fs:g} Hz cannot be right. Export the file again.")
    if leads > MOST_LEADS:
        raise InputError(
            f"The recording has {leads} ECG leads, and the limit is {MOST_LEADS}. "
            "Choose some with --leads."
        )
    if not samples / fs <= MOST_HOURS * 3600 or samples * leads > MOST_VALUES:
        raise InputError(
            f"The recording claims {samples / fs / 3600:,.1f} hours of {leads} leads at {fs:g} Hz. "
            f"The limits are {MOST_HOURS} hours and {MOST_VALUES:,} values. "
            "Check the rate, or export a shorter stretch."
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
