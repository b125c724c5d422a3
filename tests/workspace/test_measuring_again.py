"""A saved recording keeps its marks and signals until it is measured again, and after an undo."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import qtlag
from qtlag.beats import FLAGS, OTHER_T_END
from qtlag.formats.writers.csv import beats_csv
from qtlag.formats.writers.wfdb import write_wfdb
from qtlag.lag.analysis import analyze_beats
from qtlag.progress import silent
from qtlag.review import Review
from qtlag.review.edits import Edit, anchor
from qtlag.workspace.files import load_beats, save_beats
from qtlag.workspace.intake import add_file, delineate_again
from qtlag.workspace.store import Workspace
from tests.conftest import FIXTURES


def revise(workspace, recording_id, change):
    def revised(saved):
        review = delineate_again(workspace, saved.id, change(saved.review), silent)
        return review, analyze_beats(workspace.corrected_beats(saved.id, review), review.settings)

    return workspace.revise(recording_id, revised)


@pytest.fixture
def old(tmp_path):
    shutil.unpack_archive(FIXTURES / "workspace-v1.zip", tmp_path)
    return Workspace(tmp_path)


@pytest.fixture
def new(tmp_path, short_test):
    signals = short_test[0].signals[:, :3]
    write_wfdb(qtlag.Recording(signals, 250, ["I", "II", "V1"]), tmp_path / "test.hea")
    workspace = Workspace(tmp_path / "workspace")
    return workspace, add_file(workspace, tmp_path / "test.hea", Review())


def test_old_marks_stay_until_asked_and_come_back_with_undo(old):
    table, strip = old.recordings()
    assert (table.measured_by_older_method, strip.measured_by_older_method) == (False, True)
    files = {path: path.read_bytes() for path in old.folder(strip.id).glob("*.np?")}
    marks = old.corrected_beats(strip.id, strip.review)

    edited = revise(old, strip.id, lambda review: review.with_settings(estimator="ls"))
    assert edited.measured_by_older_method
    assert old.corrected_beats(strip.id, edited.review).equals(marks)

    again = revise(old, strip.id, Review.with_newest_delineation)
    assert not again.measured_by_older_method
    assert old.corrected_beats(strip.id, again.review).loc[3, "t_end_s"] == 3.583  # set by hand
    assert len(list(old.folder(strip.id).glob("signals*"))) == 1

    undone = old.step(strip.id, -1)
    assert undone.measured_by_older_method
    assert old.corrected_beats(strip.id, undone.review).equals(marks)
    assert all(path.read_bytes() == content for path, content in files.items())


def test_marks_of_the_second_delineation_offer_to_be_measured_again(tmp_path):
    shutil.unpack_archive(FIXTURES / "workspace-v2.zip", tmp_path)
    workspace = Workspace(tmp_path)
    saved = next(
        s for s in workspace.recordings() if s.has_ecg and s.review.delineation_version == 2
    )
    assert saved.measured_by_older_method
    assert not revise(workspace, saved.id, Review.with_newest_delineation).measured_by_older_method


def test_optional_columns_outlast_storage_edits_and_csv(beats, tmp_path):
    rows, r_s = np.arange(len(beats)), beats["r_s"]
    optional = {flag: (rows // 100 == i + 1) * 1.0 for i, flag in enumerate(FLAGS)}
    optional[OTHER_T_END] = np.where(rows < 50, r_s + 0.5, np.nan)
    save_beats(beats.assign(**optional), tmp_path / "beats.npz")
    edits = [
        Edit(kind, r_s[100 * i + 150])
        for i in range(len(FLAGS))
        for kind in ("remove_beat", "add_beat")
    ]
    edited = Review(edits=tuple(edits)).corrected(load_beats(tmp_path / "beats.npz"))
    (tmp_path / "beats.csv").write_text(beats_csv(edited))
    again = qtlag.read(tmp_path / "beats.csv")
    for name, values in optional.items():
        assert again[name].to_numpy() == pytest.approx(values, nan_ok=True), name


def test_leads_chosen_among_old_channels_keep_their_meaning(old):
    strip = old.recordings()[1]
    chosen = revise(old, strip.id, lambda review: replace(review, leads=(1,)))
    assert chosen.review.version_1_leads == tuple(strip.facts.leads)
    assert not chosen.measured_by_older_method


def test_an_old_summary_is_renewed_from_the_saved_marks(old):
    table = old.recordings()[0]
    assert table.summary is None
    old.renew_summary(table)
    renewed = old.get(table.id)
    (tmp := old.root / "review.json").write_text(table.review.to_json())
    fit = qtlag.analyze(old.upload(table), review=tmp).to_dict()["memory_fit"]
    assert renewed.summary.measures["tau_overall_s"].value == pytest.approx(fit["overall"]["tau_s"])
    assert (renewed.review, renewed.revision, renewed.can_redo) == (
        table.review,
        table.revision,
        True,
    )


def test_another_pick_of_channels_has_its_own_signals(new):
    workspace, recording_id = new
    first = workspace.ecg(workspace.get(recording_id))
    picked = revise(workspace, recording_id, lambda review: review.with_channels([2, 0]))
    assert picked.facts.leads == ["I", "V1"]
    assert np.array_equal(workspace.ecg(picked).signals, first.signals[:, [0, 2]])
    assert workspace.ecg(workspace.step(recording_id, -1)).leads == ["I", "II", "V1"]


def test_an_exported_review_replays_the_saved_result(new, tmp_path, cli):
    workspace, recording_id = new
    automatic = workspace.corrected_beats(recording_id, Review())
    r_s = automatic["r_s"][300]
    for edit in (anchor(200, 0.3, (150, 250)), Edit("t_end_s", r_s, r_s + 0.38)):
        saved = revise(workspace, recording_id, lambda review, e=edit: review.with_edit(e))
    path, review = tmp_path / "test.hea", tmp_path / "review.json"
    review.write_text(saved.review.to_json())
    beats, replayed = (
        workspace.corrected_beats(saved.id, saved.review),
        qtlag.analyze(path, review=review),
    )
    assert replayed.beats["qt_s"].to_numpy() == pytest.approx(beats["qt_s"], abs=1e-5, nan_ok=True)
    assert replayed.memory_lag("overall").tau_s == pytest.approx(
        saved.summary.measures["tau_overall_s"].value, abs=0.05
    )
    for command in ("analyze", "variability"):
        assert cli(command, path, "--review", review)[0] == 0

    assert cli("beats", path, "--review", review, "-o", tmp_path / "beats.csv")[0] == 0
    from_table = qtlag.analyze(tmp_path / "beats.csv")
    assert from_table.exercise.tau_s == pytest.approx(replayed.exercise.tau_s, abs=0.2)
    assert from_table.memory_lag("overall").tau_s == pytest.approx(
        saved.summary.measures["tau_overall_s"].value, abs=0.2
    )

    with pytest.raises(qtlag.InputError, match="either the review or other options"):
        qtlag.analyze(path, "ls", review=review)
    with pytest.raises(qtlag.InputError, match="belongs to a file"):
        qtlag.analyze(automatic, review=review)
