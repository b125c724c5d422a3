"""Twenty visitors on a public demo at once, on loopback: latency, errors and memory."""

import random
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.harness import served
from benchmarks.visitor import Visitor

VISITORS, DURATION_S = 20, 120.0
_THINKING_S = (0.5, 2.5)


def visit(url: str, seed: int, until: float, times_ms: dict[str, list[float]]) -> None:
    """Open the demo and review it, with a pause between actions. Any error ends the benchmark."""
    rng = random.Random(seed)

    @contextmanager
    def timed(action: str) -> Iterator[None]:
        time.sleep(rng.uniform(*_THINKING_S))
        start = time.perf_counter()
        yield
        times_ms[action].append(1e3 * (time.perf_counter() - start))

    with timed("Open the first screen"):
        visitor = Visitor(url)
        visitor.open("")
    with timed("Simulate and open the demo ECG"):
        recording = visitor.finish(
            visitor.call("demo.data", {"demo.data": {"demo": "exercise"}}), pause_s=0.5
        )
        visitor.open(f"recording/{recording}")
    while True:
        with timed("Move a marker"):
            visitor.act(recording, do="move_marker", marker="exercise_end", x=rng.uniform(300, 600))
        with timed("Swap the estimator"):
            visitor.act(recording, do="set", name="estimator", value=rng.choice(["le", "ls"]))
        with timed("View the ECG"):
            visitor.ask(recording, "ecg", go={"x": rng.uniform(0, 1000)})
        if rng.random() < 0.1:
            with timed("Download the report"):
                visitor.get(f"download/recording/{recording}/report.pdf")
        if time.monotonic() > until:
            return


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    times_ms: dict[str, list[float]] = defaultdict(list)
    with (
        tempfile.TemporaryDirectory() as folder,
        served(Path(folder, "demo"), "--public-demo") as server,
        ThreadPoolExecutor(VISITORS) as pool,
    ):
        until, process, memory_mb = (
            time.monotonic() + DURATION_S,
            psutil.Process(server.process.pid),
            [],
        )
        visits = [pool.submit(visit, server.url, seed, until, times_ms) for seed in range(VISITORS)]
        while not all(each.done() for each in visits):
            memory_mb.append(process.memory_info().rss / 1e6)
            time.sleep(0.25)
        for each in visits:
            each.result()
    rows = [(action, len(ms), *np.quantile(ms, [0.5, 0.95])) for action, ms in times_ms.items()]
    yield (
        f"{VISITORS} visitors for {DURATION_S:.0f} s, with no error",
        pd.DataFrame(rows, columns=["Action", "n", "Median (ms)", "95th percentile (ms)"]),
    )
    quarters = {
        f"Quarter {i + 1}": [part.max()] for i, part in enumerate(np.array_split(memory_mb, 4))
    }
    yield "The server's peak memory (MB) in each quarter of that run", pd.DataFrame(quarters)
