"""Writing recordings and tables."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from qtlag.beats import origin_of
from qtlag.formats.wfdb_record import SIMULATED_COMMENT
from qtlag.recording import Recording

_STEPS_PER_MV = 1000
_MISSING_SAMPLE = -32768
_FORMULA = re.compile(r"^(?='*\s*[=+\-@]|'*[\t\r])")


def write_wfdb(recording: Recording, header: Path) -> None:
    """Sixteen-bit samples in steps of 1 µV. A simulated recording says so in its header."""
    name = re.sub(r"[^A-Za-z0-9_-]", "_", header.stem)
    steps = np.clip(np.round(recording.signals * _STEPS_PER_MV), -32767, 32767)
    samples = np.nan_to_num(steps, nan=_MISSING_SAMPLE).astype("<i2", order="C")
    samples.tofile(header.with_name(f"{name}.dat"))
    lines = [f"{name} {len(recording.leads)} {recording.fs:.10g} {len(samples)}"]
    lines += [
        f"{name}.dat 16 {_STEPS_PER_MV}/mV 16 0 {values[0]} {values.sum(dtype=np.int16)} 0 {lead}"
        for lead, values in zip(recording.leads, samples.T, strict=True)
    ]
    if recording.origin.simulated:
        lags = "".join(f" {lag:g}" for lag in recording.origin.true_lags_s or ())
        lines.append(f"# {SIMULATED_COMMENT}{lags}")
    header.write_text("\n".join(lines) + "\n", encoding="utf-8")


def csv_text(table: pd.DataFrame, *, simulated: bool = False, digits: int = 10) -> str:
    """CSV in which no text can become a formula in a spreadsheet, and simulated rows say so."""
    safe = table.assign(origin="simulated") if simulated else table.copy()
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(as_inert_text)
    safe = safe.rename(columns=as_inert_text)
    return safe.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")


def beats_csv(beats: pd.DataFrame) -> str:
    return csv_text(beats, simulated=origin_of(beats).simulated)


def as_inert_text(cell: object) -> object:
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell


def from_inert_text(cell: str) -> str:
    """Undo `as_inert_text`, so that an id survives a round trip through a results file."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell
