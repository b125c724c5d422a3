"""Names that look the same are the same: of patients, groups, files and leads."""

import unicodedata

_HYPHENS = str.maketrans({"\N{HYPHEN}": "-", "\N{NON-BREAKING HYPHEN}": "-"})
_INVISIBLE = ("Cf", "Cc")  # zero-width spaces, soft hyphens, direction marks, control codes


def plain_name(name: str) -> str:
    """One spelling for all that look alike, fit to show. Letter case is kept.

    Accents are composed, any run of spaces is one plain space, and what cannot be seen is dropped.
    """
    if not (name.isascii() and name.isprintable()):
        seen = (c for c in name if c.isspace() or unicodedata.category(c) not in _INVISIBLE)
        name = unicodedata.normalize("NFC", "".join(seen)).translate(_HYPHENS)
    return " ".join(name.split())
