"""Arrays on disk. None needs pickle to open."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from qtlag.beats import origin_of, with_origin
from qtlag.disk import atomic_write
from qtlag.recording import Recording


def save_beats(beats: pd.DataFrame, path: Path) -> None:
    numbers = beats.drop(columns="label")
    about = {"columns": list(numbers), "order": list(beats), "attrs": beats.attrs}
    with atomic_write(path) as file:
        np.savez(
            file,
            numbers=numbers.to_numpy(dtype=float),
            label=beats["label"].to_numpy().astype("S"),
            about=np.bytes_(json.dumps(about)),
        )


def load_beats(path: Path) -> pd.DataFrame:
    with np.load(path) as stored:
        about = json.loads(stored["about"].item())
        beats = pd.DataFrame(stored["numbers"], columns=about["columns"])
        beats = beats.assign(label=stored["label"].astype(str))[about["order"]]
    beats.attrs = about["attrs"]
    return with_origin(beats, origin_of(beats))


def save_signals(recording: Recording, path: Path) -> None:
    """Lead by lead in single precision, for viewing. Analyses read the upload itself."""
    header = {"descr": "<f4", "fortran_order": True, "shape": recording.signals.shape}
    with atomic_write(path) as file:
        np.lib.format.write_array_header_1_0(file, header)
        for lead in recording.signals.T:
            file.write(lead.astype("<f4").data)


def holds_signals(path: Path, recording: Recording) -> bool:
    kept = np.load(path, mmap_mode="r")
    return kept.shape == recording.signals.shape and all(
        np.array_equal(old, new.astype("<f4"), equal_nan=True)
        for old, new in zip(kept.T, recording.signals.T, strict=True)
    )
