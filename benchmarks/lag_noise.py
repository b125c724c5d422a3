"""How far one minute of noise in a real ECG moves its overall lag."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import qtlag
from benchmarks.lag_real import real_recordings
from benchmarks.scoring import headers, read_ecg
from qtlag.arrays import Span

NOISE_SD = 1.5  # of a lead's height
_PLACES = (0.1, 0.3, 0.5, 0.7, 0.9)  # the middle of the minute, as a share of the recording
_HEIGHT_PERCENTILES = (0.5, 99.5)
_HARMLESS_S = 3.0


def with_noise(recording: qtlag.Recording, span_s: Span, seed: int = 0) -> qtlag.Recording:
    """White noise in every lead. A lead's height is the range of its middle 99% of samples."""
    signals = np.array(recording.signals, dtype=float)
    low, high = np.nanpercentile(signals, _HEIGHT_PERCENTILES, axis=0)
    part = signals[round(span_s[0] * recording.fs) : round(span_s[1] * recording.fs)]
    part += np.random.default_rng(seed).normal(0, NOISE_SD * (high - low), part.shape)
    return replace(recording, signals=signals)


def minutes_of(recording: qtlag.Recording) -> list[Span]:
    middles_s = [round(place * recording.duration_s) for place in _PLACES]
    return [(max(middle_s - 30.0, 0.0), middle_s + 30.0) for middle_s in middles_s]


def trials(name: str, recording: qtlag.Recording) -> Iterator[dict[str, str | float]]:
    """For each place, the overall lag as it was, with noise, and with that minute excluded."""
    clean = qtlag.analyze(recording)
    if np.isnan(clean_s := _overall_s(clean)):
        return
    for seed, minute_s in enumerate(minutes_of(recording)):
        noisy = qtlag.analyze(with_noise(recording, minute_s, seed))
        yield {
            "record": name,
            "clean": clean_s,
            "noisy": _overall_s(noisy),
            "excluded": _overall_s(clean.under(excluded_s=(minute_s,))),
        }


def summary(lags_s: pd.DataFrame) -> pd.DataFrame:
    """A lag that is no longer given counts as one that moved by more than 3 s."""
    moves_s = {
        "Noise, against the clean ECG": (lags_s["noisy"] - lags_s["clean"]).abs(),
        "The minute excluded, against the clean ECG": (lags_s["excluded"] - lags_s["clean"]).abs(),
        "Noise, against the minute excluded": (lags_s["noisy"] - lags_s["excluded"]).abs(),
    }
    return pd.DataFrame(
        {
            "Case": case,
            "Trials": len(move_s),
            "No lag": int(move_s.isna().sum()),
            f"Within {_HARMLESS_S:g} s (%)": round(100 * (move_s <= _HARMLESS_S).mean()),
            "Median (s)": move_s.median(),
            "Worst (s)": move_s.max(),
            "Worst record": lags_s["record"].iloc[int(np.nanargmax(move_s))],
        }
        for case, move_s in moves_s.items()
    )


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    recordings = {header.stem: read_ecg(header) for header in headers("stdb")}
    recordings |= real_recordings("workout") | real_recordings("run")
    rows = [row for name, recording in recordings.items() for row in trials(name, recording)]
    yield "How far a noisy minute moves the overall lag", summary(pd.DataFrame(rows))


def _overall_s(result: qtlag.Analysis) -> float:
    tau_s = result.memory_lag("overall").tau_s
    return np.nan if tau_s is None else tau_s
