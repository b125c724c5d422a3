"""What the files of a study are taken for."""

import shutil
import unicodedata

import pandas as pd
import pytest

import qtlag
from qtlag.cohort.contents import contents_of, entries_of
from qtlag.cohort.groups import ordered
from qtlag.cohort.manifest import match_ids
from qtlag.formats.folders import unpack_archives
from qtlag.workspace.cohort_intake import answer_unclear
from qtlag.workspace.cohorts import unmatched_ids
from tests.cohort.builders import Page, write_patients


@pytest.fixture
def folder(tmp_path):
    return write_patients(tmp_path / "study", range(4))


@pytest.fixture
def page(tmp_path):
    return Page(tmp_path / "workspace")


def dropped(page, tmp_path, name, text):
    own = tmp_path / f"drop-{name}"
    own.mkdir()
    (own / name).write_text(text)
    return page.drop(own)


def test_the_papers_groups_come_first_unless_others_are_put_there():
    groups = ["stage 10", "cor-hr", "", "ECG-LR", "stage 2"]
    assert ordered(groups) == ["ECG-LR", "cor-hr", "stage 2", "stage 10"]
    assert ordered(groups, ["stage 10", "gone"])[:2] == ["stage 10", "ECG-LR"]


def test_ids_match_loosely_only_where_that_is_unambiguous():
    matched = match_ids(["7", "AB.hea", "x", "9"], ["007", "ab", "X", "x", "09", "009"])
    assert matched == {"007": "7", "ab": "AB.hea", "x": "x"}


@pytest.mark.parametrize(
    ("listed", "name", "same"),
    [
        ("P4", "P004", True),
        ("p-04", "P4", True),
        ("S1_R02", "s01_r2", True),
        ("4.0", "004", True),
        ("P4", "P40", False),
        ("P4.1", "P4", False),
        ("1-11", "111", False),
    ],
)
def test_zeros_before_a_number_are_forgiven(listed, name, same):
    assert bool(match_ids([listed], [name])) == same


def test_the_top_folders_are_the_groups(tmp_path):
    paths = [tmp_path / "x" / name for name in ("A/s1/1.csv", "A/s1/2.csv", "B/s4/3.csv")]
    assert [entry.group for entry in entries_of(paths, tmp_path)] == ["A", "A", "B"]


def test_the_truth_beside_a_simulated_ecg_is_not_a_patient(cli, tmp_path):
    cli("simulate", "ecg", "-o", tmp_path / "one.hea", "--fs", 250)
    shutil.copy(tmp_path / "one.truth.csv", tmp_path / "alone.truth.csv")
    assert [entry.id for entry in contents_of(tmp_path).entries] == ["alone.truth", "one"]


@pytest.mark.parametrize(
    "headings", ["Patient ID,Diagnosis,Age", "Nr.;Befund;Alter", "Patient ID\tStudy ID\tAge"]
)
def test_a_sheet_with_other_headings_is_asked_about(page, folder, headings):
    separator = next(mark for mark in ",;\t" if mark in headings)
    rows = [["P00", "CAD", "61"], ["P01", "NA", "48"], ["P02", "CAD", ""], ["P03", "none", "55"]]
    (folder / "clinic.csv").write_text("\n".join([headings, *map(separator.join, rows)]))
    assert page.drop(folder) == []
    assert [member.id for member in page.study.members] == ["p0", "p1", "p2", "p3"]
    assert [sheet.name for sheet in page.cohort.unclear] == ["clinic.csv"]
    answer_unclear(page.cohorts, page.id, (0, 1))
    assert page.study.grouping == ["CAD", "", "CAD", "none"]
    age = headings.split(separator)[2]
    assert [member.cell(age) for member in page.study.members] == ["61", "48", "", "55"]
    assert page.cohort.unclear == []


def test_a_beat_table_with_numbered_beats_is_no_sheet(tmp_path, beats):
    for name in "12":
        table = beats[["rr_s", "qt_s"]].assign(label="normal")
        table.to_csv(tmp_path / f"{name}.csv", index_label="id")
    found = contents_of(tmp_path)
    assert ([entry.id for entry in found.entries], found.unclear) == (["1", "2"], [])


def test_a_second_sheet_adds_to_the_first(page, folder, tmp_path):
    dropped(page, tmp_path, "a.csv", "id,group,age\np0,x,40\np1,y,50\ntypo,y,60")
    page.drop(folder)
    dropped(page, tmp_path, "b.csv", "id,group,sex\np1,z,F\np2,z,M")
    members = page.study.members
    assert [(s.group, s.columns) for s in members[:3]] == [
        ("x", {"age": "40"}),
        ("z", {"age": "50", "sex": "F"}),
        ("z", {"sex": "M"}),
    ]
    assert unmatched_ids(page.cohort, page.members) == ["typo"]
    dropped(page, tmp_path, "c.csv", "id,group,age\np3,y,60")
    assert unmatched_ids(page.cohort, page.members) == []


def test_a_sheet_in_a_batchs_folder_gives_groups_and_covariates(folder):
    (folder / "sheet.csv").write_text("ID,Group,Age (y),Model\nP00,a,40,x\nP01,b,NA,y\n")
    table = qtlag.analyze_cohort(folder).query("method == 'le'")
    expected = {"group": ["a", "b"], "Age (y)": [40, None], "sheet_Model": ["x", "y"]}
    assert list(table["id"]) == ["p0", "p1", "p2", "p3"]
    pd.testing.assert_frame_equal(
        table[list(expected)][:2].reset_index(drop=True), pd.DataFrame(expected)
    )


def test_two_members_with_the_same_content_are_both_named(cli, folder, tmp_path):
    table = pd.read_csv(folder / "p1.csv")
    table[["rr_s", "qt_s"]].to_csv(folder / "again.tsv", sep="\t", index=False)
    warning = "again and p1 have the same content"
    assert warning in cli("batch", folder, "-o", tmp_path / "r.csv")[2]
    assert cli("compare", tmp_path / "r.csv")[2].count("same content") == 1


def test_every_id_in_a_zip_from_macos_gets_its_group(page, data, tmp_path):
    (tmp_path / "drop").mkdir()
    shutil.copy(data / "faults/macos_cohort.zip", tmp_path / "drop")
    unpack_archives(tmp_path / "drop")
    page.drop(tmp_path / "drop")
    assert {s.id for s in page.study.members if s.group} == {"Müller", "Pérez", "Smith"}
    assert qtlag.analyze_cohort(data / "faults/macos_cohort.zip")["group"].count() == 15


def test_loose_files_with_decomposed_accents_get_their_groups(page, folder):
    (folder / "p0.csv").rename(folder / unicodedata.normalize("NFD", "Pérez.csv"))
    (folder / "groups.csv").write_text("id,group\nPérez,a\np1,b\n", encoding="utf-8")
    page.drop(folder)
    assert {s.id: s.group for s in page.study.members if s.group} == {"Pérez": "a", "p1": "b"}
