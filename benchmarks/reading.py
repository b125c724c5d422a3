"""Reading large files: a CSV beside pandas, and the memory that binary formats take."""

import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import savemat

import qtlag
from benchmarks.speed import best_time_s, peak_memory_mb

_ROWS_AND_LEADS = {
    "Seconds and 8 leads": (1_480_000, 8),
    "Seconds and 1 lead": (5_700_000, 1),
    "Clock times and 3 leads": (2_870_000, 3),
}
"""About 100 MB each."""


def _csv_rows(path: Path) -> Iterator[tuple[str, float, float, float, float]]:
    rng = np.random.default_rng(0)
    for name, (count, leads) in _ROWS_AND_LEADS.items():
        table = pd.DataFrame(rng.normal(0, 0.3, (count, leads)).round(4)).add_prefix("ECG ")
        dated = (2 * np.arange(count)).astype("M8[ms]").astype(str)
        clock = np.char.partition(dated, "T")[:, 2]
        table.insert(0, "time", clock if name.startswith("Clock") else np.arange(count) / 500)
        table.to_csv(path, index=False)
        ours, theirs = (best_time_s(partial(read, path)) for read in (qtlag.read, pd.read_csv))
        yield name, path.stat().st_size / 1e6, 1e3 * ours, 1e3 * theirs, ours / theirs


def _zeros_after(header: bytes, path: Path, size: int) -> None:
    with path.open("wb") as file:
        file.write(header)
        file.truncate(len(header) + size)


def _write_edf(sample_bytes: int, path: Path, channels: int, fs: int, seconds: int) -> None:
    whole = [("", 160), ("01.01.0000.00.00", 16), (256 * (channels + 1), 52)]
    whole += [(seconds, 8), (1, 8), (channels, 4)]
    each = [("ECG", 16), ("", 80), ("mV", 8), (-9, 8), (9, 8), (-9000, 8), (9000, 8)]
    each += [("", 80), (fs, 8), ("", 32)]
    fields = [str(value).ljust(width) for value, width in whole]
    fields += [str(value).ljust(width) * channels for value, width in each]
    mark = b"\xffBIOSEMI" if sample_bytes == 3 else b"0".ljust(8)
    _zeros_after(mark + "".join(fields).encode(), path, sample_bytes * channels * fs * seconds)


def _write_wfdb(path: Path, channels: int, fs: int, seconds: int) -> None:
    path.write_text(f"r {channels} {fs} {fs * seconds}\n" + "r.dat 16\n" * channels)
    _zeros_after(b"", path.with_name("r.dat"), 2 * channels * fs * seconds)


def _write_matlab(path: Path, channels: int, fs: int, seconds: int) -> None:
    ecg = np.zeros((fs * seconds, channels), np.int16, order="F")
    savemat(path, {"ecg": ecg, "fs": fs}, appendmat=False)


_WRITERS: dict[str, Callable[[Path, int, int, int], None]] = {
    "BDF": partial(_write_edf, 3),
    "EDF": partial(_write_edf, 2),
    "WFDB": _write_wfdb,
    "MATLAB 5": _write_matlab,
}
_CHANNELS_FS_SECONDS = {
    "1 of 65 channels, 30 min, 2,048 Hz": (65, 2048, 1800),
    "1 of 3 channels, 80 h, 256 Hz": (3, 256, 80 * 3600),
}


def _read_one_channel(path: Path) -> tuple[str, float, float]:
    start, outcome = time.perf_counter(), "read"
    try:
        qtlag.read(path, leads=0)
    except qtlag.InputError as error:
        if "72 hours" not in str(error):
            raise
        outcome = "refused"
    return outcome, time.perf_counter() - start, peak_memory_mb()


def _binary_rows(path: Path) -> Iterator[tuple[str, str, str, float, float]]:
    """Each memory figure is the peak of a process of its own."""
    for case, extent in _CHANNELS_FS_SECONDS.items():
        for name, write in _WRITERS.items():
            write(path, *extent)
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                yield case, name, *pool.submit(_read_one_channel, path).result()


def run() -> Iterator[tuple[str, pd.DataFrame]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large")
        headings = ["Columns", "Size (MB)", "qtlag (ms)", "pandas (ms)", "Ratio"]
        yield "A large CSV file", pd.DataFrame(_csv_rows(path), columns=headings)
        headings = ["Case", "Format", "Outcome", "Time (s)", "Peak memory (MB)"]
        yield "A large binary file", pd.DataFrame(_binary_rows(path), columns=headings)
