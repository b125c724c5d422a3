"""What the scenes share: plain data that the scripts in assets/ draw, without Plotly."""

from collections.abc import Mapping
from typing import Literal, NotRequired, TypeAlias, TypedDict

from qtlag.arrays import Span

Scene: TypeAlias = dict[str, object]
"""NaN reaches the script as null."""


class Handle(TypedDict):
    """A slider over a drawing. When it is dropped, `message` is sent with its position as `x`."""

    key: str
    label: str
    x: float
    limits: Span
    step: float
    colour: str
    style: Literal["rule", "rule missing", "block"]
    message: Mapping[str, object]
    strip: NotRequired[Span]
    """The part of the drawing's height that it covers, from the bottom."""
    width: NotRequired[float]
    origin: NotRequired[float]
    """What its position is counted from when it is read out."""
