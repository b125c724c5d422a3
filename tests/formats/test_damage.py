"""Files that are cut, odd, too large, or reach where they should not."""

import gzip
import io
import zipfile
from contextlib import suppress
from functools import cache

import h5py
import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

import qtlag
from qtlag.formats.writers.wfdb import write_wfdb
from tests.formats.builders import BUILDERS, SIGNALS, cardiosoft, edf, ishne, matlab, opensignals
from tests.formats.signals import assert_close


@pytest.fixture
def read(tmp_path):
    def saved(content, name="misnamed.txt"):
        (tmp_path / name).unlink(missing_ok=True)
        (tmp_path / name).write_bytes(content)
        return qtlag.read(tmp_path / name)

    return saved


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@cache
def sound_file(name):
    if name == "beats":
        return b"time,RR,QT\n" + b"".join(b"%.1f,80%d,390\n" % (0.8 * i, i % 7) for i in range(99))
    return BUILDERS[name](SIGNALS, 250)


@pytest.fixture
def record(tmp_path):
    write_wfdb(qtlag.Recording(SIGNALS, 250, ["I", "II"]), tmp_path / "r.hea")
    return tmp_path / "r.hea"


@pytest.mark.parametrize("name", BUILDERS)
@pytest.mark.parametrize(
    "pack",
    [bytes, gzip.compress, lambda content: zipped({"a/b.bin": content, "README.txt": "Hello"})],
)
def test_the_reader_is_chosen_by_content(read, name, pack):
    recording = read(pack(sound_file(name)))
    assert recording.fs == 250
    assert_close(recording.signals, SIGNALS, abs=0.003)


@pytest.mark.parametrize("name", [*BUILDERS, "wfdb", "beats"])
@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.integers(0, 900), st.binary(max_size=3), st.integers(0, 3)), max_size=4),
    st.none() | st.integers(0, 3000),
)
def test_a_damaged_file_gives_data_or_an_input_error(read, record, name, changes, cut):
    content = bytearray(record.read_bytes() if name == "wfdb" else sound_file(name))
    for at, new, removed in changes:
        content[at % len(content) : at % len(content) + removed] = new
    message = ""
    try:
        data = read(bytes(content[:cut]))
        assert isinstance(data, pd.DataFrame) or (data.signals.ndim == 2 and data.fs > 0)
        with suppress(qtlag.InputError):
            qtlag.analyze(data)
    except qtlag.InputError as error:
        message = str(error)
    assert "Patientname" not in message


def test_a_short_signal_file_a_bad_date_and_an_odd_folder(record, tmp_path):
    folder = tmp_path / "tests [2020]"
    folder.mkdir()
    (folder / "r.dat").write_bytes(record.with_suffix(".dat").read_bytes()[:-3])
    (folder / "r.hea").write_text(
        record.read_text().replace("1000\n", "1000 25:61:00 00/00/0000\n", 1)
    )
    recording = qtlag.read(folder / "r")
    assert_close(recording.signals, SIGNALS[:-1], abs=1e-3)
    assert "cut short" in recording.origin.warnings[0]


def test_a_zipped_record(read, record):
    members = {f"x/{path.name}": path.read_bytes() for path in (record, record.with_suffix(".dat"))}
    assert read(zipped(members)).origin.sha256 == qtlag.read(record).origin.sha256


def test_edf_with_no_record_count_and_short_records(read):
    content = bytearray(edf(SIGNALS, 250, record_s=0.2))
    content[236:244] = b"-1      "
    recording = read(bytes(content))
    assert (recording.fs, len(recording.signals)) == (250, 1000)


def test_edf_gaps_are_restored(read):
    content = edf(SIGNALS, 250).replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+7\x14\x14")
    signals = read(content).signals
    assert np.isnan(signals[750:1750]).all()
    assert_close(signals[1750:], SIGNALS[750:], abs=1e-3)


def test_opensignals_lost_samples_are_restored(read):
    lines = opensignals(SIGNALS, 250).splitlines(keepends=True)
    signals = read(b"".join(lines[:103] + lines[108:])).signals
    assert np.flatnonzero(np.isnan(signals[:, 0])).tolist() == [100, 101, 102, 103, 104]


def test_an_infinite_counter_moves_no_sample(read):
    lines = sound_file("opensignals").splitlines(keepends=True)
    lines[103] = b"inf\t" + lines[103].split(b"\t", 1)[1]
    recording = read(b"".join(lines))
    assert_close(recording.signals, SIGNALS, abs=0.003)
    assert not recording.origin.warnings


def test_an_annotation_file_named_ecg(tmp_path):
    wfdb.wrann("r", "ecg", np.arange(100, 90000, 300), ["N"] * 300, write_dir=str(tmp_path))
    with pytest.raises(qtlag.InputError, match="annotation file"):
        qtlag.read(tmp_path / "r.ecg")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"r 2 250 9000000000\nr.dat 16\nr.dat 16\n", "promises 9,000,000,000 samples"),
        (lambda: b"r 1 250 10\n../r.dat 16\n", "outside its folder"),
        (lambda: b"m/2 2 250\nr 1000\n~ 90000000000\n", "limits are 72 hours"),
        (lambda: b"m/1 2 250\nm 1000\n", "does not fit"),
        (lambda: ishne(SIGNALS, 0), "rate of 0 Hz"),
        (lambda: cardiosoft(SIGNALS, 250).replace(b"Data>\n", b"Data>No data"), "full disclosure"),
        (
            lambda: b'<!DOCTYPE a [<!ENTITY e "ha">]><CardiologyXML>&e;</CardiologyXML>',
            "XML entities",
        ),
        (lambda: zipped({"zeros": bytes(40_000_000)}), "would expand"),
        (lambda: gzip.compress(bytes(40_000_000)), "would expand"),
        (lambda: matlab(True, ecg=np.zeros(6_000_000)), "would expand"),
        (lambda: zipped({"../escaped.csv": "1"}), "outside its own folder"),
        (lambda: zipped({"a.csv": "1", "b.csv": "2"}), "holds 2 recordings"),
        (
            lambda: (
                b"time_s,ECG\n"
                + b"".join(b"%f,1\n" % (i / 250 + 1e7 * (i > 500)) for i in range(999))
            ),
            "limits are",
        ),
        (lambda: b"%PDF-1.7\n", "picture or a PDF"),
    ],
)
def test_refusals_name_their_cause(read, record, make, message):
    with pytest.raises(qtlag.InputError, match=message):
        read(content := make(), "m.hea" if content.startswith(b"m/") else "file")


def test_a_file_over_the_size_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(5 * 2**30)
    with pytest.raises(qtlag.InputError, match="4,096 MB"):
        qtlag.read(tmp_path / "huge.csv")


def test_a_matlab_file_cannot_link_to_another(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["ecg"] = h5py.ExternalLink("other.h5", "/x")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    with pytest.raises(qtlag.InputError, match="outside itself"):
        qtlag.read(tmp_path / "a.mat")


def test_a_name_in_a_header_reaches_no_export(cli, short_test, tmp_path):
    (tmp_path / "a.edf").write_bytes(edf(short_test[0].signals[: 250 * 500, :2], 250))
    outputs = [
        cli(*command, tmp_path / "a.edf")
        for command in (["info", "--json"], ["analyze", "--json"], ["beats"])
    ]
    assert [code for code, _, _ in outputs] == [0, 0, 0]
    assert "Patientname" not in str(outputs)
