"""Run every benchmark, or the ones named: `python -m benchmarks marks speed`."""

import os
import platform
import sys
from importlib import import_module

from qtlag.report.markdown import markdown

BENCHMARKS = (
    "marks",
    "following",
    "hearts",
    "lag",
    "lag_real",
    "lag_stability",
    "lag_noise",
    "lag_tracker",
    "lag_optimiser",
    "change",
    "speed",
    "reading",
    "page",
    "cohort",
    "cohort_chance",
    "visitors",
)
"""Each is a module whose `run` yields titled tables."""


def main(names: list[str]) -> None:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"Unknown benchmark {unknown.pop()!r}. Choose from: {', '.join(BENCHMARKS)}.")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    for name in names or BENCHMARKS:
        for title, table in import_module(f"benchmarks.{name}").run():
            print(f"### {title}\n\n{markdown(table)}\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
