"""How often two visits of one person are called a change, as they are and with a lag added."""

from collections.abc import Iterable, Iterator
from itertools import combinations, permutations

import numpy as np
import pandas as pd

import qtlag
from benchmarks.added_lag import with_added_lag
from benchmarks.scoring import DATA
from qtlag.lag.change import HIGHER, Difference, differences
from qtlag.lag.measures import MEMORY_FIT, OVERALL, SLOPE

ADDED_S = 30.0
Pair = tuple[qtlag.Analysis, qtlag.Analysis]


def _visits() -> Iterator[list[qtlag.Recording]]:
    """The recordings of each person who has several, in order."""
    manifest = pd.read_csv(DATA / "study/manifest.csv").sort_values("visit")
    for _, rows in manifest[manifest["subject"].duplicated(keep=False)].groupby("subject"):
        recordings = []
        for path, fs in zip(rows["path"], rows["fs"], strict=True):
            recording = qtlag.read(DATA / "study" / path, fs=None if np.isnan(fs) else fs)
            assert isinstance(recording, qtlag.Recording)
            recordings.append(recording)
        yield recordings


def _lengthened(recording: qtlag.Recording, result: qtlag.Analysis) -> qtlag.Analysis | None:
    lag = result.memory_lag("overall")
    if lag.tau_s is None or not lag.usable:
        return None
    return qtlag.analyze(with_added_lag(recording, result.beats, lag.tau_s, ADDED_S))


def _judged(pairs: Iterable[Pair], measure: str, method: str = MEMORY_FIT) -> list[Difference]:
    rows = (row for pair in pairs for row in differences(*pair))
    return [row for row in rows if (row.method, row.measure) == (method, measure)]


def _row(title: str, rows: list[Difference], *, added: bool = False) -> dict[str, object]:
    """Where a lag was added, only a rise counts."""
    widths = [row.interval[1] - row.interval[0] for row in rows if row.interval]
    steps = [row.difference for row in rows if row.interval]
    return {
        "Compared": title,
        "Pairs": len(rows),
        "With an interval": len(widths),
        "Called a change": sum(row.finding == HIGHER if added else row.changed for row in rows),
        "Median difference": f"{pd.Series(steps, dtype=float).median():.2g}",
        "Median half-width": f"{pd.Series(widths, dtype=float).median() / 2:.2g}",
    }


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    days: list[Pair] = []
    added_same_day: list[Pair] = []
    added_other_day: list[Pair] = []
    for recordings in _visits():
        results = [qtlag.analyze(recording) for recording in recordings]
        longer = dict(zip(results, map(_lengthened, recordings, results), strict=True))
        days += combinations(results, 2)
        added_same_day += [(a, b) for a in results if (b := longer[a])]
        added_other_day += [(a, b) for a, other in permutations(results, 2) if (b := longer[other])]
    added = f"Overall lag (s), {ADDED_S:g} s added to"
    rows = [
        _row("Overall lag (s), two visits", _judged(days, OVERALL)),
        _row(f"{added} another visit", _judged(added_other_day, OVERALL), added=True),
        _row(f"{added} the same visit", _judged(added_same_day, OVERALL), added=True),
        _row("QT/RR slope, two visits", _judged(days, SLOPE)),
        _row("Ramp method's τe (s), two visits", _judged(days, "tau_exercise_s", "le")),
        _row("Ramp method's τr (s), two visits", _judged(days, "tau_recovery_s", "le")),
    ]
    yield "Did it change?", pd.DataFrame(rows)
