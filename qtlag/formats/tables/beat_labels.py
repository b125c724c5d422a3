"""The labels of a user's beat table, as normal, ectopic or noisy."""

import unicodedata

import numpy as np
import pandas as pd

from qtlag.arrays import IntArray
from qtlag.beats import ECTOPIC, NOISY, NORMAL
from qtlag.formats.headings import Role
from qtlag.formats.tables.cells import MISSING
from qtlag.formats.tables.table import Table
from qtlag.header_names import column_title
from qtlag.names import plain_name

_WORDS = {
    **dict.fromkeys(("normal", "normal beat", "sinus", "nsr", "ok", "good"), NORMAL),
    **dict.fromkeys(("ectopic", "pvc", "pac", "ves", "sves", "paced"), ECTOPIC),
    NOISY: NOISY,
}
_WFDB_LETTERS = {
    **dict.fromkeys("NLRB·•", NORMAL),  # sinus beats, with or without a bundle branch block
    **dict.fromkeys("AaJSVrFejnE/f", ECTOPIC),
    **dict.fromkeys("Q?", NOISY),
}
"""Letter case matters: R is a right bundle branch block, and r an R-on-T ventricular beat."""


def labels_of(table: Table, warnings: list[str]) -> np.ndarray:
    all_normal = np.full(table.rows, NORMAL, dtype=object)
    if (column := table.first(Role.LABEL)) is None:
        return all_normal
    rows, distinct = pd.factorize(table.raw(column), use_na_sentinel=False)
    counts = np.bincount(rows)
    given = _in_wfdb_case([_as_it_looks(cell) for cell in distinct], counts)
    labels = [_WFDB_LETTERS.get(cell) or _WORDS.get(cell.casefold()) for cell in given]
    if not any(labels):
        title = column_title(table.headings[column], "label")
        warnings.append(f"{title} holds no beat labels, and was not used.")
        return all_normal
    is_known, is_empty = np.array(labels, bool), np.array(given) == ""
    if unknown := counts[~is_known & ~is_empty].sum():
        warnings.append(f"Beats labelled neither normal nor ectopic count as noisy: {unknown}.")
    return np.where(is_empty, NORMAL, [label or NOISY for label in labels]).astype(object)[rows]


def _as_it_looks(cell: object) -> str:
    """Empty for a stand-in for nothing. But a question mark is one of WFDB's letters."""
    text = unicodedata.normalize("NFKC", plain_name(str(cell))).strip("' ")
    return "" if text != "?" and text.casefold() in MISSING else text.rstrip(".")


def _in_wfdb_case(given: list[str], counts: IntArray) -> list[str]:
    """WFDB has no v, s or l, so they stand for its capitals.

    It has n and r, for ectopic beats. They stand for N and R only in a column with no capital, of
    which n, l and r make up over half.
    """
    has_capitals = any(len(cell) == 1 and cell.isupper() for cell in given)
    all_typed = not has_capitals and counts[np.isin(given, [*"nlr"])].sum() > counts.sum() / 2
    typed = {*"vslnr"} if all_typed else {*"vsl"}
    return [cell.upper() if cell in typed else cell for cell in given]
