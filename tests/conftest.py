import gc
import os
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import qtlag
from benchmarks.scoring import DATA
from qtlag.cli import main
from qtlag.formats.writers.csv import beats_csv
from qtlag.formats.writers.wfdb import write_wfdb
from qtlag.simulation.cohort import PATIENTS, patient_beats
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.heart import Protocol, Repolarisation, beat_times_s, simulate_beats

gc.set_threshold(50_000)  # Python's 700 makes it search all of pandas and SciPy again and again

FIXTURES = Path(__file__).parent / "fixtures"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker takes all the browser tests, and so starts the only browser. Others take whole files."""
    for item in items:
        group = "browser" if item.path.parent.name == "browser" else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


def missing(reason):
    """Skip, except in CI, where a missing tool or folder is a failure."""
    (pytest.fail if os.environ.get("QTLAG_NO_SKIPS") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    if not (DATA / "stdb").is_dir():
        missing(f"the public test records are not in {DATA}; set QTLAG_TEST_DATA")
    return DATA


@pytest.fixture(scope="session")
def real_test(data):
    return qtlag.read(data / "stdb/302.hea")


@pytest.fixture(scope="session")
def short_test():
    """A quick simulated ECG, and its true beats."""
    protocol = Protocol(rest_s=70, exercise_s=200, plateau_s=30, recovery_s=150, end_s=70)
    return exercise_ecg(protocol, Repolarisation(15, 25), snr_db=35, fs=250)


@pytest.fixture(scope="session")
def short_header(short_test, tmp_path_factory):
    """That ECG as a WFDB record."""
    header = tmp_path_factory.mktemp("short") / "short.hea"
    write_wfdb(short_test[0], header)
    return header


@pytest.fixture
def beats():
    """A clean test with a plateau, and true lags of 25 and 50 s."""
    return _clean_beats().copy()


@cache
def _clean_beats():
    protocol = Protocol(plateau_s=400, end_s=300)
    rng = np.random.default_rng(0)
    return simulate_beats(
        beat_times_s(protocol, rng), protocol.peak_s, Repolarisation(jitter_ms=2), rng
    )


@pytest.fixture
def cli(capsys):
    """Run a command in this process, and give its exit code, output and error text."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def cohort_folder(cohort_files, tmp_path):
    """A copy of `cohort_files` that a test may change."""
    return shutil.copytree(cohort_files, tmp_path / "study")


@pytest.fixture(scope="session")
def cohort_files(tmp_path_factory):
    """Eight simulated beat tables, and a manifest that puts them in two groups."""
    folder = tmp_path_factory.mktemp("study")
    lines = ["id,path,group"]
    for index in (0, 1, 2, 3, 400, 401, 402, 403):
        (folder / f"p{index}.csv").write_text(beats_csv(patient_beats(index)))
        lines.append(f"p{index},p{index}.csv,{PATIENTS[index]}")
    (folder / "manifest.csv").write_text("\n".join(lines) + "\n")
    return folder
