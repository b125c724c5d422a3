"""One table, saved in many ways."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import qtlag
from tests.formats.signals import assert_close

RR_MS = np.random.default_rng(0).normal(950, 80, 120).round()
QT_MS = np.random.default_rng(1).normal(390, 5, 120).round(1)
TIME_S = RR_MS.cumsum() / 1e3
ECG = np.random.default_rng(2).normal(0, 0.3, 3000).round(4)


def clock(time_s, start="23:59:30"):
    return (
        pd.Timestamp(f"2000-01-01 {start}") + pd.to_timedelta(np.round(time_s, 6), "s")
    ).strftime("%H:%M:%S.%f")


def assert_beats(beats):
    assert_close(beats["qt_s"].to_numpy(), QT_MS / 1e3)
    assert_close(beats["rr_s"][1:].to_numpy(), RR_MS[1:] / 1e3)
    assert_close(beats["r_s"].diff()[1:].to_numpy(), RR_MS[1:] / 1e3)


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", "."), (" ", ".")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "Belastung für Patient 7\n\n", "# rate: 500\n"]),
    st.sampled_from([str.upper, str.lower]),
    st.booleans(),
)
def test_however_a_beat_table_was_saved(read, encoding, marks, newline, title, case, empty_rows):
    table = pd.DataFrame({"Zeit [s]": TIME_S.round(3), "RR [ms]": RR_MS, "QT [ms]": QT_MS}).rename(
        columns=case
    )
    lines = table.to_csv(sep=marks[0], decimal=marks[1], index=False).splitlines()
    if empty_rows:
        lines[1:1], lines[40:40] = [""], [2 * marks[0]]
    assert_beats(read((title + "\n".join(lines)).replace("\n", newline).encode(encoding)))


@pytest.mark.parametrize(
    "table",
    [
        {"rr": RR_MS / 1e3, "qt": QT_MS / 1e3},
        {"RR interval": RR_MS, "QT interval": QT_MS, "QTc": QT_MS + 20},
        {"Heart rate (bpm)": 6e4 / RR_MS, "QT": QT_MS},
        {"time": clock(TIME_S), "RR": RR_MS, "QT": QT_MS},
        {"time": [t[:8] for t in clock(TIME_S)], "RR": RR_MS, "QT": QT_MS},
        {"time": 1e3 * TIME_S, "QT": QT_MS},
        {
            "time_ms": [f"{1e3 * t:,.0f}" for t in TIME_S],
            "RR": [f"{rr:,.0f}" for rr in RR_MS],
            "QT": QT_MS,
        },
        {"t": TIME_S[::-1], "RR": RR_MS[::-1], "QT": QT_MS[::-1]},
        {"t": TIME_S, "RR": np.roll(RR_MS, -1), "QT": QT_MS},
    ],
    ids=[
        "seconds",
        "beside QTc",
        "heart rate",
        "clock",
        "whole seconds",
        "no RR",
        "thousands",
        "reversed",
        "RR to the next beat",
    ],
)
def test_whatever_its_columns(read, table):
    assert_beats(read(table))
    assert_beats(qtlag.analyze(pd.DataFrame(table)).beats)


def test_beat_tables_in_excel_and_matlab(read):
    book, matrix = io.BytesIO(), io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        for sheet in ("first", "second"):
            pd.DataFrame({"RR": RR_MS, "QT": QT_MS}).to_excel(
                writer, sheet_name=sheet, startrow=3, startcol=1
            )
    with pytest.raises(qtlag.InputError, match=r"--sheet.*first, second"):
        read(book.getvalue())
    assert_beats(read(book.getvalue(), sheet="second"))
    savemat(matrix, {"beats": {"rr": RR_MS, "qt": QT_MS}}, do_compression=True)
    assert_beats(read(matrix.getvalue()))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"RR": RR_MS, "QTc (ms)": QT_MS}, "QTc is not QT"),
        ({"RR": RR_MS, "QT II": QT_MS, "QT V5": QT_MS}, "--qt-column"),
        ({"a": RR_MS, "QT": QT_MS}, "--rr-column"),
        ({"RR": RR_MS}, "no QT"),
        ({"RR": RR_MS / 10, "QT": QT_MS}, "cannot be RR"),
        ({"RR": ["about 900", *RR_MS[1:]], "QT": QT_MS}, "Line 2 has 'about 900' under 'RR'"),
        ({"time_s": TIME_S, "HR": 6e4 / RR_MS}, "is a heart rate"),
        ({"ECG": ECG}, "--fs"),
        ({"time": np.arange(3000), "ECG": ECG}, "--fs"),
        ({"time": np.arange(3000) / 250, "a": ECG, "b": ECG}, "--leads"),
        ({"time": np.arange(3000) % 1500 / 250, "ECG": ECG}, "Time starts again"),
    ],
)
def test_nothing_is_guessed(read, table, message):
    with pytest.raises(qtlag.InputError, match=message):
        read(table)


@pytest.mark.parametrize("fs", [128, 360, 800, 1000, 2000])
def test_stamps_rounded_to_milliseconds_give_the_true_rate(read, fs):
    recording = read({"time_s": (np.arange(3000) / fs).round(3), "ECG": ECG})
    assert recording.fs == fs
    assert_close(recording.signals[:, 0], ECG)


@pytest.mark.parametrize("packet", [1, 20])
@pytest.mark.parametrize("jitter_s", [0, 0.0004])
def test_packets_that_are_lost_or_late(read, packet, jitter_s):
    sample = np.arange(3000)
    stamps = (
        sample // packet * packet / 250
        + np.random.default_rng(0).normal(0, jitter_s, 3000)[sample // packet]
    )
    rows = np.r_[0:500, 520:540, 500:520, 540:1000, 1200:3000]
    recording = read({"timestamp": stamps[rows], "ECG": ECG[rows]})
    assert recording.fs == pytest.approx(250, abs=0.05)
    assert recording.signals[:, 0] == pytest.approx(
        np.where((sample >= 1000) & (sample < 1200), np.nan, ECG), nan_ok=True
    )


def test_without_times_a_missing_sample_stays_and_a_blank_line_goes(read):
    lines = [f"{value}".replace(".", ",") for value in ECG]
    lines[7], lines[100:100] = "NaN", [""]
    signal = read("\n".join(lines), fs=250).signals[:, 0]
    assert_close(signal, np.where(np.arange(3000) == 7, np.nan, ECG), nan_ok=True)


def test_a_row_of_units_and_a_footer(read):
    rows = "".join(
        f"{stamp},{1e3 * value:.1f},70\n"
        for stamp, value in zip(clock(np.arange(3000) / 250), ECG, strict=True)
    )
    recording = read(f"Time,MLII,Pulse\n-,µV,bpm\n{rows}End of export\n")
    assert (recording.fs, recording.leads) == (250, ["MLII (uv)"])
    assert_close(recording.signals[:, 0], ECG)
