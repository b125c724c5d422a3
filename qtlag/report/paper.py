"""Matplotlib figures as PDF, SVG or PNG, without pyplot and so without a screen."""

import io
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text

from qtlag import __version__
from qtlag.report import palette
from qtlag.report.fonts import families_for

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
_PRINT_DPI = 300
_DRAWING = threading.Lock()  # Matplotlib's settings are global


@contextmanager
def styled() -> Iterator[None]:
    with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _find_fonts(figures: Sequence[Figure]) -> bool:
    """Give each text the fonts that its script needs. Says whether any needed one of the machine's."""
    families = {text: families_for(text.get_text()) for f in figures for text in f.findobj(Text)}
    unusual = {text: names for text, names in families.items() if len(names) > 1}
    for text, names in unusual.items():
        text.set_fontfamily(names)
    return bool(unusual)


def as_pdf(draw: Callable[[], Sequence[Figure]]) -> bytes:
    buffer, about = io.BytesIO(), {"Creator": f"qtlag {__version__}", "CreationDate": None}
    with styled():
        pages = draw()
        if _find_fonts(pages):
            # Matplotlib embeds an OpenType font as if it were TrueType, which strict viewers refuse.
            matplotlib.rcParams["pdf.fonttype"] = 3
        with PdfPages(buffer, metadata=about) as pdf:
            for page in pages:
                pdf.savefig(page)
    return buffer.getvalue()


def as_image(draw: Callable[[], Figure], kind: str) -> bytes:
    """As "svg" or "png". It holds no date, so that the same figure gives the same file."""
    buffer, about = io.BytesIO(), {"Date": None} if kind == "svg" else {}
    with styled():
        figure = draw()
        _find_fonts([figure])
        figure.savefig(buffer, format=kind, dpi=_PRINT_DPI, metadata=about)
    return buffer.getvalue()
