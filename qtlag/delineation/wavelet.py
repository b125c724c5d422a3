"""The wavelet transform of Martínez et al. 2004 (IEEE TBME 51:570), for many beats at once.

A quadratic-spline dyadic transform without decimation, defined at 250 Hz. Each scale is the slope
of the signal after more smoothing. A wave's boundary is where the modulus falls to a share of the
wave's outer maximum, or has a minimum first.
"""

from functools import cache

import numpy as np
from scipy.ndimage import convolve1d

from qtlag.arrays import TINY, FloatArray, IntArray

_HALF_SAMPLE = 0.5
"""The filters have even length, so sample n of a transform is the slope at n + 0.5."""
_LOW_PASS, _HIGH_PASS = (1 / 8, 3 / 8, 3 / 8, 1 / 8), (2.0, -2.0)  # the paper's H and G


def transform(rows: FloatArray, scale: int) -> FloatArray:
    """The transform at scale 2^scale, along the last axis."""
    size = rows.shape[-1]
    return np.asarray(rows.reshape(-1, size) @ _matrix(scale, size)).reshape(rows.shape)


@cache
def _matrix(scale: int, size: int) -> FloatArray:
    """On rows as short as a beat, one matrix product is several times quicker than a filter bank."""
    kernel = np.ones(1)
    for level in range(scale):
        taps = np.array(_HIGH_PASS if level == scale - 1 else _LOW_PASS)
        spread = np.zeros((len(taps) - 1) * 2**level + 1)
        spread[:: 2**level] = taps
        kernel = np.convolve(kernel, spread)
    return np.asarray(convolve1d(np.eye(size), kernel, axis=1, mode="nearest"), dtype=np.float32)


def modulus(slopes: FloatArray) -> FloatArray:
    """Over the leads of beats × leads × samples. With one lead it is the paper's modulus."""
    return np.asarray(np.sqrt(np.einsum("kln,kln->kn", slopes, slopes)))


def boundary(
    size: FloatArray, start: IntArray, level: FloatArray, dip: FloatArray, step: int, reach: int
) -> FloatArray:
    """Walk each row from `start`, to where it falls below `level` or has a minimum below `dip`.

    The crossing is interpolated between samples, since one sample is 4 ms.
    """
    index = np.clip(start[:, None] + step * np.arange(reach + 2), 0, size.shape[1] - 1)
    path = np.take_along_axis(size, index, axis=1)
    here, ahead = path[:, :-1], path[:, 1:]
    falls = ahead < level[:, None]
    stops = falls | ((ahead > here) & (here < dip[:, None]))
    stops[:, -1] = True
    row, stop = np.arange(len(size)), np.argmax(stops, axis=1)
    drop = np.maximum(here[row, stop] - ahead[row, stop], TINY)
    part = np.where(falls[row, stop], np.clip((here[row, stop] - level) / drop, 0, 1), 0)
    return np.asarray(start + step * (stop + part) + _HALF_SAMPLE, dtype=float)
