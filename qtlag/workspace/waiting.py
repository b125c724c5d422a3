"""Uploads that wait for an answer. Each question lies beside its files, and so outlasts a restart."""

import json
import shutil
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from qtlag.errors import InputError
from qtlag.formats.folders import keep_only
from qtlag.formats.writers.disk import atomic_write
from qtlag.workspace.ids import checked_id, new_id
from qtlag.workspace.store import Workspace

_FORMAT_VERSION = 1
_OPEN, _ANSWERED = ".open", ".answered"
_lock = threading.Lock()
"""Two questions about one upload may be answered at once."""


@dataclass(frozen=True)
class Question:
    """What is asked about some `files`, which go by their paths within the upload `batch`.

    With an `option`, it is an `OpenQuestion`. Without one, the files are saved already.
    """

    batch: str
    purpose: str
    """Where the files were dropped. It starts with "cohort" if they are to join one."""
    files: list[str]
    reading: dict[str, Any]
    """The answers so far, as `ReadOptions`."""
    marks: dict[str, str] = field(default_factory=dict)
    """By the ECG that they came with."""
    copies: bool = False
    """Whether a file that is saved already is to be added once more."""
    text: str = ""
    option: str = ""
    choices: list[str] = field(default_factory=list)
    preview: list[list[str]] = field(default_factory=list)
    saved_as: list[dict[str, str]] = field(default_factory=list)
    """For each file, the `id`, `name` and day `added` of its saved recording."""
    id: str = field(default_factory=new_id)

    @property
    def names(self) -> list[str]:
        return [Path(file).name for file in self.files]


def ask(workspace: Workspace, question: Question) -> None:
    with atomic_write(_path(workspace, question)) as file:
        file.write(json.dumps(asdict(question) | {"format_version": _FORMAT_VERSION}).encode())


def open_questions(workspace: Workspace) -> list[Question]:
    """Newest first, so that a file's second question follows its first."""
    with _lock:
        paths = workspace.root.glob(f"incoming/*/.question-*{_OPEN}")
        return _read(sorted(paths, key=lambda path: path.stat().st_mtime_ns, reverse=True))


def take(workspace: Workspace, question_id: str) -> Question:
    """No other tab can answer it from here on. Follow with `answering`, or with `reopen`."""
    with _lock:
        paths = workspace.root.glob(f"incoming/*/.question-{checked_id(question_id)}{_OPEN}")
        for question in _read(paths):
            _path(workspace, question).rename(_path(workspace, question, _ANSWERED))
            return question
    raise InputError(
        "This file no longer waits: it was answered in another tab, or left for over a day. "
        "If it is not among the recordings, choose it again."
    )


def reopen(workspace: Workspace, question: Question) -> None:
    with _lock:
        _path(workspace, question, _ANSWERED).rename(_path(workspace, question))


@contextmanager
def answering(workspace: Workspace, question: Question) -> Iterator[None]:
    """If the work on an answer fails or is cancelled, the question is asked again."""
    try:
        yield
    except BaseException:
        reopen(workspace, question)
        raise
    close(workspace, question)


def close(workspace: Workspace, question: Question) -> None:
    _path(workspace, question, _ANSWERED).unlink()
    tidy(workspace.incoming(question.batch))


def tidy(folder: Path) -> None:
    """Delete the files of an upload that no question is about."""
    with _lock:
        if not (questions := _read(folder.glob(".question-*"))):
            shutil.rmtree(folder, ignore_errors=True)
        # In a cohort, a file's id depends on its manifest and on the other files.
        elif not questions[0].purpose.startswith("cohort"):
            names = [name for q in questions for name in (*q.files, *q.marks.values())]
            keep_only(folder, [folder / name for name in names])


def recover(folder: Path) -> None:
    """After a restart, ask again where the work on an answer was cut off."""
    for path in folder.glob(f".question-*{_ANSWERED}"):
        path.rename(path.with_suffix(_OPEN))
    tidy(folder)


def _path(workspace: Workspace, question: Question, state: str = _OPEN) -> Path:
    return workspace.incoming(question.batch) / f".question-{question.id}{state}"


def _read(paths: Iterable[Path]) -> list[Question]:
    """One that is damaged, or of another format, does not keep the others from being asked."""
    questions = []
    for path in paths:
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(path.read_bytes())
            if stored.pop("format_version") == _FORMAT_VERSION:
                questions.append(Question(**stored))
    return questions
