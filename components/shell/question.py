"""When a file leaves something open, show its first rows and ask. When it is saved already, say so."""

from collections.abc import Sequence
from enum import StrEnum
from typing import TypeAlias, TypedDict

from dash import html
from dash.development.base_component import Component

from qtlag import InputError
from qtlag.formats.options import ReadOptions
from qtlag.phrases import first_few
from qtlag.workspace.waiting import Question

from ..widgets.controls import aria, choice, field, number_box, sends, table, ticks

_MOST_REPEATS_SHOWN = 5


class Id(StrEnum):
    DIALOG = "question-dialog"
    ANSWER = "question-answer"
    REPLY = "question-reply"
    REPLIED = "question-replied"


class Pressed(TypedDict, total=False):
    go: bool
    open: str
    """The id of a saved recording, to open in place of the file."""


Answer: TypeAlias = float | str | list[int] | None


def dialog(asked: Question, later: list[Question]) -> html.Div:
    """assets/upload.js gives it the focus, and has Escape press the button that declines."""
    names = [name for other in later for name in other.names]
    queue = html.P(f"Also waiting for an answer: {first_few(names)}.", className="hint")
    return html.Div(
        [*(_question(asked) if asked.option else _offer(asked)), queue if later else None],
        className="card dialog stack",
        role="dialog",
        tabIndex=-1,
        key=asked.id,
        **aria(label="A question about the file"),
    )


def _offer(asked: Question) -> list[Component | None]:
    repeats = asked.saved_as
    lines = [
        html.P(f"{file} was saved on {one['added']} as “{one['name']}”.")
        for file, one in zip(asked.names, repeats, strict=True)
    ][:_MOST_REPEATS_SHOWN]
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


def _question(asked: Question) -> list[Component | None]:
    """Nothing is chosen beforehand: qtlag does not guess."""
    option, files, choices = asked.option, asked.names, asked.choices
    if option == "fs":
        answer = field(
            "Sampling rate (Hz)",
            number_box(Id.ANSWER, None, wait=False),
        )
    elif option == "leads":
        answer = field("ECG channels", ticks(Id.ANSWER, dict(enumerate(choices)), []))
    else:
        keys: Sequence[str | int] = choices if option == "sheet" else range(len(choices))
        answer = field("Choose one", choice(Id.ANSWER, dict(zip(keys, choices, strict=True)), None))
    buttons = [
        html.Button("Cancel", **sends(Id.REPLY, go=False)),
        html.Button("Open", className="primary", **sends(Id.REPLY, go=True)),
    ]
    return [
        html.H2(asked.text),
        html.P(
            first_few(files) + (". The answer is used for all of these." if len(files) > 1 else ""),
            className="hint",
        ),
        table(asked.preview[0], asked.preview[1:], "The first rows") if asked.preview else None,
        answer,
        html.Div(buttons, className="tools"),
    ]


def answered(asked: Question, answer: Answer) -> ReadOptions:
    options = dict(asked.reading)
    if asked.option:
        if answer in (None, [], ""):
            raise InputError("The file cannot be opened without an answer. Give one, or cancel.")
        options[asked.option] = sorted(answer) if isinstance(answer, list) else answer
    return ReadOptions(**options)
