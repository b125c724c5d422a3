"""Short filters on long signals."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import toeplitz

from qtlag.arrays import FloatArray

_TILE, _TILES_AT_ONCE = 64, 1024  # input samples in a matrix row, and rows: for speed alone


def correlate(values: FloatArray, kernel: FloatArray, step: int = 1) -> FloatArray:
    """With a centred kernel of odd length, at every `step`-th sample.

    As matrix products, it is several times quicker than SciPy's.
    """
    reach, outputs = len(kernel) // 2, max(_TILE // step, 1)
    tile = outputs * step
    tiles = -(-len(values) // tile)
    padded = np.pad(values, (reach, reach + tiles * tile - len(values)), "edge")
    rows = sliding_window_view(padded, tile + 2 * reach)[::tile]
    shifted = toeplitz(np.r_[kernel, np.zeros(tile - 1)], np.zeros(tile))[:, ::step].astype(
        np.float32
    )
    result = np.empty((tiles, outputs), dtype=np.float32)
    for first in range(0, tiles, _TILES_AT_ONCE):
        part = slice(first, first + _TILES_AT_ONCE)
        np.matmul(np.ascontiguousarray(rows[part], np.float32), shifted, out=result[part])
    return result.ravel()[: -(-len(values) // step)]
