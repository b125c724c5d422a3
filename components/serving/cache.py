"""A least-recently-used cache that is bounded by bytes as well as by entries."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import TypeVar, cast

import numpy as np
import pandas as pd

T = TypeVar("T")
_FEWEST = 4
"""Kept whatever their size, or one page of a very long recording would displace its own parts."""


class LruCache:
    """Requests share these values, so none may change one."""

    def __init__(self, most: int, most_bytes: int) -> None:
        self._most, self._most_bytes = most, most_bytes
        self._values: OrderedDict[str, tuple[object, int]] = OrderedDict()
        self._lock = threading.Lock()

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def get(self, key: str, make: Callable[[], T]) -> T:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
                return cast(T, self._values[key][0])
        value = make()
        size = _array_bytes(value, set())
        with self._lock:
            self._values[key] = value, size
            while len(self._values) > _FEWEST and self._too_full():
                self._values.popitem(last=False)
        return value

    def _too_full(self) -> bool:
        held_bytes = sum(size for _, size in self._values.values())
        return len(self._values) > self._most or held_bytes > self._most_bytes

    def clear(self) -> None:
        with self._lock:
            self._values.clear()


def _array_bytes(value: object, seen: set[int]) -> int:
    """The size of the arrays and tables in a value. All else is small beside them."""
    if id(value) in seen:
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, pd.DataFrame):
        return value.size * np.dtype(float).itemsize
    if is_dataclass(value):
        value = vars(value)
    parts = list(value.values()) if isinstance(value, dict) else value
    return sum(_array_bytes(part, seen) for part in parts) if isinstance(parts, list | tuple) else 0
