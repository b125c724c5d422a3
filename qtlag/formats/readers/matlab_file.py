"""The variables of a MATLAB file of version 4, 5 or 7.3.

pymatreader loads a variable whole. So large matrices are found here, from the file's own layout,
and stay on the disk until a column is asked for.
"""

import io
import re
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias
from warnings import catch_warnings

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.archive import check_expansion
from qtlag.formats.readers.binary import CHUNK_BYTES, field_of_records
from qtlag.formats.text import head_of

_FILE_HEADER_BYTES, _TAG_BYTES, _LONGEST_ARRAY_HEADER = 128, 8, 256
_COMPRESSED, _CLASS, _COMPLEX = 15, 0xFF, 0x800
_NUMERIC_CLASSES = range(6, 16)
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_VERSION_4_HEADER_BYTES = 20
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_LARGE_BYTES = 2**24
_NUMBERS_HELD = 2**25
"""A compressed matrix is unpacked anew for each column, so up to this many are loaded at once."""


@dataclass(frozen=True)
class Matrix:
    """Numbers, with the longer axis as rows. `column` gives the rows in a slice of one column."""

    rows: int
    columns: int
    column: Callable[[int, slice], FloatArray]
    is_transposed: bool = False
    """Whether MATLAB has the longer axis as columns."""

    @classmethod
    def in_memory(cls, values: np.ndarray) -> "Matrix":
        array = np.atleast_2d(values)
        is_transposed = array.shape[1] > array.shape[0]
        tall = array.T if is_transposed else array
        return cls(len(tall), tall.shape[1], lambda i, rows: tall[rows, i], is_transposed)


Variable: TypeAlias = Matrix | list[str] | None


def numbers_in(variable: Variable) -> FloatArray:
    """All of a small matrix, the way round that MATLAB has it."""
    if not isinstance(variable, Matrix):
        return np.empty(0)
    columns = np.array([variable.column(i, slice(None)) for i in range(variable.columns)], float)
    return (columns if variable.is_transposed else columns.T).ravel()


def strings_in(variable: Variable) -> list[str]:
    return variable if isinstance(variable, list) else []


def is_hdf5(path: Path) -> bool:
    import h5py

    return bool(h5py.is_hdf5(path))


def read_variables(path: Path) -> dict[str, Variable]:
    """By name, such as `record.ecg` for a field of a struct.

    They come in the file's order. Version 7.3 has none, so there they are sorted by name.
    """
    if is_hdf5(path):
        return dict(sorted(_hdf5_variables(path).items(), key=lambda item: _natural(item[0])))
    is_version_5 = head_of(path, _FILE_HEADER_BYTES).startswith(b"MATLAB")
    stored = dict(_version_5_variables(path) if is_version_5 else _version_4_variables(path))
    if _fit_in_memory(stored.values()):
        return _loaded(path, None)
    variables: dict[str, Variable] = {}
    for name, matrix in stored.items():
        variables |= {name: matrix} if matrix else _loaded(path, [name])
    return variables


def _fit_in_memory(large: Iterable[Variable]) -> bool:
    return sum(m.rows * m.columns for m in large if isinstance(m, Matrix)) <= _NUMBERS_HELD


def _natural(name: str) -> str:
    """Puts ch2 before ch10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)


def _loaded(
    path: Path, names: list[str] | None, ignored: Sequence[str] = ()
) -> dict[str, Variable]:
    import pymatreader

    with catch_warnings(action="ignore"):
        return dict(_leaves(pymatreader.read_mat(path, names, list(ignored)), ""))


def _leaves(value: object, name: str) -> Iterator[tuple[str, Variable]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _leaves(inner, f"{name}.{key}".lstrip("."))
    elif isinstance(value, np.ndarray | np.number | int | float) and _is_matrix(np.asarray(value)):
        yield name, Matrix.in_memory(np.asarray(value))
    elif isinstance(value, np.ndarray | list | str):
        items = [value] if isinstance(value, str) else list(value)
        if all(isinstance(item, str) for item in items):
            yield name, [item.strip(" \0") for item in items]


def _is_matrix(array: np.ndarray) -> bool:
    return array.dtype.kind in "iuf" and array.ndim <= 2 and array.size > 0


def _hdf5_variables(path: Path) -> dict[str, Variable]:
    import h5py

    links: dict[str, object] = {}
    large: dict[str, Variable] = {}
    with h5py.File(path) as file:
        file.visititems_links(links.__setitem__)
        is_own = all(isinstance(link, h5py.HardLink) for link in links.values())
        datasets = {n: file[n] for n in links if is_own and isinstance(file[n], h5py.Dataset)}
        if not is_own or any(data.external or data.is_virtual for data in datasets.values()):
            raise InputError(
                f"{path.name} refers to data outside itself. Save it again from MATLAB."
            )
        check_expansion(path, sum(data.nbytes for data in datasets.values()))
        for name, data in datasets.items():
            is_large = data.nbytes > _LARGE_BYTES and data.ndim == 2 and _is_matrix(data)
            if is_large and "#" not in name:  # MATLAB keeps its own data under #refs#
                is_transposed = data.shape[0] > data.shape[1]  # HDF5 has MATLAB's axes reversed
                column = partial(_hdf5_column, path, name, is_transposed)
                large[name.replace("/", ".")] = Matrix(
                    max(data.shape), min(data.shape), column, is_transposed
                )
    if _fit_in_memory(large.values()):
        return _loaded(path, None)
    return _loaded(path, None, [name.rpartition(".")[2] for name in large]) | large


def _hdf5_column(
    path: Path, name: str, is_transposed: bool, column: int, rows: slice
) -> FloatArray:
    import h5py

    with h5py.File(path) as file:
        return np.asarray(file[name][rows, column] if is_transposed else file[name][column, rows])


class _Inflated(io.RawIOBase):
    """The bytes of a compressed variable, unpacked as they are asked for."""

    def __init__(self, file: io.BufferedIOBase) -> None:
        self._file, self._zlib = file, zlib.decompressobj()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        unpacked = b""
        while not unpacked and not self._zlib.eof:
            packed = self._zlib.unconsumed_tail or self._file.read(2**16)
            unpacked = self._zlib.decompress(packed, len(buffer))
            if not packed:
                break
        buffer[: len(unpacked)] = unpacked
        return len(unpacked)


@dataclass(frozen=True)
class _Element:
    """A variable of a version 4 or 5 file, which starts at byte `start`."""

    path: Path
    start: int
    is_compressed: bool

    def stream(self, file: io.BufferedIOBase, skipped: int = 0) -> io.BufferedIOBase:
        if not self.is_compressed:
            file.seek(self.start + skipped)
            return file
        file.seek(self.start + _TAG_BYTES)
        inflated = io.BufferedReader(_Inflated(file))
        for done in range(0, skipped, CHUNK_BYTES):
            inflated.read(min(CHUNK_BYTES, skipped - done))
        return inflated

    def matrix(self, offset: int, dtype: np.dtype, shape: tuple[int, int]) -> Matrix:
        """Of the numbers that start `offset` bytes into the variable."""
        column = partial(self.column, offset, dtype, shape)
        return Matrix(max(shape), min(shape), column, is_transposed=shape[1] > shape[0])

    def column(
        self, offset: int, dtype: np.dtype, shape: tuple[int, int], column: int, rows: slice
    ) -> FloatArray:
        """MATLAB stores one column after another, so a row is spread over the whole matrix."""
        first, stop, _ = rows.indices(max(shape))
        if shape[1] > shape[0]:
            step, before, place = shape[0], first * shape[0], column
        else:
            step, before, place = 1, column * shape[0] + first, 0
        size = dtype.itemsize
        with self.path.open("rb") as file:
            stream = self.stream(file, offset + before * size)
            field = slice(place * size, (place + 1) * size)
            raw = field_of_records(stream, stop - first, step * size, field)
        return np.asarray(raw.view(dtype).ravel(), dtype.newbyteorder("="))


def _version_4_variables(path: Path) -> Iterator[tuple[str, Matrix | None]]:
    """Each name, with its matrix if that is large."""
    start = 0
    with path.open("rb") as file:
        while start + _VERSION_4_HEADER_BYTES < path.stat().st_size:
            file.seek(start)
            header = file.read(_VERSION_4_HEADER_BYTES)
            order = "<" if header[2:4] == b"\0\0" and header[16] else ">"
            kind, rows, columns, is_complex, name_bytes = struct.unpack(f"{order}5I", header)
            precision, structure = divmod(kind % 100, 10)  # its decimal digits say one thing each
            dtype = np.dtype(order + _VERSION_4_TYPES[precision])
            name = file.read(name_bytes).rstrip(b"\0").decode("latin-1")
            size = rows * columns * dtype.itemsize
            element = _Element(path, file.tell(), is_compressed=False)
            start = file.tell() + size * (1 + is_complex)
            _check_whole(path, start)
            is_large = size > _LARGE_BYTES and not structure and not is_complex
            yield name, element.matrix(0, dtype, (rows, columns)) if is_large else None


def _version_5_variables(path: Path) -> Iterator[tuple[str, Matrix | None]]:
    """Each name, with its matrix if that is large."""
    head, start, unpacked = head_of(path, _FILE_HEADER_BYTES), _FILE_HEADER_BYTES, 0
    order = "<" if head.endswith(b"IM") else ">"
    with path.open("rb") as file:
        while start + _TAG_BYTES <= path.stat().st_size:
            file.seek(start)
            kind, size = struct.unpack(f"{order}II", file.read(_TAG_BYTES))
            element, start = _Element(path, start, kind == _COMPRESSED), start + _TAG_BYTES + size
            _check_whole(path, start - _TAG_BYTES)  # the last variable may lack its padding
            header = element.stream(file).read(_LONGEST_ARRAY_HEADER)
            unpacked += struct.unpack_from(f"{order}II", header)[1]
            check_expansion(path, unpacked)
            yield _described(element, header, order)


def _check_whole(path: Path, end: int) -> None:
    if end > path.stat().st_size:
        raise InputError(f"{path.name} is cut off within a variable. Copy or save it again.")


class _Subelement(NamedTuple):
    """A tagged part of an array. `content` is as much of it as lies in the array's header."""

    type: int
    start: int
    size: int
    content: bytes


def _subelements(header: bytes, order: str) -> Iterator[_Subelement]:
    at = _TAG_BYTES
    while at + _TAG_BYTES <= len(header):
        kind, size = struct.unpack_from(f"{order}II", header, at)
        start = at + _TAG_BYTES
        at = start + size + -size % _TAG_BYTES
        if kind >> 16:  # up to four bytes share a tag with their type and size
            (size, kind), start, at = divmod(kind, 2**16), start - 4, start
        yield _Subelement(kind, start, size, header[start : start + size])


def _described(element: _Element, header: bytes, order: str) -> tuple[str, Matrix | None]:
    """An array is its flags, dimensions, name and numbers."""
    flags, dimensions, name, *rest = _subelements(header, order)
    (bits,) = struct.unpack_from(f"{order}I", flags.content)
    plane = struct.Struct(f"{order}ii")
    is_plain = bits & _CLASS in _NUMERIC_CLASSES and not bits & _COMPLEX
    matrix = None
    if is_plain and dimensions.size == plane.size and rest[0].size > _LARGE_BYTES:
        dtype = np.dtype(order + _TYPES[rest[0].type])
        matrix = element.matrix(rest[0].start, dtype, plane.unpack(dimensions.content))
    return name.content.decode("latin-1"), matrix
