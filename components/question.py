"""When a file leaves something open, show its first rows and ask."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Any

from dash import dcc, html

from qtlag import InputError
from qtlag.formats.options import OpenQuestion, ReadOptions

from .widgets.controls import aria, choice, field, sends, table, ticks

_MOST_NAMES = 5


class Id(StrEnum):
    DIALOG = "question-dialog"
    ANSWER = "question-answer"
    REPLY = "question-reply"


def as_data(asked: OpenQuestion, paths: list[Path], reading: ReadOptions) -> dict[str, Any]:
    """What the browser holds while the user thinks."""
    return {
        "question": asked.question,
        "option": asked.option,
        "choices": asked.choices,
        "preview": asked.preview,
        "files": [path.name for path in paths],
        "reading": asdict(reading),
    }


def dialog(asked: dict[str, Any]) -> html.Div:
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
        keys = choices if option == "sheet" else range(len(choices))
        answer = field("Choose one", choice(Id.ANSWER, dict(zip(keys, choices, strict=True)), None))
    names = ", ".join(files[:_MOST_NAMES]) + (
        f" and {len(files) - _MOST_NAMES} more" if len(files) > _MOST_NAMES else ""
    )
    buttons = [
        html.Button("Cancel", **sends(Id.REPLY, go=False)),
        html.Button("Open", className="primary", **sends(Id.REPLY, go=True)),
    ]
    parts = [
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
    return html.Div(
        parts,
        className="card dialog stack",
        role="dialog",
        key=option,
        **aria(label="A question about the file"),
    )


def answered(asked: dict[str, Any], answer: Any) -> ReadOptions:
    if answer in (None, [], ""):
        raise InputError("The file cannot be opened without an answer. Give one, or cancel.")
    return ReadOptions(
        **asked["reading"]
        | {asked["option"]: sorted(answer) if isinstance(answer, list) else answer}
    )
