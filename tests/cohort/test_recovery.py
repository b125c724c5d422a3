"""A cohort's analysis goes on after a worker's death, an unexpected error, or a new unpacking."""

import shutil
import subprocess
import sys

import pandas as pd
import pytest

from qtlag.cohort import batch
from qtlag.cohort.workers import DIED, TRIES, Failure, open_workers
from qtlag.workspace import cohort_profiles
from qtlag.workspace.cohort_profiles import update_profiles
from tests.cohort.builders import Page, write_patients
from tests.cohort.dying import DiesAtFirst


@pytest.fixture
def pair(tmp_path):
    return write_patients(tmp_path / "study", [0, 1])


def fail_with_a_name(*_):
    header = {"patient": "Doe, Jane"}
    try:
        float(header["patient"])
    except ValueError as error:
        raise KeyError(header["patient"]) from error


@pytest.mark.parametrize(("deaths", "outcome"), [(TRIES - 1, 7), (TRIES, Failure(DIED))])
def test_a_task_whose_worker_dies_is_tried_a_bounded_number_of_times(deaths, outcome, tmp_path):
    with open_workers(1) as workers:
        made = dict(workers.run(DiesAtFirst(deaths, tmp_path / "tally", "builtins:abs"), [-7]))
    assert made == {-7: outcome}
    assert (tmp_path / "tally").stat().st_size == TRIES


def test_a_death_is_not_a_members_result_for_good(pair, tmp_path, monkeypatch):
    (pair / "p1.csv").unlink()
    page = Page(tmp_path / "workspace")
    page.drop(pair)
    dying = DiesAtFirst(TRIES + 1, tmp_path / "tally", f"{cohort_profiles.__name__}:_profile")
    with open_workers(1) as workers:
        with monkeypatch.context() as patch:
            patch.setattr(cohort_profiles, "_profile", dying)
            update_profiles(page.cohorts, page.cohort, workers)
        assert [member.error for member in page.study.members] == [DIED]
        monkeypatch.setattr(cohort_profiles, "_profile", dying)
        update_profiles(page.cohorts, page.cohort, workers)  # it dies once more, and then works
    [member] = page.study.members
    assert (member.error, member.profile.verdict) == ("", "good")


def test_a_batch_on_a_zip_resumes(cli, pair, tmp_path):
    def run():
        archive = shutil.make_archive(tmp_path / "study", "zip", pair)
        return cli("batch", archive, "-o", tmp_path / "r.csv")[2]

    assert "2 analysed, 0 already done" in run()
    first = (tmp_path / "r.csv").read_bytes()
    assert "0 analysed, 2 already done" in run()
    assert (tmp_path / "r.csv").read_bytes() == first
    same_size = (pair / "p0.csv").read_bytes().replace(b"0.35", b"0.36", 1)
    (pair / "p0.csv").write_bytes(same_size)
    assert "1 analysed, 1 already done" in run()


def test_a_new_rate_in_the_manifest_gives_a_new_result(cli, short_test, tmp_path):
    bare = pd.DataFrame(short_test[0].signals[:, :2], columns=["I", "II"])
    bare.to_csv(tmp_path / "bare.csv", index=False, float_format="%.3f")

    def resting_rate(fs, told):
        (tmp_path / "m.csv").write_text(f"id,path,fs\na,bare.csv,{fs}\n")
        assert told in cli("batch", tmp_path / "m.csv", "-o", tmp_path / "r.csv")[2]
        return pd.read_csv(tmp_path / "r.csv")["hr_rest_bpm"][0]

    assert resting_rate(250, "1 analysed") == pytest.approx(80, abs=2)
    assert resting_rate(250, "1 already done") == pytest.approx(80, abs=2)
    assert resting_rate(275, "1 analysed") == pytest.approx(88, abs=2)


def test_resuming_reads_no_untouched_recording(cli, pair, tmp_path, monkeypatch):
    cli("batch", pair, "-o", tmp_path / "r.csv")
    monkeypatch.setattr(batch, "_sha256", fail_with_a_name)
    assert "0 analysed, 2 already done" in cli("batch", pair, "-o", tmp_path / "r.csv")[2]


def test_a_batch_logs_where_it_failed_but_no_name(cli, pair, monkeypatch):
    command, log = ("batch", pair, "-o", pair / "r.csv"), pair / "r.csv.failures.log"
    with monkeypatch.context() as patch:
        patch.setattr(batch, "_profile", fail_with_a_name)
        told = cli(*command)[2]
    assert str(log) in told
    logged = log.read_text()
    assert all(part in logged for part in ("on p1", "fail_with_a_name", "ValueError", "KeyError"))
    assert "Jane" not in logged + told + (pair / "r.csv").read_text()
    assert "2 analysed, 0 already done, 0 failed" in cli(*command)[2]
    assert not log.exists()
    assert set(pd.read_csv(pair / "r.csv")["id"]) == {"p0", "p1"}


def test_the_page_logs_where_it_failed_but_no_name(pair, tmp_path, monkeypatch, caplog):
    (pair / "p0.csv").rename(pair / "Jane.csv")
    page = Page(tmp_path / "workspace")
    page.drop(pair)
    monkeypatch.setattr(cohort_profiles, "_profile", fail_with_a_name)
    assert all("KeyError" in member.error for member in page.study.members)
    assert caplog.text.count("in fail_with_a_name") == 4  # two members, each with its cause
    assert "Jane" not in caplog.text


def test_a_script_without_a_main_guard_gets_one_message(pair, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"import qtlag\nprint(qtlag.analyze_cohort({str(pair)!r}, jobs=2))\n")
    ended = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stdout) == (1, "")
    assert ended.stderr.count("Traceback") == ended.stderr.count('if __name__ == "__main__"') == 1
