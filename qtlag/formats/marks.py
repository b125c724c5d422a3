"""A file of marks that someone else made on an ECG: WFDB annotations, or a beat table."""

import hashlib
from pathlib import Path

import pandas as pd

from qtlag.errors import InputError
from qtlag.formats import Data, read_file
from qtlag.formats.options import OpenQuestion, ReadOptions
from qtlag.formats.readers.annotations import annotated_beats, read_annotations


def marks_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(
            f"The marks {path.name} cannot be read: {error.strerror}. Check the name and the folder."
        ) from None


def read_marks(path: Path, ecg_fs: float) -> pd.DataFrame:
    """As a beat table. Samples count at the ECG's rate, unless the file states its own."""
    beats: Data
    if annotations := read_annotations(path):
        beats = annotated_beats(annotations, ecg_fs)
    else:
        try:
            beats = read_file(path, ReadOptions(fs=ecg_fs).with_fs_as_fallback())
        except OpenQuestion as error:
            raise InputError(
                f"{path.name} is unclear as marks. {error.question} "
                "Give one table, with columns headed r_s, qrs_onset_s and t_end_s."
            ) from None
        if not isinstance(beats, pd.DataFrame):
            raise InputError(
                f"{path.name} is an ECG, and not marks. Give WFDB annotations or a beat table."
            )
    if beats["qt_s"].isna().all():
        raise InputError(
            f"{path.name} marks no beat with both a QRS onset and a T end, so it gives no QT. "
            "Give marks of the waves, or leave it out to have qtlag mark them."
        )
    return beats
