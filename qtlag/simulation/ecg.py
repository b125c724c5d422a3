"""A simulated eight-lead ECG on given beats: a dipole made of bumps, seen from eight directions."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pandas as pd
from scipy import signal

from qtlag.arrays import FloatArray, bridged
from qtlag.beats import column, origin_of
from qtlag.recording import Recording
from qtlag.simulation.heart import (
    Protocol,
    Repolarisation,
    beat_times_s,
    breathing_phase,
    simulate_beats,
)

# Each lead's view of the dipole, whose axes point left, down and forward.
LEAD_AXES = {
    "I": (0.75, -0.15, 0.0),
    "II": (0.4, 0.95, 0.0),
    "V1": (-0.5, 0.1, 0.9),
    "V2": (0.0, 0.1, 1.4),
    "V3": (0.7, 0.15, 1.15),
    "V4": (1.15, 0.2, 0.6),
    "V5": (1.15, 0.2, 0.05),
    "V6": (0.9, 0.15, -0.25),
}
QRS_ONSET_S = -0.042
_J_POINT_S = 0.04
_REACH_S = (0.32, 0.8)
_MUSCLE_BAND_HZ = (10.0, 200.0)  # Pérez 2023, section 2.1
_PEAK_WINDOW_S = 60.0


@dataclass(frozen=True)
class Shape:
    """Directions and sizes of the waves, in mV. Change them for a hard case."""

    t_wave: tuple[float, float, float] = (0.27, 0.17, 0.24)
    late_t_wave: tuple[float, float, float] = (0.01, 0.02, -0.02)
    u_wave: tuple[float, float, float] = (0.008, 0.005, 0.015)
    st_level: tuple[float, float, float] = (0.0, 0.0, 0.03)
    p_wave: tuple[float, float, float] = (0.06, 0.11, 0.01)
    qrs_width: float = 1.0
    pr_shortening: float = 0.45
    """The power of RR by which the PR interval shortens. At 0 the P wave soon lands on the T wave."""


def clean_ecg(
    beats: pd.DataFrame, fs: float, shape: Shape, breath: FloatArray | None = None
) -> FloatArray:
    """Samples × leads. `breath`, from -1 to 1 at each beat, swells and turns the dipole."""
    r_s, rr_s, qt_s = (bridged(column(beats, name)) for name in ("r_s", "rr_s", "qt_s"))
    dipole = np.zeros((round((r_s[-1] + _REACH_S[1]) * fs) + 1, 3))
    offsets = np.arange(-round(_REACH_S[0] * fs), round(_REACH_S[1] * fs))
    swell = np.zeros(len(r_s)) if breath is None else breath
    for first in range(0, len(r_s), 256):
        part = slice(first, first + 256)
        index = np.round(r_s[part, None] * fs).astype(int) + offsets
        waves = _beats(index / fs - r_s[part, None], rr_s[part, None], qt_s[part, None], shape)
        waves[..., 0] += 0.05 * swell[part, None] * waves[..., 1]
        waves *= 1 + 0.04 * swell[part, None, None]
        for samples, wave in zip(index, waves, strict=True):
            skipped = max(-samples[0], 0)
            dipole[samples[0] + skipped : samples[-1] + 1] += wave[skipped:]
    return np.asarray(np.array(list(LEAD_AXES.values())) @ dipole.T).T


def _beats(t: FloatArray, rr_s: FloatArray, qt_s: FloatArray, shape: Shape) -> FloatArray:
    """Beats × samples × axes. From the J point to T end, the beat is stretched to give its QT."""

    def bump(x: FloatArray, centre: float, rise: float, fall: float) -> FloatArray:
        away = (x - centre) / np.where(x < centre, rise, fall)
        return np.asarray(np.exp(-0.5 * np.minimum(away**2, 60)))

    width = shape.qrs_width
    j_s = _J_POINT_S * width
    qrs = t / width
    phase = (t - j_s) / (qt_s + QRS_ONSET_S * width - j_s)
    p = t - QRS_ONSET_S * (width - 1) + 0.15 * np.minimum(rr_s, 1.1) ** shape.pr_shortening
    parts = [
        (bump(p, -0.008, 0.016, 0.016), shape.p_wave),
        (bump(p, 0.016, 0.014, 0.014), (0.03, 0.01, -0.04)),
        (bump(qrs, -0.024, 0.007, 0.007), (-0.11, -0.06, 0.2)),
        (bump(qrs, 0.0, 0.010, 0.009), (1.25, 0.8, -0.15)),
        (bump(qrs, 0.018, 0.010, 0.010), (-0.3, -0.16, -0.85)),
        (bump(phase, 0.12, 0.08, 0.35), shape.st_level),
        (bump(phase, 0.7, 0.19, 0.125), shape.t_wave),
        (bump(phase, 0.82, 0.08, 0.075), shape.late_t_wave),
        (bump(phase, 1.3, 0.12, 0.15), shape.u_wave),
    ]
    return np.asarray(
        np.stack([wave for wave, _ in parts], axis=2) @ np.array([axis for _, axis in parts])
    )


def muscle_noise(
    samples: int, leads: int, fs: float, rng: np.random.Generator, record: Recording | None = None
) -> FloatArray:
    """Samples × leads between 10 and 200 Hz: synthetic, or cut from a record of real noise."""
    if record is None:
        # Most of the power of skin muscle noise lies under 80 Hz.
        noise = signal.lfilter(
            [1], [1, -np.exp(-2 * np.pi * 60 / fs)], rng.standard_normal((leads, samples))
        )
    else:
        noise = recorded_noise(record, samples, leads, fs, rng).T
    band = (_MUSCLE_BAND_HZ[0], min(_MUSCLE_BAND_HZ[1], 0.45 * fs))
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


def noise_rms(clean: FloatArray, r_s: FloatArray, fs: float, snr_db: float) -> FloatArray:
    """Per lead, against the peak-to-peak size of the average QRS complex (Pérez 2023, eq. 1)."""
    around = np.round(r_s[1:-1, None] * fs).astype(int) + np.arange(
        -round(0.05 * fs), round(0.05 * fs)
    )
    return np.asarray(np.ptp(clean[around].mean(axis=0), axis=0) / 10 ** (snr_db / 20))


def exercise_ecg(
    protocol: Protocol,
    heart: Repolarisation,
    *,
    snr_db: float = 35.0,
    fs: float = 500.0,
    seed: int = 0,
    shape: Shape | None = None,
    noise_record: Recording | None = None,
) -> tuple[Recording, pd.DataFrame]:
    """A recording and its true beats. One seed gives one heart, at whatever noise level."""
    rng = np.random.default_rng(seed)
    truth = simulate_beats(beat_times_s(protocol, rng), protocol.peak_s, heart, rng)
    r_s = column(truth, "r_s")
    signals = clean_ecg(truth, fs, shape or Shape(), np.sin(breathing_phase(protocol, r_s)))
    time_s = np.arange(len(signals)) / fs
    noise = muscle_noise(len(signals), len(LEAD_AXES), fs, rng, noise_record)
    noise *= np.sqrt(1 + 3 * protocol.effort(time_s))[
        :, None
    ]  # four times the variance at the peak
    at_peak = np.abs(time_s - protocol.peak_s) < _PEAK_WINDOW_S / 2
    noise *= noise_rms(signals, r_s, fs, snr_db) / noise[at_peak].std(axis=0)
    signals += noise
    sway = np.sin(breathing_phase(protocol, time_s))
    for lead, size_mv in zip(signals.T, rng.uniform(-0.04, 0.04, len(LEAD_AXES)), strict=True):
        lead += size_mv * sway
    origin = replace(origin_of(truth), format="simulated ECG")
    return Recording(signals, fs, list(LEAD_AXES), origin=origin), truth
