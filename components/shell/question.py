"""When a file leaves something open, show its first rows and ask. When it is saved already, say so."""

from collections.abc import Sequence
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Any, NotRequired, TypeAlias, TypedDict

from dash import dcc, html
from dash.development.base_component import Component

from qtlag import InputError
from qtlag.formats.options import OpenQuestion, ReadOptions
from qtlag.workspace.saved import Saved

from ..widgets.controls import aria, choice, field, sends, table, ticks

_MOST_NAMES = 5


class Id(StrEnum):
    DIALOG = "question-dialog"
    ANSWER = "question-answer"
    REPLY = "question-reply"


class Sent(TypedDict):
    """Some uploaded files, as assets/upload.js announces them."""

    batch: str
    purpose: str
    shelf: NotRequired[str]
    copies: NotRequired[bool]
    only: NotRequired[list[str]]
    """Those of the files that an answer is for, by their paths within the upload."""


class Unclear(TypedDict):
    """An `OpenQuestion`, the files that ask it, and the answers so far as `ReadOptions`."""

    question: str
    option: str
    choices: list[str]
    preview: list[list[str]]
    files: list[str]
    reading: dict[str, Any]


class Repeat(TypedDict):
    file: str
    id: str
    name: str
    added: str


class Asked(TypedDict):
    """What the browser holds while the user thinks. What is unclear is asked before any repeats."""

    sent: Sent
    unclear: Unclear | None
    repeats: list[Repeat]


class Reply(TypedDict, total=False):
    go: bool
    open: str
    """The id of a saved recording, to open in place of the file."""


Answer: TypeAlias = float | str | list[int] | None


def unclear(asked: OpenQuestion, paths: list[Path], reading: ReadOptions) -> Unclear:
    return Unclear(
        question=asked.question,
        option=asked.option,
        choices=asked.choices,
        preview=asked.preview,
        files=[path.name for path in paths],
        reading=asdict(reading),
    )


def repeat(path: Path, saved: Saved) -> Repeat:
    return Repeat(file=path.name, id=saved.id, name=saved.name, added=saved.added[:10])


def dialog(asked: Asked) -> html.Div:
    point = asked["unclear"]
    return html.Div(
        _question(point) if point else _offer(asked["repeats"]),
        className="card dialog stack",
        role="dialog",
        key=point["option"] if point else "repeats",
        **aria(label="A question about the file"),
    )


def _offer(repeats: list[Repeat]) -> list[Component | None]:
    lines = [
        html.P(f"{one['file']} was saved on {one['added']} as “{one['name']}”.")
        for one in repeats[:_MOST_NAMES]
    ]
    if len(repeats) == 1:
        title = "This file is already saved"
        buttons = [
            html.Button("Cancel", **sends(Id.REPLY, go=False)),
            html.Button("Open a second copy", **sends(Id.REPLY, go=True)),
            html.Button(
                "Open the saved one", className="primary", **sends(Id.REPLY, open=repeats[0]["id"])
            ),
        ]
    else:
        title = f"{len(repeats):,} of these files are already saved"
        buttons = [
            html.Button("Add second copies", **sends(Id.REPLY, go=True)),
            html.Button("Keep the saved ones", className="primary", **sends(Id.REPLY, go=False)),
        ]
    hint = html.P("What is saved has your corrections. A copy starts afresh.", className="hint")
    return [html.H2(title), html.Div(lines), hint, html.Div(buttons, className="tools")]


def _question(asked: Unclear) -> list[Component | None]:
    """Nothing is chosen beforehand: qtlag does not guess."""
    option, files, choices = asked["option"], asked["files"], asked["choices"]
    if option == "fs":
        answer = field(
            "Sampling rate (Hz)",
            dcc.Input(id=Id.ANSWER, type="number", step="any", className="number"),
        )
    elif option == "leads":
        answer = field("ECG channels", ticks(Id.ANSWER, dict(enumerate(choices)), []))
    else:
        keys: Sequence[str | int] = choices if option == "sheet" else range(len(choices))
        answer = field("Choose one", choice(Id.ANSWER, dict(zip(keys, choices, strict=True)), None))
    names = ", ".join(files[:_MOST_NAMES]) + (
        f" and {len(files) - _MOST_NAMES} more" if len(files) > _MOST_NAMES else ""
    )
    buttons = [
        html.Button("Cancel", **sends(Id.REPLY, go=False)),
        html.Button("Open", className="primary", **sends(Id.REPLY, go=True)),
    ]
    return [
        html.H2(asked["question"]),
        html.P(
            names + (". The answer is used for all of these." if len(files) > 1 else ""),
            className="hint",
        ),
        table(asked["preview"][0], asked["preview"][1:], "The first rows")
        if asked["preview"]
        else None,
        answer,
        html.Div(buttons, className="tools"),
    ]


def answered(asked: Unclear, answer: Answer) -> ReadOptions:
    if answer in (None, [], ""):
        raise InputError("The file cannot be opened without an answer. Give one, or cancel.")
    options = dict(asked["reading"])
    options[asked["option"]] = sorted(answer) if isinstance(answer, list) else answer
    return ReadOptions(**options)
