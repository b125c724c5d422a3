"""A job reads the files that were uploaded, and asks about those that leave something open."""

from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NotRequired, TypedDict

from dash import Dash, Input, Output, State, html
from dash.exceptions import PreventUpdate

from qtlag.errors import InputError, choose
from qtlag.formats.folders import parts_of, recordings_in, unpack_archives, visible_files
from qtlag.formats.options import ReadOptions
from qtlag.formats.readers.annotations import read_annotations
from qtlag.phrases import first_few
from qtlag.progress import Progress
from qtlag.workspace import waiting
from qtlag.workspace.cohort_intake import add_folder
from qtlag.workspace.halves import pair_halves
from qtlag.workspace.ids import new_id
from qtlag.workspace.intake import Leftovers, add_files, give_marks
from qtlag.workspace.pairing import holds_marks, pair_marks
from qtlag.workspace.repeats import already_saved
from qtlag.workspace.saved import Saved
from qtlag.workspace.waiting import Question

from ..cohort.listing import new_cohort
from ..ids import Shell
from ..recording.actions import apply_review_file
from ..serving.failures import explain
from ..serving.jobs import JobResult
from ..serving.services import cohorts, go_to, services, workspace
from ..widgets.job_status import start_job
from ..widgets.notice import notify
from . import question
from .question import Answer, Pressed


class Sent(TypedDict):
    """Some uploaded files, as assets/upload.js announces them."""

    batch: str
    purpose: str
    shelf: NotRequired[str]
    """The id of the folder in which this tab keeps half a WFDB record until the other half comes."""


@dataclass
class Upload:
    """`target` is the id of the cohort or recording that the files are meant for, if any."""

    folder: Path
    purpose: str
    target: str
    reading: ReadOptions = field(default_factory=ReadOptions)
    shelf: Path | None = None
    """Where half a WFDB record waits for the other."""
    copies: bool = False
    """Whether a file that is saved already is to be added once more."""
    only: list[Path] | None = None
    """The files about which a question was asked, when `reading` holds its answer."""
    repeats: dict[Path, Saved] = field(default_factory=dict)
    marks: dict[Path, Path] = field(default_factory=dict)
    """For each ECG, the file of marks that came with it."""


def _sort_files(upload: Upload) -> tuple[list[Path], list[str]]:
    """The recordings, and what became of the other files."""
    notes = pair_halves(upload.folder, upload.shelf) if upload.shelf else []
    pairs = pair_marks(upload.folder, recordings_in(upload.folder))
    upload.marks = pairs.marks
    used = {part for path in (*pairs.recordings, *pairs.marks.values()) for part in parts_of(path)}
    if unused := [path.name for path in visible_files(upload.folder) if path not in used]:
        if not pairs.recordings and not notes:
            raise InputError(
                f"There is no recording among these files: {first_few(unused)}. "
                "Choose an ECG or a beat table."
            )
        notes.append(f"Skipped, as not a recording: {first_few(unused)}.")
    return pairs.recordings, [*notes, *pairs.notes]


def _open_recordings(upload: Upload, progress: Progress) -> tuple[JobResult, Leftovers]:
    paths, notes = (upload.only, []) if upload.only else _sort_files(upload)
    if not upload.copies:
        unmarked = [path for path in paths if path not in upload.marks]
        upload.repeats = already_saved(workspace(), unmarked, upload.reading.sheet)
    new = [path for path in paths if path not in upload.repeats]
    added, left = add_files(workspace(), new, upload.reading, progress, upload.marks)
    if added and len(paths) > 1:
        notes.insert(0, f"Opened: {first_few([path.name for path in added])}.")
    ids = list(added.values())
    page = f"recording/{ids[0]}" if len(ids) == 1 else "" if ids else None
    return JobResult(page, notes=(*notes, *left.notes)), left


def _add_to_cohort(upload: Upload, progress: Progress) -> tuple[JobResult, Leftovers]:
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
    return JobResult(f"cohort/{upload.target}" if is_new else None, resume=True), left


def _apply_review(upload: Upload, progress: Progress) -> tuple[JobResult, Leftovers]:
    return apply_review_file(upload.target, next(upload.folder.iterdir()), progress), Leftovers()


def _drop_on_recording(upload: Upload, progress: Progress) -> tuple[JobResult, Leftovers]:
    """One file of marks becomes the open ECG's marks. Anything else is opened as on any page."""
    files = visible_files(upload.folder)
    alone = len(files) == 1 and not upload.only
    if not (alone and holds_marks(files[0]) and workspace().get(upload.target).has_ecg):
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
    return JobResult(notes=(note,)), Leftovers()


_PURPOSES = {
    "recording": _drop_on_recording,
    "recordings": _open_recordings,
    "cohort": _add_to_cohort,
    "review": _apply_review,
}


def _refusal(path: Path, error: Exception) -> str:
    reason = explain(error)
    if not isinstance(error, InputError | OSError | MemoryError):
        reason = "qtlag failed on this file, and did not open it. The server's log shows where."
    return reason if path.name in reason else f"{path.name}: {reason}"


def _question_on(upload: Upload, paths: list[Path]) -> Question:
    def within(path: Path) -> str:
        return path.relative_to(upload.folder).as_posix()

    return Question(
        batch=upload.folder.name,
        purpose=f"{upload.purpose}/{upload.target}",
        files=list(map(within, paths)),
        reading=asdict(upload.reading),
        marks={within(path): within(upload.marks[path]) for path in paths if path in upload.marks},
        copies=upload.copies,
    )


def _work_on(upload: Upload, progress: Progress) -> tuple[JobResult, Leftovers]:
    """Each file is opened, refused with its reason, or left with a question."""
    outcome, left = choose(_PURPOSES, upload.purpose, "purpose")(upload, progress)
    if upload.repeats:
        saved_as = [
            {"id": saved.id, "name": saved.name, "added": f"{saved.added[:10]} (UTC)"}
            for saved in upload.repeats.values()
        ]
        waiting.ask(
            workspace(), replace(_question_on(upload, [*upload.repeats]), saved_as=saved_as)
        )
    for unclear, paths in reversed(left.questions):
        asked = replace(
            _question_on(upload, paths),
            text=unclear.question,
            option=unclear.option,
            choices=unclear.choices,
            preview=unclear.preview,
        )
        waiting.ask(workspace(), asked)
    refusals = [_refusal(path, error) for path, error in left.refused.items()]
    return replace(outcome, problems=(*refusals, *left.problems)), left


def take_in(sent: Sent, progress: Progress) -> JobResult:
    """The files are deleted afterwards, but for those that wait for an answer."""
    purpose, _, target = sent["purpose"].partition("/")
    shelf = workspace().incoming(sent["shelf"]) if "shelf" in sent else None
    upload = Upload(workspace().incoming(sent["batch"]), purpose, target, shelf=shelf)
    damaged: list[str] = []
    try:
        progress(0.0, "Opening")
        damaged = unpack_archives(upload.folder)
        outcome = _work_on(upload, progress)[0] if visible_files(upload.folder) else JobResult()
    except InputError as error:
        outcome = JobResult(problems=(str(error),))
    finally:
        waiting.tidy(upload.folder)
    return replace(outcome, problems=(*damaged, *outcome.problems))


def take_answer(asked: Question, reading: ReadOptions, progress: Progress) -> JobResult:
    """If a file is refused under this answer, the question is asked again: the answer may be wrong."""
    purpose, _, target = asked.purpose.partition("/")
    folder = workspace().incoming(asked.batch)
    upload = Upload(
        folder,
        purpose,
        target,
        reading,
        copies=asked.copies or not asked.option,
        only=[folder / name for name in asked.files],
        marks={folder / ecg: folder / marks for ecg, marks in asked.marks.items()},
    )
    with waiting.answering(workspace(), asked):
        outcome, left = _work_on(upload, progress)
        if asked.option and (again := [f for f in asked.files if folder / f in left.refused]):
            waiting.ask(workspace(), replace(asked, files=again, id=new_id()))
    return outcome


def _act_on(pressed: Pressed, answer: Answer, asked: Question) -> None:
    if pressed.get("go"):
        try:
            start_job(partial(take_answer, asked, question.answered(asked, answer)))
        except InputError:
            waiting.reopen(workspace(), asked)
            raise
        return
    waiting.close(workspace(), asked)
    if "open" in pressed:
        go_to(f"recording/{pressed['open']}")
    elif asked.option:
        notify([f"Not opened, for lack of an answer: {first_few(asked.names)}."], "done")


def register(app: Dash) -> None:
    @app.callback(Input(Shell.UPLOADED, "data"), prevent_initial_call=True)
    def uploaded(sent: Sent) -> None:
        start_job(partial(take_in, sent))

    @app.callback(
        Output(question.Id.DIALOG, "children"),
        Output(Shell.QUESTION, "data"),
        Input(Shell.REFRESH, "data"),
        Input(question.Id.REPLIED, "data"),
        State(Shell.QUESTION, "data"),
    )
    def ask(_job: object, _reply: object, shown: str | None) -> tuple[html.Div | None, str | None]:
        """When the page is loaded, and after each job and each reply.

        A question that is on the page already is left alone, with whatever has been typed into it.
        """
        questions = waiting.open_questions(workspace())
        newest = questions[0].id if questions else None
        if newest == shown:
            raise PreventUpdate
        return question.dialog(questions[0], questions[1:]) if questions else None, newest

    @app.callback(
        Output(question.Id.REPLIED, "data"),
        Input(question.Id.REPLY, "data"),
        State(question.Id.ANSWER, "value", allow_optional=True),
        State(Shell.QUESTION, "data"),
        prevent_initial_call=True,
    )
    def reply(pressed: Pressed, answer: Answer, shown: str) -> Pressed:
        try:
            _act_on(pressed, answer, waiting.take(workspace(), shown))
        except InputError as error:
            notify([str(error)])
        return pressed
