"""No command replaces a file that it could not make again."""

from pathlib import Path

import numpy as np
import pytest
import wfdb

import qtlag
from qtlag.cohort import workers
from qtlag.formats.writers.wfdb import write_wfdb


@pytest.fixture
def files(tmp_path, monkeypatch, beats):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(workers, "local_workers", lambda _: workers.IN_THIS_PROCESS)  # for speed
    write_wfdb(qtlag.Recording(np.sin(np.arange(2500.0))[:, None], 250), tmp_path / "r.hea")
    wfdb.wrann("r", "atr", np.arange(100, 2400, 200), ["N"] * 12)
    wfdb.wrann("r", "rhy", np.array([5]), ["+"], aux_note=["(AFIB"])
    Path("study").mkdir()
    table = beats[:300].to_csv()
    for name in ("beats.csv", "marks.csv", "study/a.csv", "study/b.csv"):
        Path(name).write_text(table)
    Path("list.csv").write_text("id,path,group,marks\n1,r.hea,a,marks.csv\n")
    return lambda: {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "beats r.hea -o r.atr",
        "beats r.hea -o r.rhy",
        "beats beats.csv -o r.atr",
        "beats r.hea --marks marks.csv -o marks.csv",
        "variability r -o r.dat",
        "analyze beats.csv --report r.atr",
        "change beats.csv r.hea --report r.dat",
        "simulate -o r.hea",
        "simulate -o r --noise-record r.hea",
        "simulate beats -o r.atr",
        "simulate ramp -o r.dat",
        "batch study -o study/a.csv",
        "batch list.csv -o marks.csv",
        "batch list.csv -o r.dat",
    ],
)
def test_the_users_files_are_kept(cli, files, command):
    before = files()
    code, _, error = cli(*command.split())
    assert code == 2
    assert "would be overwritten. Choose another name" in error
    assert files() == before


def test_own_annotations_are_replaced_until_someone_corrects_them(cli, files):
    assert [cli("beats", "beats.csv", "-o", "own.atr")[0] for _ in range(2)] == [0, 0]
    content = bytearray(Path("own.atr").read_bytes())
    content[200] ^= 1
    Path("own.atr").write_bytes(content)
    assert cli("beats", "beats.csv", "-o", "own.atr")[0] == 2


@pytest.mark.parametrize(
    "arguments",
    [
        ("simulate", "--fs", 125, "-o", "my test.hea"),
        ("batch", "study", "--jobs", 1, "-o", "study/results.csv"),
    ],
)
def test_a_command_replaces_its_own_result(cli, files, arguments):
    assert [cli(*arguments)[0] for _ in range(2)] == [0, 0]
