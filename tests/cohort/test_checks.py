"""Accepting and excluding members, and what becomes of that in exports."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

import qtlag
from qtlag import InputError
from qtlag.beats import column
from qtlag.cohort.workers import IN_THIS_PROCESS
from qtlag.formats.writers.wfdb import write_wfdb
from qtlag.review.edits import Edit
from qtlag.workspace.cohort_exports import results_csv, study_zip
from qtlag.workspace.cohorts import UNREAD, SavedMember, unmatched_ids
from qtlag.workspace.pictures import picture_of
from tests.cohort.builders import Page, analysed_page, write_study

THREE = """\
id,path,group,age,excluded_reason
a,p0.csv,A,40,
b,p1.csv,A,50,NA
c,p2.csv,B,60,paced
"""


@pytest.fixture(scope="module")
def dropped(tmp_path_factory):
    return analysed_page(tmp_path_factory.mktemp("three"), THREE)


@pytest.fixture
def page(dropped, tmp_path):
    return dropped.copy(tmp_path / "workspace")


def member(page, place=0):
    return page.members[place]


def checks(page):
    return [
        (s.excluded_reason, s.checked_by, s.checked_at, s.checked_blind, s.columns)
        for s in page.study.members
    ]


def remove_a_beat(page):
    workspace = page.cohorts.workspace
    saved = workspace.get(member(page).recording_id)
    r_s = float(workspace.automatic_beats(saved.id, saved.review)["r_s"].iloc[50])
    page.revise(0, lambda review: review.with_edit(Edit("remove_beat", r_s)))


def test_a_manifest_excludes_in_the_page_and_in_a_batch(page, tmp_path):
    assert page.study.why_left_out == ["", "", "excluded: paced"]
    assert page.study.covariates == ["age"]
    folder = write_study(tmp_path / "study", THREE)
    table = qtlag.analyze_cohort(folder / "manifest.csv").groupby("id").first()
    assert list(table["left_out"].fillna("")) == ["", "", "excluded: paced"]
    assert np.isfinite(table.loc["c", "tau_exercise_s"])
    page.cohorts.take_back(member(page, 2))
    assert page.study.why_left_out == [""] * 3


def test_a_check_needs_a_name_and_an_exclusion_a_reason(page):
    with pytest.raises(InputError, match="your name"):
        page.cohorts.check(page.cohort, member(page), " ", blind=False)
    with pytest.raises(InputError, match="needs a reason"):
        page.cohorts.check(page.cohort, member(page), "AB", blind=False, reason=" ")
    assert not member(page).checked_at


def test_a_change_to_the_marks_takes_the_tick_away_but_not_the_exclusion(page):
    page.cohorts.check(page.cohort, member(page), "AB", blind=True, reason="noise")
    page.revise(0, lambda review: review.with_settings(estimator="ls"))
    assert member(page).checked_by == "AB"
    remove_a_beat(page)
    assert checks(page)[0] == ("noise", "", "", False, {"age": "40"})
    page.cohorts.workspace.step(member(page).recording_id, -1)
    assert member(page).checked_blind
    page.cohorts.configure(page.id, replace(page.cohort.settings, lead_method="pca"))
    assert not member(page).checked_at


def test_exports_keep_checks_and_settings(page, cli, tmp_path):
    remove_a_beat(page)
    page.cohorts.check(page.cohort, member(page), "=AB", blind=True)
    page.cohorts.check(page.cohort, member(page, 1), "CD", blind=False, reason="-noise, á")
    chosen = {"adjust": ("age",), "primary": "tau_overall_s", "blind": True, "against": "age"}
    page.cohorts.configure(page.id, replace(page.cohort.settings, **chosen))
    before = checks(page)
    (tmp_path / "study.zip").write_bytes(study_zip(page.cohorts, page.cohort))
    shutil.unpack_archive(tmp_path / "study.zip", tmp_path / "export")
    for name in ("page", "batch"):
        (tmp_path / name).mkdir()
    (tmp_path / "page/r.csv").write_bytes(results_csv(page.cohorts, page.cohort, IN_THIS_PROCESS))
    assert cli("batch", tmp_path / "export/manifest.csv", "-o", tmp_path / "r.csv")[0] == 0
    shutil.copy(tmp_path / "r.csv", tmp_path / "batch")
    for name in ("page", "batch", "export"):
        again = Page(tmp_path / f"workspace of {name}")
        again.drop(tmp_path / name)
        assert checks(again) == before
        assert again.cohort.settings.adjust == ("age",)
        assert again.cohort.settings.primary == "tau_overall_s"
    assert again.cohort.settings.to_dict() == page.cohort.settings.to_dict()
    remove_a_beat(again)
    assert not member(again).checked_at
    other = qtlag.analyze_cohort(tmp_path / "study.zip", lead_method="pca")
    assert other["checked_at"].isna().all()


def test_a_removed_member_is_no_unmatched_id(page):
    page.cohorts.add_sheet(page.id, {"a": {"sex": "f"}, "typo": {"sex": "m"}})
    page.cohorts.remove(page.id, [member(page).key])
    assert unmatched_ids(page.cohort, page.members) == ["typo"]


def test_one_that_was_not_read_does_not_count_as_analysed(page):
    page.cohorts.add(page.id, [SavedMember(0, "d", "A", None, UNREAD)])
    assert (page.study.waiting, page.study.why_left_out[-1]) == (1, "not analysed yet")


def test_a_waterfall_is_drawn_on_arrival_with_its_line_at_t_end(short_test, tmp_path):
    (drop := tmp_path / "drop").mkdir()
    write_wfdb(short_test[0], drop / "one.hea")
    page = Page(tmp_path / "workspace")
    page.drop(drop)
    workspace = page.cohorts.workspace
    [ahead] = workspace.folder(member(page).recording_id).glob("*.svg")
    drawn = ahead.read_bytes()
    ahead.unlink()
    assert picture_of(workspace, page.cohort.settings, member(page)) == drawn
    labels = re.findall(r'y="([\d.]+)%" dy="4">(\d+) ms', drawn.decode())
    scale = np.polyfit(*np.array(labels, float).T, 1)
    line = np.array(re.findall(r"L\d+ (\d+)", drawn.decode()), float) / 10
    saved = workspace.get(member(page).recording_id)
    beats = workspace.automatic_beats(saved.id, saved.review)
    marks_ms = 1e3 * (column(beats, "t_end_s") - column(beats, "r_s"))
    assert np.polyval(scale, line).max() == pytest.approx(np.nanquantile(marks_ms, 0.99), abs=10)
