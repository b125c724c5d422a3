"""The code of each reason for doubt. Codes are public: add to them, and rename none.

Programs and tests look at the code. People read the sentence, which may be reworded.
"""

from enum import StrEnum, auto


class Code(StrEnum):
    # The protocol
    AT_REST = auto()
    SMALL_RATE_CHANGE = auto()
    NO_BOUT = auto()
    NO_EXERCISE = auto()
    EXERCISE_EXCLUDED = auto()
    NO_RECOVERY = auto()
    STOPS_EARLY = auto()
    SEVERAL_BOUTS = auto()
    UNTIMED_RECOVERY = auto()
    NO_STAGE = "no_moment"  # the JSON, too, calls the stages "moments"

    # The heart
    IRREGULAR_RHYTHM = auto()
    ECTOPIC_BEATS = auto()
    DROPPED_BEATS = auto()
    PACED_ATRIUM = auto()
    PACED_VENTRICLE = auto()
    FIXED_RATE = auto()
    QRS_WIDENED = auto()
    QRS_INVERTED = auto()
    QRS_RESHAPED = auto()

    # The signal and its marks
    READING_WARNING = auto()
    UNKNOWN_RATE = auto()
    QT_MISSING = auto()
    QT_IN_DOUBT = auto()
    TWO_T_ENDS = auto()
    QT_STEPS = auto()
    QT_SCATTERS = auto()
    UNUSUAL_QTC = auto()

    # The fit
    QT_DOES_NOT_FOLLOW = auto()
    WEAK_LAW = auto()
    BENT_LAW = auto()
    NOT_CONVERGED = auto()
    UNSETTLED = auto()
    VERY_SHORT_LAG = auto()
    WIDE_INTERVAL = auto()

    # The ramp method
    NO_RAMP = auto()
    SHORT_RAMP = auto()
    MARKERS_OFF_RAMP = auto()
    NO_REST_WINDOW = auto()
    NO_QT_IN_WINDOW = auto()
    EDGE_OF_SEARCH = auto()
    NEGATIVE_LAG = auto()
    METHODS_DIFFER = auto()
