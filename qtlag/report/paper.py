"""Matplotlib figures as PDF or SVG, without pyplot and so without a screen."""

import io
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from qtlag import __version__
from qtlag.report import palette

_STYLE: Any = {
    "font.size": 8,
    "text.parse_math": False,  # a dollar sign in a user's text stays a dollar sign
    "text.color": palette.INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": palette.MUTED,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "qtlag",
}
_DRAWING = threading.Lock()  # Matplotlib's settings are global


@contextmanager
def _styled() -> Iterator[None]:
    with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def as_pdf(draw: Callable[[], Sequence[Figure]]) -> bytes:
    buffer = io.BytesIO()
    with (
        _styled(),
        PdfPages(buffer, metadata={"Creator": f"qtlag {__version__}", "CreationDate": None}) as pdf,
    ):
        for page in draw():
            pdf.savefig(page)
    return buffer.getvalue()


def as_svg(draw: Callable[[], Figure]) -> bytes:
    buffer = io.BytesIO()
    with _styled():
        draw().savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()
