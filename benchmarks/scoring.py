"""Score marks against reference marks. The regression tests use the same rules."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from wfdb.io import annotation

import qtlag
from qtlag.arrays import FloatArray, IntArray

DATA = Path(os.environ.get("QTLAG_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
FOUND_WITHIN_S = 0.15
BEAT_SYMBOLS = "NLRBAaJSVrFejnE/fQ"
_SYMBOLS = {label.label_store: label.symbol for label in annotation.ann_labels}
_LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")


def headers(folder: str) -> list[Path]:
    found = sorted((DATA / folder).glob("*.hea"))
    if not found:
        raise SystemExit(
            f"No records in {DATA / folder}. Set QTLAG_TEST_DATA to the folder of test records."
        )
    return found


def read_ecg(header: Path) -> qtlag.Recording:
    recording = qtlag.read(header)
    assert isinstance(recording, qtlag.Recording)
    return recording


def nearest(times: FloatArray, among: FloatArray) -> IntArray:
    after = np.clip(np.searchsorted(among, times), 1, len(among) - 1)
    return after - (np.abs(among[after - 1] - times) <= np.abs(among[after] - times))


@cache
def _fs(header: Path) -> float:
    return float(wfdb.rdheader(str(header.with_suffix(""))).fs)


def annotations(header: Path, extension: str = "atr") -> tuple[FloatArray, np.ndarray]:
    """Times and symbols, as `wfdb.rdann` gives them. It would spend most of its time on the header."""
    pairs = annotation.load_byte_pairs(str(header.with_suffix("")), extension, None)
    samples, codes, *_ = annotation.proc_ann_bytes(pairs, None)
    return np.array(samples) / _fs(header), np.array([_SYMBOLS[code] for code in codes])


def annotated_beats(header: Path) -> tuple[FloatArray, np.ndarray]:
    """Times and symbols of a record's reference beats."""
    time_s, symbols = annotations(header)
    is_beat = np.isin(symbols, list(BEAT_SYMBOLS))
    return time_s[is_beat], symbols[is_beat]


def wave_marks(header: Path, extension: str) -> pd.DataFrame:
    """A cardiologist's R, QRS onset and T end for each beat that has them."""
    time_s, marked = annotations(header, extension)
    symbols, times = ["", *marked, ""], [np.nan, *time_s, np.nan]
    rows: list[list[float]] = []
    for i, symbol in enumerate(symbols):
        if symbol and symbol in BEAT_SYMBOLS:
            rows.append([times[i], times[i - 1] if symbols[i - 1] == "(" else np.nan, np.nan])
        elif symbol == "t" and symbols[i + 1] == ")" and rows:
            rows[-1][2] = times[i + 1]
    return pd.DataFrame(rows, columns=["r_s", "qrs_onset_s", "t_end_s"], dtype=float)


def reference_marks(header: Path) -> pd.DataFrame:
    """The first cardiologist in the QT Database; the median of the twelve leads in LUDB."""
    if header.with_suffix(".q1c").exists():
        return wave_marks(header, "q1c")
    marks = pd.concat([wave_marks(header, lead) for lead in _LUDB_LEADS]).sort_values("r_s")
    beats = marks.groupby((marks["r_s"].diff() > FOUND_WITHIN_S).cumsum().to_numpy())
    return beats.median()[beats.size() >= len(_LUDB_LEADS) / 2]


def mark_errors_ms(beats: pd.DataFrame, reference: pd.DataFrame, mark: str) -> FloatArray:
    """The error at each reference mark, NaN where the mark was not found."""
    reference = reference.dropna(subset=[mark])
    if len(beats) < 2:
        return np.full(len(reference), np.nan)
    matched = nearest(reference["r_s"].to_numpy(), beats["r_s"].to_numpy())
    error_s = beats[mark].to_numpy()[matched] - reference[mark].to_numpy()
    return np.where(np.abs(error_s) <= FOUND_WITHIN_S, 1e3 * error_s, np.nan)


@dataclass(frozen=True)
class MarkScore:
    found_percent: float
    mean_ms: float
    median_ms: float
    sd_ms: float
    per_record_ms: float


def score_marks(errors_ms: list[FloatArray]) -> MarkScore:
    found = [errors[np.isfinite(errors)] for errors in errors_ms]
    pooled = np.concatenate(found)
    return MarkScore(
        found_percent=100 * len(pooled) / sum(map(len, errors_ms)),
        mean_ms=float(pooled.mean()),
        median_ms=float(np.median(np.abs(pooled))),
        sd_ms=float(pooled.std(ddof=1)),
        per_record_ms=float(np.mean([errors.std(ddof=1) for errors in found if len(errors) > 1])),
    )


def count_beats(beats: pd.DataFrame, header: Path) -> "pd.Series[int]":
    """Counts against the reference beats of an arrhythmia record."""
    (true_s, symbols), r_s = annotated_beats(header), beats["r_s"].to_numpy()
    matched = nearest(true_s, r_s)
    found = np.abs(r_s[matched] - true_s) <= FOUND_WITHIN_S
    ventricular = symbols == "V"
    called_normal = found & (beats["label"].to_numpy()[matched] == "normal")
    return pd.Series(
        {
            "beats": len(true_s),
            "detections": len(r_s),
            "found": len(np.unique(matched[found])),
            "ventricular": ventricular.sum(),
            "ventricular_called_normal": (ventricular & called_normal).sum(),
        }
    )


@dataclass(frozen=True)
class TrackingScore:
    fastest_measured_percent: float
    sd_ms: float
    shift_ms: float


def qt_errors_ms(beats: pd.DataFrame, truth: pd.DataFrame) -> FloatArray:
    """For each true beat, NaN where it has no QT."""
    r_s = beats["r_s"].to_numpy()
    matched = nearest(truth["r_s"].to_numpy(), r_s)
    error_ms = 1e3 * (beats["qt_s"].to_numpy()[matched] - truth["qt_s"].to_numpy())
    return np.where(
        np.abs(r_s[matched] - truth["r_s"].to_numpy()) > FOUND_WITHIN_S, np.nan, error_ms
    )


def score_tracking(beats: pd.DataFrame, truth: pd.DataFrame) -> TrackingScore:
    """QT against the truth of a simulated test: its scatter, and its bias from rest to peak."""
    error_ms = qt_errors_ms(beats, truth)
    fastest, *_, slowest = np.array_split(error_ms[np.argsort(truth["rr_s"].to_numpy())], 5)
    return TrackingScore(
        fastest_measured_percent=100 * float(np.isfinite(fastest).mean()),
        sd_ms=float(np.nanstd(error_ms)),
        shift_ms=float(pd.Series(fastest).median() - pd.Series(slowest).median()),
    )


def wander_ms(beats: pd.DataFrame, truth: pd.DataFrame) -> float:
    """The 1st to 99th percentile range of the QT error's 31-beat running median."""
    course = pd.Series(qt_errors_ms(beats, truth)).dropna().rolling(31).median()
    return float(course.quantile(0.99) - course.quantile(0.01))


@dataclass(frozen=True)
class Steadiness:
    """Of the median QT of each 10 s that has four or more. No heart changes it by 30 ms."""

    steps: int
    coverage: float


def score_steadiness(beats: pd.DataFrame, duration_s: float) -> Steadiness:
    stretches = beats.groupby((beats["r_s"] // 10).astype(int))["qt_s"]
    qt_s = stretches.median().where(stretches.count() >= 4).reindex(range(int(duration_s // 10)))
    return Steadiness(int((qt_s.diff().abs() > 0.03).sum()), float(qt_s.notna().mean()))


def score_detection(beats: pd.DataFrame, truth: pd.DataFrame) -> tuple[float, float]:
    """The percentages of true beats that are found, and of found ones that are true, within 75 ms."""

    def matched(times: FloatArray, among: FloatArray) -> float:
        return 100 * float(np.mean(np.abs(among[nearest(times, among)] - times) <= 0.075))

    found_s, true_s = beats["r_s"].to_numpy(), truth["r_s"].to_numpy()
    return matched(true_s, found_s), matched(found_s, true_s)


def study_recordings() -> Iterator[tuple[str, qtlag.Recording]]:
    """The 43 chest-strap ECGs of `study/manifest.csv`, by id."""
    for row in pd.read_csv(DATA / "study/manifest.csv").to_dict("records"):
        recording = qtlag.read(
            DATA / "study" / row["path"], fs=None if np.isnan(row["fs"]) else row["fs"]
        )
        assert isinstance(recording, qtlag.Recording)
        yield row["id"], recording
