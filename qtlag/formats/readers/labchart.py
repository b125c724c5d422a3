"""LabChart's text and MATLAB exports. Each start of sampling begins a block."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats import text
from qtlag.formats.channels import Block, Contents, joined
from qtlag.formats.headings import sampling_rate
from qtlag.formats.options import ReadOptions, same_rate
from qtlag.formats.readers.matlab_file import Matrix, Variable, numbers_in, strings_in
from qtlag.formats.tables.cells import DAY_S
from qtlag.formats.tables.clock import Grid
from qtlag.formats.tables.export_times import export_grid
from qtlag.formats.tables.table import Table
from qtlag.formats.tables.text_table import tabbed_table

_SETTING = re.compile(r"([A-Za-z]+)=\t?(.*)\n")
_CLOCK_ERROR_S = 0.01
_MATLAB_FIELDS = ("data", "datastart", "dataend", "samplerate", "titles")


@dataclass(frozen=True)
class _TextBlock:
    settings: dict[str, list[str]]
    table: Table
    untitled: int
    """How many columns, a time and perhaps a date, stand in front of the channels."""
    grid: Grid

    def load(self, channel: int) -> FloatArray:
        return self.grid.place(self.table.numbers(self.untitled + channel))

    def unit(self, column: int) -> str | None:
        """`Range` has the unit in which the values are written, unless `UnitName` gives another."""
        cells = [self.settings.get(key, [])[column : column + 1] for key in ("UnitName", "Range")]
        return next((c.split()[-1] for given in cells for c in given if c.strip("* ")), None)


def is_labchart_text(head: bytes) -> bool:
    return text.decode(head).startswith("Interval=")


def read_labchart_text(path: Path, options: ReadOptions) -> Contents:
    blocks, line = [], 1
    for content in re.split(r"(?m)^(?=Interval=)", text.read_whole(path))[1:]:
        blocks.append(_text_block(content, line))
        line += content.count("\n")
    first = blocks[0].settings
    fs, sizes = blocks[0].grid.fs, [block.grid.samples for block in blocks]
    if any(
        not same_rate(block.grid.fs, fs) or block.settings[key] != first[key]
        for block in blocks
        for key in ("Interval", "ChannelTitle")
    ):
        raise InputError(f"The blocks of {path.name} differ in rate or channels. Export one block.")
    days = [text.number(block.settings.get("ExcelDateTime", [""])[0]) for block in blocks]
    starts = _starts(np.array(days, float), sizes, fs)
    channels = []
    for i, name in enumerate(first["ChannelTitle"]):
        own = [
            Block(start, size, block.unit(i), partial(block.load, i), block.grid.missing)
            for block, start, size in zip(blocks, starts, sizes, strict=True)
        ]
        channels.append(joined(name, fs, own, starts[-1] + sizes[-1]))
    warnings = dict.fromkeys(warning for block in blocks for warning in block.grid.warnings)
    return Contents("LabChart", channels, [*_gap_warnings(len(blocks)), *warnings])


def _text_block(content: str, line: int) -> _TextBlock:
    settings, start = {}, 0
    while found := _SETTING.match(content, start):
        settings[found[1]], start = found[2].rstrip().split("\t"), found.end()
    if "ChannelTitle" not in settings:
        raise InputError("This LabChart file has no ChannelTitle. Export it with block headers.")
    body, names = re.sub(r"\t#.*", "", content[start:]), settings["ChannelTitle"]
    untitled = len(body[: body.find("\n")].rstrip("\t").split("\t")) - len(names)
    table = tabbed_table(body, [""] * untitled + names, line + len(settings))
    grid = export_grid(table, range(untitled), table.rows, _rate(settings["Interval"][0]))
    return _TextBlock(settings, table, untitled, grid)


def _rate(interval: str) -> float:
    size, _, unit = interval.strip().partition(" ")
    if not (fs := sampling_rate(text.number(size), unit or "s")):
        raise InputError("The Interval of this LabChart file is not a time. Export it again.")
    return fs


def is_labchart_matlab(variables: Mapping[str, Variable]) -> bool:
    return all(name in variables for name in _MATLAB_FIELDS)


def labchart_matlab(variables: Mapping[str, Variable]) -> Contents:
    """`data` is every channel of every block, end to end. The other fields are channels × blocks."""
    titles, data = strings_in(variables["titles"]), variables["data"]
    units = dict(enumerate(strings_in(variables.get("unittext")), start=1))

    def field(name: str, absent: float = np.nan) -> FloatArray:
        if name not in variables:
            return np.full_like(field("datastart"), absent)
        return numbers_in(variables[name]).reshape(len(titles), -1)

    first, last = field("datastart").astype(int) - 1, field("dataend").astype(int)
    if not isinstance(data, Matrix) or last.max() > data.rows:
        raise InputError("This LabChart file is damaged: dataend lies past data. Export it again.")
    rates, unit_at = field("samplerate"), field("unittextmap", 0).astype(int)
    gain, offset = field("scaleunits", 1), field("scaleoffset", 0)  # of a 16-bit export
    days = np.append(numbers_in(variables.get("blocktimes")), np.full(first.shape[1], np.nan))

    def load(at: tuple[int, int]) -> FloatArray:
        counts = data.column(0, slice(int(first[at]), int(last[at])))
        return np.asarray((counts.astype(float) + offset[at]) * gain[at])

    channels = []
    for i, title in enumerate(titles):
        filled = np.flatnonzero(first[i] >= 0)  # -1 marks a channel that was switched off
        if len(set(rates[i, filled])) > 1:
            raise InputError(f"The blocks of {title!r} differ in rate. Export one block.")
        if len(filled):
            fs, sizes = float(rates[i, filled[0]]), (last - first)[i, filled].tolist()
            starts = _starts(days[filled], sizes, fs, days[0])
            blocks = [
                Block(start, size, units.get(unit_at[i, b]), partial(load, (i, int(b))))
                for b, start, size in zip(filled, starts, sizes, strict=True)
            ]
            channels.append(joined(title, fs, blocks, starts[-1] + sizes[-1]))
    return Contents("LabChart MATLAB", channels, _gap_warnings(first.shape[1]))


def _starts(
    days: FloatArray, sizes: Sequence[int], fs: float, first_day: float | None = None
) -> list[int]:
    """The first sample of each block, from the date and time at which it began."""
    starts = np.round((days - (days[0] if first_day is None else first_day)) * DAY_S * fs)
    if np.isnan(starts).any():
        if len(sizes) == 1:
            return [0]
        raise InputError(
            "This LabChart file has several blocks, and does not say when each starts. "
            "Export one, or include the block headers."
        )
    if starts[0] < 0 or np.any(starts[1:] < (starts + sizes)[:-1] - _CLOCK_ERROR_S * fs):
        raise InputError("The blocks of this LabChart file overlap in time. Export one block.")
    return [int(start) for start in starts]


def _gap_warnings(blocks: int) -> list[str]:
    warning = f"The file has {blocks} blocks. The time between them is kept as a gap."
    return [warning] if blocks > 1 else []
