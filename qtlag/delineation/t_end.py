"""T end, from scale 2⁴ of the wavelet transform, or 2⁵ where that shows no wave (Martínez 2004).

Departures from the paper: the modulus may span several leads; a lobe counts by how far it brings
the signal back to the baseline, which tells a biphasic T wave from the start of a U or a P wave;
and lobes near the time that the neighbouring beats suggest are preferred.
"""

from typing import NamedTuple

import numpy as np

from qtlag.arrays import FloatArray, IntArray
from qtlag.delineation.averaging import BEFORE
from qtlag.delineation.conditioning import WORKING_FS
from qtlag.delineation.wavelet import boundary, modulus, transform

_SCALES = (4, 5)
_END_SLOPE = 0.32  # the paper's 0.4 falls a few milliseconds before cardiologists' marks
_LONGEST_TAIL = 18
_CANDIDATES = 4
_LATER_RETURN = 0.5  # what a later lobe needs, as a share of the main one
_LATER_SLOPE, _LATER_SLOPE_SAME_WAY = 0.2, 0.6
_LATER_REACH = 40
_SMALLEST_WAVE = 0.015  # of the QRS complex
_USUAL_SPREAD, _HINTED_SPREAD = 0.15, 0.08  # of the logarithm of a lobe's time
_ROWS_AT_ONCE = 512


class TMarks(NamedTuple):
    """In samples from R, NaN where there is no T wave. `size` is the height of the last lobe."""

    end: FloatArray
    lobe: FloatArray
    size: FloatArray


def t_ends(
    waves: FloatArray,
    rr_s: FloatArray,
    hint: FloatArray | None = None,
    zoom: FloatArray | None = None,
    hint_spread: float = _HINTED_SPREAD,
) -> TMarks:
    """Delineate beats × leads × samples.

    `hint` is where each beat's last lobe is expected. A `zoom` below 1 narrows the wavelet by that
    factor: a fixed width blurs a short T wave more, and so ends it late at fast rates.
    """
    zoom = np.ones(len(waves)) if zoom is None else zoom
    spread = np.full(len(waves), _USUAL_SPREAD)
    expected = WORKING_FS * 0.33 * rr_s**0.45
    if hint is not None:
        spread[np.isfinite(hint)] = hint_spread
        expected = np.where(np.isfinite(hint), hint, expected)
    first = WORKING_FS * (0.06 + 0.09 * np.minimum(rr_s, 1.2))
    last_s = np.minimum(0.62 * rr_s**0.6 - 0.06, rr_s - np.minimum(0.16, 0.36 * rr_s))
    if hint is not None:  # a long QT lies beyond the usual limit
        last_s = np.fmax(last_s, np.minimum(1.12 * hint / WORKING_FS, rr_s - 0.07))
    search = np.c_[first, WORKING_FS * np.minimum(last_s, 0.66), expected] / zoom[:, None]
    marks = np.full((3, len(waves)), np.nan)
    for start in range(0, len(waves), _ROWS_AT_ONCE):
        rows = np.arange(start, min(start + _ROWS_AT_ONCE, len(waves)))
        zoomed = _zoomed(waves[rows], zoom[rows])
        for scale in _SCALES:
            marks[:, rows] = _delineate(zoomed, scale, search[rows], spread[rows])
            absent = np.isnan(marks[0, rows])
            rows, zoomed = rows[absent], zoomed[absent]
    return TMarks(marks[0] * zoom, marks[1] * zoom, marks[2])


def _zoomed(waves: FloatArray, zoom: FloatArray) -> FloatArray:
    if np.all(zoom == 1):
        return waves
    at = BEFORE + (np.arange(waves.shape[2]) - BEFORE) * zoom[:, None]
    whole = np.minimum(at.astype(np.int64), waves.shape[2] - 2)
    flat = waves.transpose(0, 2, 1).reshape(-1, waves.shape[1])
    index = whole + waves.shape[2] * np.arange(len(waves))[:, None]
    left, right = flat.take(index, axis=0), flat.take(index + 1, axis=0)
    between = left + (at - whole).astype(np.float32)[:, :, None] * (right - left)
    return np.ascontiguousarray(between.transpose(0, 2, 1))


def _delineate(waves: FloatArray, scale: int, search: FloatArray, spread: FloatArray) -> FloatArray:
    slopes = transform(waves, scale)
    size = modulus(slopes)
    first, last, expected = search.T[:, :, None]
    after_r = np.maximum(np.arange(size.shape[1]) - BEFORE, 1)
    peaks = (after_r >= first) & (after_r < last)
    peaks[:, 1:-1] &= (size[:, 1:-1] >= size[:, :-2]) & (size[:, 1:-1] > size[:, 2:])
    peaks[:, -1] = False
    prior = np.exp(-0.5 * (np.log(after_r / expected) / spread[:, None]) ** 2) + 1e-9
    rank = np.where(peaks, size * np.sqrt(prior), 0)
    lobes = np.sort(np.argpartition(rank, -_CANDIDATES, axis=1)[:, -_CANDIDATES:], axis=1)
    row = np.arange(len(waves))[:, None]
    steep = size[row, lobes] * peaks[row, lobes]
    direction = slopes[row, :, lobes] / np.maximum(size[row, lobes], 1e-30)[:, :, None]
    returned = _returned(direction @ waves, direction @ slopes, lobes, first) * (steep > 0)
    worth = returned * prior[row, lobes]

    main = np.argmax(worth * np.sqrt(steep), axis=1)[:, None]
    same_way = np.sum(direction * direction[row, main], axis=2) > 0.5
    later = (
        (worth >= _LATER_RETURN * worth[row, main])
        & (steep >= np.where(same_way, _LATER_SLOPE_SAME_WAY, _LATER_SLOPE) * steep[row, main])
        & (lobes - lobes[row, main] < _LATER_REACH)
    )
    chosen = np.where(later, np.arange(_CANDIDATES), main).max(axis=1)[:, None]
    lobe, height, wave = (values[row, chosen][:, 0] for values in (lobes, steep, returned))
    end = boundary(size, lobe, _END_SLOPE * height, 0.75 * height, step=1, reach=_LONGEST_TAIL)
    qrs = np.linalg.norm(np.ptp(waves[..., BEFORE - 15 : BEFORE + 15], axis=2), axis=1)
    return np.where(wave > _SMALLEST_WAVE * qrs, [end - BEFORE, lobe - BEFORE, wave], np.nan)


def _returned(
    values: FloatArray, slopes: FloatArray, lobes: IntArray, first: FloatArray
) -> FloatArray:
    """How far each lobe carries the signal toward the baseline, seen along its own direction."""
    sample = np.arange(values.shape[2], dtype=np.int16)
    turned = slopes <= 0
    start = np.where(turned & (sample < lobes[:, :, None]), sample, 0).max(axis=2) + 1
    stop = np.where(turned & (sample > lobes[:, :, None]), sample, len(sample)).min(axis=2) - 1
    start = np.maximum(start, (first + BEFORE - 8).astype(np.int64))
    before, after = (
        np.take_along_axis(
            values, np.clip(at[:, :, None] + np.arange(-4, 5), 0, len(sample) - 1), 2
        ).mean(axis=2)
        for at in (start, np.minimum(stop, lobes + 25))
    )
    # A lobe that leads away still counts a little, because the baseline may be misplaced.
    return np.asarray(np.maximum(np.clip(-before, 0.15 * (after - before), after - before), 0))
