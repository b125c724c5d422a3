"""Every colour of the page and of print. No other file names one, except white.

The page's styles, scripts and pictures know ACCENT_DARK as `var(--accent-dark)`, and so on.
"""

from itertools import cycle
from typing import TYPE_CHECKING

from qtlag.cohort.groups import PAPER_GROUPS, ordered

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

# Text and lines, from dark to light, and then backgrounds.
INK = "#1c2530"
MUTED = "#566170"
SLATE = "#6b7686"
FAINT = "#8993a1"
BORDER = "#b9c1cc"
AXIS = "#c5ccd4"
LINE = "#dce1e7"
GRID = "#e9edf1"
SHADED = "#f1f4f7"
PAGE = "#f5f7f9"
VEIL = "#ffffffe6"  # behind a label that lies over a plot

ACCENT, ACCENT_DARK, ACCENT_PALE = "#0b6670", "#084e56", "#e6f2f3"
PROBLEM = "#a32a1d"

# A verdict or label: its text, its badge, and the background of a longer note.
GOOD, GOOD_PALE = "#1b5e2b", "#dff2e3"
CAUTION, CAUTION_PALE, CAUTION_NOTE = "#8a5a00", "#fdf0d2", "#fdf5e0"
UNUSABLE, UNUSABLE_PALE, UNUSABLE_NOTE = "#8f2015", "#fbe2df", "#fcebe8"
SIMULATED, SIMULATED_PALE = "#5d2b7d", "#efe5f7"
VERDICT = {"good": GOOD, "caution": CAUTION, "unusable": UNUSABLE}

# Each series has one colour, on every plot.
QT = ACCENT
MEMORYLESS, MEMORYLESS_TEXT, MEMORYLESS_PALE = "#d9822b", "#9a5510", "#f3b678"
MEMORY_FIT = "#7b3fa0"
HEART_RATE = MUTED
EXERCISE, RECOVERY = "#2f6fc1", "#3d8b4f"
PHASE = {"exercise": EXERCISE, "recovery": RECOVERY}
ESTIMATOR = {"le": ACCENT, "ls": "#b4491f", "bcc": SLATE, "zcc": "#9a7b0a"}
DOUBT = "#e0a000"

# The ECG.
QRS_ONSET, T_END, CURSOR = EXERCISE, QT, MEMORY_FIT
MARK = {"qrs_onset_s": QRS_ONSET, "t_end_s": T_END}
PAPER_MAJOR, PAPER_MINOR = "#f3cccc", "#fcf0f0"

# Heat maps, from the lowest value to the highest.
WATERFALL = ("#2f6db0", "#8fbfdc", "#fbfbfb", "#f4a987", "#c4403a")
LEAD_QUALITY = (PROBLEM, "#f3d9a4", "#cfe6e8")
SEPARATION = ("#f4f9f9", "#3d9aa3")

# A cohort's groups. The papers' four have the colours of the papers' figures.
_OF_PAPER_GROUPS = (EXERCISE, RECOVERY, "#d4a90f", "#c7372f")
_OF_OTHERS = (ACCENT, MEMORYLESS, MEMORY_FIT, SLATE, "#c2529b", "#8a5a2b", "#3aa6b9", "#7a8b1c")


def group_colours(groups: list[str]) -> list[str]:
    """A group keeps its colour when it is moved."""
    papers, others = dict(zip(PAPER_GROUPS, _OF_PAPER_GROUPS, strict=True)), cycle(_OF_OTHERS)
    own = {group: papers.get(group.upper()) or next(others) for group in ordered(groups)}
    return [own[group] for group in groups]


def css_variables() -> str:
    """A CSS rule that defines a variable for each single colour above."""
    single = {name: c for name, c in globals().items() if name.isupper() and isinstance(c, str)}
    variables = (f"--{name.lower().replace('_', '-')}:{c}" for name, c in single.items())
    return f":root{{{';'.join(variables)}}}"


def waterfall_colormap() -> "Colormap":
    from matplotlib.colors import LinearSegmentedColormap  # the dashboard starts without it

    return LinearSegmentedColormap.from_list("waterfall", WATERFALL)
