"""What each version stored keeps opening. The fixtures hold simulated data, and are never regenerated."""

import io
import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import qtlag
from qtlag import InputError
from qtlag.cohort.settings import CohortSettings
from qtlag.cohort.workers import IN_THIS_PROCESS
from qtlag.lag.analysis import analyze_beats
from qtlag.review import Review
from qtlag.review.correcting import apply_edits
from qtlag.review.edits import Edit
from qtlag.workspace.cohort_exports import results_csv
from qtlag.workspace.cohort_profiles import update_profiles
from qtlag.workspace.cohorts import Cohorts, unmatched_ids
from qtlag.workspace.database import transaction
from qtlag.workspace.store import Workspace
from tests.cohort.builders import Page
from tests.conftest import FIXTURES

REVIEW = FIXTURES / "review-v1.json"


@pytest.fixture
def workspace(tmp_path):
    shutil.unpack_archive(FIXTURES / "workspace-v1.zip", tmp_path)
    return Workspace(tmp_path)


def test_recordings_open_with_their_edits_and_history(workspace):
    table, strip = workspace.recordings()
    assert (table.name, table.group, table.note) == ("Simulated table", "COR-HR", "Übung")
    assert table.review == Review.load(REVIEW)
    assert workspace.step(table.id, 1).review.settings.model == "linear"
    assert workspace.ecg(strip).signals.shape == (3000, 2)
    beats = strip.review.corrected(workspace.automatic_beats(strip.id, strip.review))
    assert beats.loc[3, "t_end_s"] == 3.583
    assert analyze_beats(beats, strip.review.settings).origin.simulated


def test_a_cohort_opens_with_every_kind_of_member(workspace):
    cohorts = Cohorts(workspace)
    (cohort,) = cohorts.all()
    update_profiles(cohorts, cohort)
    members = cohorts.members(cohort)
    results = pd.read_csv(io.BytesIO(results_csv(cohorts, cohort, IN_THIS_PROCESS)))
    results = results[results["method"].fillna("le") == "le"].reset_index()
    assert (cohort.settings.exercise_threshold, unmatched_ids(cohort, members)) == (0.4, ["nobody"])
    assert list(results["group"].fillna("")) == ["COR-HR", "ECG-LR", "ECG-LR", ""]
    assert list(results["markers_by_hand"].eq(True)) == [True, False, False, False]
    assert (results["delta_s"][2], results["error"][3]) == (30, "It was empty.")


def test_a_review_file_gives_its_saved_result(workspace, cli):
    table, strip = workspace.recordings()
    lag = json.loads(cli("analyze", workspace.upload(table), "--review", REVIEW, "--json")[1])[
        "lag"
    ]
    assert (lag["estimator"], lag["exercise"]["ramp_s"]) == ("ls", [90, 200])
    with transaction(workspace.database) as connection:
        query = "SELECT result FROM reviews WHERE recording_id = ? AND revision = ?"
        (saved,) = connection.execute(query, [table.id, table.revision]).fetchone()
    assert lag["delta_s"] == pytest.approx(json.loads(saved)["delta_s"], abs=0.1)
    assert "another recording" in cli("analyze", workspace.upload(strip), "--review", REVIEW)[2]
    assert (
        "cannot be used with --review"
        in cli("analyze", workspace.upload(table), "--review", REVIEW, "--model", "linear")[2]
    )


@pytest.fixture
def workspace_2(tmp_path):
    shutil.unpack_archive(FIXTURES / "workspace-v2.zip", tmp_path)
    return Workspace(tmp_path)


def test_version_2_opens_with_anchors_labels_channels_and_history(workspace_2):
    table, strip = workspace_2.recordings()
    assert (table.group, table.note, table.review.settings.test_s) == ("COR-HR", "山田", (20, 500))
    assert strip.review == Review.load(FIXTURES / "review-v2.json")
    assert workspace_2.ecg(strip).leads == ["II", "V5"]
    expect_the_edits_of_version_2(workspace_2.corrected_beats(strip.id, strip.review))
    assert workspace_2.step(strip.id, 1).review.settings.estimator == "ls"
    first = replace(strip, review=workspace_2.reviews(strip.id)[0])
    assert workspace_2.ecg(first).signals.shape == (7500, 3)


def test_a_version_2_cohort_opens_with_its_covariates(workspace_2):
    cohorts = Cohorts(workspace_2)
    (cohort,) = cohorts.all()
    update_profiles(cohorts, cohort)
    results = pd.read_csv(io.BytesIO(results_csv(cohorts, cohort, IN_THIS_PROCESS)))
    fit = results.set_index("method").loc["memory_fit"]
    assert (cohort.settings.adjust, fit["group"], fit["age"]) == (("age",), "COR-HR", 61)
    assert (fit["tau_exercise_s"], fit["tau_recovery_s"]) == pytest.approx((15, 25), abs=2)


def test_a_version_2_review_replays_on_its_file(workspace_2):
    path = workspace_2.upload(workspace_2.recordings()[1])
    result = qtlag.analyze(path, review=FIXTURES / "review-v2.json")
    assert result.to_dict()["provenance"]["settings"]["leads"] == ["II", "V5"]
    expect_the_edits_of_version_2(result.beats)


def expect_the_edits_of_version_2(beats):
    anchored = beats[beats["r_s"].between(10, 29)]
    assert (anchored["t_end_s"] - anchored["r_s"]).median() == pytest.approx(0.353, abs=0.004)
    assert beats.loc[3, "t_end_s"] == pytest.approx(3.044)
    assert beats.loc[6, "label"] == "ectopic"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 4}, "newer qtlag"),
        ({"edits": 7}, "is damaged"),
        ({"format": "x"}, "not a qtlag review"),
    ],
)
def test_a_review_that_cannot_be_used_says_why(change, message):
    with pytest.raises(InputError, match=message):
        Review.from_json(json.dumps(json.loads(REVIEW.read_text()) | change))


def test_edits_renew_rr_and_qt_and_leave_the_automatic_table_alone(workspace):
    strip = workspace.recordings()[1]
    automatic = workspace.automatic_beats(strip.id, strip.review)
    before, r_s = automatic.copy(), automatic["r_s"]
    removed = apply_edits(
        automatic, [Edit("remove_beat", r_s[5]), Edit("qrs_onset_s", r_s[8], r_s[8] - 0.06)]
    )
    assert removed.loc[5, "rr_s"] == pytest.approx(r_s[6] - r_s[4])
    assert removed.loc[7, "qt_s"] == pytest.approx(automatic.loc[8, "t_end_s"] - r_s[8] + 0.06)
    restored = apply_edits(removed, [Edit("add_beat", r_s[5])])
    assert restored["rr_s"][1:].to_numpy() == pytest.approx(automatic["rr_s"][1:].to_numpy())
    assert automatic.equals(before)


@pytest.mark.parametrize("version", [2, 3])
def test_an_exported_study_gives_its_results_again(version, tmp_path):
    saved = pd.read_csv(FIXTURES / f"results-v{version}.csv")
    shutil.unpack_archive(FIXTURES / f"study-v{version}.zip", tmp_path / "study")
    page = Page(tmp_path / "workspace")
    assert page.drop(tmp_path / "study") == []
    assert page.study.waiting == 0
    in_page = pd.read_csv(io.BytesIO(results_csv(page.cohorts, page.cohort, IN_THIS_PROCESS)))
    kept = ["id", "group", "method", "age", "exercise_threshold", "origin"]
    kept += list(saved.columns.intersection(["excluded_reason", "checked_by"]))
    for again in (in_page, qtlag.analyze_cohort(FIXTURES / f"study-v{version}.zip")):
        pd.testing.assert_frame_equal(again[kept], saved[kept], check_dtype=False)
        assert list(again["tau_recovery_s"]) == pytest.approx(list(saved["tau_recovery_s"]), abs=1)


def test_version_3_opens_with_its_checks_exclusions_and_given_marks(tmp_path):
    shutil.unpack_archive(FIXTURES / "workspace-v3.zip", tmp_path)
    cohorts = Cohorts(workspace := Workspace(tmp_path))
    (cohort,), (strip,) = cohorts.all(), workspace.recordings()
    first, second = cohorts.members(cohort)
    assert (first.checked_by, first.checked_blind, second.excluded_reason) == ("AB", True, "Übung")
    assert (
        cohort.settings.imposed == CohortSettings.load(FIXTURES / "cohort-settings-v3.json").imposed
    )
    assert CohortSettings.load(FIXTURES / "cohort-settings-v3.json").primary == "qt_rr_slope"
    assert strip.review == Review.load(FIXTURES / "review-v3.json")
    assert workspace.corrected_beats(strip.id, strip.review)["qt_s"].median() == pytest.approx(0.4)
