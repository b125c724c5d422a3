"""Ids of the components on a cohort's page."""

from enum import StrEnum


class Id(StrEnum):
    COHORT = "cohort"
    DRAWN = "cohort-drawn"
    EDITED = "cohort-edited"
    PAIR = "threshold-pair"
    NAME = "cohort-name"
    SIMULATED = "cohort-simulated"
    COUNTS = "cohort-counts"
    CONTINUE = "cohort-continue"
    FIXED = "cohort-fixed"
    PLOTS = "box-plots"
    OPEN = "open-member"


def setting(name: str, kind: str = "plain") -> dict[str, str]:
    """The id of the control for a field of `CohortSettings`."""
    return {"cohort_setting": name, "kind": kind}
