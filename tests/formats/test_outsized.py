"""Small files that would take minutes or gigabytes."""

import edfio
import numpy as np
import openpyxl
import pytest

import qtlag

_STEPS = np.arange(2000)
_ECG = np.sin(_STEPS / 9).round(3)


@pytest.mark.parametrize("heading", ["", ",".join(f"ECG{i}" for i in range(5000)) + "\n"], ids=len)
def test_a_table_of_thousands_of_columns(read, heading):
    with pytest.raises(qtlag.InputError, match="5,000 columns"):
        read(heading + (",".join(["123"] * 5000) + "\n") * 300)


def test_a_sheet_of_thousands_of_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([1] * 5000)
    book.save(tmp_path / "wide.xlsx")
    with pytest.raises(qtlag.InputError, match="5,000 columns"):
        qtlag.read(tmp_path / "wide.xlsx")


@pytest.mark.parametrize(("heading", "step"), [("time", 0.002), ("sample", 1)])
def test_a_jump_of_hours_is_refused_and_a_pause_is_kept(read, heading, step):
    def paused(seconds):
        places = _STEPS + (_STEPS >= 1000) * seconds * 500
        return read({heading: places * step, "ECG": _ECG}, fs=500)

    assert len(paused(600).signals) == 2000 + 600 * 500
    with pytest.raises(qtlag.InputError, match=r"jump by 70\.0 hours"):
        paused(70 * 3600)


def test_a_jump_between_edf_records(read):
    room = [edfio.EdfAnnotation(0, None, "makes room for a long time")]
    content = edfio.Edf([edfio.EdfSignal(_ECG, 500, label="ECG")], annotations=room).to_bytes()
    with pytest.raises(qtlag.InputError, match=r"jump by 70\.0 hours"):
        read(content.replace(b"+3\x14\x14" + bytes(5), b"+252003\x14\x14"))


def test_a_jump_between_wfdb_segments(read, tmp_path):
    (tmp_path / "s.hea").write_text("s 1 250 1000\ns.dat 16 200 16 0 0 0 0 II\n")
    (tmp_path / "s.dat").write_bytes(bytes(2000))
    with pytest.raises(qtlag.InputError, match=r"jump by 70\.0 hours"):
        read("r/3 1 250\ns 1000\n~ 63000000\ns 1000\n")


def test_a_jump_in_a_labchart_export(read):
    times = _STEPS * 0.002 + (_STEPS >= 1000) * 70 * 3600
    rows = "".join(f"{time:.3f}\t{value}\n" for time, value in zip(times, _ECG, strict=True))
    with pytest.raises(qtlag.InputError, match=r"jump by 70\.0 hours"):
        read("Interval=\t0.002 s\nChannelTitle=\tECG\n" + rows)
