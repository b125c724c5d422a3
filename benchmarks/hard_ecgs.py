"""ECGs whose truth is known, made hard: waves that change, motion, tall T waves and bigeminy."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.signal import resample_poly

from benchmarks.scoring import DATA, annotated_beats, annotations, headers, read_ecg
from qtlag import Recording, delineate
from qtlag.arrays import FloatArray, Span, running_mean, running_median
from qtlag.beats import ECTOPIC
from qtlag.simulation.ecg import (
    clean_ecg,
    effort_of,
    motion,
    muscle_noise,
    noise_rms,
    qrs_height,
    recorded_noise,
)
from qtlag.simulation.heart import Repolarisation, simulate_beats
from qtlag.simulation.waves import Change, RecordedShape, bump

FS = 250.0
_LEADS = ("ii", "v5", "i", "v1", "v2", "v3", "v4", "v6")
_LOWEST_T_WAVE = 0.08  # of the QRS height
_COUPLING_S = 0.48  # at an interval of 1 s: just after T end
VENTRICULAR_RECORDS = ("105", "119", "208", "210")
SINUS_RECORDS = (
    *("stdb/300", "stdb/301", "stdb/302", "mitdb/100"),
    *(f"qtdb/sel{name}" for name in (103, 117, 16265, 16483, 16773, 17453, 307, "e0121")),
)


@dataclass(frozen=True, eq=False)
class KnownEcg:
    """An ECG with its true beats, and its true lags of exercise and recovery if it has any."""

    name: str
    recording: Recording
    truth: pd.DataFrame
    lags_s: tuple[float, float] = (np.nan, np.nan)


@cache
def noise_record(name: str) -> Recording:
    """Recorded noise at `FS`: "ma" of muscle, "em" of electrode motion, or "bw" of the baseline."""
    record = read_ecg(DATA / f"nstdb/{name}.hea")
    centred = np.nan_to_num(record.signals - np.nanmean(record.signals, axis=0))
    return Recording(resample_poly(centred, round(FS), round(record.fs)), FS)


@cache
def heart_rates() -> list[FloatArray]:
    """Beat times of two clinical tests and of the athletes, without their ectopic beats."""
    athletes = pd.read_csv(DATA / "actes/test_measure.csv").groupby("ID")["RR"]
    series: list[FloatArray] = [
        rr.to_numpy() / 1e3 for _, rr in athletes if rr.notna().all() and rr.max() < 2000
    ]
    series += 3 * [np.diff(annotated_beats(DATA / f"stdb/{name}.hea")[0]) for name in (301, 302)]
    usual = [running_median(rr_s, 5) for rr_s in series]
    return [
        np.cumsum(np.where(np.abs(rr_s / usual_s - 1) < 0.2, rr_s, usual_s))
        for rr_s, usual_s in zip(series, usual, strict=True)
    ]


def recorded_shape(header: Path) -> RecordedShape | None:
    """The average beat of a LUDB record in sinus rhythm, with the cardiologists' marks in lead II."""
    marked_s, marked = annotations(header, "ii")
    symbols = "".join(marked)
    starts = [i for i in range(len(symbols)) if symbols.startswith("(p)(N)(t)", i)]
    if len(starts) < 5:
        return None
    marks_s = np.array([marked_s[i : i + 9] for i in starts])
    r_s = marks_s[:, 4]
    p_onset_s, onset_s, j_s, end_s = np.median(marks_s[:, [0, 3, 5, 8]] - r_s[:, None], axis=0)
    if j_s - onset_s > 0.11 or onset_s - p_onset_s > 0.2:
        return None
    ecg = read_ecg(header).select(_LEADS)
    time_s = np.arange(-0.35, 0.7, 1 / ecg.fs)
    signal = CubicSpline(np.arange(len(ecg.signals)) / ecg.fs, ecg.signals)
    beat = running_mean(signal(r_s[:, None] + time_s).mean(axis=0), 1)
    level_at_s = [p_onset_s, onset_s, end_s + 0.02]
    levels = beat[np.searchsorted(time_s, level_at_s)]
    beat -= np.transpose([np.interp(time_s, level_at_s, lead) for lead in levels.T])
    shape = RecordedShape(time_s, beat, p_onset_s, onset_s, j_s, end_s)
    visible = np.abs(shape.t_peak[:2]) > _LOWEST_T_WAVE * np.ptp(beat[:, :2], axis=0)
    return shape if visible.all() else None


def changing_cases(draw: int = 0) -> Iterator[KnownEcg]:
    return filter(None, (changing_case(header, draw) for header in headers("ludb")))


def changing_case(header: Path, draw: int = 0) -> KnownEcg | None:
    """A simulated exercise test on a LUDB beat, if it is fit, in 1, 2 or 8 leads, at 25 to 35 dB."""
    if (shape := recorded_shape(header)) is None:
        return None
    rng = np.random.default_rng(int(header.stem) + 1000 * draw)
    r_s = heart_rates()[rng.integers(len(heart_rates()))]
    exercise_s, recovery_s = rng.uniform(20, 50, 2)
    peak_s = r_s[np.argmin(running_mean(np.diff(r_s), 25))]
    truth = simulate_beats(r_s, peak_s, Repolarisation(exercise_s, recovery_s), rng)
    change = Change(rng.uniform(0.3, 2), rng.uniform(0.35, 0.8), 1.5, rng.choice([0, 0, 0.1]))
    shape = replace(shape, values=shape.values[:, : rng.choice([1, 2, 2, 8])])
    signals = clean_ecg(truth, FS, shape, change=change)
    samples, leads = signals.shape
    noise = muscle_noise(samples, leads, FS, rng, noise_record("ma"))
    noise += 0.3 * recorded_noise(noise_record("bw"), samples, leads, FS, rng)
    effort = np.interp(np.arange(len(signals)) / FS, r_s, effort_of(truth["rr_s"].to_numpy()))
    size = noise_rms(signals, r_s, FS, rng.uniform(25, 35)) / np.diff(noise, axis=0).std(axis=0)
    signals += noise * size * (0.5 + 0.5 * effort[:, None]) * 0.9
    return KnownEcg(f"ludb/{header.stem}", Recording(signals, FS), truth, (exercise_s, recovery_s))


def shared_cases(folder: str) -> Iterator[KnownEcg]:
    """The ECGs that a simulator outside qtlag made."""
    lags = pd.read_csv(DATA / folder / "truth.csv", index_col="path")
    for header in headers(folder):
        truth, row = pd.read_csv(header.with_suffix(".truth.csv")), lags.loc[header.name]
        lags_s = float(row["tau_exercise_s"]), float(row["tau_recovery_s"])  # type: ignore[arg-type]
        yield KnownEcg(f"{folder}/{header.stem}", read_ecg(header), truth, lags_s)


def clean_lead(name: str) -> KnownEcg:
    """The first lead of a clean real record. The truth is the beats found in all its leads."""
    recording = read_ecg(DATA / f"{name}.hea")
    return KnownEcg(name, recording.select([0]), delineate(recording))


def in_motion(case: KnownEcg, snr_db: float, seed: int = 0) -> KnownEcg:
    signals, r_s = np.nan_to_num(case.recording.signals), case.truth["r_s"].to_numpy()
    electrode, rng = read_ecg(DATA / "nstdb/em.hea"), np.random.default_rng(seed)
    noise = motion(signals, r_s, case.recording.fs, snr_db, rng, electrode)
    return replace(case, recording=replace(case.recording, signals=signals + noise))


def with_tall_t(case: KnownEcg, times_qrs: float = 1.5, width_s: float = 0.025) -> KnownEcg:
    """A narrow peak is added to each T wave. `width_s` is its SD."""
    recording, r_s = case.recording, case.truth["r_s"].to_numpy()
    signals = np.nan_to_num(recording.signals)
    end_s = np.nanmedian(case.truth["t_end_s"] - r_s) * np.sqrt(
        running_median(np.gradient(r_s), 10) / np.median(np.diff(r_s))
    )
    peaks_s = r_s + end_s - 3 * width_s
    time_s = np.arange(len(signals)) / recording.fs
    peak = np.searchsorted((peaks_s[1:] + peaks_s[:-1]) / 2, time_s)
    added = bump(time_s - peaks_s[peak], 0, width_s, width_s) * qrs_height(
        signals, r_s, recording.fs
    )
    return replace(case, recording=replace(recording, signals=signals + times_qrs * added))


def ventricular_beat(name: str) -> CubicSpline:
    """The median ventricular beat of a MIT-BIH record's first lead, in normal QRS heights."""
    header = DATA / f"mitdb/{name}.hea"
    recording, (r_s, symbols) = read_ecg(header), annotated_beats(header)
    fs = recording.fs
    ventricular = np.round(fs * r_s[symbols == "V"][1:-1]).astype(int)
    offsets = np.arange(round(-0.125 * fs), round(0.47 * fs))
    beat = np.median(recording.signals[ventricular[:, None] + offsets, 0], axis=0)
    beat -= np.linspace(beat[0], beat[-1], len(beat))
    height = qrs_height(recording.signals, r_s[symbols == "N"], fs)[0]
    return CubicSpline(offsets / fs, beat / height, extrapolate=False)


def in_bigeminy(case: KnownEcg, beat: CubicSpline, part: Span = (0.3, 0.7)) -> KnownEcg:
    """Over that part of the record, every second beat gives way to an early ventricular one."""
    fs, r_s = case.recording.fs, case.truth["r_s"].to_numpy().copy()
    signals, time_s = np.nan_to_num(case.recording.signals), np.arange(-0.2, 0.6, 1 / fs)
    height, label = qrs_height(signals, r_s, fs), case.truth["label"].to_numpy().copy()
    for i in range(max(int(part[0] * len(r_s)), 2), int(part[1] * len(r_s)) - 2, 2):
        scale = np.sqrt(r_s[i] - r_s[i - 1])
        start, stop = round((r_s[i] - 0.06) * fs), round((r_s[i] + 0.44 * scale) * fs)
        signals[start:stop] = np.linspace(signals[start], signals[stop], stop - start)
        r_s[i], label[i] = r_s[i - 1] + _COUPLING_S * scale, ECTOPIC
        start = round((r_s[i] + time_s[0]) * fs)
        shape = np.nan_to_num(beat(np.where(time_s > 0.08, 0.08 + (time_s - 0.08) / scale, time_s)))
        signals[start : start + len(time_s)] += np.outer(shape, height)
    truth = pd.DataFrame({"r_s": r_s, "label": label})
    return KnownEcg(case.name, replace(case.recording, signals=signals), truth)
