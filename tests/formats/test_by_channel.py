"""Large binary files are read a channel at a time, and refused before any is."""

import io
from unittest.mock import Mock

import numpy as np
import pytest
import wfdb as physionet
from scipy.io import savemat

import qtlag
from qtlag.formats.limits import Limits, within_limits
from qtlag.formats.readers import binary, dicom, matlab_file, wfdb
from tests.formats import builders
from tests.formats.signals import FS, LEADS

COUNTS = np.round(1e3 * LEADS).astype("i2")


@pytest.fixture(autouse=True)
def small_is_large(monkeypatch):
    monkeypatch.setattr(binary, "CHUNK_BYTES", 3001)
    monkeypatch.setattr(dicom, "_DEFERRED_BYTES", 3001)
    monkeypatch.setattr(matlab_file, "_LARGE_BYTES", 3001)
    monkeypatch.setattr(matlab_file, "_NUMBERS_HELD", 0)
    monkeypatch.setattr(wfdb, "_SAMPLES_AT_ONCE", 3001)
    monkeypatch.setattr(wfdb, "_SAMPLES_KEPT", 0)


def matlab_4(**variables):
    savemat(file := io.BytesIO(), variables, format="4")
    return file.getvalue()


FILES = {
    "BDF": lambda: builders.edf_by_hand(
        [("I", "mV", LEADS[:, 0]), ("II", "mV", LEADS[:, 1])], FS, sample_bytes=3
    ),
    "ISHNE": lambda: builders.ishne(LEADS, FS),
    "DICOM": lambda: builders.dicom(COUNTS, FS, ["I", "II"]),
    "MATLAB 4": lambda: matlab_4(fs=FS, ecg=LEADS.T, note="text"),
    "MATLAB 5": lambda: builders.matlab(ecg=LEADS.astype("f4"), fs=FS),
    "MATLAB 5, in rows": lambda: builders.matlab(ecg=COUNTS.T, fs=FS, units="uV"),
    "MATLAB 7": lambda: builders.matlab(True, fs=FS, a_long_name_for_the_ecg=LEADS),
    "MATLAB 7, in rows": lambda: builders.matlab(True, ecg=LEADS.T, fs=FS),
    "MATLAB 7.3": lambda: builders.matlab_73(ecg=LEADS, fs=FS),
    "MATLAB 7.3, in rows": lambda: builders.matlab_73(ecg=LEADS.T, fs=FS),
}


@pytest.mark.parametrize("name", FILES)
def test_one_channel_in_pieces(read, name):
    np.testing.assert_allclose(read(FILES[name](), leads=1).signals[:, 0], LEADS[:, 1], atol=1e-6)


@pytest.mark.parametrize("storage", ["16", "212", "516"])
def test_one_wfdb_channel_in_pieces(tmp_path, storage):
    physionet.wrsamp(
        "r",
        FS,
        ["mV"] * 2,
        ["I", "II"],
        d_signal=COUNTS,
        fmt=[storage] * 2,
        adc_gain=[1e3] * 2,
        baseline=[0] * 2,
        write_dir=str(tmp_path),
    )
    np.testing.assert_allclose(qtlag.read(tmp_path / "r", leads=1).signals[:, 0], LEADS[:, 1])


@pytest.mark.parametrize("name", FILES)
def test_the_limit_counts_only_the_channels_wanted(read, name):
    with within_limits(Limits(values=len(LEADS))):
        assert read(FILES[name](), leads=0).signals.shape == (len(LEADS), 1)
        with pytest.raises(qtlag.InputError, match="20,000 values"):
            read(FILES[name](), leads=[0, 1])


def test_a_small_wfdb_record_is_decoded_once_for_all_its_leads(tmp_path, monkeypatch):
    physionet.wrsamp(
        "r", FS, ["mV"] * 2, ["I", "II"], LEADS, fmt=["16"] * 2, write_dir=str(tmp_path)
    )
    monkeypatch.undo()
    monkeypatch.setattr(physionet, "rdrecord", decoder := Mock(wraps=physionet.rdrecord))
    np.testing.assert_allclose(qtlag.read(tmp_path / "r.hea").signals, LEADS, atol=1e-3)
    assert decoder.call_count == 1
