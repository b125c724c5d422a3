"""Whether the lag that the tracker assumes, in looking for T waves, comes back as the result."""

from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
import pandas as pd

import qtlag
from benchmarks.lag_real import real_recordings
from qtlag.delineation.tracking import lobe
from qtlag.lag.estimate import Estimate

MEMORIES_S = (5.0, 30.0, 90.0)


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    rows = [{"Kind": kind} | _score(real_recordings(kind)) for kind in ("workout", "run")]
    yield "The overall lag when the tracker assumes 5, 30 and 90 s", pd.DataFrame(rows)


def delineate_assuming(recording: qtlag.Recording, memory_s: float) -> pd.DataFrame:
    with patch.object(lobe, "_MEMORY_S", memory_s):
        return qtlag.delineate(recording)


def lag_of_sure_marks(beats: pd.DataFrame) -> Estimate:
    """The overall lag without the doubtful beats, so that the marks are judged and not the fit."""
    sure = beats.assign(qt_s=beats["qt_s"].where(beats["doubtful"] == 0))
    return qtlag.analyze(sure).memory_lag("overall")


def _score(recordings: dict[str, qtlag.Recording]) -> dict[str, object]:
    ranges_s, agreeing, doubtful = {}, 0, []
    for name, recording in recordings.items():
        tables = [delineate_assuming(recording, memory_s) for memory_s in MEMORIES_S]
        lags = [lag_of_sure_marks(beats) for beats in tables]
        doubtful.append(tables[1]["doubtful"].mean())
        taus_s = [lag.tau_s for lag in lags if lag.tau_s is not None]
        if len(taus_s) == len(lags) and (usual_ci_s := lags[1].ci_s) is not None:
            ranges_s[name] = float(np.ptp(taus_s))
            agreeing += usual_ci_s[0] <= min(taus_s) and max(taus_s) <= usual_ci_s[1]
    worst = max(ranges_s, key=ranges_s.__getitem__)
    return {
        "n": len(recordings),
        "All within the interval at 30 s": agreeing,
        "Median range (s)": float(np.median(list(ranges_s.values()))),
        "Worst (s)": f"{ranges_s[worst]:.0f}, {worst}",
        "Doubtful (%)": round(100 * np.mean(doubtful)),
    }
