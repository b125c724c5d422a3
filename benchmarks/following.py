"""Whether QT follows the real T wave: through ST depression, tall T waves and motion."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

import qtlag
from benchmarks import hard_ecgs, scoring
from benchmarks.hard_ecgs import KnownEcg
from benchmarks.lag_real import real_recordings
from qtlag.lag.bouts import PHASES
from qtlag.rhythm import MOSTLY_IRREGULAR, irregular_share

_AT_THE_PEAK = 15  # beats on either side
_LAGS = {"Overall (s)": "overall", "τe (s)": "exercise", "τr (s)": "recovery"}
_UNSEEN_DRAW = 6  # no constant was chosen on it


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    yield "stdb/301, whose ST segment sags", _sagging_st()
    yield "Chest-strap ECGs", _chest_straps()
    ours = list(hard_ecgs.changing_cases())
    sets = {
        "`changing`": list(hard_ecgs.shared_cases("changing")),
        "Ours, tuned on": ours[::2],
        "Ours, not tuned on": ours[1::2],
        "Ours, drawn anew": list(hard_ecgs.changing_cases(_UNSEEN_DRAW)),
    }
    rows = [{"Data": name} | _changing(cases) for name, cases in sets.items()]
    yield "Simulated ECGs whose waves change", pd.DataFrame(rows)
    clean = [hard_ecgs.clean_lead(name) for name in hard_ecgs.SINUS_RECORDS]
    ectopic = [hard_ecgs.ventricular_beat(name) for name in hard_ecgs.VENTRICULAR_RECORDS]
    hard = {
        "Electrode motion at 6 dB": [hard_ecgs.in_motion(c, 6, i) for i, c in enumerate(clean)],
        "A narrow T wave 1.5 times the QRS": [hard_ecgs.with_tall_t(case) for case in clean],
        "Bigeminy, just after T end": [hard_ecgs.in_bigeminy(c, v) for c in clean for v in ectopic],
    }
    rows = [{"Added to one real lead": name} | _detection(cases) for name, cases in hard.items()]
    yield "Beats that are hard to find", pd.DataFrame(rows)


def peak_qt_ms(beats: pd.DataFrame) -> float:
    peak = int(beats["rr_s"].rolling(2 * _AT_THE_PEAK, center=True).median().argmin())
    return 1e3 * float(beats["qt_s"].iloc[peak - _AT_THE_PEAK : peak + _AT_THE_PEAK].median())


def _sagging_st() -> pd.DataFrame:
    recording, rows = scoring.read_ecg(scoring.DATA / "stdb/301.hea"), []
    for name, leads in (("Both", [0, 1]), ("First", [0]), ("Second", [1])):
        beats = qtlag.delineate(recording, leads=leads)
        analysis = qtlag.analyze(beats)
        rows.append(
            {
                "Leads": name,
                "Steps": scoring.score_steadiness(beats, recording.duration_s).steps,
                "QT at the peak (ms)": round(peak_qt_ms(beats)),
                "Doubtful (%)": round(100 * beats["doubtful"].mean()),
            }
            | {title: analysis.memory_lag(lag).tau_s for title, lag in _LAGS.items()}
        )
    return pd.DataFrame(rows)


def _chest_straps() -> pd.DataFrame:
    rows = []
    for kind in ("workout", "run", "hard"):
        recordings = real_recordings(kind)
        tables = {name: qtlag.delineate(recording) for name, recording in recordings.items()}
        scores = [scoring.score_steadiness(tables[n], r.duration_s) for n, r in recordings.items()]
        hours = sum(recording.duration_s for recording in recordings.values()) / 3600
        irregular = [name for name, t in tables.items() if irregular_share(t) > MOSTLY_IRREGULAR]
        rows.append(
            {
                "Kind": kind,
                "n": len(scores),
                "Steps an hour": f"{sum(score.steps for score in scores) / hours:.2f}",
                "Coverage (%)": round(100 * np.mean([score.coverage for score in scores])),
                "Doubtful (%)": round(
                    100 * np.mean([t["doubtful"].mean() for t in tables.values()])
                ),
                "Called fibrillation": ", ".join(irregular) or "none",
            }
        )
    return pd.DataFrame(rows)


def _changing(cases: list[KnownEcg]) -> dict[str, object]:
    steps, wander_ms, measured, errors_s = 0, [], [], []
    for case in cases:
        beats = qtlag.delineate(case.recording)
        steps += scoring.score_steadiness(beats, case.recording.duration_s).steps
        wander_ms.append(scoring.wander_ms(beats, case.truth))
        measured.append(np.isfinite(scoring.qt_errors_ms(beats, case.truth)).mean())
        analysis = qtlag.analyze(beats)
        for phase, true_s in zip(PHASES, case.lags_s, strict=True):
            if (tau_s := analysis.memory_lag(phase).tau_s) is not None:
                errors_s.append(abs(tau_s - true_s))
    return {
        "n": len(cases),
        "Steps": steps,
        "Wander (ms)": np.mean(wander_ms),
        "Worst (ms)": round(max(wander_ms)),
        "Least with a QT (%)": round(100 * min(measured)),
        "Lags given": len(errors_s),
        "Lag error (s)": np.mean(errors_s),
    }


def _detection(cases: Iterable[KnownEcg]) -> dict[str, object]:
    scores = np.array(
        [scoring.score_detection(qtlag.delineate(c.recording), c.truth) for c in cases]
    )
    found, true = scores.mean(axis=0)
    return {"n": len(scores), "Found (%)": found, "True (%)": true, "Worst (%)": scores.min()}
