"""What the user or a header says of rate and unit is used, or refused with the reason."""

import io

import numpy as np
import pandas as pd
import pytest

import qtlag
from qtlag.formats import read_file
from qtlag.formats.options import OpenQuestion, ReadOptions
from tests.formats.builders import BUILDERS, SIGNALS, matlab
from tests.formats.signals import FS, LEAD_II, LEADS, TIME_S, assert_close
from tests.formats.test_tables import QT_MS, RR_MS, assert_beats

ECG = LEAD_II[:3000]
STAMPS_S = TIME_S[:3000]


def lines(*columns, separator=",", decimal="."):
    table = pd.DataFrame(dict(enumerate(columns)))
    return table.to_csv(sep=separator, decimal=decimal, index=False, header=False)


ECG_LINES = lines(ECG)


def assert_ecg(recording, fs=FS):
    assert (recording.fs, recording.unit) == (fs, "mV")
    assert_close(recording.signals.ravel(), ECG)


@pytest.mark.parametrize("headings", ["", "ECG\n"])
@pytest.mark.parametrize(
    "header",
    [
        "# fs=500",
        "# Fs = 500 Hz",
        "% Sample Rate = 500.0 Hz",
        "// sampling_rate: 500",
        "; SampleRate=500",
        "# Sampling frequency (Hz): 500",
        "# Sampling Rate (Hz):= 500.00",
        "Sampling rate,500",
        "Sampling rate\t500\tHz",
        '"Sample Rate","500 hertz"',
        "Sample rate: 0.5 kHz",
        "Recorded at 500 Hz",
        "# ECG, lead II, 500 Hz",
        "500 samples/sec",
        "Sampling interval: 2 ms",
        "# dt = 0.002",
        "Sample period (ms): 2",
        '# {"fs": 500, "unit": "mV"}',
        '# {"device": {"name": "x", "samplingRate": 500.0}}',
        '{"sample_rate_hz": "500"}',
        "# Notch filter: 50 Hz\n# Low pass: 150 Hz\n# Sample rate: 500 Hz\n# Heart rate: 120",
        "# Sample rate: 500 Hz, low-pass 150 Hz",
        "ACC sample rate: 50 Hz\nECG sample rate: 500 Hz",
        "ECG amplifier, 150 Hz\nSample rate: 500 Hz",
        "Abtastrate: 500 Hz",
        "Abtastfrequenz;500,0 Hz",
        "Fréquence d'échantillonnage : 500\N{NO-BREAK SPACE}Hz",
        "Frecuencia de muestreo: 500 Hz",
        "Frequenza di campionamento: 500 Hz",
        "Taxa de amostragem: 500 Hz",
        "Samplefrequentie: 500 Hz",
        "Częstotliwość próbkowania: 500 Hz",
        "Частота дискретизации: 500 Гц",
        "サンプリング周波数：500Hz",
        "采样率：500 赫兹",
    ],
)
def test_a_rate_in_the_header_is_read(read, header, headings):
    assert_ecg(read(f"{header}\n{headings}{ECG_LINES}"))


@pytest.mark.parametrize(
    "header",
    [
        "# Low-pass filter: 150 Hz",
        "# Heart rate: 120",
        "# Samples: 3000",
        "# ECG (0.05 - 150 Hz)",
        "# ECG LPF at 150 Hz",
        "# Mains frequency: 50 Hz",
        "# Bandwidth 0.05 - 150 Hz",
        "# Sampling time: 120 s",
        "# Sampling date: 2020-01-01",
        "# Resp sample rate: 125 Hz",
        "# fs=250\n# fs=500",
    ],
)
def test_other_figures_are_not_the_rate(read, header):
    with pytest.raises(OpenQuestion, match="--fs"):
        read(f"{header}\nECG\n{ECG_LINES}")


@pytest.mark.parametrize(
    ("header", "per_mv"),
    [
        ("# fs=500\n# unit=uV", 1e3),
        ("# Units: microvolts\n# fs=500", 1e3),
        ("# fs: 500 Hz, units: V", 1e-3),
        ("# Einheit: Mikrovolt\n# Abtastrate: 500 Hz", 1e3),
        ("# values in µV, sampled at 500 Hz", 1e3),
        ('# {"fs": 500, "units": ["uV"]}', 1e3),
        ('# {"fs": 500, "unit": "\\u00b5V"}', 1e3),
        ('# {"sampling_rate": 500, "ecg_unit": "V"}', 1e-3),
        ("# fs=500\n# Amplitude: uV\n# Device: x", 1e3),
    ],
)
def test_a_unit_in_the_header_is_read(read, header, per_mv):
    assert_ecg(read(f"{header}\nECG\n{lines(ECG * per_mv)}"))


@pytest.mark.parametrize(
    ("rate", "rest", "decimal"),
    [
        ("Sample Rate,512 hertz", "Lead,Lead I\nUnit,µV", "."),
        ("Messrate,512 Hertz", "Ableitung,Ableitung I\nEinheit,µV", ","),
        ("Fréquence d’échantillonnage,512 hertz", "Dérivation,Dérivation I\nUnité,µV", ","),
        ("Frecuencia de muestreo,512 hercios", "Derivación,Derivación I\nUnidad,µV", ","),
        ('Meetfrequentie,"512,000 hertz"', "Afleiding,Afleiding I\nEenheid,µV", ","),
        ("Mintavétel,512 Hz", "Elvezetés,I. elvezetés\nMértékegység,µV", ","),
        ("Частота замеров,512 герц", "Отведение,Отведение I\nЕдиница,мкВ", ","),
        ("サンプルレート,512ヘルツ", "リード,リードI\n単位,µV", "."),
    ],
)
@pytest.mark.parametrize("quote", ["", '"'])
def test_a_watch_export_in_any_language(read, rate, rest, decimal, quote):
    values = "".join(f"{quote}{1e3 * v + 0.125:.3f}{quote}\n" for v in ECG).replace(".", decimal)
    top = 'Name,Patientname\nDate,01.01.1980\nSymptoms,\nVersion,1.90\nDevice,"Watch6,2"'
    recording = read(f"{top}\n{rate}\n\n\n{rest}\n\n{values}")
    assert (recording.fs, recording.unit) == (512, "mV")
    assert_close(recording.signals.ravel(), ECG + 125e-6)
    assert "Patientname" not in str(recording.origin)


@pytest.mark.parametrize(
    ("separator", "decimal"), [("\t", "."), (",", "."), ("\t", ","), (" ", ".")]
)
@pytest.mark.parametrize(("unit", "per_s"), [("milliSec", 1e3), ("min", 1 / 60), (None, None)])
@pytest.mark.parametrize("has_header", [True, False])
def test_acqknowledge_text(read, separator, decimal, unit, per_s, has_header):
    top = "a.acq\n2 msec/sample\n2 channels\nRSP100C\nVolts\nECG100C\nmV\n" * has_header
    timed = [(STAMPS_S * per_s).round(8)] if unit else []
    top += separator.join([*[unit][: len(timed)], "CH1", "CH2"]) + separator + "\n"
    top += (separator * len(timed) + f"3000{separator}" * 2 + "\n") * has_header
    body = lines(*timed, 0 * ECG + 0.5, ECG, separator=separator, decimal=decimal)
    options = {} if has_header else {"leads": "CH2", "fs": None if unit else FS}
    assert_ecg(read(top + body, **options))


@pytest.mark.parametrize(
    "stamps",
    [STAMPS_S, 1e3 * STAMPS_S, 1.7e9 + STAMPS_S, np.arange(3000) * 2_000_000 + 17 * 10**17],
)
@pytest.mark.parametrize("heading", [None, "", "x", "Czas", "Unnamed: 0"])
def test_an_unnamed_column_that_is_plainly_time_gives_the_rate(read, stamps, heading):
    assert_ecg(read(("" if heading is None else f"{heading},ECG\n") + lines(stamps, ECG)))


def test_time_may_be_the_last_column(read):
    assert_ecg(read(lines(ECG, STAMPS_S)))


@pytest.mark.parametrize("name", BUILDERS)
def test_a_rate_that_the_file_contradicts_is_refused(read, name):
    content = BUILDERS[name](SIGNALS, 250)
    assert read(content, fs=250).fs == 250
    with pytest.raises(qtlag.InputError, match=r"--fs gives .* 500 Hz, .* 250 Hz"):
        read(content, fs=500)


def test_in_a_batch_the_files_own_rate_goes_first(tmp_path):
    (tmp_path / "a.edf").write_bytes(BUILDERS["edf"](SIGNALS, 250))
    recording = read_file(tmp_path / "a.edf", ReadOptions(500).with_fs_as_fallback())
    assert recording.fs == 250
    assert "not 500 Hz" in recording.origin.warnings[0]


@pytest.mark.parametrize(
    "content", [f"# fs=250\nECG\n{ECG_LINES}", matlab(ecg=ECG, fs=250)], ids=len
)
def test_a_given_rate_corrects_a_stated_one(read, content):
    recording = read(content, fs=FS)
    assert_ecg(recording)
    assert "states 250 Hz" in recording.origin.warnings[0]


def test_a_rate_above_a_sheet_is_read(read):
    rows = [["Sample rate", 500], ["Unit", "µV"], ["ECG", None], *([1e3 * v, None] for v in ECG)]
    pd.DataFrame(rows).to_excel(file := io.BytesIO(), header=False, index=False)
    assert_ecg(read(file.getvalue()))


def arrivals_s(sizes, jitter_s=0.004):
    """When samples reach a computer that gets them in bursts of these sizes."""
    ends = np.cumsum(sizes)
    late_s = np.random.default_rng(0).uniform(0, jitter_s, len(sizes))
    within = np.arange(ends[-1]) - np.repeat(ends - sizes, sizes)
    return 1.6e9 + np.repeat(ends / FS + late_s, sizes) + 1e-4 * within


@pytest.mark.parametrize(
    "sizes", [[10] * 300, [120] * 25, [40, *[140] * 21, 20], [30, 50, 45, 25] * 20], ids=len
)
@pytest.mark.parametrize(("header", "fs"), [("%Sample Rate = 500 Hz\n", None), ("", FS)])
def test_stamps_in_bursts_leave_no_gaps(read, sizes, header, fs):
    assert_ecg(read(f"{header}Timestamp,ECG\n{lines(arrivals_s(sizes), ECG)}", fs=fs))


@pytest.mark.parametrize("lost", [range(1200, 1320), range(1210, 1215)])
def test_samples_lost_from_bursts_are_a_gap(read, lost):
    table = pd.DataFrame({"Sample Index": np.arange(3000) % 256, "ECG": ECG})
    recording = read(table.assign(Timestamp=arrivals_s([120] * 25)).drop(lost), fs=FS)
    assert np.flatnonzero(np.isnan(recording.signals)) == pytest.approx(lost, abs=2)


@pytest.mark.parametrize("packet", [1, 8, 73])
@pytest.mark.parametrize("delay", [0, 3])
@pytest.mark.parametrize("clock", ["own stamps", "shared stamps", "counter"])
def test_a_packet_sent_twice_counts_once(read, packet, delay, clock):
    rows = np.arange(3000)
    column = {
        "own stamps": {"time": STAMPS_S},
        "shared stamps": {"time": STAMPS_S[rows // packet * packet]},
        "counter": {"sample": rows % 256},
    }[clock]
    for at in (30 * packet, 11 * packet):
        rows = np.insert(rows, at + (1 + delay) * packet, np.arange(at, at + packet))
    table = pd.DataFrame(column | {"I": LEADS[:3000, 1], "II": ECG}).iloc[rows]
    recording = read(table, fs=FS if clock == "counter" else None, leads="II")
    assert_ecg(recording)
    assert f"sent twice were left out: {2 * packet}" in recording.origin.warnings[0]


@pytest.mark.parametrize("fs", [128, 250, 800, 1024, 1200, 2000])
def test_a_given_rate_makes_bare_intervals_samples(read, fs):
    beats = read({"RR": np.round(RR_MS * fs / 1e3), "QT": np.round(QT_MS * fs / 1e3)}, fs=fs)
    assert_close(beats["rr_s"].to_numpy(), RR_MS / 1e3, abs=0.51 / fs)
    assert_close(beats["qt_s"].to_numpy(), QT_MS / 1e3, abs=0.51 / fs)


@pytest.mark.parametrize("fs", [850, 960, 1024, 1200])
@pytest.mark.parametrize("heading", ["R_peak", "time", "R"])
def test_positions_in_samples_do_not_pass_for_milliseconds(read, fs, heading):
    table = {heading: np.round(np.cumsum(RR_MS) * fs / 1e3), "RR": RR_MS, "QT": QT_MS}
    with pytest.raises(OpenQuestion, match="--fs"):
        read(table)
    beats = read(table, fs=fs)
    assert_close(beats["rr_s"].to_numpy(), RR_MS / 1e3)
    assert_close(beats["r_s"].to_numpy(), np.cumsum(RR_MS) / 1e3, abs=1e-3)


def test_a_rate_that_a_beat_table_does_not_need_is_said(read):
    beats = read({"RR (ms)": RR_MS, "QT (ms)": QT_MS}, fs=800)
    assert_beats(beats)
    assert "--fs was not used" in str(beats.attrs)


def test_a_stated_rate_does_not_make_milliseconds_samples_but_raises_the_doubt(read):
    beats = read(f"# fs=800\nRR,QT\n{lines(RR_MS, QT_MS)}")
    assert_beats(beats)
    assert "If it counts samples" in str(beats.attrs)


@pytest.mark.parametrize("padding", ["", ";"])
def test_a_form_above_one_column_is_not_its_headings(read, padding):
    form = "Name;Patientname\nMessrate;500 Hertz\nAbleitung;Ableitung I\nEinheit;mV\n"
    recording = read(form + lines(ECG, separator=";", decimal=",").replace("\n", f"{padding}\n"))
    assert_ecg(recording)
    assert recording.leads == ["Ableitung I"]


def test_stamps_rounded_to_hundredths_leave_no_gap(read):
    assert_ecg(read({"time": STAMPS_S.round(2), "ECG": ECG}))
