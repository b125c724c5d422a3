import numpy as np
import pytest

import qtlag
from qtlag.formats.options import OpenQuestion


def read_under(header, tmp_path):
    path = tmp_path / "ecg.txt"
    rows = "".join(f"{value:.6f}\n" for value in 0.001 * np.cos(np.arange(2000) / 20))
    path.write_text(f"{header}\nECG\n{rows}", encoding="utf-8")
    return qtlag.read(path)


@pytest.mark.parametrize(
    ("line", "fs"),
    [
        ("# Sample rate: 1 000 Hz", 1000),
        ("# Fréquence d'échantillonnage : 1\u202f024,00 Hz", 1024),
        ("# Abtastrate: 2'000 Hz", 2000),
        ("# Abtastrate: 1.000,0 Hz", 1000),
        ("# Sample rate: 1,024.00 Hz", 1024),
        ("# Recorded at 1 500 Hz", 1500),
        ("# Sample interval: 2 000 us", 500),
        ("# Sample rate: 1.000 kHz", 1000),
    ],
)
def test_a_rate_may_have_its_thousands_set_apart(line, fs, tmp_path):
    assert read_under(line, tmp_path).fs == fs


@pytest.mark.parametrize("key", ["Y_Unit_Label", "UnitName", "Unit label"])
def test_a_unit_may_be_stated_as_a_label(key, tmp_path):
    recording = read_under(f"# {key}: Volts\n# fs=500", tmp_path)
    assert recording.signals[0, 0] == pytest.approx(1.0)


@pytest.mark.parametrize(
    "header",
    [
        "# Subject: SR-301",
        "# SR-301",
        "# Patient: John Smith Sr 1954",
        "Name,Smith Sr,1954",
        "# Patient: FS 1962",
        "Sr. 245",
        "# 采样点数: 5000",
        "# 샘플 수: 1000",
        "# サンプリング数: 1000",
        "# Puntos de muestreo: 5000",
        "# Размер выборки: 5000",
        "# Sampling: 2020-01-01",
        "# Sampling: 5000 points",
        "# Oversampling: 128",
        "# Original sampling rate: 500 Hz\n# Downsampled to 250 Hz",
        "# ECG sampling rate: 500 Hz, resampled to 1 kHz",
        "# Sampling rate: 1000 Hz\n# Output rate: 500 Hz",
        "# Sampling rate: 1000 Hz\n# Decimation: 4",
    ],
)
def test_a_figure_that_may_not_be_the_rate_is_asked_about(header, tmp_path):
    with pytest.raises(OpenQuestion, match="--fs"):
        read_under(header, tmp_path)


@pytest.mark.parametrize(
    "header",
    [
        "# Sample rate: 0.5 kS/s",
        "# Sample rate: 0.5 kSPS",
        "# Sample rate: 0.5 kilohertz",
        "# Sample rate (kS/s): 0.5",
        "# fs_khz=0.5",
        "# fs_hz: 500",
        "# Fs (Hz): 500",
        "# Sample rate: 30000 samples/min",
        "# 采样率: 500 Hz\n# 采样点数: 10000",
        "# サンプリング周波数: 500\n# サンプリング数: 10000",
        "# 샘플링 주파수: 500\n# 샘플 수: 10000",
        "# サンプリング周期: 2ミリ秒",
        "# Période d'échantillonnage: 2 ms",
        "# Fréquence d'échantillonnage: 500",
        "# Frecuencia de muestreo: 500",
        "# Vzorkovací frekvence: 500",
        "# Örnekleme hızı: 500",
        "# Sampling: 500",
        "# SR: 500",
        "# fs 500",
        "SR,500",
        "# Lead II sr=500",
        "# Subject: SR-301\n# fs=500",
        "# Sampling rate: 500 Hz\n# Downsampled from 2000 Hz",
        "# Sampling rate: 500 Hz\n# Downsampled by 4 to 500 Hz",
        "# Sampling rate: 500 Hz\n# Decimation: 1",
    ],
)
def test_a_rate_is_read_in_its_own_unit_and_beside_other_figures(header, tmp_path):
    assert read_under(header, tmp_path).fs == 500


@pytest.mark.parametrize(
    "line",
    [
        "单位: 微伏",
        "単位: マイクロボルト",
        "단위: 마이크로볼트",
        "Единицы: микровольт",
        "Unit (ECG): µV",
        "Unit of measure: µV",
        "Unit of measurement: µV",
        "Maßeinheit: µV",
        "Unità di misura: µV",
        "Unidad de medida: µV",
        "Unité de mesure : µV",
        "Единица измерения: мкВ",
    ],
)
def test_a_unit_may_be_stated_in_ordinary_words(line, tmp_path):
    recording = read_under(f"# {line}\n# fs=500", tmp_path)
    assert recording.signals[0, 0] == pytest.approx(1e-6)


@pytest.mark.parametrize(
    "heading", ["ECGuV", "ecgMicroVolts", "心电(微伏)", "心電図[マイクロボルト]", "V1uV"]
)
def test_a_heading_may_have_its_unit_joined_on_or_in_its_own_script(heading, read):
    recording = read({heading: [400.0, -300.0] * 500}, fs=500)
    assert (recording.unit, recording.signals[0, 0]) == ("mV", pytest.approx(0.4))


def test_a_multiple_of_a_unit_is_not_that_unit(read):
    assert read({"ECG (10uV)": [400.0, -300.0] * 500}, fs=500).unit == "counts"
