"""Are the beats found at any steady heart rate, and is what is no ECG still refused?"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import signal

import qtlag
from benchmarks import hard_ecgs, scoring
from qtlag.arrays import FloatArray
from qtlag.beats import beat_table
from qtlag.delineation.conditioning import condition
from qtlag.delineation.detection import find_beats
from qtlag.recording import Origin
from qtlag.simulation.ecg import clean_ecg, muscle_noise, noise_rms, recorded_noise
from qtlag.simulation.waves import RecordedShape, Shape, bump

STEADY_BPM = (25, 30, 40, 150, 180, 200, 220, 240)
_SAMPLING_HZ = (125.0, 250.0, 360.0, 500.0, 1000.0)
_LEAD_COUNTS = (1, 2, 1, 8)
_STEADY_S, _STEADY_SNR_DB, _RR_SCATTER = 60.0, 30.0, 0.01
_QT_AT_60_BPM_S, _QT_RATE_POWER = 0.4, 0.42
_FASTEST_S = 120.0
_AGREES_PERCENT = 2.0
_MOST_DOUBTFUL = 0.1  # of the beats of a stretch that counts as not doubtful
_NO_ECG_SEEDS = 20

NoEcg = Callable[[tuple[int, int], np.random.Generator], FloatArray]
"""Makes a signal of that many samples × leads."""


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    yield "Steady heart rates", pd.DataFrame([_steady_rate(bpm) for bpm in STEADY_BPM])
    yield "The fastest two minutes, alone", _fastest_stretches()
    yield "Signals that are no ECG", pd.DataFrame([_refusals(kind) for kind in NO_ECG])


@cache
def beat_shapes() -> list[Shape | RecordedShape]:
    """The simulator's beat, then those of the LUDB records in sinus rhythm."""
    return [Shape(), *filter(None, map(hard_ecgs.recorded_shape, scoring.headers("ludb")))]


def steady_case(bpm: float, shape: Shape | RecordedShape, seed: int) -> hard_ecgs.KnownEcg:
    """A simulated minute at one heart rate. The seed also picks the leads and the sampling rate."""
    rng = np.random.default_rng(seed)
    fs, count = _SAMPLING_HZ[seed % len(_SAMPLING_HZ)], _LEAD_COUNTS[seed % len(_LEAD_COUNTS)]
    rr_s = 60 / bpm * rng.normal(1, _RR_SCATTER, round(_STEADY_S * bpm / 60))
    r_s = 0.5 + np.cumsum(rr_s) - rr_s[0]
    truth = beat_table(r_s, Origin(), rr_s=rr_s, qt_s=_QT_AT_60_BPM_S * rr_s**_QT_RATE_POWER)
    signals = clean_ecg(truth, fs, shape)
    signals = signals[:, rng.permutation(signals.shape[1])[:count]]
    noise = muscle_noise(len(signals), count, fs, rng)
    signals += noise / noise.std(axis=0) * noise_rms(signals, r_s, fs, _STEADY_SNR_DB)
    return hard_ecgs.KnownEcg(f"{bpm} bpm", qtlag.Recording(signals, fs), truth)


def beats_or_none(recording: qtlag.Recording) -> pd.DataFrame | None:
    """None where the recording is refused."""
    try:
        return qtlag.delineate(recording)
    except qtlag.InputError:
        return None


def _steady_rate(bpm: int) -> dict[str, float]:
    scores = []
    for seed, shape in enumerate(beat_shapes()):
        case = steady_case(bpm, shape, seed)
        beats = beats_or_none(case.recording)
        scores.append((0, np.nan) if beats is None else scoring.score_detection(beats, case.truth))
    found, true = np.transpose(scores)
    return {
        "Rate (bpm)": bpm,
        "n": len(scores),
        "Refused": int(np.isnan(true).sum()),
        "Within 2%": int((np.minimum(found, true) >= 100 - _AGREES_PERCENT).sum()),
        "Found (%)": found.mean(),
        "True (%)": np.nanmean(true),
    }


def fastest_stretch(recording: qtlag.Recording) -> tuple[qtlag.Recording, pd.DataFrame]:
    """The two minutes with the most beats, and the beats that the whole recording has there."""
    beats = qtlag.delineate(recording)
    r_s = beats["r_s"].to_numpy()
    stops = np.searchsorted(r_s, r_s + _FASTEST_S)
    first = int(np.argmax(stops - np.arange(len(r_s))))
    start = round(r_s[first] * recording.fs)
    signals = recording.signals[start : start + round(_FASTEST_S * recording.fs)]
    return replace(recording, signals=signals), beats.iloc[first : stops[first]]


def _fastest_stretches() -> pd.DataFrame:
    rows = []
    for _, recording in scoring.study_recordings():  # these include all of `real/`
        stretch, whole = fastest_stretch(recording)
        alone = beats_or_none(stretch)
        off_percent = 100 * abs((0 if alone is None else len(alone)) / len(whole) - 1)
        rows.append((whole["doubtful"].mean() > _MOST_DOUBTFUL, alone is None, off_percent))
    records = pd.DataFrame(rows, columns=["doubtful", "refused", "off_percent"])
    return pd.DataFrame(
        {
            "In the whole file": "Doubtful" if doubtful else "Not doubtful",
            "n": len(group),
            "Refused": group["refused"].sum(),
            "Within 2%": (group["off_percent"] <= _AGREES_PERCENT).sum(),
            "Worst (%)": group["off_percent"].max(),
        }
        for doubtful, group in records.groupby("doubtful")
    )


def _filtered_noise(low_hz: float, high_hz: float) -> NoEcg:
    band = signal.butter(2, (low_hz, high_hz), "bandpass", fs=hard_ecgs.FS, output="sos")
    return lambda size, rng: signal.sosfilt(band, rng.normal(size=size), axis=0)


def _recorded_noise(name: str) -> NoEcg:
    return lambda size, rng: recorded_noise(hard_ecgs.noise_record(name), *size, hard_ecgs.FS, rng)


def _heart_rate_trend(size: tuple[int, int], rng: np.random.Generator) -> FloatArray:
    """A monitor's reading, which it holds for 0.25 to 2 s."""
    readings = 120 + rng.normal(size=size).cumsum(axis=0)
    return np.repeat(readings, rng.integers(62, 500), axis=0)[: size[0]]


def _pulse_wave(size: tuple[int, int], rng: np.random.Generator) -> FloatArray:
    """A finger's pulse at 50 to 200 bpm: a systolic wave, a smaller reflected one, and noise."""
    rr_s, time_s = 60 / rng.uniform(50, 200), np.arange(size[0]) / hard_ecgs.FS
    peaks_s = np.cumsum(rr_s * rng.normal(1, _RR_SCATTER, int(time_s[-1] / rr_s)))
    scale, reflected = np.sqrt(rr_s), rng.uniform(0.1, 0.5)
    pulse = sum(
        bump((time_s - peak_s) / scale, 0, 0.055, 0.11)
        + reflected * bump((time_s - peak_s) / scale, 0.3, 0.06, 0.15)
        for peak_s in peaks_s
    )
    return np.asarray(pulse + rng.normal(0, 10 ** rng.uniform(-3, -1.5), size))


NO_ECG: dict[str, NoEcg] = {
    "White noise": lambda size, rng: rng.normal(size=size),
    "Brown noise": lambda size, rng: rng.normal(size=size).cumsum(axis=0),
    "Noise of 1 to 10 Hz": _filtered_noise(1, 10),
    "Noise of 8 to 20 Hz": _filtered_noise(8, 20),
    "Recorded muscle noise": _recorded_noise("ma"),
    "Recorded electrode motion": _recorded_noise("em"),
    "Recorded baseline wander": _recorded_noise("bw"),
    "Heart-rate trend": _heart_rate_trend,
    "Pulse wave": _pulse_wave,
}


def no_ecg(kind: str, seed: int) -> qtlag.Recording:
    """10 s to two minutes, in one or two leads."""
    samples = round((120, 30, 10)[seed % 3] * hard_ecgs.FS)
    signals = NO_ECG[kind]((samples, 1 + seed % 2), np.random.default_rng(seed))
    return qtlag.Recording(signals, hard_ecgs.FS)


def _refusals(kind: str) -> dict[str, str | int]:
    recordings = (no_ecg(kind, seed) for seed in range(_NO_ECG_SEEDS))
    conditioned = (condition(each, list(range(len(each.leads)))) for each in recordings)
    refused = sum(find_beats(ecg) is None for ecg in conditioned)
    return {"Signal": kind, "n": _NO_ECG_SEEDS, "Refused": refused}
