"""What the papers found in groups of patients. It is context for a reader, and never a diagnosis."""

OVERALL_TITLE = "The QT lag in context"
OVERALL = (
    "Studies of Holter recordings and of changes in posture report lags of 35 to 60 s (Pueyo, as "
    "cited in Pérez 2020; Razak 2011). By qtlag, the median was 41 s in athletes, 52 s after heart "
    "surgery and 58 s in Holter excerpts of cardiac patients. These are not normal ranges."
)
BETWEEN_DAYS = (
    "One person's lag varies from day to day, with an SD of about 6 s on good recordings and 14 s "
    "on unselected ones. So only a large change can be shown in one person."
)

TITLE = "What the papers found in groups"
HEADINGS = ("Group", "τe", "τr", "Source")
GROUP_FIGURES = (
    ("No coronary disease, mean ± SD", "21 ± 23 s", "49 ± 24 s", "Pérez 2020"),
    ("Low risk, mean", "25 s", "57 s", "Pérez et al. 2023"),
    ("High risk, mean", "36 s", "39 s", "Pérez et al. 2023"),
)
CAVEAT = (
    "These are group figures of the ramp method in referred patients. They are not normal ranges, "
    "and give no diagnosis: one person's lag may lie far from their group's. The memory fit has "
    "not been tested against outcomes."
)
SOURCES = "Pérez et al. 2023 is doi 10.1016/j.bspc.2023.105056."
