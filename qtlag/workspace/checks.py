"""Checking a member: which marks its tick vouches for, and its name in blind mode.

A tick is the record of who accepted or excluded a member, when, and whether blind.
"""

import hashlib
from functools import lru_cache

from qtlag.cohort.manifest import TICK_COLUMNS
from qtlag.review import Review

CHECKED_MARKS = "checked marks"
"""Where a member's cells hold the digest of the marks that were checked.

A tick that came in a sheet has none, and vouches for the marks as the recording arrived.
"""

_REMEMBERED = 4096


@lru_cache(maxsize=_REMEMBERED)
def marks_digest(review_json: str, lead_method: str | None = None) -> str:
    """Of all that moves a mark or leaves beats out. `lead_method` is the cohort's, if it has one."""
    review = Review.from_json(review_json) if review_json else Review()
    marks = (
        (review.reading, review.leads, lead_method or review.lead_method),
        (review.delineation_version, review.edits, review.settings.excluded_s),
    )
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:16]


def without_stale_tick(
    cells: dict[str, str], first_review: str, review: str, lead_method: str | None
) -> dict[str, str]:
    """A member's cells, without its tick if the marks have changed since. An exclusion stays."""
    cells = dict(cells)
    checked = cells.pop(CHECKED_MARKS, "")
    if not cells.get("checked_at"):
        return cells
    if (checked or marks_digest(first_review)) == marks_digest(review, lead_method):
        return cells
    return {name: cell for name, cell in cells.items() if name not in TICK_COLUMNS}


def blind_name(cohort_id: str, key: int) -> str:
    """What a member is called in blind mode. An id, or a place in the list, may tell its group."""
    return hashlib.sha256(f"{cohort_id} {key}".encode()).hexdigest()[:8].upper()
