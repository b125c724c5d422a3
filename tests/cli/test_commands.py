import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import qtlag
from qtlag.formats.writers.wfdb import write_wfdb


def test_the_command_and_the_library_agree(cli, data):
    code, out, _ = cli(
        "analyze", data / "stdb/302", "--json", "--estimator", "ls", "--exercise-ramp", 200, 700
    )
    assert code == 0
    assert (
        json.loads(out)
        == qtlag.analyze(data / "stdb/302.hea", "ls", exercise_ramp_s=(200, 700)).to_dict()
    )


def test_a_written_beat_table_gives_the_lags_of_its_ecg(cli, data, tmp_path):
    assert cli("beats", data / "stdb/302.hea", "-o", tmp_path / "beats.csv")[0] == 0
    from_table, from_ecg = (
        qtlag.analyze(tmp_path / "beats.csv"),
        qtlag.analyze(data / "stdb/302.hea"),
    )
    assert from_table.delta_s == pytest.approx(from_ecg.delta_s, abs=0.01)


def test_info_describes_a_record(cli, data):
    facts = json.loads(cli("info", data / "stdb/302.hea", "--json")[1])
    assert (facts["format"], facts["fs"], facts["leads"]) == ("WFDB", 360, ["ECG", "ECG"])
    assert facts["duration_s"] == pytest.approx(510488 / 360)


def test_simulated_data_say_so_in_every_output(cli, short_test, tmp_path):
    write_wfdb(short_test[0], tmp_path / "test.hea")
    assert "Simulated data. True lags: exercise 15 s" in cli("analyze", tmp_path / "test.hea")[1]
    assert "simulated" in cli("info", tmp_path / "test.hea")[1]
    assert set(pd.read_csv(io.StringIO(cli("beats", tmp_path / "test.hea")[1]))["origin"]) == {
        "simulated"
    }


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.hea", b"a 1 360 1000\na.dat 16 200 12 0 0 0 0 ECG\n", "a.dat, which is missing"),
        ("a.dat", np.random.default_rng(0).bytes(9000), "a.hea is missing"),
        ("a.csv", b"", "is empty"),
        ("a.bin", np.random.default_rng(0).bytes(9000), "no format that qtlag reads"),
        ("a.txt", b"Dear colleague,\nplease find attached\n", "no table of numbers"),
        ("a.csv", b"time_s,ecg\n" + b"".join(b"%f,0.5\n" % (i / 250) for i in range(5000)), "flat"),
    ],
    ids=["no signal file", "no header", "empty", "unknown", "prose", "flat"],
)
def test_bad_input_exits_2_with_one_message(cli, tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    code, out, err = cli("analyze", tmp_path / name)
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_no_lag_is_not_an_error(cli, beats, tmp_path):
    beats[:200].to_csv(tmp_path / "rest.csv")
    code, out, _ = cli("analyze", tmp_path / "rest.csv")
    assert code == 0
    assert "no lag to measure" in " ".join(out.split())


def test_an_input_is_never_overwritten(cli, beats, tmp_path):
    beats.to_csv(tmp_path / "beats.csv")
    before = (tmp_path / "beats.csv").read_bytes()
    assert cli("beats", tmp_path / "beats.csv", "-o", tmp_path / "beats.csv")[0] == 2
    assert (tmp_path / "beats.csv").read_bytes() == before


def test_each_command_waits_only_for_the_libraries_that_it_needs():
    """One process, in which each step may add to what those before it imported."""
    script = """
import sys
from qtlag.cli import main
try:
    main(["--help"])
except SystemExit:
    assert not {"numpy", "pandas", "dash"} & {*sys.modules}
import qtlag.cli.info
assert not {"scipy", "wfdb", "pydicom", "h5py", "openpyxl", "bioread"} & {*sys.modules}
import qtlag.cli.analyze, qtlag.cli.batch, qtlag.cli.change, qtlag.components.launch
assert "matplotlib" not in sys.modules
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert "analyze" in run.stdout
