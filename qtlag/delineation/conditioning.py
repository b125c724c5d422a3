"""Bring every lead to 250 Hz, without hum or fast noise. No filter here shifts a wave in time."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from qtlag.arrays import BoolArray, FloatArray, IntArray, interpolate_gaps, known_median, runs
from qtlag.delineation.fir import correlate
from qtlag.delineation.pacing import NO_SPIKES, find_spikes, merged_spikes, remove_spikes
from qtlag.recording import Recording

WORKING_FS = 250.0  # the rate at which Martínez 2004 defines the wavelet scales
MS = WORKING_FS / 1000  # samples
LOW_PASS_HZ = 50.0  # Pérez 2023, section 2.2
LOW_PASS_ORDER = 6
BLOCK = 500
"""Samples in the two-second blocks over which a lead's state is judged."""

# The rest are round figures, not from a paper.
_LONGEST_BRIDGE_S = 0.03  # a gap this short cannot hide a QRS complex, and is interpolated
_CLIPPED_SHARE = 0.04  # of a block's samples, which must lie on its highest or lowest value
_RAIL_FROM_MEAN = 0.25  # of the block's range; a value nearer to the mean is the baseline
_MAINS_HZ = (50.0, 60.0)
_NOTCH_WIDTH_HZ = 2.5
_HUM_OVER_NEIGHBOURS = 6.0
_HUM_WITHIN_HZ, _NEIGHBOURS_HZ = 1.0, (2.0, 6.0)
"""A lead hums if its power this near to the mains is so many times that at these distances."""
_HUM_PIECES, _LEVEL_SAMPLES = 40, 1000  # enough to judge a lead's spectrum, and its offset
_SAMPLES_AT_ONCE, _ROWS_IN_CACHE = 2**24, 2**13  # for memory and speed
_LOW_PASS_REACH = 36  # samples, beyond which its response is under 1e-4
_LARGEST_DENOMINATOR, _HZ_PER_DENOMINATOR = 40, 25.0  # of the resampling ratio
_TAPS_DOWN, _TAPS_UP = 3, 8  # of the resampling filter, on either side, for each unit of the ratio
_KAISER_BETA = 5.0  # SciPy's own choice for resampling


@dataclass(frozen=True, eq=False)
class Conditioned:
    """`signals` is leads × samples. `fs` is within a thousandth of 250 Hz, and exact."""

    signals: FloatArray
    fs: float
    gaps: list[IntArray]
    """For each lead, the start and stop of every run of missing samples too long to bridge."""
    clipped: BoolArray
    """Leads × blocks."""
    spikes: IntArray
    """What may be a pacemaker's spikes, in samples of the recording."""

    def windows(self, centres: IntArray, before: int, after: int) -> FloatArray:
        """Beats × leads × samples around each centre."""
        return windows(self.signals, centres, before, after)

    def whole(self, centres: IntArray, before: int, after: IntArray | int) -> BoolArray:
        """Beats × leads: whether the samples around each centre were all recorded."""
        start, stop = centres - before, centres + after
        inside = (start >= 0) & (stop <= self.signals.shape[1])
        untouched = [
            np.searchsorted(gaps[:, 0], stop) == np.searchsorted(gaps[:, 1], start, side="right")
            for gaps in self.gaps
        ]
        whole: BoolArray = np.stack(untouched, axis=1) & inside[:, None]
        return whole


def windows(signals: FloatArray, centres: IntArray, before: int, after: int) -> FloatArray:
    """Beats × leads × samples around each centre, held level beyond the ends of the signal."""
    last = signals.shape[1] - before - after
    starts = centres - before
    view = sliding_window_view(signals, before + after, axis=1).transpose(1, 0, 2)
    cut: FloatArray = view[np.clip(starts, 0, last)]
    for beat in np.flatnonzero((starts < 0) | (starts > last)):
        cut[beat] = signals.take(starts[beat] + np.arange(before + after), axis=1, mode="clip")
    return cut


def centred_windows(
    signals: FloatArray, position: FloatArray, before: int, after: int
) -> FloatArray:
    """Beats × leads × samples, centred between samples."""
    whole = np.floor(position).astype(np.int64)
    cut = windows(signals, whole, before, after + 1)
    centred = np.diff(cut)
    centred *= (position - whole).astype(np.float32)[:, None, None]
    centred += cut[..., :-1]
    return centred


def in_blocks(values: FloatArray, size: int) -> FloatArray:
    """Blocks × samples. The last block is filled with a mirror image."""
    return np.pad(values, (0, -len(values) % size), "symmetric").reshape(-1, size)


def condition(recording: Recording, leads: list[int], without: IntArray = NO_SPIKES) -> Conditioned:
    """`without` takes the `spikes` of an earlier call, and removes them before any filter."""
    denominator = max(_LARGEST_DENOMINATOR, round(recording.fs / _HZ_PER_DENOMINATOR))
    ratio = Fraction(WORKING_FS / recording.fs).limit_denominator(denominator)
    fs = recording.fs * float(ratio)
    length = -(-len(recording.signals) * ratio.numerator // ratio.denominator)
    signals = np.empty((len(leads), length), dtype=np.float32)
    clipped = np.zeros((len(leads), -(-length // BLOCK)), dtype=bool)
    gaps: list[IntArray] = []
    spikes: list[IntArray] = []
    for row, centred in enumerate(_centred(recording.signals, leads)):
        raw, missing = _bridged(centred)
        long = missing[np.diff(missing)[:, 0] > _LONGEST_BRIDGE_S * recording.fs]
        gaps.append(np.round(long * float(ratio)).astype(np.int64))
        spikes.append(find_spikes(raw, recording.fs))
        remove_spikes(raw, without, recording.fs)
        clipped[row] = _clipped(raw, BLOCK / float(ratio), clipped.shape[1])
        signals[row] = correlate(_without_hum(_resample(raw, ratio), fs), _low_pass(fs))
    return Conditioned(signals, fs, gaps, clipped, merged_spikes(spikes, recording.fs))


def _centred(signals: FloatArray, leads: list[int]) -> Iterator[FloatArray]:
    """Each lead about zero. Several are taken at once, since their samples lie side by side."""
    at_once = max(_SAMPLES_AT_ONCE // len(signals), 1)
    for first in range(0, len(leads), at_once):
        some = leads[first : first + at_once]
        sample = signals[:: max(len(signals) // _LEVEL_SAMPLES, 1), some].T
        levels = np.nan_to_num([known_median(values) for values in sample])
        centred = np.empty((len(some), len(signals)), dtype=np.float32)
        for start in range(0, len(signals), _ROWS_IN_CACHE):
            rows = slice(start, start + _ROWS_IN_CACHE)
            for lead, level, out in zip(some, levels, centred, strict=True):
                with np.errstate(over="ignore"):
                    np.subtract(signals[rows, lead], level, out=out[rows], casting="unsafe")
        yield from centred


def _bridged(values: FloatArray) -> tuple[FloatArray, IntArray]:
    """The lead with its gaps interpolated, and where those gaps were."""
    missing = ~np.isfinite(values)
    if not missing.any():
        return values, np.empty((0, 2), dtype=np.int64)
    values[missing] = np.nan
    return np.nan_to_num(interpolate_gaps(values)).astype(np.float32), runs(missing)


def _clipped(raw: FloatArray, block: float, count: int) -> BoolArray:
    """Blocks that dwell on their own highest or lowest value, well away from their mean."""
    step = max(int(block // BLOCK), 1)
    thinned = raw[::step]
    size = min(int(block / step), len(thinned))
    starts = np.minimum(np.arange(count) * block / step, len(thinned) - size).astype(int)
    blocks = sliding_window_view(thinned, size)[starts]
    top, bottom, mean = blocks.max(axis=1), blocks.min(axis=1), blocks.mean(axis=1)
    clipped = np.zeros(count, dtype=bool)
    for rail in (top, bottom):
        dwells = np.count_nonzero(blocks == rail[:, None], axis=1) > _CLIPPED_SHARE * size
        clipped |= dwells & (np.abs(rail - mean) > _RAIL_FROM_MEAN * (top - bottom))
    return clipped


def _resample(raw: FloatArray, ratio: Fraction) -> FloatArray:
    if ratio == 1:
        return raw
    up, down = ratio.numerator, ratio.denominator
    if up == 1:
        return correlate(raw, _taps(up, down), step=down)
    resampled: FloatArray = signal.resample_poly(
        raw, up, down, window=_taps(up, down), padtype="edge"
    )
    return resampled


@cache
def _taps(up: int, down: int) -> FloatArray:
    """A short filter will do, since only what would fold below 50 Hz has to go."""
    reach = _TAPS_DOWN * down if down > up else _TAPS_UP * up
    taps = signal.firwin(2 * reach + 1, 1 / max(up, down), window=("kaiser", _KAISER_BETA))
    for phase in range(up):  # equal gain in every phase, or an offset would become a ripple
        taps[phase::up] /= up * taps[phase::up].sum()
    return np.asarray(taps, dtype=np.float32)


def _without_hum(values: FloatArray, fs: float) -> FloatArray:
    notches = [_notch(hz, fs) for hz in _MAINS_HZ if _hums(values, hz, fs)]
    if not notches:
        return values
    padding = min(round(WORKING_FS), len(values) - 1)
    return np.asarray(signal.sosfiltfilt(np.vstack(notches), values, padlen=padding))


def _hums(values: FloatArray, hz: float, fs: float) -> bool:
    size = min(BLOCK, len(values))
    pieces = sliding_window_view(values, size)[:: max(size, len(values) // _HUM_PIECES)]
    power = np.mean(np.abs(np.fft.rfft(pieces * np.hanning(size))) ** 2, axis=0)
    away_hz = np.abs(np.fft.rfftfreq(size, 1 / fs) - hz)
    neighbours = np.median(power[(away_hz > _NEIGHBOURS_HZ[0]) & (away_hz < _NEIGHBOURS_HZ[1])])
    return bool(power[away_hz <= _HUM_WITHIN_HZ].max() > _HUM_OVER_NEIGHBOURS * neighbours)


@cache
def _low_pass(fs: float) -> FloatArray:
    """The response of the Butterworth filter, run forward and backward."""
    sections = signal.butter(LOW_PASS_ORDER, LOW_PASS_HZ, fs=fs, output="sos")
    response = signal.sosfiltfilt(sections, signal.unit_impulse(BLOCK + 1, "mid"))
    taps = response[BLOCK // 2 - _LOW_PASS_REACH : BLOCK // 2 + _LOW_PASS_REACH + 1]
    return np.asarray(taps / taps.sum())


@cache
def _notch(hz: float, fs: float) -> FloatArray:
    section: FloatArray = signal.tf2sos(*signal.iirnotch(hz, hz / _NOTCH_WIDTH_HZ, fs=fs))
    return section
