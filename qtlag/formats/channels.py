"""What a reader finds in a file: its channels, not yet loaded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.headings import millivolts_in

PREVIEW_ROWS = 6


class Kind(Enum):
    """How likely a channel is to be an ECG."""

    ECG = auto()
    LIKELY = auto()
    """Named as an ECG and as something more, as `ECG Belt` is, or `V` in volts."""
    PERHAPS = auto()
    """With a name that leads share with other sensors, such as X."""
    UNKNOWN = auto()
    OTHER = auto()
    """Named as another sensor, or in a unit that no ECG has."""
    BOOKKEEPING = auto()
    """A counter or a clock, which nobody misses."""


@dataclass(frozen=True)
class Channel:
    """`load` gives the values in `unit`. It is called only for the channels that are wanted."""

    name: str
    unit: str | None
    fs: float
    samples: int
    load: Callable[[], FloatArray]
    kind: Kind | None = None
    """What the format itself says. None leaves it to the name."""
    alias: str = ""
    """A second name by which the user may choose it."""
    missing: int = 0
    """How many of `samples` are gaps, which take memory but no room in the file."""


@dataclass(frozen=True)
class Contents:
    format: str
    channels: Sequence[Channel]
    warnings: Sequence[str] = ()
    """Loading a channel may add to them."""
    simulated: bool = False
    true_lags_s: tuple[float, float] | None = None
    preview: Callable[[], list[list[str]]] | None = None
    """The first rows as the file has them, to show with a question."""
    unordered: bool = False
    """Whether the file gives its channels no order, so that they are sorted by name."""


@dataclass(frozen=True)
class Block:
    """A stretch of one channel that was recorded without a pause, from sample `start` on."""

    start: int
    samples: int
    unit: str | None
    load: Callable[[], FloatArray]
    missing: int = 0


def joined(name: str, fs: float, blocks: Sequence[Block], samples: int) -> Channel:
    """One channel in the unit of its first block, with NaN between the blocks."""
    unit = blocks[0].unit if blocks else None

    def load() -> FloatArray:
        if len(blocks) == 1 and blocks[0].samples == samples:
            return blocks[0].load()
        values = np.full(samples, np.nan)
        for block in blocks:
            scale = _conversion(name, block.unit, unit)
            values[block.start :][: block.samples] = scale * block.load()
        return values

    recorded = sum(block.samples - block.missing for block in blocks)
    return Channel(name, unit, fs, samples, load, missing=samples - recorded)


def _conversion(name: str, unit: str | None, wanted: str | None) -> float:
    if unit == wanted:
        return 1.0
    own_mv, wanted_mv = millivolts_in(unit), millivolts_in(wanted)
    if own_mv is None or wanted_mv is None:
        raise InputError(
            f"The channel {name!r} changes its unit from {wanted} to {unit}. "
            "Export a stretch with one unit."
        )
    return own_mv / wanted_mv
