"""The parts of binary and lab formats that give samples their meaning, and the usual bends."""

import struct
from datetime import datetime, timedelta

import numpy as np
import pytest
from pydicom.uid import ExplicitVRBigEndian, ExplicitVRLittleEndian, ImplicitVRLittleEndian

import qtlag
from qtlag.formats.readers.biopac import SegmentStart, pauses_between
from tests.formats import builders
from tests.formats.builders import dicom, edf_by_hand, matlab, matlab_73, wfdb_record
from tests.formats.signals import FS, LEAD_II, LEAD_V1, LEADS, NOT_ECG
from tests.formats.test_damage import zipped
from tests.formats.test_tables import QT_MS, RR_MS

MICROVOLTS = np.round(1e3 * LEADS)
SYNTAXES = [ExplicitVRLittleEndian, ImplicitVRLittleEndian, ExplicitVRBigEndian]


def assert_signals(recording, expected):
    assert (recording.fs, recording.unit) == (FS, "mV")
    np.testing.assert_allclose(recording.signals.squeeze(), expected, atol=1e-6)


def with_gap(values, at, length):
    return np.insert(values, [at] * length, np.nan, axis=0)


@pytest.mark.parametrize("save", [matlab, matlab_73])
def test_labchart_matlab_blocks_have_their_own_units_and_times(read, save):
    other = NOT_ECG["breathing"]
    blocks = [
        [other[:4000], LEAD_II[:4000] / 1e3, LEAD_V1[:4000]],
        [[], 1e3 * LEAD_II[4000:], LEAD_V1[4000:]],
    ]
    units = [["V", "V", "mV"], ["V", "µV", "mV"]]
    variables = builders.labchart_variables(["Belt", "ECG II", "V1"], blocks, units, FS, [0, 11])
    recording = read(save(**variables))
    assert recording.leads == ["ECG II", "V1"]
    assert_signals(recording, with_gap(LEADS, 4000, 3 * FS))


@pytest.mark.parametrize("save", [matlab, matlab_73])
def test_labchart_matlab_in_16_bits(read, save):
    variables = builders.labchart_variables(["ECG"], [[MICROVOLTS[:, 0] - 7]], [["V"]], FS, [0])
    assert_signals(read(save(**variables, scaleunits=1e-6, scaleoffset=7)), LEAD_II)


@pytest.mark.parametrize(("unit", "per_mv"), [("Range=\t500.0 µV", 1e3), ("UnitName=\tV", 1e-3)])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_each_block_of_labchart_text_has_its_unit(read, unit, per_mv, encoding):
    def block(start_s, unit, values):
        head = f"Interval=\t2 ms\nExcelDateTime=\t{45000 + start_s / 86400}\nChannelTitle=\tECG\n"
        return f"{head}{unit}\n" + "".join(f"{i / FS}\t{v}\n" for i, v in enumerate(values))

    text = block(0, "Range=\t2.000 mV", LEAD_II[:1000]) + block(3, unit, per_mv * LEAD_II[1000:])
    assert_signals(read(text.encode(encoding)), with_gap(LEAD_II, 1000, FS))


def test_the_variables_of_matlab_73_are_sorted_by_name(read):
    recording = read(matlab_73(ecg10=LEAD_II, fs=FS, ecg2=LEAD_V1, ecg1=LEAD_II))
    assert recording.leads == ["ecg1", "ecg2", "ecg10"]


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize(
    ("kind", "zero", "padding"), [("i2", 0, -32768), ("u2", 2048, 0), ("i4", 0, 2**31 - 1)]
)
def test_dicom_padding_is_missing_signal(read, syntax, kind, zero, padding):
    counts = np.nan_to_num(with_gap(MICROVOLTS + zero, 500, 40), nan=padding).astype(kind)
    content = dicom(counts, FS, ["I", "II"], padding=padding, syntax=syntax, ChannelBaseline=-zero)
    assert_signals(read(content), with_gap(LEADS, 500, 40))


@pytest.mark.parametrize("syntax", SYNTAXES[:2])
@pytest.mark.parametrize("starts_with", [b"\x02\0\0\0", b"\x08\0\x16\0"])
def test_dicom_without_its_preamble(read, syntax, starts_with):
    content = dicom(MICROVOLTS.astype("i2"), FS, ["I", "II"], syntax=syntax)
    assert_signals(read(content[content.index(starts_with) :]), LEADS)


def test_a_dicom_file_that_is_cut_short_is_read_as_far_as_it_goes(read):
    recording = read(dicom(MICROVOLTS.astype("i2"), FS, ["I", "II"])[:-4000])
    assert_signals(recording, LEADS[:-1000])
    assert "cut short" in recording.origin.warnings[0]


def test_biopac_segments_are_parted_by_their_pause_or_a_warning():
    noon = datetime(2020, 1, 1, 12)
    segments = [
        SegmentStart(0, noon),
        SegmentStart(60, noon + timedelta(seconds=75)),
        SegmentStart(90, None),
    ]
    pauses_s, warnings = pauses_between(segments)
    assert pauses_s == {60: 15}
    assert "starts at 105.0 s" in warnings[1]


def test_a_variable_layout_keeps_namesakes_apart(tmp_path):
    wfdb_record(tmp_path, "a", [("ECG", LEAD_II[:3000]), ("ECG", LEAD_V1[:3000])], FS)
    later = [("RESP", NOT_ECG["breathing"]), ("ECG", LEAD_II), ("ECG", LEAD_V1)]
    wfdb_record(tmp_path, "b", [(name, v[3000:]) for name, v in later], FS, gain="1/uV")
    layout = "".join(f"~ 0 1/mV 16 0 0 0 0 {name}\n" for name in ("ECG", "ECG", "RESP"))
    (tmp_path / "layout.hea").write_text(f"layout 3 {FS} 0\n{layout}")
    (tmp_path / "r.hea").write_text(f"r/4 3 {FS} 10200\nlayout 0\na 3000\n~ 200\nb 7000\n")
    assert_signals(qtlag.read(tmp_path / "r.hea"), with_gap(LEADS, 3000, 200))
    with pytest.raises(qtlag.InputError, match="header that lists them"):
        qtlag.read(tmp_path / "layout.hea")


@pytest.mark.parametrize(
    ("fs", "gain", "encoding"),
    [
        ("5e2", "1.0E+03/mV", "utf-8"),
        ("5.000000E+02", "1E6(0)/V", "utf-8-sig"),
        ("500.0/1000(0)", "1000,0", "utf-8"),
        ("500", "1/µV", "latin-1"),
        ("500", "1/μV", "utf-8"),
    ],
)
def test_numbers_and_units_in_a_wfdb_header(tmp_path, fs, gain, encoding):
    header = wfdb_record(tmp_path, "r", [("II", LEAD_II)], fs, gain, encoding)
    assert_signals(qtlag.read(header), LEAD_II)


@pytest.mark.parametrize("folder", ["", "db/", "db\\", "./"])
@pytest.mark.parametrize("name", ["r", "José-1", "r.1"])
def test_names_in_a_wfdb_header(tmp_path, folder, name):
    header = wfdb_record(tmp_path, name, [("II", LEAD_II)], FS)
    header.write_text(header.read_text("utf-8").replace(name, folder + name) + "Age 50\n", "utf-8")
    assert_signals(qtlag.read(header), LEAD_II)


@pytest.mark.parametrize(
    ("unit", "fields", "per_mv"),
    [
        ("µV", {}, 1e3),
        ("μV", {}, 1e3),
        (b"\xb5V", {}, 1e3),
        (b"\x83\xcaV", {}, 1e3),
        ("mV", {"low": "-32,0", "high": "32,0", "duration": "1,000"}, 1),
        ("mV", {"low": "-3.2E+01", "high": "+32.", "records": "20.0"}, 1),
        ("mV", {"pad": b"\0"}, 1),
        ("mV", {"records": 0}, 1),
        ("mV", {"low": 32, "high": -32}, -1),
    ],
)
@pytest.mark.parametrize("sample_bytes", [2, 3])
def test_the_usual_bends_of_an_edf_header(read, unit, fields, per_mv, sample_bytes):
    content = edf_by_hand([("ECG", unit, LEAD_II)], FS, sample_bytes=sample_bytes, **fields)
    assert_signals(read(content), LEAD_II / per_mv)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"duration": "one"}, "duration of a data record"),
        ({"records": "?"}, "number of data records"),
        ({"high": ""}, "physical maximum of 'ECG'"),
        ({"high": -32}, "physical minimum of 'ECG' equals its maximum"),
    ],
)
def test_a_damaged_edf_field_is_named(read, fields, named):
    with pytest.raises(qtlag.InputError, match=named):
        read(edf_by_hand([("ECG", "mV", LEAD_II)], FS, **fields))


@pytest.mark.parametrize(("times", "is_cut"), [(1, False), (2, False), (1.1, True), (10, True)])
def test_an_ishne_length_counts_one_lead_or_all(read, times, is_cut):
    content = bytearray(builders.ishne(LEADS, FS))
    struct.pack_into("<i", content, 14, round(times * len(LEADS)))
    assert ("cut short" in str(read(bytes(content)).origin.warnings)) == is_cut


@pytest.mark.parametrize(
    ("letters", "label"), [("NLRB", "normal"), ("AaJSVrFejnE/f", "ectopic"), ("Q?", "noisy")]
)
def test_wfdb_beat_letters(read, letters, label):
    given = [*letters.ljust(len(RR_MS), "N")]
    labels = read({"RR": RR_MS, "QT": QT_MS, "label": given})["label"].tolist()
    assert labels == [label] * len(letters) + ["normal"] * (len(RR_MS) - len(letters))


def test_letters_that_were_typed_in_lower_case(read):
    labels = read({"RR": RR_MS, "QT": QT_MS, "label": ["v", "", *"n" * 118]})["label"].tolist()
    assert labels == ["ectopic"] + ["normal"] * 119


@pytest.mark.parametrize("encoding", ["cp932", "gbk", "cp1251", "euc-kr"])
def test_a_title_in_another_code_page(read, encoding):
    title = "Проба с нагрузкой " if encoding == "cp1251" else "心電圖 試驗 "
    rows = "".join(f"{rr},{qt},{title * 3}\n" for rr, qt in zip(RR_MS, QT_MS, strict=True))
    assert len(read(f"{title * 9}\nRR,QT,{title}\n{rows}".encode(encoding))) == len(RR_MS)


@pytest.mark.parametrize("name", ["test 10:30.csv", "2020-01-01T10:30:00/a.csv", "a:b.csv"])
def test_a_colon_in_a_zipped_name(read, name):
    assert_signals(read(zipped({name: builders.csv(LEADS, FS)})), LEADS)


@pytest.mark.parametrize("content", ['{"ecg": [1, 2]}', "[0.1, 0.2]", '{"v": 1}\n{"v": 2}\n'])
def test_json_is_refused_by_name(read, content):
    with pytest.raises(qtlag.InputError, match=r"is JSON.* CSV"):
        read(content)
