"""Marks that come with an ECG, against the cardiologists' marks as `wfdb` reads them."""

import hashlib
import io
import re
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wfdb

import qtlag
from qtlag.cohort.batch import run_batch
from qtlag.cohort.plan import planned
from qtlag.cohort.workers import IN_THIS_PROCESS
from qtlag.formats.folders import recordings_in
from qtlag.formats.options import ReadOptions
from qtlag.formats.writers.annotations import annotation_bytes
from qtlag.formats.writers.csv import beats_csv
from qtlag.progress import silent
from qtlag.report.case import Case
from qtlag.report.exports import EXPORTS
from qtlag.report.summary import summary
from qtlag.review import Review
from qtlag.review.edits import Edit
from qtlag.workspace.cohort_exports import study_zip
from qtlag.workspace.cohort_intake import add_folder
from qtlag.workspace.cohorts import Cohorts
from qtlag.workspace.intake import add_file, delineate_again, give_marks
from qtlag.workspace.pairing import pair_marks
from qtlag.workspace.store import Workspace
from tests.lag.cached import analysed


def cardiologists(record, ending):
    """QRS onset and T end in seconds, of each beat that has both."""
    marks = wfdb.rdann(str(record), ending)
    symbols, times_s = "".join(marks.symbol), marks.sample / marks.fs
    return np.array(
        [times_s[[m.start(), m.end() - 1]] for m in re.finditer(r"\(N\)\(?t+\)", symbols)]
    )


def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def copied(folder, source, *names):
    folder.mkdir(exist_ok=True)
    for name in names:
        shutil.copy(source / name, folder)
    return folder


@pytest.mark.parametrize(
    ("record", "ending"), [("qtdb/sel100", "q1c"), ("qtdb/sel103", "q2c"), ("ludb/1", "ii")]
)
def test_the_cardiologists_marks_are_the_only_marks(data, record, ending):
    beats = qtlag.analyze(data / f"{record}.hea", marks=data / f"{record}.{ending}").beats
    truth, marked = cardiologists(data / record, ending), beats.dropna(subset="qt_s")
    np.testing.assert_allclose(marked[["qrs_onset_s", "t_end_s"]], truth)
    np.testing.assert_allclose(marked["qt_s"], truth[:, 1] - truth[:, 0])
    assert len(beats) == len(qtlag.delineate(qtlag.read(data / f"{record}.hea"))) > len(marked)


def test_exported_marks_give_the_same_lag(data, tmp_path):
    ecg = qtlag.read(data / "stdb/302.hea")
    own = analysed("stdb/302.hea")
    (tmp_path / "a.csv").write_text(beats_csv(own.beats))
    (tmp_path / "a.qtlag").write_bytes(annotation_bytes(own.beats, ecg))
    table, annotations = (qtlag.analyze(ecg, marks=tmp_path / n) for n in ("a.csv", "a.qtlag"))
    pd.testing.assert_frame_equal(table.measures(), own.measures())
    lags = [a.measures().set_index("measure")["value"]["tau_overall_s"] for a in (own, annotations)]
    assert lags[1] == pytest.approx(lags[0], abs=1)
    np.testing.assert_allclose(annotations.beats["t_end_s"], own.beats["t_end_s"], atol=1 / ecg.fs)


def test_a_table_of_qt_alone_is_drawn_from_the_qrs_onset(data, tmp_path):
    r_s = wfdb.rdann(str(data / "stdb/302"), "atr").sample[:200] / 360
    pd.DataFrame({"time_s": r_s, "qt_ms": 400}).to_csv(tmp_path / "a.csv", index=False)
    beats = qtlag.analyze(data / "stdb/302.hea", marks=tmp_path / "a.csv").beats
    np.testing.assert_allclose((beats["t_end_s"] - beats["qrs_onset_s"])[:200], 0.4)
    assert beats["qt_s"].count() == 200


def test_marks_that_do_not_fit_are_refused_with_the_cause(data, tmp_path):
    ecg, q1c = qtlag.read(data / "qtdb/sel100.hea"), data / "qtdb/sel100.q1c"
    for other, marks, cause in [
        (ecg, data / "qtdb/sel103.q1c", "another record"),
        (qtlag.Recording(np.repeat(ecg.signals, 2, axis=0), 500), q1c, "at 250 Hz"),
        (qtlag.Recording(ecg.signals[: 610 * 250], 250), q1c, "beyond the ECG's end"),
        (ecg, data / "stdb/302.atr", "gives no QT"),
        (ecg, data / "qtdb/sel100.hea", "is an ECG"),
        (ecg, tmp_path / "absent.q1c", "cannot be read"),
    ]:
        with pytest.raises(qtlag.InputError, match=cause):
            qtlag.analyze(other, marks=marks)
    with pytest.raises(qtlag.InputError, match="give the ECG too"):
        qtlag.analyze(q1c)


def test_a_review_is_replayed_only_on_its_marks_and_exports_name_them(data, tmp_path):
    record, marks = data / "qtdb/sel100.hea", tmp_path / "Jane Roe.q1c"
    shutil.copy(data / "qtdb/sel100.q1c", marks)
    workspace = Workspace(tmp_path / "workspace")
    saved = give_marks(workspace, add_file(workspace, record, Review()), marks)
    assert workspace.own_beats(saved.id, saved.review)["qt_s"].count() > 1000
    other_leads = delineate_again(workspace, saved.id, replace(saved.review, leads=(0,)), silent)
    assert workspace.automatic_beats(saved.id, other_leads)["qt_s"].count() == 30
    first = workspace.automatic_beats(saved.id, saved.review).dropna(subset="qt_s").iloc[0]
    review = saved.review.with_edit(Edit("t_end_s", first["r_s"], first["t_end_s"] - 0.02))
    (file := tmp_path / "review.json").write_text(review.to_json())
    result = qtlag.analyze(record, marks=marks, review=file)
    assert result.beats["qt_s"].dropna().iloc[0] == pytest.approx(first["qt_s"] - 0.02)
    for wrong, cause in ((None, "Give their file too"), (data / "qtdb/sel100.q2c", "other marks")):
        with pytest.raises(qtlag.InputError, match=cause):
            qtlag.analyze(record, marks=wrong, review=file)
    case = Case("sel100", review, result, qtlag.read(record))
    made = [export.make(case) for name, export in EXPORTS.items() if name != "report.pdf"]
    for content in (*made, summary(result).encode()):
        assert digest(marks).encode() in content
        assert b"Roe" not in content


def test_only_marks_of_waves_are_paired_with_a_dropped_ecg(data, tmp_path):
    copied(tmp_path, data / "stdb", "302.hea", "302.dat", "302.atr")
    for name, endings in (("sel100", ("q1c", "q2c")), ("sel103", ("q1c",))):
        copied(tmp_path, data / "qtdb", *(f"{name}.{e}" for e in ("hea", "dat", *endings)))
    pairs = pair_marks(tmp_path, recordings_in(tmp_path))
    assert [path.stem for path in pairs.recordings] == ["302", "sel100", "sel103"]
    assert pairs.marks == {tmp_path / "sel103.hea": tmp_path / "sel103.q1c"}
    assert "sel100.q1c, sel100.q2c" in pairs.notes[0]


def batch(source, output):
    with planned(source, {}) as plan:
        tally = run_batch(plan, output, IN_THIS_PROCESS)
    return tally.analysed, pd.read_csv(output).iloc[0]


def test_a_manifest_gives_marks_to_a_batch_a_cohort_and_its_exported_study(data, tmp_path):
    folder = copied(tmp_path / "in", data / "qtdb", "sel100.hea", "sel100.dat", "sel100.q1c")
    manifest, marks, output = folder / "manifest.csv", folder / "sel100.q1c", tmp_path / "out.csv"
    manifest.write_text("id,path,group\na,sel100.hea,x\n")
    assert pd.isna(batch(manifest, output)[1]["marks"])
    manifest.write_text("id,path,group,marks\na,sel100.hea,x,sel100.q1c\n")
    assert [batch(manifest, output)[0] for _ in range(2)] == [1, 0]
    shutil.copy(data / "qtdb/sel100.q2c", marks)
    analysed, row = batch(manifest, output)
    assert analysed == 1
    assert digest(marks) in row["marks"]

    cohorts = Cohorts(Workspace(tmp_path / "workspace"))
    for turn in range(2):  # from the files, and then from the study that those gave
        cohort_id = cohorts.create(str(turn))
        assert not add_folder(cohorts, cohort_id, folder, ReadOptions(), IN_THIS_PROCESS).problems
        folder = tmp_path / str(turn)
        zipfile.ZipFile(io.BytesIO(study_zip(cohorts, cohorts.get(cohort_id)))).extractall(folder)
        again = batch(folder / "manifest.csv", tmp_path / f"{turn}.csv")[1]
        assert again[["marks", "beats_sha256"]].tolist() == row[["marks", "beats_sha256"]].tolist()
