"""MATLAB files, as a table of their vectors and matrices."""

import re
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from qtlag.errors import InputError
from qtlag.formats.channels import Contents
from qtlag.formats.headings import SIGNAL_ROLES, Role, role_of, sampling_rate
from qtlag.formats.options import ReadOptions
from qtlag.formats.readers import labchart
from qtlag.formats.readers.matlab_file import (
    Matrix,
    Variable,
    is_hdf5,
    numbers_in,
    read_variables,
    strings_in,
)
from qtlag.formats.tables.meaning import read_table
from qtlag.formats.tables.table import Table

_RATE = re.compile(
    r"fs(amp(le)?)?|f_s|sfreq|s_?rate|sr|(ecg_?)?sampl(e|ing)_?(rate|freq(uency)?)|ecg_?fs|fs_?(hz|ecg)"
)
_NAMES = re.compile(
    r"leads?(_?names)?|labels?|(ch(an(nel)?)?s?)(_?names?)?|sig_?names?|titles(_block1)?"
)
_UNITS = re.compile(r"units?(_block1)?")
_SHORTEST_VECTOR = 20
_MOST_COLUMNS = 256


def is_matlab(head: bytes) -> bool:
    """Version 4 has no text at its start, but five small numbers and then a variable's name."""
    if head.startswith(b"MATLAB") or len(head) < 24:
        return head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")
    for order in "<>":
        kind, rows, columns, imaginary, length = struct.unpack_from(f"{order}5i", head)
        if 0 <= kind < 2000 and min(rows, columns) > 0 and imaginary == 0 and 1 < length < 65:
            return bool(re.fullmatch(rb"[A-Za-z]\w*\0", head[20 : 20 + length]))
    return False


def read_matlab(path: Path, options: ReadOptions) -> Contents | pd.DataFrame:
    variables = read_variables(path)
    if labchart.is_labchart_matlab(variables):
        return labchart.labchart_matlab(variables)
    if "data_block2" in variables:
        raise InputError(
            f"{path.name} holds several LabChart blocks, and does not say when each starts. "
            "Export one block, or export without the simple format."
        )
    variables = {name: v for name, v in variables.items() if not _of_another_signal(name)}
    matrices = _of_one_length(variables)
    if not matrices:
        raise InputError(
            f"{path.name} holds no vector of numbers. "
            "Save the ECG as a plain matrix, and not as an object or a table."
        )
    data = read_table(_table(matrices, variables), options)
    if isinstance(data, Contents):
        return replace(data, unordered=len(matrices) > 1 and is_hdf5(path))
    return data


def _of_one_length(variables: dict[str, Variable]) -> dict[str, Matrix]:
    """Variables of other lengths, such as beat positions, cannot be columns of the same table."""
    matrices = {
        name: value
        for name, value in variables.items()
        if isinstance(value, Matrix)
        and value.rows >= _SHORTEST_VECTOR
        and value.columns <= _MOST_COLUMNS
    }
    exact = [
        m.rows for name, m in matrices.items() if _field_name(name).lower() in ("ecg", "ekg", "qt")
    ]
    telling = [m.rows for name, m in matrices.items() if role_of(name) in (Role.ECG, Role.QT)]
    rows = max(exact or telling or [m.rows for m in matrices.values()], default=0)
    for name, matrix in matrices.items():
        if role_of(_field_name(name)) is Role.RR and (matrix.rows, matrix.columns) == (rows - 1, 1):
            rr = np.append(np.nan, numbers_in(matrix))  # as diff gives it
            matrices[name] = Matrix.in_memory(rr)
    return {name: matrix for name, matrix in matrices.items() if matrix.rows == rows}


def _table(matrices: dict[str, Matrix], variables: dict[str, Variable]) -> Table:
    name_lists, unit_lists = _lists(variables, _NAMES), _lists(variables, _UNITS)
    all_units = {unit for units in unit_lists for unit in units}
    common_unit = all_units.pop() if len(all_units) == 1 else None
    headings: list[str] = []
    units: list[str | None] = []
    for name, matrix in matrices.items():
        own = (
            name
            if sum(_field_name(other) == _field_name(name) for other in matrices) > 1
            else _field_name(name)
        )
        count = matrix.columns
        numbered = [f"{own} {i + 1}" for i in range(count)] if count > 1 else [own]
        is_signal = role_of(own) in (None, *SIGNAL_ROLES)
        headings += next((n for n in name_lists if len(n) == count and is_signal), numbered)
        listed = [own_units for own_units in unit_lists if len(own_units) == count > 1]
        units += listed[0] if listed else [common_unit] * count
    sources = [(matrix, i) for matrix in matrices.values() for i in range(matrix.columns)]

    def cells(column: int, rows: slice) -> pd.Series:
        matrix, own = sources[column]
        return pd.Series(matrix.column(own, rows), copy=False)

    rows = sources[0][0].rows
    return Table(headings, cells, rows, "MATLAB", fs=_rate(variables), units=dict(enumerate(units)))


def _lists(variables: dict[str, Variable], names: re.Pattern[str]) -> list[list[str]]:
    return [
        strings_in(v) for name, v in variables.items() if names.fullmatch(_field_name(name).lower())
    ]


def _field_name(name: str) -> str:
    """Without the struct around it: `ecg` for `record.ecg`."""
    return name.rpartition(".")[2]


def _of_another_signal(name: str) -> bool:
    """Such as `resp.fs` or `emg.data`, which say nothing of the ECG."""
    struct_name = name.rpartition(".")[0]
    return (
        role_of(struct_name) in (Role.OTHER, Role.OTHER_SENSOR)
        and role_of(_field_name(name)) is None
    )


def _rate(variables: dict[str, Variable]) -> float | None:
    """None unless the file names exactly one."""
    scalars = {
        name: float(numbers_in(value)[0])
        for name, value in variables.items()
        if isinstance(value, Matrix) and value.rows == 1
    }
    rates = {value for name, value in scalars.items() if _RATE.fullmatch(_field_name(name).lower())}
    # BIOPAC's export gives the inter-sample interval.
    if rate := sampling_rate(scalars.get("isi"), "".join(strings_in(variables.get("isi_units")))):
        rates.add(rate)
    return rates.pop() if len(rates) == 1 else None
