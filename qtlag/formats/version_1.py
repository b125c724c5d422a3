"""The leads that a review of version 1 counts among."""

from collections.abc import Sequence
from pathlib import Path

from qtlag.formats import Data, read_file
from qtlag.formats.options import ReadOptions


def read_as_version_1(
    path: Path, options: ReadOptions, leads: Sequence[int] | None, names: Sequence[str] = ()
) -> Data:
    """The channels that qtlag 0.1 read from a file, in its order."""
    return read_file(path, options)
