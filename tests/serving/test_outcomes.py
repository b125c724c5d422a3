"""Every chosen file gets an outcome, and one file's trouble never touches another's."""

import errno
import gzip
import io
import zipfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from components.recording.actions import remeasure
from components.recording.leads import file_summary
from components.recording.rate import with_rate
from components.server import create_server
from components.serving.deployment import Deployment
from components.serving.jobs import Cancelled
from components.shell import opening, question
from components.widgets.notice import notice
from qtlag import InputError, analyze, read
from qtlag.progress import silent
from qtlag.report.change import _same_recording
from qtlag.workspace import intake, waiting
from qtlag.workspace.ids import new_id
from qtlag.workspace.store import Workspace


class Desk:
    """Chooses files and answers questions, with each job run to its end."""

    def __init__(self, root):
        self.server, self.workspace = create_server(Deployment(data_dir=root)), Workspace(root)
        self.client = self.server.test_client()

    def restarted(self):
        self.server.extensions["qtlag.claim"].close()
        return Desk(self.workspace.root)

    @contextmanager
    def request(self):
        with self.server.test_request_context(environ_base=self.client.environ_base):
            assert self.server.preprocess_request() is None
            yield

    def choose(self, files):
        batch = new_id()
        for name, content in files.items():
            assert self.client.put(f"/uploads/{batch}?name={name}", data=content).status_code == 204
        with self.request():
            return opening.take_in({"batch": batch, "purpose": "recordings"}, silent)

    def answer(self, answer, progress=silent):
        asked = waiting.take(self.workspace, waiting.open_questions(self.workspace)[0].id)
        with self.request():
            return opening.take_answer(asked, question.answered(asked, answer), progress)

    @property
    def asking(self):
        return [(asked.option, asked.names) for asked in waiting.open_questions(self.workspace)]

    @property
    def saved(self):
        return sorted(saved.name for saved in self.workspace.recordings())


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path / "data")


@pytest.fixture
def table(beats):
    return beats[:300].to_csv().encode()


@pytest.fixture
def bare(short_test):
    """A minute at 250 Hz, which does not say so."""
    return pd.DataFrame({"II": short_test[0].signals[:15000, 1]}).to_csv(index=False).encode()


@pytest.fixture
def workbook(beats):
    table = beats[["rr_s", "qt_s"]][:300]
    with pd.ExcelWriter(book := io.BytesIO()) as writer:
        table.to_excel(writer, sheet_name="before", index=False)
        (table * 1.05).to_excel(writer, sheet_name="after", index=False)
    return book.getvalue()


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize("damage", ["cut off", "second member", "empty", "gzip"])
def test_a_damaged_archive_is_refused_alone(desk, table, damage):
    whole = zipped({"first.csv": table, "second.csv": b"intact"})
    bad = {
        "cut off": whole[:-40],
        "second member": whole.replace(b"intact", b"broken"),
        "empty": zipped({}),
        "gzip": gzip.compress(table)[:-40],
    }[damage]
    outcome = desk.choose({"bad.zip": bad, "good.csv": table, "z.zip": zipped({"z.csv": table})})
    assert desk.saved == ["good", "z"]
    assert [problem.split()[0] for problem in outcome.problems] == ["bad.zip"]
    assert outcome.notes == ("Opened: good.csv, z.csv.",)


def test_an_unexpected_failure_names_its_file_and_spares_the_rest(desk, table, monkeypatch):
    usual = intake.read_own_beats
    monkeypatch.setattr(
        intake,
        "read_own_beats",
        lambda path, *rest: usual(path, *rest) if path.stem != "b" else 1 / 0,
    )
    [problem] = desk.choose({f"{name}.csv": table for name in "abc"}).problems
    assert problem.startswith("b.csv: qtlag failed on this file")
    assert desk.saved == ["a", "c"]


def test_paperwork_is_named_and_a_table_called_records_opens(desk, table):
    outcome = desk.choose({"records.csv": table, "RECORDS": b"100\n", "README.md": b"Hello"})
    assert desk.saved == ["records"]
    assert outcome.notes == ("Skipped, as not a recording: README.md, RECORDS.",)


def test_a_question_outlasts_other_files_and_a_restart(desk, bare, table):
    desk.choose({"bare.csv": bare})
    desk.choose({"other.csv": table})
    [asked] = waiting.open_questions(desk.workspace)
    waiting.take(desk.workspace, asked.id)  # the server stops while it works on the answer
    with pytest.raises(InputError, match="no longer waits"):
        waiting.take(desk.workspace, asked.id)
    desk = desk.restarted()
    assert desk.asking == [("fs", ["bare.csv"])]
    assert desk.answer(250).problems == ()
    assert desk.saved == ["bare", "other"]
    assert list((desk.workspace.root / "incoming").iterdir()) == []


def test_each_question_of_one_upload_is_asked(desk, bare, table, workbook):
    desk.choose({"old.csv": table})
    desk.choose({"bare.csv": bare, "book.xlsx": workbook, "again.csv": table})
    answers = {"fs": 250, "sheet": "after", "": None}
    assert sorted(option for option, _ in desk.asking) == sorted(answers)
    for _ in answers:
        assert desk.answer(answers[desk.asking[0][0]]).problems == ()
    assert (desk.saved, desk.asking) == (["again", "bare", "book (after)", "old"], [])


def test_a_refused_or_cancelled_answer_is_asked_again(desk, bare):
    def cancel(*_):
        raise Cancelled

    desk.choose({"bare.csv": bare})
    assert "bare.csv" in desk.answer(2).problems[0]
    with pytest.raises(Cancelled):
        desk.answer(250, cancel)
    assert desk.asking == [("fs", ["bare.csv"])]


def test_each_sheet_of_a_workbook_is_a_recording_of_its_own(desk, workbook):
    for sheet in ("before", "after", "after"):
        desk.choose({"book.xlsx": workbook})
        desk.answer(sheet)
    assert desk.saved == ["book (after)", "book (before)"]
    [repeat] = waiting.open_questions(desk.workspace)
    assert repeat.saved_as[0]["name"] == "book (after)"


def test_a_typed_rate_is_shown_and_can_be_changed(desk, bare, short_test):
    desk.choose({"bare.csv": bare})
    desk.answer(300)
    [saved] = desk.workspace.recordings()
    assert "typed rate: 300 Hz" in file_summary(saved)
    with desk.request():
        remeasure(saved.id, lambda review: with_rate(review, 250), silent)
    saved = desk.workspace.get(saved.id)
    assert "typed rate: 250 Hz" in file_summary(saved)
    found = desk.workspace.corrected_beats(saved.id, saved.review)
    true = short_test[1].query("r_s < 60")
    assert np.nanmedian(found["rr_s"]) == pytest.approx(np.nanmedian(true["rr_s"]), rel=0.02)
    assert desk.workspace.step(saved.id, -1).facts.fs == 300


@pytest.mark.parametrize(
    ("code", "cause"),
    [(errno.EROFS, "read-only"), (errno.EACCES, "read-only"), (errno.ENOSPC, "disk is full")],
)
def test_a_failed_upload_names_the_data_folder(desk, monkeypatch, code, cause):
    def refuse(*_, **__):
        raise OSError(code, "refused")

    monkeypatch.setattr(Path, "mkdir", refuse)
    told = desk.client.put(f"/uploads/{new_id()}?name=a.csv", data=b"1").text
    assert all(words in told for words in ("a.csv", "data folder", cause))


def test_a_refused_upload_leaves_the_others_of_its_batch(desk):
    address = f"/uploads/{(batch := new_id())}?name=a.csv"
    assert [desk.client.put(address, data=d).status_code for d in (b"1", b"2")] == [204, 400]
    assert (desk.workspace.incoming(batch) / "a.csv").read_bytes() == b"1"


def test_a_notice_holds_every_refusal():
    refusals = [f"file-{i}.csv is empty." for i in range(20)]
    assert all(refusal in str(notice(refusals).to_plotly_json()) for refusal in refusals)


@pytest.mark.parametrize(("sheet", "same"), [("before", True), ("after", False)])
def test_two_sheets_are_not_called_the_same_recording(workbook, tmp_path, sheet, same):
    (path := tmp_path / "book.xlsx").write_bytes(workbook)
    one, other = (analyze(read(path, sheet=name)) for name in ("before", sheet))
    assert _same_recording(one, other) == same
