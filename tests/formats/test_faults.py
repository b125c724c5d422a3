"""Exports that are easily misread, against the values that come with them."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

import qtlag


@pytest.fixture
def fault(data):
    return lambda name, **options: qtlag.read(data / "faults" / name, **options)


@pytest.mark.parametrize(
    ("name", "fs", "samples", "leads", "first_mv"),
    [
        ("labchart_export.mat", 500, 10_000, 2, -0.1289),
        ("acqknowledge_millisec.txt", 500, 6000, 1, -0.1289),
        ("acqknowledge_minutes.txt", 500, 6000, 1, -0.1289),
        ("acqknowledge_no_time.txt", 500, 6000, 1, -0.1289),
        ("acqknowledge_sample_count.csv", 500, 6000, 1, -0.1289),
        ("openbci_bursts.txt", 250, 1500, 2, 45.89034),
        ("apple_watch.csv", 512, 10_240, 1, -0.128901),
        ("apple_watch_decimal_comma.csv", 512, 10_240, 1, -0.128901),
        ("shimmer_resp.csv", 256, 2048, 2, 2.88931),
        ("polar_saved_by_excel.csv", 130, 1300, 1, -0.037),
        ("edf_zero_annotation.edf", 360, 7200, 2, -0.129),
        ("edf_decimal_comma.edf", 360, 7200, 1, -0.129),
        ("edf_nul_padded.edf", 360, 7200, 1, -0.129),
        ("edf_microvolt_utf8.edf", 360, 7200, 1, -0.129),
        ("wfdb_folder/rec.hea", 360, 7200, 2, -0.129),
        ("dicom_no_preamble.dcm", 1000, 10_000, 12, 0.1),
    ],
)
def test_rate_length_and_first_value(fault, name, fs, samples, leads, first_mv):
    for recording in (fault(name), fault(name, fs=fs)):
        assert (recording.fs, recording.signals.shape) == (fs, (samples, leads))
        assert recording.signals[0, 0] == pytest.approx(first_mv, abs=1e-6)
        assert recording.unit == "mV"
        assert np.isfinite(recording.signals).all()


@pytest.mark.parametrize(
    ("name", "leads"),
    [
        ("labchart_1ch.mat", ["ECG"]),
        ("labchart_2ch.mat", ["ECG II", "ECG V5"]),
        ("dicom_big_endian.dcm", ["Lead II", "Lead V5"]),
        ("with_pcg.hea", ["ECG"]),
        ("edf_xyz_mg.edf", ["ECG"]),
        ("biosemi_names.bdf", ["EXG1"]),
        ("ms.hea", ["ECG", "ECG"]),
        ("gain_upper_e.hea", ["II"]),
        ("fs_exponent.hea", ["II"]),
        ("extra_line.hea", ["II"]),
    ],
)
def test_the_same_ecg_as_the_control(fault, data, name, leads):
    counts = np.fromfile(data / "faults/control.dat", "<i2").reshape(-1, 2)
    recording = fault(name)
    assert (recording.fs, recording.leads) == (250, leads)
    expected = counts[:2500, : len(leads)] / 1e3
    np.testing.assert_allclose(recording.signals[:2500], expected, atol=0.004)


def test_leads_are_known_by_their_dicom_codes(fault):
    assert len(fault("dicom_cid3001.dcm").leads) == 12


def test_dicom_padding_is_missing_signal(fault):
    signals = fault("dicom_padding.dcm").signals
    np.testing.assert_allclose(signals, fault("dicom_padding_as_wfdb.hea").signals)
    assert np.isnan(signals).any()


def test_the_second_labchart_block_has_its_own_unit(fault):
    assert fault("labchart_range.txt").signals[-2500:].max() == pytest.approx(0.322, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "warning"),
    [("ishne_cut.ecg", "may be cut short"), ("../formats/biopac/r42_test.acq", "segment .* 3.9 s")],
)
def test_a_break_in_the_recording_is_said(fault, name, warning):
    assert any(re.search(warning, said) for said in fault(name).origin.warnings)


def test_beat_tables(fault):
    assert fault("beats_in_samples_800hz.csv", fs=800)["rr_s"][0] == pytest.approx(0.806, abs=1e-3)
    assert np.flatnonzero(fault("labels.csv")["label"] == "ectopic").tolist() == [2, 4, 6]
    assert (len(fault("beats_shift_jis.csv")), len(fault("colon.zip"))) == (60, 1500)
    marks = fault("neurokit_wave_positions.csv", fs=500).loc[0, ["r_s", "qt_s"]]
    assert marks.tolist() == pytest.approx([378 / 500, (538 - 358) / 500])


def test_json_is_refused_by_name(fault):
    with pytest.raises(qtlag.InputError, match=r"JSON.* CSV"):
        fault("polar_recorder.json")


def test_matlab_73_has_one_order_in_every_process(data):
    program = "import sys, qtlag; print(*qtlag.read(sys.argv[1]).leads)"
    for seed in "12":
        printed = subprocess.check_output(
            [sys.executable, "-c", program, data / "faults/v73_named.mat"],
            env=os.environ | {"PYTHONHASHSEED": seed},
        )
        assert printed.split() == [b"I", b"II", b"V5"]
