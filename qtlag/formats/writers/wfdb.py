"""A recording as a WFDB header and signal file."""

import re
from pathlib import Path

import numpy as np

from qtlag.formats.readers.wfdb import SIMULATED_COMMENT
from qtlag.recording import Recording

_STEPS_PER_MV = 1000
_MISSING_SAMPLE = -32768


def signal_file(header: Path) -> Path:
    """Its name has only the characters that WFDB allows."""
    return header.with_name(re.sub(r"[^A-Za-z0-9_-]", "_", header.stem) + ".dat")


def write_wfdb(recording: Recording, header: Path) -> None:
    """Sixteen-bit samples in steps of 1 µV. A simulated recording says so in its header."""
    name = signal_file(header).stem
    steps = np.clip(np.round(recording.signals * _STEPS_PER_MV), -32767, 32767)
    samples = np.nan_to_num(steps, nan=_MISSING_SAMPLE).astype("<i2", order="C")
    samples.tofile(signal_file(header))
    lines = [f"{name} {len(recording.leads)} {recording.fs:.10g} {len(samples)}"]
    lines += [
        f"{name}.dat 16 {_STEPS_PER_MV}/mV 16 0 {values[0]} {values.sum(dtype=np.int16)} 0 {lead}"
        for lead, values in zip(recording.leads, samples.T, strict=True)
    ]
    if recording.origin.simulated:
        lags = "".join(f" {lag:g}" for lag in recording.origin.true_lags_s or ())
        lines.append(f"# {SIMULATED_COMMENT}{lags}")
    header.write_text("\n".join(lines) + "\n", encoding="utf-8")
