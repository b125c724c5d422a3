"""Ids of the components on a recording's page."""

from enum import StrEnum


class Id(StrEnum):
    RECORDING = "recording"
    ACTION = "action"
    DRAGGING = "dragging"
    REVISION = "revision"
    ANSWER = "answer"
    SERIES = "series"
    RESET = "reset-markers"


def setting(name: str) -> dict[str, str]:
    """The id of the control for one of `controls.values`."""
    return {"setting": name}
