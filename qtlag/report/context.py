"""What the papers found in groups of patients. It is context for a reader, and never a diagnosis."""

from typing import NamedTuple


class GroupFigure(NamedTuple):
    group: str
    exercise: str
    recovery: str
    source: str


TITLE = "What the papers found in groups"
HEADINGS = ("Group", "τe", "τr", "Source")
GROUP_FIGURES = (
    GroupFigure("No coronary disease, mean ± SD", "21 ± 23 s", "49 ± 24 s", "Pérez 2020"),
    GroupFigure("Low risk, mean", "25 s", "57 s", "Pérez et al. 2023"),
    GroupFigure("High risk, mean", "36 s", "39 s", "Pérez et al. 2023"),
)
CAVEAT = (
    "These are group figures of the ramp method in referred patients. They are not normal ranges, "
    "and give no diagnosis: one person's lag may lie far from their group's. The memory fit has "
    "not been tested against outcomes."
)
SOURCES = "Pérez et al. 2023 is doi 10.1016/j.bspc.2023.105056."
