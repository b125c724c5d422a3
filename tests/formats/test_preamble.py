import numpy as np
import pytest

import qtlag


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
