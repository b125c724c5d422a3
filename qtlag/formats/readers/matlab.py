"""MATLAB files of versions 4, 5 and 7.3, as a table of their vectors."""

import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qtlag.errors import InputError
from qtlag.formats.archive import check_expansion
from qtlag.formats.headings import Role, role_of
from qtlag.formats.tables.table import Table

_RATE = re.compile(
    r"fs(amp(le)?)?|f_s|sfreq|s_?rate|sr|(ecg_?)?sampl(e|ing)_?(rate|freq(uency)?)|ecg_?fs|fs_?(hz|ecg)"
)
_NAMES = re.compile(r"leads?(_?names)?|labels?|(ch(an(nel)?)?s?)(_?names?)?|sig_?names?")
_SHORTEST_VECTOR = 20
_MOST_COLUMNS = 256
_COMPRESSED = 15


def is_matlab(head: bytes) -> bool:
    """Version 4 has no text at its start, but five small numbers and then a variable's name."""
    if head.startswith(b"MATLAB") or len(head) < 24:
        return head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")
    for order in "<>":
        kind, rows, columns, imaginary, length = struct.unpack_from(f"{order}5i", head)
        if 0 <= kind < 2000 and min(rows, columns) > 0 and imaginary == 0 and 1 < length < 65:
            return bool(re.fullmatch(rb"[A-Za-z]\w*\0", head[20 : 20 + length]))
    return False


def read_matlab_table(path: Path) -> Table:
    variables = {name: v for name, v in _leaves(_load(path), "") if not _of_another_signal(name)}
    arrays = {
        name: value.reshape(len(value), -1) if value.shape[0] == max(value.shape) else value.T
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.ndim in (1, 2)
        and max(value.shape) >= _SHORTEST_VECTOR and value.size <= _MOST_COLUMNS * max(value.shape)
    }  # fmt: skip
    if not arrays:
        raise InputError(
            f"{path.name} holds no vector of numbers. "
            "Save the ECG as a plain matrix, and not as an object or a table."
        )
    # Variables of other lengths, such as beat positions, cannot be columns of the same table.
    exact = [len(a) for name, a in arrays.items() if _last(name).lower() in ("ecg", "ekg", "qt")]
    telling = [len(a) for name, a in arrays.items() if role_of(name) in (Role.ECG, Role.QT)]
    length = max(exact or telling or map(len, arrays.values()))
    for name, array in arrays.items():
        if role_of(_last(name)) is Role.RR and array.shape == (length - 1, 1):  # as diff gives it
            arrays[name] = np.vstack([[np.nan], array])
    arrays = {name: array for name, array in arrays.items() if len(array) == length}
    lists = [value for name, value in variables.items() if _NAMES.fullmatch(_last(name).lower())]
    headings = []
    for name, array in arrays.items():
        given = [_strings(value) for value in lists if len(_strings(value)) == array.shape[1]]
        own = name if sum(_last(other) == _last(name) for other in arrays) > 1 else _last(name)
        numbered = (
            [f"{own} {i + 1}" for i in range(array.shape[1])] if array.shape[1] > 1 else [own]
        )
        headings += given[0] if given and role_of(own) in (None, Role.ECG) else numbered
    cells = pd.concat([pd.DataFrame(array) for array in arrays.values()], axis=1, ignore_index=True)
    units = {
        u
        for name, value in variables.items()
        if _last(name).lower() in ("unit", "units")
        for u in _strings(value)
    }
    return Table(
        headings,
        cells,
        "MATLAB",
        fs=_rate(variables),
        unit=units.pop() if len(units) == 1 else None,
    )


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _of_another_signal(name: str) -> bool:
    """Such as `resp.fs` or `emg.data`, which say nothing of the ECG."""
    return role_of(name.rpartition(".")[0]) is Role.OTHER and role_of(_last(name)) is None


def _strings(value: Any) -> list[str]:
    items = np.ravel(np.asarray(value, dtype=object)).tolist()
    return [item.strip() for item in items] if all(isinstance(item, str) for item in items) else []


def _leaves(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, dict):
        yield name, value
        return
    for key, inner in value.items():
        if not key.startswith("__"):
            yield from _leaves(inner, f"{name}.{key}".lstrip("."))


def _rate(variables: dict[str, Any]) -> float | None:
    """None unless the file names exactly one."""
    scalars = {
        name: float(value)
        for name, value in variables.items()
        if isinstance(value, int | float | np.number)
    }
    rates = {value for name, value in scalars.items() if _RATE.fullmatch(_last(name).lower())}
    if scalars.get("isi") and _strings(variables.get("isi_units", 0)) == ["ms"]:  # BIOPAC's export
        rates.add(1e3 / scalars["isi"])
    return rates.pop() if len(rates) == 1 else None


def _load(path: Path) -> dict[str, Any]:
    import h5py
    import pymatreader

    check_expansion(path, _hdf5_bytes(path) if h5py.is_hdf5(path) else _plain_bytes(path))
    with warnings.catch_warnings(action="ignore"):
        return dict(pymatreader.read_mat(path))


def _hdf5_bytes(path: Path) -> int:
    import h5py

    sizes: list[int] = []

    def measure(name: str, link: Any) -> None:
        item = file[name] if isinstance(link, h5py.HardLink) else None
        if item is None or (isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)):
            sizes.append(-1)
        elif isinstance(item, h5py.Dataset):
            sizes.append(item.nbytes)

    with h5py.File(path) as file:
        file.visititems_links(measure)
    if -1 in sizes:
        raise InputError(f"{path.name} refers to data outside itself. Save it again from MATLAB.")
    return sum(sizes)


def _plain_bytes(path: Path) -> int:
    """What the variables of a version 5 file take once unpacked, from the start of each."""
    total = 0
    with path.open("rb") as file:
        head = file.read(128)
        order = "<" if head[126:128] == b"IM" else ">"
        while head.startswith(b"MATLAB") and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            following = file.tell() + size
            if kind == _COMPRESSED:
                size = struct.unpack(
                    f"{order}II", zlib.decompressobj().decompress(file.read(4096), 8)
                )[1]
            total += size
            file.seek(following)
    return total
