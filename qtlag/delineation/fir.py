"""Short filters on long signals."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import toeplitz

from qtlag.arrays import FloatArray

_TILE = 64
_TILES_AT_ONCE = 1024


def correlate(values: FloatArray, kernel: FloatArray) -> FloatArray:
    """With a centred kernel of odd length. As matrix products, it is several times quicker than SciPy's."""
    reach, tiles = len(kernel) // 2, -(-len(values) // _TILE)
    padded = np.pad(values, (reach, reach + tiles * _TILE - len(values)), "edge")
    rows = sliding_window_view(padded, _TILE + 2 * reach)[::_TILE]
    shifted = toeplitz(np.r_[kernel, np.zeros(_TILE - 1)], np.zeros(_TILE)).astype(np.float32)
    result = np.empty((tiles, _TILE), dtype=np.float32)
    for first in range(0, tiles, _TILES_AT_ONCE):
        part = slice(first, first + _TILES_AT_ONCE)
        np.matmul(np.ascontiguousarray(rows[part], np.float32), shifted, out=result[part])
    return result.ravel()[: len(values)]
