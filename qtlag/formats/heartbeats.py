"""Whether a signal is an ECG, for channels whose names leave that open.

Heart sounds, pulse waves and chest movement follow the heartbeat too. Only an ECG has, at each R
wave, the same brief wave in the QRS band.
"""

import numpy as np

from qtlag.arrays import FloatArray, IntArray, interpolate_gaps

_SLOWEST_FS = 90.0
_EXCERPT_S = 20.0
_EXCERPTS_AT = (0.1, 0.5, 0.9)
_QRS_BAND_HZ = (8.0, 30.0)
_BEAT_S = (-0.15, 0.25)  # around R, and clear of the next QRS up to 190 bpm
_QRS_REACH_S = 0.08
_SHORTEST_RR_S, _LONGEST_RR_S = 0.25, 2.0
_SMOOTHING_S = 0.04
_FEWEST_BEATS = 4
_FEWEST_LEVELS = 5  # a flag that marks each beat has fewer

_LEAST_ENERGY_IN_QRS = 0.7  # of a beat's energy in the QRS band; noise has about 0.4
_LEAST_CORRELATION = 0.6  # of a QRS with the median one
_LEAST_OWN_CORRELATION = 0.85  # noise that is lined up on its own peaks reaches 0.8
_LEAST_T_WAVE = 0.04  # of the median beat's height; a footfall has none
_LEAST_HEIGHT_IN_BAND = 0.15  # of the median beat's height; a pulse wave has under 0.1
_HIGHEST_MEAN_HZ = 22.0  # heart sounds start at about 25 Hz
_LEAST_HEIGHT_MV = 0.12  # the heart shows on the scalp at up to 0.1 mV


def excerpts(values: FloatArray, fs: float) -> FloatArray:
    """A row for each of a few short stretches, so that one spell of noise does not decide."""
    length = min(round(_EXCERPT_S * fs), len(values))
    starts = sorted({round(share * (len(values) - length)) for share in _EXCERPTS_AT})
    rows = [np.array(values[start : start + length], dtype=float) for start in starts]
    return np.array([np.nan_to_num(interpolate_gaps(row)) for row in rows])


def is_ecg(candidate: FloatArray, lead: FloatArray, fs: float, millivolts: float | None) -> bool:
    """Whether any excerpt of `candidate` has a QRS at each R wave of `lead`, which may be itself.

    `millivolts` is the size of the candidate's unit, if it has one.
    """
    if fs < _SLOWEST_FS or candidate.shape != lead.shape or lead.shape[1] < 2 * _LONGEST_RR_S * fs:
        return False
    least_height = _LEAST_HEIGHT_MV / millivolts if millivolts else 0.0
    return any(
        _has_qrs_at(_r_waves(reference, fs), signal, fs, least_height, candidate is lead)
        for signal, reference in zip(candidate, lead, strict=True)
    )


def _qrs_band(signal: FloatArray, fs: float) -> FloatArray:
    from scipy.signal import butter, sosfiltfilt

    return np.asarray(sosfiltfilt(butter(2, _QRS_BAND_HZ, "bandpass", fs=fs, output="sos"), signal))


def _r_waves(signal: FloatArray, fs: float) -> IntArray:
    """Peaks of over half the usual height, with a whole beat around them."""
    from scipy.signal import find_peaks

    size = np.abs(_qrs_band(signal, fs))
    usual = np.median(np.maximum.reduceat(size, np.arange(0, len(size), round(_LONGEST_RR_S * fs))))
    peaks: IntArray = find_peaks(size, height=usual / 2, distance=_SHORTEST_RR_S * fs)[0]
    return peaks[(peaks + _BEAT_S[0] * fs > 1) & (peaks + _BEAT_S[1] * fs < len(size) - 1)]


def _has_qrs_at(
    r_waves: IntArray, signal: FloatArray, fs: float, least_height: float, alone: bool
) -> bool:
    """`alone` says that the R waves are the signal's own peaks, which any pulses have."""
    if len(r_waves) < _FEWEST_BEATS or len(np.unique(signal)) < _FEWEST_LEVELS:
        return False
    offsets = np.arange(round(_BEAT_S[0] * fs), round(_BEAT_S[1] * fs))
    in_qrs, index = np.abs(offsets) <= _QRS_REACH_S * fs, r_waves[:, None] + offsets
    beats, filtered = signal[index], _qrs_band(signal, fs)[index]
    median_beat = np.median(beats - beats.mean(axis=1, keepdims=True), axis=0)
    if np.ptp(median_beat) <= least_height:
        return False
    after_qrs = median_beat[offsets > _QRS_REACH_S * fs]
    if alone and np.ptp(_without_noise(after_qrs, fs)) < _LEAST_T_WAVE * np.ptp(median_beat):
        return False
    qrs = filtered[:, in_qrs]
    median_qrs = np.median(qrs, axis=0)
    with np.errstate(invalid="ignore"):
        energy_in_qrs = (qrs**2).sum(axis=1) / (filtered**2).sum(axis=1)
        correlation = qrs @ median_qrs / np.linalg.norm(qrs, axis=1) / np.linalg.norm(median_qrs)
    return bool(
        np.median(np.nan_to_num(energy_in_qrs)) > _LEAST_ENERGY_IN_QRS
        and np.nan_to_num(correlation).mean()
        > (_LEAST_OWN_CORRELATION if alone else _LEAST_CORRELATION)
        and np.ptp(median_qrs) > _LEAST_HEIGHT_IN_BAND * np.ptp(median_beat)
        and _mean_frequency_hz(median_beat, fs) < _HIGHEST_MEAN_HZ
    )


def _without_noise(wave: FloatArray, fs: float) -> FloatArray:
    width = round(_SMOOTHING_S * fs)
    return np.convolve(wave, np.ones(width) / width, "valid")


def _mean_frequency_hz(wave: FloatArray, fs: float) -> float:
    power = np.abs(np.fft.rfft(wave - wave.mean())) ** 2
    return float(np.average(np.fft.rfftfreq(len(wave), 1 / fs), weights=power))
