"""The files in a recording's folder, and their names. None needs pickle to open."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from qtlag.beats import history_of, with_history
from qtlag.formats.writers.disk import atomic_write
from qtlag.recording import Recording
from qtlag.review import Review, version_1

UPLOAD, SIGNALS = "upload", "signals.npy"
UNSETTLED = ".unsettled"
"""Marks a folder while it is being added or deleted. Only such a folder is ever swept away."""


def marks_file(digest: str) -> str:
    """Marks that were given for the recording, as they came."""
    return f"marks-{digest}"


def beats_file(review: Review) -> str:
    """One uncorrected beat table for each way of reading, delineating and marking the upload."""
    if review.marks_sha256:
        own = Path(beats_file(review.without_given_marks()))
        return f"{own.stem}-{review.marks_sha256[:12]}.npz"
    if review.delineation_version == 1:
        old_recipe = version_1.beats_recipe(review.reading, review.lead_method, review.leads)
        return f"beats-{_digest(old_recipe)}.npz"
    recipe = [reading_key(review), review.lead_method, review.leads]
    return f"beats-{_digest(recipe)}-v{review.delineation_version}.npz"


def reading_key(review: Review) -> str:
    """The same for all reviews under which the upload gives the same signals.

    Stored files are named by it, so a new field of `ReadOptions` must be left out at its default.
    """
    channels = version_1.channels_recipe(review.leads, review.version_1_leads)
    return _digest([asdict(review.reading), review.delineation_version, channels])


def _digest(recipe: object) -> str:
    return hashlib.sha256(json.dumps(recipe, sort_keys=True).encode()).hexdigest()[:12]


def save_beats(beats: pd.DataFrame, path: Path) -> None:
    numbers = beats.drop(columns="label")
    about = {"columns": list(numbers), "order": list(beats), "attrs": history_of(beats)}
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
    return with_history(beats, about["attrs"])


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
