"""Ids of the components on a recording's page."""

from enum import StrEnum


class Id(StrEnum):
    RECORDING = "recording"
    ACTION = "action"
    DRAGGING = "dragging"
    REVISION = "revision"  # assets/connection.js knows the requests that save by this output
    BEATS_REVISION = "beats-version"
    NAME = "recording-name"
    SAVED = "saved"
    UNDO = "undo"
    REDO = "redo"
    ANSWER = "answer"
    SERIES = "series"
    RESET = "reset-markers"
    EXCLUDE = "exclude"
    EXCLUDE_FROM = "exclude-from"
    EXCLUDE_TO = "exclude-to"
    CORRECTIONS = "corrections"


def setting(name: str, kind: str = "plain") -> dict[str, str]:
    """The id of the control for one of `controls.values`. The kind "box" can be disabled."""
    return {"setting": name, "kind": kind}
