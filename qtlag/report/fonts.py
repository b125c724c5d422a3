"""Fonts for users' own text, in whatever script. Matplotlib's has only the European and a few more."""

import unicodedata
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

USUAL = "DejaVu Sans"
_NOT_FOR_TEXT = ("last resort", "lastresort", "color emoji")
"""The first has a placeholder for every character, and the other only bitmaps."""


def families_for(text: str) -> list[str]:
    """The usual family, and after it those of this machine that have the characters it lacks."""
    found = filter(None, map(_family_with, sorted(set(text))))
    return list(dict.fromkeys([USUAL, *found]))


@cache
def _family_with(character: str) -> str | None:
    if unicodedata.category(character).startswith("C"):
        return None
    if font_manager.get_font(font_manager.findfont(USUAL)).get_char_index(ord(character)):
        return USUAL
    for path in _installed():
        with suppress(OSError, RuntimeError):  # a damaged font, or one of bitmaps
            font = FT2Font(path)
            unfit = any(word in font.family_name.lower() for word in _NOT_FOR_TEXT)
            if font.scalable and not unfit and font.get_char_index(ord(character)):
                return _registered(path)
    return None


@cache
def _installed() -> list[str]:
    """Asked of the system, since Matplotlib's own list misses fonts that were installed after it."""

    def plainest_first(path: str) -> tuple[bool, bool, str]:
        name = path.lower()
        styled = any(word in name for word in ("bold", "italic", "oblique", "light", "thin"))
        return styled, "sans" not in name, name

    return sorted(font_manager.findSystemFonts(), key=plainest_first)


@cache
def _registered(path: str) -> str:
    font_manager.fontManager.addfont(path)
    return str(FT2Font(path).family_name)
