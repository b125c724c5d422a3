"""OpenSignals text files, from BITalino and other PLUX devices."""

import json
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats import text
from qtlag.formats.channels import Contents, Kind
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.clock import Grid, counted_grid
from qtlag.formats.tables.text_table import tabbed_table

_BITALINO_SPAN_MV = 3.0  # 3.3 V over a gain of 1,100
_HEADER_LINES = 3
_UNTYPED_SENSORS = ("RAW", "CUSTOM")


@dataclass(frozen=True)
class _ColumnSetting:
    name: str
    fs: float
    kind: Kind | None
    unit: str
    bits: int | None
    """The resolution of counts that are to become millivolts."""


def is_opensignals(head: bytes) -> bool:
    return text.decode(head).startswith("# OpenSignals")


def read_opensignals(path: Path, options: ReadOptions) -> Contents:
    _, settings, _, body = text.read_whole(path).split("\n", _HEADER_LINES)
    try:
        columns = _columns(settings)
    except (KeyError, json.JSONDecodeError) as error:
        fault = f"has no {error}" if isinstance(error, KeyError) else "is not JSON"
        raise InputError(
            f"The header of {path.name} is damaged: its second line {fault}. Export it again."
        ) from None
    table, fs = tabbed_table(body, [c.name for c in columns], _HEADER_LINES + 1), columns[0].fs
    grid = columns[0].name == "nSeq" and counted_grid(table.numbers(0), fs, table.fingerprints)
    grid = grid or Grid(fs, table.rows)

    def load(position: int) -> FloatArray:
        values, bits = table.numbers(position), columns[position].bits
        return values if bits is None else (values / 2**bits - 0.5) * _BITALINO_SPAN_MV

    channels = [
        replace(grid.channel(column.name, column.unit, partial(load, i)), kind=column.kind)
        for i, column in enumerate(columns)
    ]
    return Contents("OpenSignals", channels, grid.warnings)


def _columns(settings: str) -> list[_ColumnSetting]:
    devices = json.loads(settings.lstrip("# ")).values()
    columns = []
    for device in sorted(devices, key=lambda device: device.get("position", 0)):
        sensors = dict(zip(device["label"], device["sensor"], strict=True))
        converted = device.get("convertedValues")
        is_bitalino = device.get("device", "").startswith("bitalino")
        # Resolutions are listed for every column or for the sensors only, which come last.
        for from_end, name in enumerate(device["column"], start=-len(device["column"])):
            kind = _kind(sensors.get(name))
            scaled = kind is Kind.ECG and is_bitalino and not converted
            unit = "mV" if scaled or (kind is Kind.ECG and converted) else "counts"
            bits = device["resolution"][from_end] if scaled else None
            columns.append(_ColumnSetting(name, float(device["sampling rate"]), kind, unit, bits))
    return columns


def _kind(sensor: str | None) -> Kind | None:
    if sensor is None:
        return Kind.BOOKKEEPING
    if sensor in _UNTYPED_SENSORS:
        return None
    return Kind.ECG if sensor.startswith("ECG") else Kind.OTHER
