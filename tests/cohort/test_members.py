"""A member keeps its id, its group and its covariates, whatever happens on its way in."""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import qtlag
from qtlag import InputError
from qtlag.cohort.settings import CohortSettings
from qtlag.cohort.workers import IN_THIS_PROCESS
from qtlag.formats.options import ReadOptions
from qtlag.formats.writers.wfdb import write_wfdb
from qtlag.review import Review
from qtlag.workspace.cohort_exports import results_csv, study_zip
from qtlag.workspace.cohort_intake import add_folder, add_saved
from qtlag.workspace.cohorts import UNREAD, Cohorts, study_of, unmatched_ids, variant_of
from qtlag.workspace.intake import add_file
from qtlag.workspace.store import Workspace
from tests.cohort.builders import Page, frame, write_study
from tests.conftest import FIXTURES


@pytest.fixture
def page(tmp_path):
    return Page(tmp_path / "workspace")


@pytest.fixture
def folder(tmp_path):
    rows = "id,path,group,age", "a,p0.csv,A,40", "b,p1.csv,A,50", "c,p2.csv,B,60"
    return write_study(tmp_path / "study", "\n".join(rows))


def who(page):
    return [(m.id, m.group, m.columns) for m in page.members]


def errors(page):
    return [member.error for member in page.members]


def write_mat(short_test, path):
    """Half a minute of ECG, in a file that states no rate."""
    ecg = short_test[0]
    path.parent.mkdir(parents=True, exist_ok=True)
    savemat(path, {"ecg": np.asarray(ecg.signals[: int(30 * ecg.fs), :2])})
    return ecg.fs


LISTED = [("a", "A", {"age": "40"}), ("b", "A", {"age": "50"}), ("c", "B", {"age": "60"})]


@pytest.mark.parametrize("manifest", [True, False])
def test_files_that_ask_for_their_rate_keep_their_groups(page, short_test, tmp_path, manifest):
    drop = tmp_path / "drop"
    for name in ("A/test.mat", "A/other.mat", "B/test.mat"):
        fs = write_mat(short_test, drop / name)
    expected = [("other", "A", {}), ("A/test.mat", "A", {}), ("B/test.mat", "B", {})]
    if manifest:
        rows = "id,path,group,age", "a,A/test.mat,A,40", "b,A/other.mat,A,50", "c,B/test.mat,B,60"
        (drop / "manifest.csv").write_text("\n".join(rows))
        expected = LISTED
    asked = add_folder(page.cohorts, page.id, drop, ReadOptions(), IN_THIS_PROCESS)
    [(question, waiting)] = asked.questions
    assert (question.option, len(waiting)) == ("fs", 3)
    left = add_folder(
        page.cohorts, page.id, drop, ReadOptions(fs=fs), IN_THIS_PROCESS, only=waiting
    )
    assert (who(page), errors(page), left.problems) == (expected, [""] * 3, [])


def test_a_manifests_rate_is_used_and_is_no_covariate(page, short_test, tmp_path):
    fs = write_mat(short_test, tmp_path / "drop/x.mat")
    (manifest := tmp_path / "drop/manifest.csv").write_text(f"id,path,fs,group\na,x.mat,{fs},A\n")
    assert page.drop(manifest.parent) == []
    assert who(page) == [("a", "A", {})]
    assert page.cohorts.workspace.get(page.members[0].recording_id).facts.fs == fs
    for source in (manifest, manifest.parent):
        table = qtlag.analyze_cohort(source)
        assert "fs" not in table
        assert table["error"].isna().all()
    manifest.write_text("id,path,fs\na,x.mat,fast\n")
    with pytest.raises(InputError, match=r"Line 2 of manifest\.csv has 'fast' under fs"):
        qtlag.analyze_cohort(manifest)


def test_a_renamed_member_keeps_its_group_and_age_and_shares_no_id(page, folder):
    page.drop(folder)
    page.cohorts.workspace.set_detail(page.members[0].recording_id, "name", "c")
    assert who(page) == [("c (2)", "A", {"age": "40"}), *LISTED[1:]]
    assert unmatched_ids(page.cohort, page.members) == []


def test_two_recordings_of_one_name_give_exports_that_can_be_read_back(page, folder, cli, tmp_path):
    workspace = page.cohorts.workspace
    saved = [add_file(workspace, folder / f"p{n}.csv", Review(), name="test") for n in (0, 1)]
    add_saved(page.cohorts, page.id, saved)
    assert not page.study.waiting
    (tmp_path / "r.csv").write_bytes(results_csv(page.cohorts, page.cohort, IN_THIS_PROCESS))
    (tmp_path / "study.zip").write_bytes(study_zip(page.cohorts, page.cohort))
    assert "repeats the id" not in cli("compare", tmp_path / "r.csv")[2]
    assert list(qtlag.analyze_cohort(tmp_path / "study.zip")["id"].unique()) == ["test", "test (2)"]


def test_an_imported_study_is_the_one_that_was_exported(page, short_test, tmp_path):
    (drop := tmp_path / "drop").mkdir()
    write_wfdb(short_test[0], drop / "one.hea")
    (drop / "one.json").write_text(Review(lead_method="pca", leads=(0, 1)).to_json())
    (drop / "manifest.csv").write_text("id,path,group,review,FS\na,one.hea,A,one.json,35\n")
    page.drop(drop)
    page.cohorts.rename(page.id, "Übung 2")
    tables = []
    for turn in range(3):
        assert not page.study.waiting
        tables.append(frame(results_csv(page.cohorts, page.cohort, IN_THIS_PROCESS)))
        (tmp_path / "study.zip").write_bytes(study_zip(page.cohorts, page.cohort))
        shutil.unpack_archive(tmp_path / "study.zip", tmp_path / f"export {turn}")
        page = Page(tmp_path / f"workspace {turn}")
        assert page.drop(tmp_path / f"export {turn}") == []
        pd.testing.assert_frame_equal(tables[-1], tables[0])
    kept = tables[-1].loc[0, ["lead_method", "manual_changes", "FS"]]
    assert (page.cohort.name, *kept) == ("Übung 2", "pca", "leads chosen by hand", 35)
    page.cohorts.configure(page.id, CohortSettings().under("perez-2020"))
    with pytest.raises(InputError, match="Another lead method needs the recording itself"):
        page.cohorts.configure(page.id, CohortSettings().under("perez-2023"))
    assert page.cohort.settings.lead_method == "pca"


def test_a_stop_leaves_a_sign_of_what_is_missing_and_a_way_to_go_on(page, folder):
    def stop(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        add_folder(page.cohorts, page.id, folder, ReadOptions(), IN_THIS_PROCESS, stop)
    page.cohorts = Cohorts(Workspace(page.cohorts.workspace.root))
    assert (who(page), sorted(errors(page))) == (LISTED, ["", UNREAD, UNREAD])
    (read,) = filter(None, (member.recording_id for member in page.members))
    page.drop(folder)
    assert (who(page), errors(page)) == (LISTED, [""] * 3)
    assert read in [member.recording_id for member in page.members]


def test_a_member_that_failed_is_replaced_when_its_file_comes_again(page, folder, tmp_path):
    (again := tmp_path / "again").mkdir()
    shutil.move(folder / "p0.csv", again)
    shutil.copy(folder / "p1.csv", again)
    (folder / "p0.csv").write_text("nothing to read")
    page.drop(folder)
    analysed = page.members[1]
    page.cohorts.save_profiles(variant_of(page.cohort.settings), [(analysed, "The worker died.")])
    assert list(map(bool, errors(page))) == [True, True, False]
    assert page.drop(again) == []
    assert (who(page), errors(page)) == (LISTED, [""] * 3)
    assert page.members[1].recording_id == analysed.recording_id


def test_a_second_try_takes_the_group_of_its_folder(page, folder, tmp_path):
    (first := tmp_path / "first").mkdir()
    (first / "p0.csv").write_text("nothing to read")
    page.drop(first)
    for group, name in ("A", "p0.csv"), ("A", "p1.csv"), ("B", "p2.csv"):
        (tmp_path / "again" / group).mkdir(parents=True, exist_ok=True)
        shutil.copy(folder / name, tmp_path / "again" / group)
    page.drop(tmp_path / "again")
    assert who(page) == [("p0", "A", {}), ("p1", "A", {}), ("p2", "B", {})]


def test_an_old_workspace_gets_unique_ids_and_keeps_the_filtered_out(tmp_path):
    shutil.unpack_archive(FIXTURES / "workspace-v1.zip", tmp_path)
    with closing(sqlite3.connect(tmp_path / "workspace.sqlite")) as old, old:
        old.execute("UPDATE members SET fixed = replace(fixed, 'good', 'filtered out')")
        old.execute("UPDATE members SET name = 'from results' WHERE name = 'broken'")
        old.execute("UPDATE members SET group_name = NULL WHERE recording_id IS NOT NULL")
        sheet = json.dumps({"simulated TABLE": "X", "nobody": "Y"})
        old.execute("UPDATE cohorts SET sheet = ?", [sheet])
    Workspace(tmp_path)
    cohorts = Cohorts(Workspace(tmp_path))
    (cohort,) = cohorts.all()
    study = study_of(replace(cohort, settings=CohortSettings()), cohorts.members(cohort))
    assert [member.id for member in study.members[2:]] == ["from results", "from results (2)"]
    assert (study.members[0].group, cohort.sheet) == ("X", {"nobody": {"group": "Y"}})
    assert study.why_left_out[2] == "verdict unusable"
