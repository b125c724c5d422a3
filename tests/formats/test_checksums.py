"""A WFDB signal is compared with the checksum in its header."""

import numpy as np
import pytest
import wfdb

import qtlag
from qtlag.formats.readers.wfdb import fits_header
from qtlag.formats.readers.wfdb_header import read_header


@pytest.mark.parametrize(
    ("storage", "bits"), [("80", 8), ("212", 12), ("16", 16), ("24", 24), ("32", 32)]
)
def test_a_changed_sample_is_a_warning_and_a_missing_one_is_not(tmp_path, storage, bits):
    counts = np.random.default_rng(0).integers(-100, 100, (1000, 1))
    counts[[0, 7, 9]] = -(2 ** (bits - 1))
    wfdb.wrsamp(
        "r", 250, ["mV"], ["II"], d_signal=counts, fmt=[storage], adc_gain=[200], baseline=[0],
        write_dir=str(tmp_path),
    )  # fmt: skip
    assert qtlag.read(tmp_path / "r.hea").origin.warnings == ()
    content = bytearray((tmp_path / "r.dat").read_bytes())
    content[600] ^= 1
    (tmp_path / "r.dat").write_bytes(content)
    (warning,) = qtlag.read(tmp_path / "r.hea").origin.warnings
    assert "checksum" in warning


def test_real_records_fit_their_headers(data):
    paths = sorted(data.glob("formats/wfdb/*/*.hea"))
    assert paths
    for header in map(read_header, paths):
        for name in {signal.file for signal in header.signals} - {"~"}:
            assert fits_header(header, name, header.beside(name)), name
