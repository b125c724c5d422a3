"""AcqKnowledge's text export.

The header gives the time between samples, and then a name and a unit for each channel. The time
column is rounded, so it is used only where it shows a gap or another rate.
"""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from qtlag.errors import InputError
from qtlag.formats import text
from qtlag.formats.channels import Contents
from qtlag.formats.headings import sampling_rate
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.cells import is_value
from qtlag.formats.tables.export_times import export_grid
from qtlag.formats.tables.text_table import parse_rows

_HEADER = re.compile(
    r"^(?P<step>\d[\d.,eE+-]*) ?(?P<unit>\S+) ?/ ?sample\W*?\n(?P<count>\d+) channels?\W*?\n",
    re.IGNORECASE | re.MULTILINE,
)


def is_acqknowledge(head: bytes) -> bool:
    return bool(_HEADER.search("\n".join(text.lines_of(text.decode(head)))))


def read_acqknowledge(path: Path, options: ReadOptions) -> Contents:
    lines = text.first_lines(path)
    header = _HEADER.search("\n".join(lines))
    if header is None:
        raise InputError(f"{path.name} is cut off within its header. Export it again.")
    if not (fs := sampling_rate(text.number(header["step"]), header["unit"])):
        raise InputError(f"The header of {path.name} gives no time per sample. Export it again.")
    count, listed = int(header["count"]), header.string.count("\n", 0, header.end())
    described = [line.strip(' \t,;"') for line in lines[listed : listed + 2 * count]]
    names, units = described[::2], described[1::2]
    first = listed + 2 * count
    separator = text.separator_of(lines[first:])
    headings = [cell for cell in text.split(lines[first], separator) if cell]
    if is_value(headings[0]):
        headings = [""] * len(headings)
    else:
        first += 2 if _is_sample_count(text.split(lines[first + 1], separator), count) else 1
    if len(headings) not in (count, count + 1):
        raise InputError(
            f"The header of {path.name} lists {count} channels, but its table has "
            f"{len(headings)} columns. Export it again."
        )
    table = parse_rows(path, lines, separator, headings, first)
    timed = len(headings) - count
    rows = table.rows - int(np.argmin(table.empty_rows()[::-1]))  # without those empty at the end
    grid = export_grid(table, range(timed), rows, fs)
    channels = [
        replace(grid.channel(name, unit, partial(table.numbers, i, rows)), alias=headings[i])
        for i, (name, unit) in enumerate(zip(names, units, strict=True), start=timed)
    ]
    return Contents("AcqKnowledge text", channels, [*table.warnings, *grid.warnings])


def _is_sample_count(row: list[str], channels: int) -> bool:
    """Under the headings may stand how many samples each channel has, with no time beside it."""
    cells = [cell for cell in row if cell]
    counts = all(re.fullmatch(r"[1-9]\d+( samples)?", cell) for cell in cells)
    return counts and len(cells) == channels
