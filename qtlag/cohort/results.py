"""The results table: a row for each recording and method."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qtlag.errors import InputError
from qtlag.formats.tables.cells import to_numbers
from qtlag.formats.tables.sheets import Sheet, read_sheet
from qtlag.lag.analysis import Analysis
from qtlag.lag.bouts import PHASES
from qtlag.lag.estimate import UNUSABLE
from qtlag.lag.ramps.estimators import ESTIMATORS

FILTERED_OUT = "filtered out"
NEVER_KEPT = (UNUSABLE, FILTERED_OUT)
MEMORY_FIT = "memory_fit"
METHODS = {name: estimator.title for name, estimator in ESTIMATORS.items()} | {
    MEMORY_FIT: "Memory fit"
}
MARKERS = {"tau_exercise_s": "τe", "tau_recovery_s": "τr", "delta_s": "Δτ"}
NEEDED = ("id", "method", "tau_exercise_s", "tau_recovery_s")
COLUMNS = ("id", "group", "method", *MARKERS, "verdict", "error")
INTERVALS = tuple(f"tau_{phase}_{end}_s" for phase in PHASES for end in ("low", "high"))
BATCH_COLUMNS = (*COLUMNS, *INTERVALS, "reasons", "origin")


def result_rows(analysis: Analysis) -> list[dict[str, Any]]:
    """One recording's rows, without its id and group."""
    rows = []
    for method in METHODS:
        result = analysis if method == MEMORY_FIT else analysis.under(estimator=method)
        lag_of = result.memory_lag if method == MEMORY_FIT else result.ramp_lag
        lags = [lag_of(marker) for marker in (*PHASES, "delta")]
        limits = [limit for lag in lags[:2] for limit in lag.ci_s or (None, None)]
        rows.append({
            "method": method,
            **{marker: lag.tau_s for marker, lag in zip(MARKERS, lags, strict=True)},
            "verdict": result.quality.verdict,
            **dict(zip(INTERVALS, limits, strict=True)),
            "reasons": " ".join(result.quality.reasons),
            "origin": "simulated" if analysis.origin.simulated else "",
        })  # fmt: skip
    return rows


def error_row(message: str) -> dict[str, Any]:
    return {"verdict": UNUSABLE, "error": message}


def read_results(path: Path) -> pd.DataFrame:
    return results_of(read_sheet(path, *NEEDED))


def results_of(sheet: Sheet) -> pd.DataFrame:
    table = pd.DataFrame(
        {name: [row.get(name, "") for _, row in sheet.rows] for name in BATCH_COLUMNS}, dtype=str
    )
    for marker in MARKERS:
        table[marker], unreadable = to_numbers(table[marker])
        if unreadable:
            line, row = sheet.rows[unreadable[0]]
            raise InputError(
                f"Line {line} of {sheet.name} has {row[marker]!r} under {marker}. "
                "Give a number, or leave it empty."
            )
    table[list(MARKERS)] = table[list(MARKERS)].replace([np.inf, -np.inf], np.nan)
    if "delta_s" not in sheet.headings:
        table["delta_s"] = table["tau_recovery_s"] - table["tau_exercise_s"]
    for name in ("method", "verdict", "origin"):
        table[name] = table[name].astype(str).str.casefold()
    # An export from the page lists those that its verdict filter left out, and they stay out.
    filtered = [row.get("left_out", "").startswith("verdict") for _, row in sheet.rows]
    table["verdict"] = table["verdict"].mask(
        np.array(filtered, bool) & (table["verdict"] != UNUSABLE), FILTERED_OUT
    )
    twice = np.flatnonzero(table.duplicated(["id", "method"]))
    if len(twice):
        line, row = sheet.rows[twice[0]]
        raise InputError(
            f"Line {line} of {sheet.name} repeats the id {row['id']!r} and its method. "
            "Remove one, or it counts twice."
        )
    return table
