"""A simulated ECG on given beats, with muscle noise and motion."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
from scipy import signal

from qtlag.arrays import FloatArray, interpolate_gaps, running_mean
from qtlag.beats import column, origin_of
from qtlag.recording import Recording
from qtlag.simulation.heart import (
    Protocol,
    Repolarisation,
    beat_times_s,
    breathing_phase,
    simulate_beats,
)
from qtlag.simulation.waves import LEAD_AXES, Change, RecordedShape, Shape

_REACH_S = (0.32, 0.8)  # a beat is drawn from this long before its R wave to this long after
_MUSCLE_BAND_HZ = (10.0, 200.0)  # Pérez 2023, section 2.1
_MOTION_BAND_HZ = (0.5, 6.0)  # where nstdb's electrode motion has most of its power
_MUSCLE_CORNER_HZ = 60  # most of the power of skin muscle noise lies under 80 Hz
_HIGHEST_SHARE_OF_FS = 0.45
_PEAK_VARIANCE = 4  # of muscle noise, over that at rest: Pérez 2023, section 2.1
_QRS_REACH_S = 0.05  # around R, for the height in the paper's equation 1
_MOTION_FREEDOM = 3  # of Student's t, whose long tails give the jolts
_BREATH_TURN, _BREATH_SWELL, _BREATH_SWAY_MV = 0.05, 0.04, 0.04  # of the dipole, and the baseline
_PEAK_WINDOW_S = 60.0
_EFFORT_REACH = 30  # beats
_BEATS_AT_ONCE = 256


def clean_ecg(
    beats: pd.DataFrame,
    fs: float,
    shape: Shape | RecordedShape,
    breath: FloatArray | None = None,
    change: Change | None = None,
) -> FloatArray:
    """Samples × leads. `breath`, from -1 to 1 at each beat, swells and turns the dipole."""
    r_s, rr_s, qt_s = (interpolate_gaps(column(beats, name)) for name in ("r_s", "rr_s", "qt_s"))
    dipole = np.zeros((round((r_s[-1] + _REACH_S[1]) * fs) + 1, shape.lead_axes.shape[1]))
    offsets = np.arange(-round(_REACH_S[0] * fs), round(_REACH_S[1] * fs))
    effort = effort_of(rr_s)
    for first in range(0, len(r_s), _BEATS_AT_ONCE):
        part = slice(first, first + _BEATS_AT_ONCE)
        index = np.round(r_s[part, None] * fs).astype(int) + offsets
        parts = shape.waves(index / fs - r_s[part, None], rr_s[part, None], qt_s[part, None])
        waves = (change or Change()).beats(parts, shape.t_peak, effort[part])
        if breath is not None:
            waves[..., 0] += _BREATH_TURN * breath[part, None] * waves[..., 1]
            waves *= 1 + _BREATH_SWELL * breath[part, None, None]
        for samples, wave in zip(index, waves, strict=True):
            skipped = max(-samples[0], 0)
            dipole[samples[0] + skipped : samples[-1] + 1] += wave[skipped:]
    return np.asarray(shape.lead_axes @ dipole.T).T


def _add_p_waves(
    signals: FloatArray, fs: float, shape: Shape, due_s: FloatArray, cycle_s: FloatArray
) -> None:
    """In place: the P waves of beats that were due, and did not come."""
    index = np.round(due_s[:, None] * fs).astype(int) + np.arange(-round(_REACH_S[0] * fs), 0)
    waves = shape.waves(index / fs - due_s[:, None], cycle_s[:, None], cycle_s[:, None]).p_wave
    inside = index < len(signals)
    signals[index[inside]] += waves[inside] @ shape.lead_axes.T


def effort_of(rr_s: FloatArray) -> FloatArray:
    """For each beat, from 0 at the slowest heart rate to 1 at the fastest."""
    rate = 1 / running_mean(rr_s, _EFFORT_REACH)
    return np.asarray((rate - rate.min()) / (np.ptp(rate) or 1))


def muscle_noise(
    samples: int, leads: int, fs: float, rng: np.random.Generator, record: Recording | None = None
) -> FloatArray:
    """Samples × leads between 10 and 200 Hz: synthetic, or cut from a record of real noise."""
    if record is None:
        pole = np.exp(-2 * np.pi * _MUSCLE_CORNER_HZ / fs)
        noise = signal.lfilter([1], [1, -pole], rng.standard_normal((leads, samples)))
    else:
        noise = recorded_noise(record, samples, leads, fs, rng).T
    band = (_MUSCLE_BAND_HZ[0], min(_MUSCLE_BAND_HZ[1], _HIGHEST_SHARE_OF_FS * fs))
    return np.asarray(
        signal.sosfilt(signal.butter(2, band, "bandpass", fs=fs, output="sos"), noise)
    ).T


def recorded_noise(
    record: Recording, samples: int, leads: int, fs: float, rng: np.random.Generator
) -> FloatArray:
    """Each lead starts at another place in the record, which is mirrored where it runs out."""
    ratio = Fraction(fs / record.fs).limit_denominator(100)
    source = np.nan_to_num(record.signals - np.nanmean(record.signals, axis=0))
    source = signal.resample_poly(source, ratio.numerator, ratio.denominator, axis=0)
    looped = np.r_[source, source[::-1]]
    starts = rng.integers(len(looped), size=leads)
    return np.stack(
        [
            looped[:, i % looped.shape[1]].take(start + np.arange(samples), mode="wrap")
            for i, start in enumerate(starts)
        ]
    ).T


def qrs_height(clean: FloatArray, r_s: FloatArray, fs: float) -> FloatArray:
    """Per lead, the peak-to-peak size of the average QRS complex."""
    reach = round(_QRS_REACH_S * fs)
    around = np.round(r_s[1:-1, None] * fs).astype(int) + np.arange(-reach, reach)
    return np.asarray(np.ptp(clean[around].mean(axis=0), axis=0))


def noise_rms(clean: FloatArray, r_s: FloatArray, fs: float, snr_db: float) -> FloatArray:
    """Per lead, against the height of the QRS complex (Pérez 2023, eq. 1)."""
    return np.asarray(qrs_height(clean, r_s, fs) / 10 ** (snr_db / 20))


def motion(
    clean: FloatArray,
    r_s: FloatArray,
    fs: float,
    snr_db: float,
    rng: np.random.Generator,
    record: Recording | None = None,
) -> FloatArray:
    """Electrode motion, synthetic or cut from a record.

    The SNR is the Noise Stress Test's: an eighth of the squared QRS height, against the noise's
    variance in a typical second.
    """
    samples, leads = clean.shape
    if record is None:
        band = signal.butter(2, _MOTION_BAND_HZ, "bandpass", fs=fs, output="sos")
        noise = signal.sosfilt(band, rng.standard_t(_MOTION_FREEDOM, clean.shape), axis=0)
    else:
        noise = recorded_noise(record, samples, leads, fs, rng)
    second = round(fs)
    seconds = noise[: samples - samples % second].reshape(-1, second, leads)
    wanted_sd = noise_rms(clean, r_s, fs, snr_db) / np.sqrt(8)
    return np.asarray(noise * wanted_sd / np.median(seconds.std(axis=1), axis=0))


def exercise_ecg(
    protocol: Protocol,
    heart: Repolarisation,
    *,
    snr_db: float = 35.0,
    fs: float = 500.0,
    seed: int = 0,
    shape: Shape | None = None,
    change: Change | None = None,
    motion_snr_db: float | None = None,
    noise_record: Recording | None = None,
    dropped_every: int | None = None,
) -> tuple[Recording, pd.DataFrame]:
    """A recording and its true beats. One seed gives one heart, at whatever noise level.

    With `dropped_every`, one P wave in that many is not conducted, as in second-degree AV block.
    """
    rng, shape = np.random.default_rng(seed), shape or Shape()
    due_s = beat_times_s(protocol, rng)
    dropped = np.arange(1, len(due_s) + 1) % (dropped_every or len(due_s) + 1) == 0
    r_s = due_s[~dropped]
    truth = simulate_beats(r_s, protocol.peak_s, heart, rng)
    breath = np.sin(breathing_phase(protocol, r_s))
    signals = clean_ecg(truth, fs, shape, breath, change)
    _add_p_waves(signals, fs, shape, due_s[dropped], np.gradient(due_s)[dropped])
    time_s = np.arange(len(signals)) / fs
    noise = muscle_noise(len(signals), len(LEAD_AXES), fs, rng, noise_record)
    noise *= np.sqrt(1 + (_PEAK_VARIANCE - 1) * protocol.effort(time_s))[:, None]
    at_peak = np.abs(time_s - protocol.peak_s) < _PEAK_WINDOW_S / 2
    noise *= noise_rms(signals, r_s, fs, snr_db) / noise[at_peak].std(axis=0)
    if motion_snr_db is not None:
        noise += motion(signals, r_s, fs, motion_snr_db, rng) * protocol.effort(time_s)[:, None]
    signals += noise
    sway = np.sin(breathing_phase(protocol, time_s))
    sizes_mv = rng.uniform(-_BREATH_SWAY_MV, _BREATH_SWAY_MV, len(LEAD_AXES))
    for lead, size_mv in zip(signals.T, sizes_mv, strict=True):
        lead += size_mv * sway
    origin = replace(origin_of(truth), format="simulated ECG")
    return Recording(signals, fs, list(LEAD_AXES), origin=origin), truth
