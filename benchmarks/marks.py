"""Marks and beats against cardiologists' and against simulated truth, beside NeuroKit2's."""

from collections.abc import Callable, Iterator
from dataclasses import astuple
from functools import partial

import pandas as pd

import qtlag
from benchmarks import scoring
from benchmarks.peer import neurokit_beats
from benchmarks.second_ends import second_ends
from qtlag.delineation import LEAD_METHODS

Delineator = Callable[[qtlag.Recording], pd.DataFrame]
METHODS: dict[str, Delineator] = {
    **{name: partial(qtlag.delineate, lead_method=name) for name in LEAD_METHODS},
    "NeuroKit2": neurokit_beats,
}


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    yield from _marks("qtdb", "QT Database")
    yield from _marks("ludb", "LUDB")
    yield "MIT-BIH beats", _beats()
    yield "QT from rest to peak, worst of known_lag/ecg1-4", _tracking()


def _marks(folder: str, title: str) -> Iterator[tuple[str, pd.DataFrame]]:
    records = [(scoring.read_ecg(h), scoring.reference_marks(h)) for h in scoring.headers(folder)]
    marked = {
        name: [(method(ecg), truth) for ecg, truth in records] for name, method in METHODS.items()
    }
    for mark, name in (("t_end_s", "T end"), ("qrs_onset_s", "QRS onset")):
        rows = [
            (
                method,
                *astuple(
                    scoring.score_marks([scoring.mark_errors_ms(*pair, mark) for pair in pairs])
                ),
            )
            for method, pairs in marked.items()
        ]
        headings = ["Method", "Found (%)", "Mean (ms)", "Median (ms)", "SD (ms)", "Per record (ms)"]
        yield f"{title}, {name}", pd.DataFrame(rows, columns=headings)
    yield f"{title}, records with a second T end", second_ends(marked["auto"])


def _beats() -> pd.DataFrame:
    rows = []
    for name in ("auto", "NeuroKit2"):
        counts = [
            scoring.count_beats(METHODS[name](scoring.read_ecg(h)), h)
            for h in scoring.headers("mitdb")
        ]
        total = pd.DataFrame(counts).sum()
        shares = (
            ("found", "beats"),
            ("found", "detections"),
            ("ventricular_called_normal", "ventricular"),
        )
        rows.append((name, *(100 * total[part] / total[whole] for part, whole in shares)))
    return pd.DataFrame(
        rows, columns=["Method", "Found (%)", "True (%)", "Ventricular called normal (%)"]
    )


def _tracking() -> pd.DataFrame:
    tests = [
        (scoring.read_ecg(h), pd.read_csv(h.with_suffix(".truth.csv")))
        for h in scoring.headers("known_lag")
    ]
    rows = []
    for name, method in METHODS.items():
        scores = [astuple(scoring.score_tracking(method(ecg), truth)) for ecg, truth in tests]
        measured, sd_ms, shift_ms = zip(*scores, strict=True)
        rows.append((name, min(measured), max(sd_ms), max(map(abs, shift_ms))))
    return pd.DataFrame(
        rows, columns=["Method", "Fastest fifth measured (%)", "SD (ms)", "Shift (ms)"]
    )
