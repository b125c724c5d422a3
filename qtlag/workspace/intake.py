"""Bring files into the workspace. The upload is kept as it came, beside what was made from it."""

import shutil
import tempfile
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from qtlag.beats import origin_of
from qtlag.errors import InputError
from qtlag.formats.description import describe
from qtlag.formats.folders import entry_file, files_of
from qtlag.formats.marks import marks_digest
from qtlag.formats.options import OpenQuestion, ReadOptions
from qtlag.formats.readers.annotations import read_annotations
from qtlag.formats.writers.disk import atomic_write
from qtlag.formats.writers.wfdb import write_wfdb
from qtlag.lag.analysis import Analysis, analyze_beats
from qtlag.pipeline import marked, read_own_beats, with_marks_digest
from qtlag.progress import Progress, part_of, silent
from qtlag.recording import Recording
from qtlag.review import Review
from qtlag.workspace.files import (
    SIGNALS,
    UPLOAD,
    beats_file,
    holds_signals,
    marks_file,
    reading_key,
    save_beats,
    save_signals,
)
from qtlag.workspace.ids import new_id
from qtlag.workspace.saved import Reading, Saved
from qtlag.workspace.store import Prepared, Workspace
from qtlag.workspace.summaries import summary_of


def prepare(
    path: Path, folder: Path, review: Review, progress: Progress = silent, marks: Path | None = None
) -> Prepared:
    """Read, delineate and analyse a file, and fill `folder`. On failure the folder is removed."""
    review = with_marks_digest(review, marks)
    data, own = read_own_beats(path, review, progress)
    beats = marked(data, own, marks)
    review = replace(review.with_newest_delineation(), input_sha256=origin_of(beats).sha256)
    progress(0.85, "Measuring the lag")
    summary = summary_of(analyze_beats(review.corrected(beats, data), review.settings))
    progress(0.95, "Saving")
    entry = entry_file(path)
    try:
        (folder / UPLOAD).mkdir(parents=True)
        for file in files_of(entry):
            _copy(file, folder / UPLOAD / file.name)
        if marks:
            _copy(marks, folder / marks_file(marks_digest(marks)))
            save_beats(own, folder / beats_file(review.without_given_marks()))
        save_beats(beats, folder / beats_file(review))
        if isinstance(data, Recording):
            save_signals(data, folder / SIGNALS)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return Prepared(folder, entry.name, describe(data), review, summary)


def _copy(file: Path, to: Path) -> None:
    with file.open("rb") as source, atomic_write(to) as copy:
        shutil.copyfileobj(source, copy)


def add_file(
    workspace: Workspace, path: Path, review: Review, progress: Progress = silent, name: str = ""
) -> str:
    prepared = prepare(path, workspace.incoming(new_id()), review, progress)
    sheet = f" ({review.reading.sheet})" if review.reading.sheet else ""
    return workspace.add(prepared, name or Path(prepared.file).stem + sheet)


def add_simulated(
    workspace: Workspace, recording: Recording, name: str, progress: Progress = silent
) -> str:
    """It goes through a file like any other, so that it can be exported and analysed again."""
    with tempfile.TemporaryDirectory() as folder:
        header = Path(folder, "simulated.hea")
        write_wfdb(recording, header)
        return add_file(workspace, header, Review(), progress, name)


def delineate_again(
    workspace: Workspace, recording_id: str, review: Review, progress: Progress
) -> Review:
    """Make the automatic beat table that a review asks for, unless it is there already.

    Only the newest method can make one, so the review to save is the one that is given back.
    """
    saved, folder = workspace.get(recording_id), workspace.folder(recording_id)
    if not (folder / beats_file(review)).exists():
        review = review.with_newest_delineation()
    if not (path := folder / beats_file(review.without_given_marks())).exists():
        data, beats = read_own_beats(workspace.upload(saved), review, progress)
        signals = _keep_signals(data, folder, review) if isinstance(data, Recording) else SIGNALS
        workspace.add_reading(recording_id, review, Reading(describe(data), signals))
        save_beats(beats, path)  # last, since it is the sign that all is there
    if review.marks_sha256 and not (folder / beats_file(review)).exists():
        if not (marks := folder / marks_file(review.marks_sha256)).exists():
            raise InputError(
                "The review was made on marks that were given with the ECG. "
                "Drop their file on this recording first."
            )
        _save_marked(workspace, recording_id, review, marks)
    return review


def _save_marked(workspace: Workspace, recording_id: str, review: Review, marks: Path) -> None:
    saved, own = workspace.get(recording_id), workspace.own_beats(recording_id, review)
    data = workspace.ecg(replace(saved, review=review)) if saved.has_ecg else own
    save_beats(marked(data, own, marks), workspace.folder(recording_id) / beats_file(review))


def give_marks(workspace: Workspace, recording_id: str, marks: Path) -> Saved:
    """Make them a saved recording's marks, as a step that can be undone.

    Corrections of beats were made to the marks before, and go with those.
    """
    digest = marks_digest(marks)

    def change(saved: Saved) -> tuple[Review, Analysis]:
        review = saved.review
        if review.marks_sha256 != digest:
            review = replace(review, marks_sha256=digest, edits=())
            _save_marked(workspace, recording_id, review, marks)
            _copy(marks, workspace.folder(recording_id) / marks_file(digest))
        beats = workspace.corrected_beats(recording_id, review)
        return review, analyze_beats(beats, review.settings)

    return workspace.revise(recording_id, change)


def _keep_signals(recording: Recording, folder: Path, review: Review) -> str:
    """The name of a file with these signals. Most readings give the ones that are there."""
    for kept in sorted(folder.glob("signals*.npy")):
        if holds_signals(kept, recording):
            return kept.name
    path = folder / f"signals-{reading_key(review)}.npy"
    save_signals(recording, path)
    return path.name


@dataclass
class Leftovers:
    """What is left after many files were opened: messages for the user, and files that did not open.

    Files that ask the same question wait together.
    """

    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    questions: list[tuple[OpenQuestion, list[Path]]] = field(default_factory=list)
    refused: dict[Path, Exception] = field(default_factory=dict)

    def defer(self, path: Path, error: Exception | None) -> bool:
        """If the error is a question, let the file wait for its answer. Says whether it was."""
        if not isinstance(error, OpenQuestion):
            return False
        for asked, paths in self.questions:
            if (asked.question, asked.choices) == (error.question, error.choices):
                paths.append(path)
                return True
        self.questions.append((error, [path]))
        return True


def add_files(
    workspace: Workspace,
    paths: list[Path],
    reading: ReadOptions,
    progress: Progress = silent,
    marks: Mapping[Path, Path] | None = None,
) -> tuple[dict[Path, str], Leftovers]:
    """The id of each file that opened. One that fails, in whatever way, does not stop the others.

    `marks` has the marks that came with an ECG.
    """
    added, left, paths = {}, Leftovers(), list(paths)
    for done, path in enumerate(paths):
        try:
            added[path] = add_file(
                workspace, path, Review(reading=reading), part_of(progress, done, len(paths))
            )
        except Exception as error:
            if not left.defer(path, error):
                traceback.clear_frames(error.__traceback__)  # they hold the signals
                left.refused[path] = error
            continue
        if marks and path in marks:
            try:
                give_marks(workspace, added[path], marks[path])
                left.notes.append(
                    f"{path.name} has the marks in {marks[path].name}. Undo gives qtlag's own."
                )
            except InputError as error:
                left.problems.append(f"{error} {path.name} was opened with qtlag's own marks.")
                if not read_annotations(marks[path]):  # a beat table is a recording by itself
                    paths.append(marks[path])
            except Exception as error:
                left.refused[marks[path]] = error
    return added, left
