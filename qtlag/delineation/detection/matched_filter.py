"""Places where the dominant QRS complex may lie, and the evidence for each.

Each lead is whitened first, so the match rests on the frequencies that its noise leaves free.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from qtlag.arrays import MAD_TO_SD, FloatArray, IntArray, refined_peak, running_mean, running_median
from qtlag.delineation.conditioning import BLOCK, Conditioned, in_blocks, windows
from qtlag.delineation.fir import correlate

# Chosen on the MIT-BIH and `stdb` records, and on the motion and tall T waves of
# `benchmarks/hard_ecgs.py`.
_SPECTRUM = 128  # samples in each piece that the noise is judged on
_PIECES = 300  # about so many are taken
_WHITENING_REACH = 24  # samples on either side, in the whitening filter
_SHAPE_NOISE = 0.03
"""A floor under the noise spectrum, as a share of the peak of the beats' own spectrum. It keeps the
match tolerant of a changing shape."""
_FIT_REACH = 16  # samples on either side of R over which a candidate is compared
_SIZE_REACH = 5  # blocks on either side, over which the beats' size is judged
_SIZE_RANGE = (0.2, 3.0)  # of the template; under it, a lead is flat
_BEAT_RANGE = (0.75, 1.3)  # of the local size: what breathing does to a beat
_LEAST_NOISE = 0.08  # of the local size, so that the cleanest lead does not take all the weight
_LOWEST_MATCH = 0.25  # of the local size, for a peak to be a candidate
_CLOSEST_PEAKS = 12  # samples between candidates
_DEGREES_OF_FREEDOM = 8.0
"""The independent values in a whitened complex: twice its bandwidth times its duration."""
_UNEXPLAINED = 0.03  # of a beat's energy, in the cleanest recording
_CANDIDATES_AT_ONCE = 8192  # bounds memory
_TAPERED = 0.5  # the share of the template that its Tukey window tapers
_LEAST_NOISE_SHARE = 0.1  # of the power at any frequency, however much the beats explain
_SPECTRUM_HOP = _SPECTRUM // 4
_WORST_PIECES = 0.05  # the share whose power is capped
_NOISE_STRIDE = 7  # every so manyth sample is enough to judge the noise
_DEEP_NOISE = 3.0  # a block's highest peak over its noise, as noise alone would give
_SILENCE = 1e-12  # keeps a divisor from being zero


class Candidates(NamedTuple):
    """`evidence` is the log-likelihood ratio of a beat at `position`, against noise alone."""

    position: FloatArray
    evidence: FloatArray


class _Lead(NamedTuple):
    """One whitened lead, in units of its template. `size` and `noise` are for each block."""

    values: FloatArray
    template: FloatArray
    size: FloatArray
    noise: FloatArray


def candidates(ecg: Conditioned, template: FloatArray, beats_per_sample: float) -> Candidates:
    total = np.zeros((ecg.clipped.shape[1], BLOCK), dtype=np.float32)
    weight, leads = np.full(len(total), _SILENCE), []
    for values, shape in zip(ecg.signals, template, strict=True):
        if np.ptp(shape) <= _SILENCE * np.ptp(template):
            continue
        white, white_shape = _whitened(values, shape, beats_per_sample)
        match = in_blocks(correlate(white, white_shape), BLOCK)
        size, noise = _size_and_noise(match)
        leads.append(_Lead(white, white_shape, size, noise))
        share = size / (noise**2 + (_LEAST_NOISE * size) ** 2 + _SILENCE)
        total += match * share.astype(np.float32)[:, None]
        weight += share * size
    total /= weight.astype(np.float32)[:, None]
    match = total.ravel()[: ecg.signals.shape[1]]
    peaks, _ = signal.find_peaks(match, height=_LOWEST_MATCH, distance=_CLOSEST_PEAKS)
    position = peaks - 1 + refined_peak(match[peaks[:, None] + [-1, 0, 1]], np.ones_like(peaks))
    evidence = np.zeros(len(peaks))
    for first in range(0, len(peaks), _CANDIDATES_AT_ONCE):
        part = slice(first, first + _CANDIDATES_AT_ONCE)
        by_lead = np.array([_evidence(lead, peaks[part]) for lead in leads])
        # Leads share their noise, so they are worth less than their number.
        evidence[part] = by_lead.sum(axis=0) / np.sqrt(len(leads))
    return Candidates(position, evidence)


def _whitened(
    values: FloatArray, shape: FloatArray, beats_per_sample: float
) -> tuple[FloatArray, FloatArray]:
    """The lead and its template after whitening, scaled so that the template has unit energy."""
    shape = shape * signal.windows.tukey(len(shape), _TAPERED)
    beats = beats_per_sample * np.abs(np.fft.rfft(shape, _SPECTRUM)) ** 2
    everything = _spectrum(values)
    noise = (
        np.maximum(everything - beats, _LEAST_NOISE_SHARE * everything) + _SHAPE_NOISE * beats.max()
    )
    response = 1 / np.sqrt(noise / noise.max())
    response[0] = 0
    taps = np.roll(np.fft.irfft(response), _WHITENING_REACH)[: 2 * _WHITENING_REACH + 1]
    window = np.hanning(len(taps))
    taps = window * (taps - taps @ window / window.sum())
    white_shape = np.convolve(shape, taps)
    centre = len(white_shape) // 2
    white_shape = white_shape[centre - _FIT_REACH : centre + _FIT_REACH + 1]
    length = np.linalg.norm(white_shape)
    return correlate(values, taps / length), (white_shape / length).astype(np.float32)


def _spectrum(values: FloatArray) -> FloatArray:
    """Power per sample. The noisier stretches count most, but for the very worst."""
    pieces = sliding_window_view(values, _SPECTRUM)[:: max(len(values) // _PIECES, _SPECTRUM_HOP)]
    window = np.hanning(_SPECTRUM)
    power = np.abs(np.fft.rfft((pieces - pieces.mean(axis=1, keepdims=True)) * window)) ** 2
    ceiling = np.sort(power, axis=0)[int(len(power) * (1 - _WORST_PIECES))]
    return np.asarray(np.minimum(power, ceiling).mean(axis=0) / (window @ window))


def _size_and_noise(match: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each block, the size of its beats and the SD of the match between them."""
    some = np.sort(np.abs(match[:, ::_NOISE_STRIDE]), axis=1)
    noise = MAD_TO_SD * some[:, some.shape[1] // 2].astype(float)
    tops = running_median(match.max(axis=1).astype(float), _SIZE_REACH)
    usual_noise = running_mean(noise, _SIZE_REACH)
    # The highest peak of a block is a beat plus about one SD. In deep noise it tells nothing.
    seen = np.clip(tops - usual_noise, *_SIZE_RANGE)
    clarity = np.clip(tops / (usual_noise + _SILENCE) - _DEEP_NOISE, 0, 1)
    size = clarity * seen + (1 - clarity)
    return np.where(tops < _SIZE_RANGE[0], 0, size), noise


def _evidence(lead: _Lead, samples: IntArray) -> FloatArray:
    """How much less energy is left once a beat is taken off, in noise with heavy tails (Student's t)."""
    cut = windows(lead.values[None], samples, _FIT_REACH, _FIT_REACH + 1)[:, 0]
    size, noise = lead.size[samples // BLOCK], lead.noise[samples // BLOCK]
    match = cut @ lead.template
    fitted = np.clip(match, _BEAT_RANGE[0] * size, _BEAT_RANGE[1] * size)
    without = np.einsum("kn,kn->k", cut, cut) + 2 * noise**2 + _UNEXPLAINED * size**2 + _SILENCE
    return np.asarray(
        _DEGREES_OF_FREEDOM / 2 * np.log(without / (without - 2 * fitted * match + fitted**2))
    )
