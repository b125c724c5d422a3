"""The exceptions that users are meant to read."""

from collections.abc import Mapping
from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """Bad input. It is a `ValueError`.

    Parameters
    ----------
    message
        Names the cause and the remedy, and is fit to show to a user.

    Examples
    --------
    >>> try:
    ...     qtlag.Recording([0.0, 0.1], fs=0)
    ... except qtlag.InputError as error:
    ...     print(error)
    The sampling rate must be above 0 Hz, but it is 0.
    """


class NotInWorkspaceError(InputError):
    """A recording or a cohort that was deleted, or never was there."""


def choose(table: Mapping[str, T], name: str, what: str) -> T:
    """Look up an option, and list the right ones when it is wrong."""
    if not isinstance(name, str) or name not in table:
        raise InputError(f"Unknown {what} {name!r}. Choose one of: {', '.join(table)}.")
    return table[name]
