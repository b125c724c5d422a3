"""Reading a large CSV file, beside pandas."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import qtlag
from benchmarks.speed import best_time_s


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    rng, rows = np.random.default_rng(0), []
    cases = {
        "Seconds and 8 leads": (1_480_000, 8),
        "Seconds and 1 lead": (5_700_000, 1),
        "Clock times and 3 leads": (2_870_000, 3),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.csv")
        for name, (count, leads) in cases.items():
            table = pd.DataFrame(rng.normal(0, 0.3, (count, leads)).round(4)).add_prefix("ECG ")
            clock = np.char.partition((2 * np.arange(count)).astype("M8[ms]").astype(str), "T")[
                :, 2
            ]
            table.insert(0, "time", clock if name.startswith("Clock") else np.arange(count) / 500)
            table.to_csv(path, index=False)
            ours, theirs = (
                best_time_s(partial(read, path), 3) for read in (qtlag.read, pd.read_csv)
            )
            rows.append((name, path.stat().st_size / 1e6, 1e3 * ours, 1e3 * theirs, ours / theirs))
    yield (
        "A large CSV file",
        pd.DataFrame(rows, columns=["Columns", "Size (MB)", "qtlag (ms)", "pandas (ms)", "Ratio"]),
    )
