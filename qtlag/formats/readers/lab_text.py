"""Text exports with a header of their own: OpenSignals and LabChart."""

import io
import json
import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats import text
from qtlag.formats.channels import Channel, assemble
from qtlag.formats.headings import SECONDS, unit_named
from qtlag.formats.limits import MOST_PARSED_BYTES, check_size
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.cells import DAY_S
from qtlag.formats.tables.clock import Grid
from qtlag.formats.tables.table import Table
from qtlag.recording import Recording

_BITALINO_SPAN_MV = 3.0  # 3.3 V over a gain of 1,100
_SETTING = re.compile(r"([A-Za-z]+)=\t?(.*)\n")


def is_opensignals(head: bytes) -> bool:
    return text.decode(head).startswith("# OpenSignals")


def is_labchart(head: bytes) -> bool:
    return text.decode(head).startswith("Interval=")


def _content(path: Path) -> str:
    check_size(path, MOST_PARSED_BYTES)
    return text.decode(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")


def _rows(body: str, headings: list[str], first_line: int, skipped: int = 0) -> Table:
    cells = pd.read_csv(
        io.StringIO(body),
        sep="\t",
        header=None,
        usecols=range(skipped, skipped + len(headings)),
        quoting=3,
        low_memory=False,
    )
    return Table(headings, cells, first_line=first_line)


def read_opensignals(path: Path, options: ReadOptions) -> Recording:
    _, settings, _, body = _content(path).split("\n", 3)
    devices = sorted(
        json.loads(settings.lstrip("# ")).values(), key=lambda device: device.get("position", 0)
    )
    table = _rows(body, [name for device in devices for name in device["column"]], 4)
    grid, channels = _counted_grid(table, devices[0]), list[Channel]()

    def load(column: int, bits: int | None) -> FloatArray:
        values = grid.place(table.numbers(column))
        return values if bits is None else (values / 2**bits - 0.5) * _BITALINO_SPAN_MV

    for device in devices:
        sensors, converted = (
            dict(zip(device["label"], device["sensor"], strict=True)),
            device.get("convertedValues"),
        )
        for name in device["column"]:
            sensor = sensors.get(name, "")
            is_ecg = None if sensor in ("RAW", "CUSTOM") else sensor.startswith("ECG")
            scaled = is_ecg and device.get("device", "").startswith("bitalino") and not converted
            # Resolutions are listed for every column or for the sensors only, which come last.
            bits = (
                device["resolution"][device["column"].index(name) - len(device["column"])]
                if scaled
                else None
            )
            unit = "mV" if is_ecg and (scaled or converted) else "counts"
            channels.append(
                Channel(
                    name, unit, grid.fs, grid.samples, partial(load, len(channels), bits), is_ecg
                )
            )
    return assemble(channels, options, "OpenSignals", grid.warnings)


def _counted_grid(table: Table, device: dict[str, object]) -> Grid:
    """The sequence number wraps around, and jumps where samples were lost."""
    fs, counter = (
        float(str(device["sampling rate"])),
        np.nan_to_num(table.numbers(0)).astype(np.int64),
    )
    wrap = 1 << max(int(counter.max()).bit_length(), 4)
    lost = (np.diff(counter) - 1) % wrap
    if table.headings[0] != "nSeq" or not lost.any() or np.mean(lost > 0) > 0.5:
        return Grid(fs, len(counter))
    places = np.append(0, np.cumsum(lost + 1))
    return Grid(
        fs,
        int(places[-1]) + 1,
        None,
        places,
        (f"At least {lost.sum():,} samples were lost. The gaps are kept as gaps.",),
    )


def read_labchart(path: Path, options: ReadOptions) -> Recording:
    blocks, line = [], 1
    for block in re.split(r"(?m)^(?=Interval=)", _content(path))[1:]:
        blocks.append(_block(block, line))
        line += block.count("\n")
    settings, first = blocks[0]
    if any(
        other[key] != settings[key] for other, _ in blocks for key in ("Interval", "ChannelTitle")
    ):
        raise InputError(f"The blocks of {path.name} differ in rate or channels. Export one block.")
    if len(blocks) > 1 and not all("ExcelDateTime" in other for other, _ in blocks):
        raise InputError(
            f"{path.name} has several blocks, and does not say when each starts. "
            "Export one, or include the block headers."
        )
    interval, unit = settings["Interval"][0].split()
    fs = round(1 / (_number(interval) * SECONDS[unit_named(unit) or ""]), 6)
    days = np.array([_number(other.get("ExcelDateTime", ["0"])[0]) for other, _ in blocks])
    sizes, starts = (
        np.array([len(table.cells) for _, table in blocks]),
        np.round((days - days[0]) * DAY_S * fs),
    )
    if np.any(starts[1:] < (starts + sizes)[:-1] - 0.01 * fs):
        raise InputError(f"The blocks of {path.name} overlap in time. Export one block.")
    samples = int(starts[-1] + sizes[-1])

    def load(column: int) -> FloatArray:
        values = np.full(samples, np.nan)
        for start, (_, table) in zip(starts.astype(int), blocks, strict=True):
            values[start:][: len(table.cells)] = table.numbers(column)
        return values

    channels = [
        Channel(name, _unit(settings, i), fs, samples, partial(load, i))
        for i, name in enumerate(first.headings)
    ]
    notes = [f"The file has {len(blocks)} blocks. The time between them is kept as a gap."] * (
        len(blocks) > 1
    )
    return assemble(channels, options, "LabChart", notes)


def _block(block: str, line: int) -> tuple[dict[str, list[str]], Table]:
    settings, start = {}, 0
    while found := _SETTING.match(block, start):
        settings[found[1]], start = found[2].rstrip().split("\t"), found.end()
    body, names = re.sub(r"\t#.*", "", block[start:]), settings["ChannelTitle"]
    # The columns in front, a time and perhaps a date, have no title.
    untitled = len(body[: body.find("\n")].rstrip("\t").split("\t")) - len(names)
    return settings, _rows(body, names, line + len(settings), untitled)


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))


def _unit(settings: dict[str, list[str]], column: int) -> str | None:
    given = [settings.get(key, [])[column : column + 1] for key in ("UnitName", "Range")]
    return next((cell.split()[-1] for cells in given for cell in cells if cell.strip("* ")), None)
