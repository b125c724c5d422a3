"""Ids of the components on a cohort's page."""

from enum import StrEnum


class Id(StrEnum):
    COHORT = "cohort"
    ADDRESS = "cohort-address"
    STEP = "cohort-step"
    WAY = "cohort-way"
    COMPARE = "cohort-compare"
    SCENE = "cohort-scene"
    DRAWN = "cohort-drawn"
    SETTLED = "cohort-settled"
    EDITED = "cohort-edited"
    CHANGE = "cohort-change"
    NAME = "cohort-name"
    SIMULATED = "cohort-simulated"
    COUNTS = "cohort-counts"
    CONTINUE = "cohort-continue"
    CONTROLS = "cohort-controls"
    FIXED = "cohort-fixed"
    ORDER = "cohort-order"
    HAZARDS = "cohort-hazards"
    UNMATCHED = "unmatched"
    PLOTS = "box-plots"
    KEY = "box-plots-key"
    TUNED = "cohort-tuned"
    OPEN = "open-member"


def setting(name: str, kind: str = "plain") -> dict[str, str]:
    """The id of the control for a field of `CohortSettings`, or for its preset."""
    return {"cohort_setting": name, "kind": kind}
