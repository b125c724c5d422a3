"""The sample files, against values that other programs read from them."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import qtlag
from benchmarks.scoring import DATA
from tests.formats import builders

LISTING = DATA / "formats/EXPECTED.json"
EXPECTED = (
    json.loads(LISTING.read_text(encoding="utf-8"))
    if LISTING.exists()
    else {"absent": {"kind": "ecg"}}
)
WITH_GAPS = {"derived/labchart_two_blocks.txt": 24000, "derived/polar_sensor_logger_ECG.txt": 7800}
MISSING = {"derived/wfdb_gap/gap.hea": [3600, 7200], "wfdb/missing_samples/v102s.hea": [3, 2]}


@pytest.mark.parametrize(
    "name", [n for n, e in EXPECTED.items() if e["kind"] == "ecg" and n != "matlab/a103l.mat"]
)
def test_each_sample_reads_as_expected(data, name):
    expected = EXPECTED[name]
    recording = qtlag.read(data / "formats" / name, fs=None if expected["fs"] else 360)
    assert recording.fs == pytest.approx(expected["fs"] or 360, abs=0.005)
    if expected["leads"] and "generic" not in expected["leads"]:
        assert recording.leads == expected["leads"]
    assert len(recording.signals) == WITH_GAPS.get(name, expected["samples"])
    if name in WITH_GAPS:
        assert np.isfinite(recording.signals).sum() == expected["samples"]
    if name in MISSING:
        assert np.isnan(recording.signals).sum(axis=0).tolist() == MISSING[name]
    if expected["first_values_mv"]:
        first = np.array(expected["first_values_mv"], dtype=float)
        assert recording.signals[:5, 0] == pytest.approx(first, abs=1e-4, nan_ok=True)
    assert recording.unit == ("mV" if expected["first_values_mv"] else "counts")


def test_a_european_beat_table(data):
    beats = qtlag.read(data / "formats/derived/beats_european.csv")
    assert (len(beats), beats["qt_s"].isna().sum()) == (2112, 10)
    assert list(beats.loc[0, ["r_s", "rr_s", "qt_s"]]) == pytest.approx([1.361, 1.0417, 0.4094])
    assert qtlag.analyze(beats).memory_lag("recovery").tau_s == pytest.approx(40, abs=2)


def test_a_bare_matrix_needs_its_leads_and_its_rate(cli, data, tmp_path):
    path = shutil.copy(data / "formats/matlab/a103l.mat", tmp_path)
    assert "--leads" in cli("info", path)[2]
    assert "--fs" in cli("info", path, "--leads", "0,1")[2]
    assert qtlag.read(path, fs=250, leads=[0, 1]).signals.shape == (82500, 2)


def test_pulses_without_t_waves_give_no_qt(data):
    assert (
        qtlag.delineate(qtlag.read(data / "formats/edf/test_generator_2_first30s.edf"))["qt_s"]
        .isna()
        .all()
    )


def lags_s(source):
    result = qtlag.analyze(source)
    return [result.memory_lag(phase).tau_s for phase in ("exercise", "recovery")]


@pytest.fixture(scope="module")
def real_lags_s(real_test):
    return lags_s(real_test)


@pytest.mark.parametrize(
    "form",
    [
        "exercise_full.edf",
        "ishne_exercise_full.ecg",
        "cardiosoft_exercise_full.xml",
        "csv",
        "upside down",
        "microvolts",
        "hum",
    ],
)
def test_one_test_gives_one_lag_in_every_form(data, real_test, real_lags_s, tmp_path, form):
    signals = real_test.signals
    hum = 0.3 * np.sin(2 * np.pi * 50 * np.arange(len(signals)) / 360)[:, None]
    changed = {"upside down": -signals, "microvolts": 1e3 * signals, "hum": signals + hum}
    source = (
        replace(real_test, signals=changed[form])
        if form in changed
        else data / "formats/derived" / form
    )
    if form == "csv":
        (source := tmp_path / "test.csv").write_bytes(builders.csv(signals, 360))
    assert lags_s(source) == pytest.approx(real_lags_s, abs=3)
