"""BIOPAC AcqKnowledge files, through bioread."""

import logging
from functools import partial
from pathlib import Path

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.archive import MOST_EXPANSION
from qtlag.formats.channels import Channel, assemble
from qtlag.formats.options import ReadOptions
from qtlag.recording import Recording

_REVISIONS = range(30, 200)


def is_biopac(head: bytes) -> bool:
    """It has no signature, but starts with two unused bytes, a revision, and the header's length."""
    return any(
        int.from_bytes(head[2:6], order) in _REVISIONS
        and 100 < int.from_bytes(head[6:10], order) < 2**20
        for order in ("little", "big")
    )


def read_biopac(path: Path, options: ReadOptions) -> Recording:
    import bioread

    logging.getLogger("bioread").setLevel(logging.CRITICAL + 1)  # it logs parts of the header
    described = bioread.read_headers(str(path))
    claimed = sum(channel.point_count * channel.dtype.itemsize for channel in described.channels)
    if claimed > path.stat().st_size * (MOST_EXPANSION if described.is_compressed else 1):
        raise InputError(
            f"{path.name} promises more samples than it holds. It is cut off: copy it again."
        )

    def load(index: int) -> FloatArray:
        return np.asarray(bioread.read(str(path), [index]).channels[index].data, dtype=float)

    channels = [
        Channel(
            channel.name,
            channel.units,
            channel.samples_per_second,
            channel.point_count,
            partial(load, i),
        )
        for i, channel in enumerate(described.channels)
    ]
    return assemble(channels, options, "BIOPAC")
