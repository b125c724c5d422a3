"""Columns and variables that look like something they are not."""

import numpy as np
import pandas as pd
import pytest

import qtlag
from tests.formats.signals import assert_close

from .builders import matlab
from .test_tables import ECG, QT_MS, RR_MS, TIME_S, assert_beats

STAMPS_S = np.arange(len(ECG)) / 500


@pytest.mark.parametrize(
    "table",
    [
        {"R_peak": TIME_S * 500, "RR": RR_MS, "QT": QT_MS},
        {"RR (samples)": RR_MS / 2, "QT (samples)": QT_MS / 2},
    ],
)
def test_samples_are_not_milliseconds(read, table):
    with pytest.raises(qtlag.InputError, match="counts samples"):
        read(table)
    assert_beats(read(table, fs=500))


@pytest.mark.parametrize("heading", ["QT Framingham", "QT Hodges", "Bazett QT", "QT adjusted"])
def test_every_corrected_qt_is_refused(read, heading):
    with pytest.raises(qtlag.InputError, match="QTc is not QT"):
        read({"RR": RR_MS, heading: QT_MS})


def test_uncorrected_qt_beside_the_height_of_a_wave(read):
    assert_beats(
        read({"T (mV)": ECG[:120], "Time (s)": TIME_S, "RR": RR_MS, "QT uncorrected": QT_MS})
    )


def test_unknown_labels_are_counted(read):
    beats = read(
        {
            "RR": RR_MS,
            "QT": QT_MS,
            "label": ["NSR", "normal.", "Ｎ", "N\u200b"] + ["N"] * 113 + ["odd"] * 3,
        }
    )
    assert (beats["label"] == "normal").sum() == 117
    assert "count as noisy: 3" in str(beats.attrs)


@pytest.mark.parametrize(
    "variables",
    [
        {"ecg": {"data": ECG, "fs": 500}, "emg": {"data": np.ones(9000), "fs": 1500}},
        {"ecg": ECG, "fs": 500, "ecg_raw": ECG.repeat(2)},
        {"ecg": ECG, "fs": 500, "rate": 120},
        {"ecg": np.c_[STAMPS_S, ECG]},
    ],
)
def test_matlab_ecg_and_rate_belong_together(read, variables):
    recording = read(matlab(**variables))
    assert recording.fs == 500
    assert_close(recording.signals.ravel(), ECG)


def test_the_rate_of_another_signal_is_not_taken(read):
    with pytest.raises(qtlag.InputError, match="sampling rate"):
        read(matlab(ecg=ECG, resp={"fs": 250}))


def test_matlab_rr_may_be_one_shorter_than_qt(read):
    assert_beats(read(matlab(RR=RR_MS[1:], QT=QT_MS)))


def test_a_counter_that_skips_leaves_a_gap(read):
    recording = read({"sample": np.r_[:1000, 1500:3500], "ECG": ECG}, fs=500)
    assert np.flatnonzero(np.isnan(recording.signals)).tolist() == list(range(1000, 1500))


@pytest.mark.parametrize(
    "columns",
    [
        {"time": np.where(np.arange(3000) % 5, np.nan, STAMPS_S)},
        {"time": STAMPS_S, "ECG_Rate": 70, "ECG_R_Peaks": 0, "Lead off": 0},
    ],
)
def test_every_sample_of_the_ecg_and_nothing_else(read, columns):
    recording = read(pd.DataFrame(columns | {"ECG": ECG}))
    assert recording.fs == 500
    assert_close(recording.signals.ravel(), ECG)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"time": STAMPS_S[:1500].repeat(2), "lead": ["I", "II"] * 1500}, "several leads"),
        ({"time": STAMPS_S[::10].repeat(10)[::-1]}, "backwards"),
        ({"time": STAMPS_S / 30}, "unit of time"),
    ],
)
def test_what_cannot_be_placed_in_time_is_refused(read, columns, cause):
    with pytest.raises(qtlag.InputError, match=cause):
        read(columns | {"ECG": ECG})


def test_a_unit_that_nothing_confirms_is_said(read):
    table = {"R_peak": TIME_S * 500, "QT": QT_MS}
    assert "read as milliseconds" in str(read(table).attrs)
    assert_beats(read(table, fs=500))
