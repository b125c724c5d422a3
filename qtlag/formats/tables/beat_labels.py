"""The labels of a user's beat table, as normal, ectopic or noisy."""

import numpy as np
import pandas as pd

from qtlag.beats import ECTOPIC, NOISY, NORMAL
from qtlag.formats.headings import Role
from qtlag.formats.tables.cells import as_text
from qtlag.formats.tables.table import Table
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
    for column in table.columns(Role.LABEL)[:1]:
        cells = table.raw(column)
        typed = as_text(cells).map(plain_name).astype(str).str.normalize("NFKC").str.rstrip(".")
        given = _in_wfdb_case(typed.mask(cells.astype(str).str.strip() == "?", "?"))
        labels = given.map(_WFDB_LETTERS).astype(object)
        labels = labels.where(labels.notna(), given.str.casefold().map(_WORDS))
        if labels.isna().all():
            warnings.append(f"{table.headings[column]!r} holds no beat labels, and was not used.")
            break
        if unknown := (labels.isna() & (given != "")).sum():
            warnings.append(f"Beats labelled neither normal nor ectopic count as noisy: {unknown}.")
        return np.where(given == "", NORMAL, labels.where(labels.notna(), NOISY)).astype(object)
    return np.full(len(table), NORMAL, dtype=object)


def _in_wfdb_case(given: pd.Series) -> pd.Series:
    """Letters that WFDB lacks in lower case were typed so. Then n is too, if no capital occurs."""
    letters = given[given.str.len() == 1]
    all_typed = not letters.str.isupper().any() and given.isin([*"nlr"]).mean() > 0.5
    return given.mask(given.isin([*"vsl", *("nr" if all_typed else "")]), given.str.upper())
