"""Whatever counts samples, packets or ticks puts each value at its right time."""

import numpy as np
import pytest

import qtlag
from qtlag.formats.options import OpenQuestion
from tests.formats.signals import FS, LEAD_II, TIME_S, assert_close
from tests.formats.test_stated import lines
from tests.formats.test_tables import QT_MS, RR_MS

ROWS = np.arange(len(LEAD_II))
PACKET = 25
BEAT_FS = 800
INTERVALS = lines(np.round(RR_MS * BEAT_FS / 1e3), np.round(QT_MS * BEAT_FS / 1e3))
DOT_NET_DATE = 637 * 10**15


def assert_ecg_without(recording, lost=()):
    assert recording.fs == FS
    expected = np.where(np.isin(ROWS, lost), np.nan, LEAD_II)
    np.testing.assert_allclose(recording.signals.ravel(), expected)


@pytest.mark.parametrize(
    "top",
    [
        "RR,QT\nsamples,samples",
        "RR,QT\n[Abtastwerte],[Abtastwerte]",
        "RR (Abtastwerte),QT (Abtastwerte)",
        "RR (muestras),QT (muestras)",
        "RR (points),QT (points)",
        "RR_smp,QT_smp",
        "RR(采样点),QT(采样点)",
        "# Unit: samples\nRR,QT",
        "Einheit,Abtastwerte\nRR,QT",
        "# RR and QT in samples\nRR,QT",
    ],
)
def test_beats_that_are_said_to_be_in_samples_need_their_rate(read, top):
    with pytest.raises(OpenQuestion, match="counts samples"):
        read(f"{top}\n{INTERVALS}")
    stated = read(f"# Sampling rate: {BEAT_FS} Hz\n{top}\n{INTERVALS}")
    for beats in (stated, read(f"{top}\n{INTERVALS}", fs=BEAT_FS)):
        assert_close(beats["rr_s"].to_numpy(), RR_MS / 1e3, abs=1 / BEAT_FS)
        assert_close(beats["qt_s"].to_numpy(), QT_MS / 1e3, abs=1 / BEAT_FS)


def test_a_row_of_units_may_mix_samples_and_milliseconds(read):
    body = lines(np.round(RR_MS * BEAT_FS / 1e3), QT_MS)
    beats = read(f"RR,QT\nsamples,ms\n{body}", fs=BEAT_FS)
    assert_close(beats["rr_s"].to_numpy(), RR_MS / 1e3, abs=1 / BEAT_FS)
    assert_close(beats["qt_s"].to_numpy(), QT_MS / 1e3)


@pytest.mark.parametrize("heading", ["seq", "Packet No", "frame_id", "ecg_seq"])
@pytest.mark.parametrize("wrap", [16, 256, 2**16])
def test_lost_packets_are_gaps_and_copies_count_once(read, heading, wrap):
    packets = list(range(len(ROWS) // PACKET))
    for at, copied in ((300, 297), (200, 199), (50, 49), (50, 48)):
        packets.insert(at, copied)
    packets = [packet for packet in packets if packet not in (20, 100, 101, 255)]
    packets[10:12] = 11, 10
    rows = ROWS.reshape(-1, PACKET)[packets].ravel()
    recording = read({heading: rows // PACKET % wrap, "ECG": LEAD_II[rows]}, fs=FS)
    assert_ecg_without(recording, np.setdiff1d(ROWS, rows))
    assert "left out: 100" in recording.origin.warnings[0]
    assert "100 samples were lost" in recording.origin.warnings[2]


@pytest.mark.parametrize("numbers", [ROWS // PACKET, ROWS // PACKET % 256, ROWS // 4000 * 2])
def test_a_counter_that_shows_no_loss_changes_nothing(read, numbers):
    recording = read({"seq": numbers, "ECG": LEAD_II}, fs=FS)
    assert_ecg_without(recording)
    assert not recording.origin.warnings


def labchart(step_s, stamps, values):
    head = f"Interval=\t{step_s} s\nChannelTitle=\tECG\nRange=\t2.000 mV\n"
    return head + lines(stamps, values, separator="\t")


def acqknowledge(step_s, stamps, values):
    head = f"a.acq\n{1e3 * step_s:g} msec/sample\n1 channels\nECG\nmV\nmin\tCH1\t\n"
    return head + lines([f"{stamp / 60:.6g}" for stamp in stamps], values, separator="\t")


@pytest.mark.parametrize("export", [labchart, acqknowledge])
def test_a_gap_in_the_times_of_a_lab_export_is_kept(read, export):
    kept = np.r_[0:2000, 2500 : len(ROWS)]
    recording = read(export(1 / FS, TIME_S[kept], LEAD_II[kept]))
    assert_ecg_without(recording, range(2000, 2500))
    assert "1.00 s of signal are missing" in recording.origin.warnings[0]


@pytest.mark.parametrize("export", [labchart, acqknowledge])
def test_the_times_of_a_lab_export_overrule_its_header(read, export):
    recording = read(export(0.001, TIME_S, LEAD_II))
    assert_ecg_without(recording)
    assert "states 1000 Hz, but 500 Hz" in recording.origin.warnings[0]


@pytest.mark.parametrize("export", [labchart, acqknowledge])
@pytest.mark.parametrize("start_s", [590, 5990])
def test_rounded_times_of_a_lab_export_show_no_gap(read, export, start_s):
    recording = read(export(1 / FS, start_s + TIME_S, LEAD_II))
    assert_ecg_without(recording)
    assert not recording.origin.warnings


@pytest.mark.parametrize("start", [DOT_NET_DATE, 132 * 10**15])
def test_a_date_in_ticks_gives_its_unit_away(read, start):
    assert_ecg_without(read({"Timestamp": start + ROWS * 20_000, "ECG": LEAD_II}))


@pytest.mark.parametrize("ticks_a_second", [10**7, 10**4, 32768])
def test_a_known_rate_settles_the_unit_of_time(read, ticks_a_second):
    table = "Timestamp,ECG\n" + lines(np.round(TIME_S * ticks_a_second).astype(int), LEAD_II)
    assert_ecg_without(read(table, fs=FS))
    assert_ecg_without(read(f"# fs={FS}\n{table}"))


@pytest.mark.parametrize("stamps", [ROWS * 10, 17 * 10**14 + ROWS * 10_000])
def test_no_unit_of_time_excuses_a_rate_ten_times_too_high(read, stamps):
    with pytest.raises(qtlag.InputError, match="give 100 Hz"):
        read({"Timestamp": stamps, "ECG": LEAD_II}, fs=1000)
