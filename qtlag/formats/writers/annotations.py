"""Marks as a WFDB annotation file, in the way of the QT Database: `(`, the beat, `t`, `)`."""

import re
import tempfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray
from qtlag.beats import ECTOPIC, NOISY, NORMAL, column, delineation_of, origin_of
from qtlag.recording import Recording

_SYMBOLS = {NORMAL: "N", ECTOPIC: "Q", NOISY: "?"}
"""qtlag does not tell kinds of ectopic beat apart."""
_T_WAVE = np.linspace(0.45, 1, 40)  # where it is looked at, as shares of the time from R to T end
_QRS, _T = 1, 2
_TABLE_FS = 1000.0
_BLANK_CHECKSUM = b"qtlag 00000000"
"""The last mark's note. Its zeros become the CRC-32 of the file as it is with them."""
_CHECKSUM = re.compile(rb"qtlag [0-9a-f]{8}")
_LARGEST_BYTES = 64 * 2**20


def annotation_bytes(beats: pd.DataFrame, recording: Recording | None) -> bytes:
    """Without an ECG, times count in milliseconds and there are no T peaks."""
    import wfdb

    fs = recording.fs if recording else _TABLE_FS
    kinds = [
        (column(beats, "qrs_onset_s"), "(", _QRS),
        (column(beats, "r_s"), beats["label"].map(_SYMBOLS).to_numpy(), 0),
        *([(_t_peaks_s(beats, recording), "t", 0)] if recording else []),
        (column(beats, "t_end_s"), ")", _T),
    ]
    marks = pd.concat(
        pd.DataFrame({"time_s": times, "symbol": s, "num": n}) for times, s, n in kinds
    )
    marks = marks[marks["time_s"] >= 0].sort_values("time_s", kind="stable").assign(note="")
    notes = ["simulated" * origin_of(beats).simulated, delineation_of(beats).marks]
    marks.iloc[0, -1] = "; ".join(filter(None, notes))
    marks.iloc[-1, -1] = "; ".join(filter(None, [marks["note"].iloc[-1], _BLANK_CHECKSUM.decode()]))
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann(
            "marks",
            "ann",
            np.round(column(marks, "time_s") * fs).astype(int),
            marks["symbol"].tolist(),
            num=marks["num"].to_numpy(),
            aux_note=marks["note"].tolist(),
            fs=fs,
            write_dir=folder,
        )
        return _with_checksum(Path(folder, "marks.ann").read_bytes())


def is_as_qtlag_wrote_it(path: Path) -> bool:
    """Not so for annotations that someone has corrected since."""
    content = path.read_bytes() if path.stat().st_size <= _LARGEST_BYTES else b""
    return bool(_CHECKSUM.search(content)) and content == _with_checksum(
        _CHECKSUM.sub(_BLANK_CHECKSUM, content)
    )


def _with_checksum(content: bytes) -> bytes:
    return content.replace(_BLANK_CHECKSUM, b"qtlag %08x" % zlib.crc32(content))


def _t_peaks_s(beats: pd.DataFrame, recording: Recording) -> FloatArray:
    """Where the leads are furthest from their level at T end. Readers expect a `t` before its `)`."""
    r_s, end_s = column(beats, "r_s"), column(beats, "t_end_s")
    at_s = r_s[:, None] + np.nan_to_num(end_s - r_s)[:, None] * _T_WAVE
    index = np.clip(np.round(at_s * recording.fs).astype(int), 0, len(recording.signals) - 1)
    size = np.zeros(at_s.shape)
    for lead in delineation_of(beats).positions:
        wave = np.nan_to_num(recording.signals[:, lead][index])
        size += (wave - wave[:, -3:].mean(axis=1, keepdims=True)) ** 2
    peak = np.argmax(size[:, :-4] + size[:, 1:-3] + size[:, 2:-2], axis=1) + 1
    return np.where(np.isfinite(end_s), at_s[np.arange(len(r_s)), peak], np.nan)
