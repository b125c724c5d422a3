import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest

import qtlag
from qtlag.cohort.workers import Failure, open_workers
from qtlag.formats.writers.wfdb import write_wfdb
from tests.conftest import FIXTURES


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def start(stack, *arguments):
    process = stack.enter_context(
        subprocess.Popen([sys.executable, "-m", *map(str, arguments)], stderr=subprocess.DEVNULL)
    )
    stack.callback(process.kill)
    return process


def many(folder, copies):
    manifest = pd.concat([pd.read_csv(folder / "manifest.csv")] * copies, ignore_index=True)
    manifest.drop(columns="id").to_csv(folder / "many.csv", index_label="id")
    return folder / "many.csv"


def has_rows(path):
    return lambda: path.exists() and len(path.read_text().splitlines()) > 10


def test_a_batch_equals_the_library_and_a_broken_file_costs_one_row(cli, cohort_folder, tmp_path):
    with (cohort_folder / "manifest.csv").open("a") as manifest:
        manifest.write("=1+1,gone.csv,@group\n")
    assert (
        cli("batch", cohort_folder / "manifest.csv", "-o", tmp_path / "r.csv", "--jobs", 1)[0] == 0
    )
    table = pd.read_csv(tmp_path / "r.csv")
    released = pd.read_csv(FIXTURES / "results-v1.csv").columns
    assert list(table.columns[: len(released)]) == list(released)
    assert list(table["method"][:5]) == ["le", "ls", "bcc", "zcc", "memory_fit"]
    assert table["delta_s"][1] == pytest.approx(
        qtlag.analyze(cohort_folder / "p0.csv", "ls").delta_s, abs=1e-6
    )
    assert set(table["origin"][:40]) == {"simulated"}
    assert len(table) == 41
    assert list(table.loc[40, ["id", "group", "verdict"]]) == ["'=1+1", "'@group", "unusable"]
    assert "There is no file" in table.loc[40, "error"]
    assert "@group" in set(qtlag.compare(tmp_path / "r.csv", table="inclusion")["group"])


def test_a_folder_gives_groups_and_only_what_changed_is_done_again(cli, cohort_folder):
    (cohort_folder / "manifest.csv").unlink()
    for path in list(cohort_folder.iterdir()):
        group = cohort_folder / ("low" if len(path.stem) == 2 else "high")
        group.mkdir(exist_ok=True)
        path.rename(group / path.name)
    command = "batch", cohort_folder, "-o", cohort_folder / "results.csv", "--jobs", 1
    assert "8 analysed, 0 already done" in cli(*command)[2]
    assert pd.read_csv(cohort_folder / "results.csv").groupby("group").size().to_dict() == {
        "high": 20,
        "low": 20,
    }
    (cohort_folder / "low/p0.csv").write_bytes((cohort_folder / "low/p1.csv").read_bytes())
    assert "1 analysed, 7 already done" in cli(*command)[2]
    assert "8 analysed, 0 already done" in cli(*command, "--model", "linear")[2]


def test_a_batchs_rate_is_for_the_files_that_state_none(cli, short_test, tmp_path):
    (folder := tmp_path / "files").mkdir()
    ecg = qtlag.Recording(short_test[0].signals[:, :2], 250, ["I", "II"])
    write_wfdb(ecg, folder / "stated.hea")
    bare = pd.DataFrame(np.repeat(ecg.signals, 2, axis=0), columns=["I", "II"])
    bare.to_csv(folder / "bare.csv", index=False, float_format="%.3f")
    cli("batch", folder, "-o", tmp_path / "r.csv", "--jobs", 1, "--fs", 500)
    rates = pd.read_csv(tmp_path / "r.csv").groupby("id")["hr_rest_bpm"].first()
    assert rates.to_dict() == pytest.approx({"bare": 80, "stated": 80}, abs=2)


def test_a_killed_batch_resumes(cli, cohort_folder, tmp_path):
    command = "batch", many(cohort_folder, 6), "-o", tmp_path / "r.csv"
    with ExitStack() as stack:
        start(stack, "qtlag", *command)
        wait_until(has_rows(tmp_path / "r.csv"))
    finished = len((tmp_path / "r.csv.progress").read_text().splitlines()) - 1
    with (tmp_path / "r.csv.progress").open("a") as journal:
        journal.write('{"id": "47", "pa')
    assert 0 < finished < 48
    assert " of 48 recordings. Let qtlag batch finish" in cli("compare", tmp_path / "r.csv")[2]
    assert f"{48 - finished} analysed, {finished} already done, 0 failed" in cli(*command)[2]
    assert list(pd.read_csv(tmp_path / "r.csv")["id"]) == [i for i in range(48) for _ in range(5)]
    assert "unfinished" not in cli("compare", tmp_path / "r.csv")[2]


def test_a_worker_that_dies_costs_only_its_task():
    with open_workers(2) as workers:
        outcomes = dict(workers.run(signal.raise_signal, [signal.SIGINT, signal.SIGTERM]))
        afterwards = dict(workers.run(abs, range(-6, 0)))
    assert outcomes[signal.SIGINT] is None
    assert isinstance(outcomes[signal.SIGTERM], Failure)
    assert afterwards == {n: -n for n in range(-6, 0)}


def test_dask_finishes_after_one_of_two_workers_is_killed(cohort_folder, tmp_path):
    from distributed import Client

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    with ExitStack() as stack:
        start(stack, "dask", "scheduler", "--port", port, *local)
        workers = [
            start(stack, "dask", "worker", address, "--no-nanny", "--nthreads", 1, *local)
            for _ in range(2)
        ]
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        batch = start(
            stack,
            "qtlag",
            "batch",
            many(cohort_folder, 6),
            "-o",
            tmp_path / "r.csv",
            "--scheduler",
            address,
        )
        wait_until(has_rows(tmp_path / "r.csv"))
        assert batch.poll() is None
        os.kill(workers[0].pid, signal.SIGTERM if os.name == "nt" else signal.SIGKILL)
        assert batch.wait(120) == 0
    table = pd.read_csv(tmp_path / "r.csv")
    assert (len(table), table["error"].count()) == (48 * 5, 0)


def test_tune_reports_both_p_values(cli, cohort_folder):
    tuned = json.loads(cli("tune", cohort_folder / "manifest.csv", "--json")[1])
    assert tuned["groups"] == ["ECG-LR", "COR-HR"]
    assert (tuned["published"]["exercise_threshold"], tuned["simulated"]) == (0.55, True)
    assert tuned["published"]["h"] <= tuned["best"]["h"]
    assert tuned["best"]["p"] < tuned["best"]["p_permutation"]


@pytest.mark.parametrize(
    ("manifest", "message"),
    [
        ("id,path\na,p0.csv\na,p1.csv\n", "repeats the id 'a'"),
        ("id,group\na,b\n", "no row of headings with path"),
        ("id,path\n", "no recordings"),
    ],
)
def test_a_bad_manifest_is_refused(cli, tmp_path, manifest, message):
    (tmp_path / "m.csv").write_text(manifest)
    code, _, err = cli("batch", tmp_path / "m.csv", "-o", tmp_path / "r.csv")
    assert code == 2
    assert message in err
