"""Reading one channel of a binary file, in little more memory than that channel takes."""

from io import BufferedIOBase
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

CHUNK_BYTES = 2**23


def field_of_records(
    stream: BufferedIOBase, records: int, record_bytes: int, field: slice
) -> NDArray[np.uint8]:
    """The bytes `field` of each of the next records, with a row for each record."""
    taken = np.empty((records, field.stop - field.start), np.uint8)
    at_once = max(CHUNK_BYTES // record_bytes, 1)
    for first in range(0, records, at_once):
        count = min(at_once, records - first)
        chunk = np.frombuffer(stream.read(count * record_bytes), np.uint8)
        taken[first : first + count] = chunk.reshape(count, record_bytes)[:, field]
    return taken


def field_in_file(
    path: Path, start: int, records: int, record_bytes: int, field: slice
) -> NDArray[np.uint8]:
    with path.open("rb") as file:
        file.seek(start)
        return field_of_records(file, records, record_bytes, field)
