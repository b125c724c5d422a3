"""A job reads the files that were uploaded, and asks about those that leave something open."""

import shutil
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from dash import Dash, Input, Output, State, html, set_props

from qtlag.errors import InputError, choose
from qtlag.formats.folders import keep_only, recordings_in, unpack_archives, visible_files
from qtlag.formats.options import ReadOptions
from qtlag.formats.readers.annotations import read_annotations
from qtlag.progress import Progress
from qtlag.workspace.cohort_intake import add_folder
from qtlag.workspace.halves import pair_halves
from qtlag.workspace.intake import Leftovers, add_files, give_marks
from qtlag.workspace.pairing import holds_marks, pair_marks
from qtlag.workspace.repeats import already_saved
from qtlag.workspace.saved import Saved

from ..cohort.listing import new_cohort
from ..ids import Shell
from ..recording.actions import apply_review_file
from ..serving.jobs import Outcome
from ..serving.services import cohorts, go_to, services, workspace
from ..serving.uploads import discard
from ..widgets.job_status import start_job
from . import question
from .question import Answer, Asked, Reply, Sent


@dataclass
class Upload:
    """`target` is the id of the cohort or recording that the files are meant for, if any."""

    folder: Path
    target: str
    reading: ReadOptions
    shelf: Path | None
    """Where half a WFDB record waits for the other."""
    copies: bool
    """Whether a file that is saved already is to be added once more."""
    only: set[Path] | None
    """The files that `reading` answers for, if they asked before."""
    repeats: dict[Path, Saved] = field(default_factory=dict)
    marks: dict[Path, Path] = field(default_factory=dict)
    """By the ECG that they came with."""


def _open_recordings(upload: Upload, progress: Progress) -> tuple[Outcome, Leftovers]:
    notes = pair_halves(upload.folder, upload.shelf) if upload.shelf else []
    pairs = pair_marks(upload.folder, recordings_in(upload.folder))
    paths, upload.marks = pairs.recordings, pairs.marks
    if not paths and not notes:
        raise InputError("There is no recording among these files. Choose an ECG or a beat table.")
    unmarked = [path for path in paths if path not in pairs.marks]
    upload.repeats = {} if upload.copies else already_saved(workspace(), unmarked)
    new = [path for path in paths if path not in upload.repeats]
    added, left = add_files(workspace(), new, upload.reading, progress, pairs.marks)
    page = f"recording/{added[0]}" if len(added) == 1 else "" if added else None
    return Outcome(page, notes=(*notes, *pairs.notes, *left.notes)), left


def _add_to_cohort(upload: Upload, progress: Progress) -> tuple[Outcome, Leftovers]:
    """With no target, the files start a new cohort."""
    is_new = not upload.target
    upload.target = upload.target or new_cohort()
    left = add_folder(
        cohorts(),
        upload.target,
        upload.folder,
        upload.reading,
        services().workers,
        progress,
        only=upload.only,
    )
    return Outcome(f"cohort/{upload.target}" if is_new else None, resume=True), left


def _apply_review(upload: Upload, progress: Progress) -> tuple[Outcome, Leftovers]:
    return apply_review_file(upload.target, next(upload.folder.iterdir()), progress), Leftovers()


def _drop_on_recording(upload: Upload, progress: Progress) -> tuple[Outcome, Leftovers]:
    """One file of marks becomes the open ECG's marks. Anything else is opened as on any page."""
    files = visible_files(upload.folder)
    if not (len(files) == 1 and workspace().get(upload.target).has_ecg and holds_marks(files[0])):
        return _open_recordings(upload, progress)
    progress(0.3, "Reading the marks")
    try:
        give_marks(workspace(), upload.target, files[0])
    except InputError as error:
        if read_annotations(files[0]):
            raise
        raise InputError(
            f"{error} To open the table by itself, drop it on the first page."
        ) from None
    note = (
        f"This recording has the marks in {files[0].name}. "
        "Undo brings back the marks before, with their corrections."
    )
    return Outcome(notes=(note,)), Leftovers()


_PURPOSES = {
    "recording": _drop_on_recording,
    "recordings": _open_recordings,
    "cohort": _add_to_cohort,
    "review": _apply_review,
}


def _take_in(sent: Sent, reading: ReadOptions, progress: Progress) -> Outcome:
    """The files are deleted afterwards, but for those that wait for an answer."""
    purpose, _, target = sent["purpose"].partition("/")
    shelf = workspace().incoming(sent["shelf"]) if "shelf" in sent else None
    folder = workspace().incoming(sent["batch"])
    only = {folder / name for name in sent["only"]} if "only" in sent else None
    upload = Upload(folder, target, reading, shelf, sent.get("copies", False), only)
    waiting: list[Path] = []
    try:
        progress(0.0, "Opening")
        unpack_archives(upload.folder)
        outcome, left = choose(_PURPOSES, purpose, "purpose")(upload, progress)
        waiting = [*left.waiting, *upload.repeats]
    finally:
        if not waiting:
            shutil.rmtree(upload.folder, ignore_errors=True)
        elif (
            purpose != "cohort"
        ):  # there a file's id depends on its manifest and on the other files
            keep_only(
                upload.folder, [*waiting, *(upload.marks.get(path, path) for path in waiting)]
            )
    outcome = replace(outcome, problems=tuple(left.problems))
    if not waiting:
        return outcome
    again = Sent(batch=sent["batch"], purpose=f"{purpose}/{upload.target}", copies=upload.copies)
    again["only"] = [path.relative_to(folder).as_posix() for path in waiting]
    unclear = question.unclear(left.question, left.waiting, reading) if left.question else None
    repeats = [question.repeat(path, saved) for path, saved in upload.repeats.items()]
    return replace(outcome, question=Asked(sent=again, unclear=unclear, repeats=repeats))


def register(app: Dash) -> None:
    @app.callback(Input(Shell.UPLOADED, "data"), prevent_initial_call=True)
    def uploaded(sent: Sent) -> None:
        start_job(partial(_take_in, sent, ReadOptions()))

    @app.callback(
        Output(question.Id.DIALOG, "children"),
        Input(Shell.QUESTION, "data"),
        prevent_initial_call=True,
    )
    def ask(asked: Asked | None) -> html.Div | None:
        return question.dialog(asked) if asked else None

    @app.callback(
        Input(question.Id.REPLY, "data"),
        State(question.Id.ANSWER, "value", allow_optional=True),
        State(Shell.QUESTION, "data"),
        prevent_initial_call=True,
    )
    def reply(pressed: Reply, answer: Answer, asked: Asked) -> None:
        sent = asked["sent"]
        if not pressed.get("go"):
            discard(sent["batch"])
        elif asked["unclear"]:
            start_job(partial(_take_in, sent, question.answered(asked["unclear"], answer)))
        else:
            start_job(partial(_take_in, sent | {"copies": True}, ReadOptions()))
        if "open" in pressed:
            go_to(f"recording/{pressed['open']}")
        set_props(Shell.QUESTION, {"data": None})
