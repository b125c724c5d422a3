import json
import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import qtlag
from qtlag.cohort.workers import Failure, open_workers
from qtlag.formats.writers.wfdb import write_wfdb
from tests.cohort.builders import write_patients
from tests.conftest import FIXTURES

KILLED_AT_THE_FIFTH = """
import itertools, os, sys
from qtlag.cli import main
from qtlag.cohort import batch, workers

def profile(*arguments, calls=itertools.count(1), real=batch._profile):
    return real(*arguments) if next(calls) < 5 else os.kill(os.getpid(), 9)

batch._profile, workers.local_workers = profile, lambda _: workers.IN_THIS_PROCESS
main(sys.argv[1:])
"""
KILLED_AT_WORK = """
import os
from distributed import WorkerPlugin

class Kill(WorkerPlugin):
    def transition(self, key, start, finish, **_):
        if finish == "executing":
            os.kill(os.getpid(), 9)

async def dask_setup(worker):
    await worker.plugin_add(Kill())
"""
KILLED = 9 if os.name == "nt" else -9


def test_a_batch_equals_the_library_and_a_broken_file_costs_one_row(cli, eight, tmp_path):
    with (eight / "manifest.csv").open("a") as manifest:
        manifest.write("=1+1,gone.csv,@group\n")
    command = "batch", eight / "manifest.csv", "-o", tmp_path / "r.csv", "--jobs", 1
    assert cli.with_processes(*command)[0] == 0
    table = pd.read_csv(tmp_path / "r.csv")
    released = pd.read_csv(FIXTURES / "results-v1.csv").columns
    assert list(table.columns[: len(released)]) == list(released)
    assert list(table["method"][:5]) == ["le", "ls", "bcc", "zcc", "memory_fit"]
    assert table["delta_s"][1] == pytest.approx(
        qtlag.analyze(eight / "p0.csv", "ls").delta_s, abs=1e-6
    )
    assert set(table["origin"][:40]) == {"simulated"}
    assert len(table) == 41
    assert list(table.loc[40, ["id", "group", "verdict"]]) == ["'=1+1", "'@group", "unusable"]
    assert "There is no file" in table.loc[40, "error"]
    assert "@group" in set(qtlag.compare(tmp_path / "r.csv", table="inclusion")["group"])


def test_a_folder_gives_groups_and_only_what_changed_is_done_again(cli, tmp_path):
    low = write_patients(tmp_path / "low", [0, 1])
    write_patients(tmp_path / "high", [4, 5])
    command = "batch", tmp_path, "-o", tmp_path / "results.csv"
    assert "4 analysed, 0 already done" in cli(*command)[2]
    rows = pd.read_csv(tmp_path / "results.csv").groupby("group").size()
    assert rows.to_dict() == {"high": 10, "low": 10}
    (low / "p0.csv").write_bytes((low / "p1.csv").read_bytes())
    assert "1 analysed, 3 already done" in cli(*command)[2]
    assert "4 analysed, 0 already done" in cli(*command, "--model", "linear")[2]


def test_a_batchs_rate_is_for_the_files_that_state_none(cli, short_test, tmp_path):
    (folder := tmp_path / "files").mkdir()
    ecg = qtlag.Recording(short_test[0].signals[:, :2], 250, ["I", "II"])
    write_wfdb(ecg, folder / "stated.hea")
    bare = pd.DataFrame(np.repeat(ecg.signals, 2, axis=0), columns=["I", "II"])
    bare.to_csv(folder / "bare.csv", index=False, float_format="%.3f")
    cli("batch", folder, "-o", tmp_path / "r.csv", "--jobs", 1, "--fs", 500)
    rates = pd.read_csv(tmp_path / "r.csv").groupby("id")["hr_rest_bpm"].first()
    assert rates.to_dict() == pytest.approx({"bare": 80, "stated": 80}, abs=2)


def test_a_killed_batch_resumes(cli, eight, tmp_path):
    command = "batch", eight / "manifest.csv", "-o", tmp_path / "r.csv"
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_THE_FIFTH, *command], check=False)
    assert killed.returncode == KILLED
    finished = len((tmp_path / "r.csv.progress").read_text().splitlines()) - 1
    with (tmp_path / "r.csv.progress").open("a") as journal:
        journal.write('{"id": "p7", "pa')
    assert 0 < finished < 8
    assert f"{finished} of 8 recordings. Let qtlag batch" in cli("compare", tmp_path / "r.csv")[2]
    assert f"{8 - finished} analysed, {finished} already done, 0 failed" in cli(*command)[2]
    assert list(pd.read_csv(tmp_path / "r.csv")["id"]) == [f"p{row // 5}" for row in range(40)]
    assert "unfinished" not in cli("compare", tmp_path / "r.csv")[2]


def test_a_worker_that_dies_costs_only_its_task():
    with open_workers(2) as workers:
        outcomes = dict(workers.run(signal.raise_signal, [signal.SIGINT, signal.SIGTERM]))
        afterwards = dict(workers.run(abs, range(-6, 0)))
    assert outcomes[signal.SIGINT] is None
    assert isinstance(outcomes[signal.SIGTERM], Failure)
    assert afterwards == {n: -n for n in range(-6, 0)}


def test_dask_finishes_after_one_of_two_workers_is_killed(cli, eight, tmp_path):
    """The scheduler and the worker that survives run in this process, to save starting two more."""
    from distributed import LocalCluster

    (preload := tmp_path / "killed_at_work.py").write_text(KILLED_AT_WORK)
    host, any_port = "127.0.0.1", "127.0.0.1:0"
    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host=host,
        dashboard_address=any_port,
        worker_dashboard_address=any_port,
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
    )
    address = cluster.scheduler_address
    worker = [sys.executable, "-m", "dask", "worker", address, "--preload", preload, "--no-nanny"]
    worker += ["--nthreads", "1", "--host", host, "--no-dashboard", "--dashboard-address", any_port]
    with cluster, subprocess.Popen(worker) as doomed:
        try:
            cluster.wait_for_workers(2, timeout=60)
            ended = cli("batch", eight, "-o", tmp_path / "r.csv", "--scheduler", address)
            assert (ended[0], doomed.wait(60)) == (0, KILLED)
        finally:
            doomed.kill()
    table = pd.read_csv(tmp_path / "r.csv")
    assert (len(table), table["error"].count()) == (8 * 5, 0)


def test_tune_reports_both_p_values(cli, eight):
    tuned = json.loads(cli("tune", eight / "manifest.csv", "--json")[1])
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
