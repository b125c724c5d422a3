"""Almeida 2004: the RR-driven share and power of QT variability, from series, through an ECG, and in noise.

The ECG has one lead at 500 Hz. SNR is the power of that lead over the power of the noise.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from scipy import signal

from qtlag.arrays import FloatArray
from qtlag.delineation import delineate
from qtlag.errors import InputError
from qtlag.phrases import number
from qtlag.recording import Recording
from qtlag.simulation.ecg import clean_ecg, muscle_noise, recorded_noise
from qtlag.simulation.experiments.plan import ExperimentPlan, Tables
from qtlag.simulation.resting import DRIVES, POSTURES, resting_beats, true_percent, true_powers_ms2
from qtlag.simulation.waves import LEAD_AXES, Shape
from qtlag.variability.segments import FIGURES, POWERS, find_segments
from qtlag.variability.spectra import BANDS_HZ
from qtlag.variability.stretches import USUAL_BEATS, Stretch

_FS = 500.0
_LEAD = list(LEAD_AXES).index("V4")
_SPARE_BEATS = 6
_SNRS_DB = (30, 25, 20, 15, 10)
_NOISES = {"bw": "baseline", "ma": "muscle", "em": "electrode"}
_SYNTHETIC_BANDS_HZ = {"bw": (0.05, 0.6), "em": (0.3, 8.0)}
_NOISY_SHARE = 10  # one ECG in this many is also run at every kind and level of noise
_PUBLISHED = {  # table 1: mean and SD in LF, HF and total
    ("series", "wholly"): ((-0.29, 0.11), (-0.94, 0.40), (-0.67, 0.20)),
    ("series", "not at all"): ((3.09, 7.53), (2.33, 2.06), (2.21, 2.02)),
    ("series", "partly"): ((-3.05, 14.81), (-3.76, 8.33), (4.16, 8.89)),
    ("ECG", "wholly"): ((-1.80, 1.99), (-2.84, 1.18), (-2.39, 1.45)),
    ("ECG", "not at all"): ((5.47, 11.42), (3.62, 3.94), (3.01, 2.44)),
    ("ECG", "partly"): ((0.87, 15.61), (-3.43, 8.13), (-2.70, 9.21)),
}
_PUBLISHED_VALID = {30: "over 99", 25: "over 99", 20: "over 99", 15: "about 85", 10: "under 20"}
_NO_FIGURES = dict.fromkeys((*FIGURES, *POWERS), np.nan)
_BANDS = {"lf": "LF", "hf": "HF", "total": "Total"}


def run(plan: ExperimentPlan) -> Tables:
    rng, rows = np.random.default_rng(plan.seed), []
    records = {name: plan.noise_record(name) for name in _NOISES}
    cases = list(product(range(plan.runs(50)), POSTURES, DRIVES))
    for done, (repeat, posture, drive) in enumerate(cases):
        plan.progress(done / len(cases), "Almeida's resting hearts")
        beats = resting_beats(posture, drive, USUAL_BEATS + _SPARE_BEATS, rng)
        truth = true_percent(posture, drive)
        ecg = clean_ecg(beats, _FS, Shape())[:, _LEAD]
        found = [
            ("series", 0, _figures(beats)),
            ("whole poles", 0, _figures(beats, "poles")),
            ("ECG", 0, _figures_from_ecg(ecg)),
        ]
        if repeat % _NOISY_SHARE == 0:
            for name, noise in _noises(len(ecg), records, rng):
                found += [
                    (name, db, _figures_from_ecg(ecg + noise * ecg.std() / 10 ** (db / 20)))
                    for db in _SNRS_DB
                ]
        rows += [
            {"source": source, "snr_db": snr_db, "drive": drive, "posture": posture}
            | {band: figures[f"{band}_percent"] - truth[band] for band in truth}
            | {name: figures[name] for name in POWERS}
            for source, snr_db, figures in found
        ]
    errors, source = pd.DataFrame(rows), "recorded" if plan.noise_folder else "synthetic"
    tables = {
        "error of the RR-driven percentage, mean ± SD, on simulated hearts": _clean_table,
        f"simulated ECGs with {source} noise, errors for QT partly driven": _noise_table,
        "RR-driven power (ms²) of QT partly driven, median and quartiles": _power_table,
    }
    return {f"Almeida 2004: {title}": table(errors) for title, table in tables.items()}


def _figures(beats: pd.DataFrame, band_rule: str = "integral") -> dict[str, float]:
    figures = find_segments(beats, Stretch(0.0, band_rule=band_rule))[0].figures
    return _NO_FIGURES | figures


def _figures_from_ecg(ecg: FloatArray) -> dict[str, float]:
    try:
        return _figures(delineate(Recording(ecg, _FS)))
    except InputError:
        return _NO_FIGURES


def _noises(
    samples: int, records: dict[str, Recording | None], rng: np.random.Generator
) -> Iterator[tuple[str, FloatArray]]:
    for key, record in records.items():
        if record:
            noise = recorded_noise(record, samples, 1, _FS, rng)[:, 0]
        elif key in _SYNTHETIC_BANDS_HZ:
            band = signal.butter(2, _SYNTHETIC_BANDS_HZ[key], "bandpass", fs=_FS, output="sos")
            noise = signal.sosfilt(band, rng.standard_normal(samples))
        else:
            noise = muscle_noise(samples, 1, _FS, rng)[:, 0]
        yield _NOISES[key], (noise - noise.mean()) / noise.std()


def _mean_and_sd(mean: float, sd: float) -> str:
    if np.isnan(mean):
        return "–"
    return f"{mean:+z.1f} ± {sd:.1f}".replace("-", "−").removesuffix(" ± nan")


def _band_errors(errors: pd.DataFrame) -> list[str]:
    return [_mean_and_sd(errors[band].mean(), errors[band].std()) for band in _BANDS]


def _valid_percent(errors: pd.DataFrame) -> str:
    return f"{100 * errors['total'].notna().mean():.0f}"


def _clean_table(errors: pd.DataFrame) -> pd.DataFrame:
    """The paper's table 1."""
    rows = []
    for (source, drive), published in _PUBLISHED.items():
        titles = {source: "ours"}
        if source == "series":
            titles["whole poles"] = "ours, whole poles"
        for name, title in titles.items():
            own = errors[(errors["source"] == name) & (errors["drive"] == drive)]
            rows.append([source, drive, title, *_band_errors(own), _valid_percent(own)])
        rows.append([source, drive, "paper", *(_mean_and_sd(*pair) for pair in published), "–"])
    headings = ["From", "QT driven", "Figures", *_BANDS.values(), "Valid (%)"]
    return pd.DataFrame(rows, columns=headings)


def _noise_table(errors: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for snr_db, name in product(_SNRS_DB, _NOISES.values()):
        own = errors[(errors["source"] == name) & (errors["snr_db"] == snr_db)]
        partly = _band_errors(own[own["drive"] == "partly"])
        rows.append([snr_db, name, *partly, _valid_percent(own), _PUBLISHED_VALID[snr_db]])
    headings = ["SNR (dB)", "Noise", *_BANDS.values(), "Valid (%)", "Paper's (%)"]
    return pd.DataFrame(rows, columns=headings)


def _power_table(errors: pd.DataFrame) -> pd.DataFrame:
    """The paper's figure 4, which pools the three kinds of noise."""

    def quartiles(powers: "pd.Series[float]") -> str:
        median, low, high = (number(value) for value in powers.quantile([0.5, 0.25, 0.75]))
        return f"{median} ({low} to {high})" if powers.count() > 1 else median

    rows = []
    for posture in POSTURES:
        own = errors[(errors["posture"] == posture) & (errors["drive"] == "partly")]
        sources = {name: own[own["source"] == name] for name in ("series", "ECG")}
        sources |= {f"ECG at {db} dB": own[own["snr_db"] == db] for db in _SNRS_DB[:-1]}
        truth = (number(driven) for driven, _ in true_powers_ms2(posture).values())
        rows.append([posture, "truth", "–", *truth])
        for name, found in sources.items():
            powers = [found[f"{band}_driven_ms2"] for band in BANDS_HZ]
            rows.append([posture, name, str(powers[0].count()), *map(quartiles, powers)])
    return pd.DataFrame(rows, columns=["Posture", "From", "n", *_BANDS.values()])
