"""A reader's warning, or a member who could not be read, is lost on no route."""

import json
import shutil

import pandas as pd
import pytest

import qtlag
from qtlag.cohort import remarks
from qtlag.cohort.workers import IN_THIS_PROCESS
from qtlag.workspace.cohort_exports import results_csv, study_zip
from tests.cohort.builders import Page, frame, write_study


@pytest.fixture
def folder(tmp_path):
    """p0 and p4, no file for P9, and p1 with a wrong unit under a heading that names the patient."""
    rows = "id,path,group", "p0,p0.csv,A", "p1,p1.csv,A", "P9,p009.csv,B", "p4,p4.csv,B"
    folder = write_study(tmp_path / "study", "\n".join(rows))
    beats = pd.read_csv(folder / "p1.csv")
    table = pd.DataFrame({"RR (ms)": beats["rr_s"], "QT Smith (ms)": beats["qt_s"]})
    table.to_csv(folder / "p1.csv", index=False)
    return folder


def test_a_batch_tells_of_its_readers_warnings(cli, folder, tmp_path, caplog):
    command, counted = ("batch", folder, "-o", tmp_path / "r.csv"), "1 of 4 recordings"
    assert counted in cli(*command)[2]
    assert "p1: 'RR (ms)' was read as s" in cli(*command)[2]
    assert counted in cli("compare", tmp_path / "r.csv")[2]
    warned = pd.read_csv(tmp_path / "r.csv").dropna(subset="reading_warnings")
    assert list(warned["id"]) == ["p1"] * 5
    assert "Smith" not in (tmp_path / "r.csv").read_text()
    qtlag.analyze_cohort(folder)
    assert counted in caplog.text


def test_a_journal_of_version_2_without_warnings_is_analysed_again(cli, folder, tmp_path):
    command = "batch", folder, "-o", tmp_path / "r.csv"
    cli(*command)
    journal = tmp_path / "r.csv.progress"
    records = list(map(json.loads, journal.read_text().splitlines()))
    records[0]["format_version"] = 2
    for record in (record for record in records if record.get("profile")):
        del record["content"], record["reading"], record["profile"]["cells"]["reading_warnings"]
    journal.write_text("".join(f"{json.dumps(record)}\n" for record in records))
    assert "3 analysed, 0 already done" in cli(*command)[2]
    assert "0 analysed, 3 already done" in cli(*command)[2]
    assert json.loads(journal.read_text().splitlines()[0])["format_version"] == 3


def test_a_study_run_again_keeps_its_warnings_and_its_losses(cli, folder, tmp_path):
    (folder / "p009.csv").write_text("nothing to read")
    page, other = Page(tmp_path / "workspace"), Page(tmp_path / "elsewhere")
    page.drop(folder)
    lost = "Left out: 1 of 2 in B (50%: 1 could not be read)."
    assert remarks.left_out_in_words(page.study) == lost
    table = frame(results_csv(page.cohorts, page.cohort, IN_THIS_PROCESS)).drop(columns="error")
    assert table["reading_warnings"].count() == 5
    (tmp_path / "study.zip").write_bytes(study_zip(page.cohorts, page.cohort))
    shutil.unpack_archive(tmp_path / "study.zip", tmp_path / "again")
    assert "Smith" not in (tmp_path / "again/manifest.csv").read_text()
    for source in ("study.zip", "again", "again/manifest.csv"):
        cli("batch", tmp_path / source, "-o", tmp_path / "r.csv")
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "r.csv").drop(columns="error"), table)
        assert lost in cli("compare", tmp_path / "r.csv")[2]
    assert other.drop(tmp_path / "again") == []
    assert remarks.left_out_in_words(other.study) == lost
    assert remarks.reading_warnings(other.study.members) == remarks.reading_warnings(
        page.study.members
    )


def test_a_listed_file_is_counted_as_lost_until_it_comes(folder, tmp_path):
    page = Page(tmp_path / "workspace")
    page.drop(folder)
    errors = {member.id: member.error for member in page.study.members if member.error}
    assert errors == {"P9": "p009.csv is not among the files. Give it too."}
    (later := tmp_path / "later").mkdir()
    shutil.copy(folder / "p0.csv", later / "p009.csv")
    page.drop(later)
    groups = {member.id: member.group for member in page.study.members}
    assert groups == {"p0": "A", "p1": "A", "p4": "B", "p009": "B"}


def test_a_manifest_without_its_files_is_only_a_sheet(folder, tmp_path):
    (alone := tmp_path / "alone").mkdir()
    shutil.copy(folder / "manifest.csv", alone)
    page = Page(tmp_path / "workspace")
    assert (page.drop(alone), page.study.members) == ([], [])
