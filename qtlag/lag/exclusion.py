"""Where the user has excluded the exercise, that is named as the cause of whatever is then missing.

The verdict sees only the beats that are left, and would blame the recording.
"""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from qtlag.arrays import Span, within
from qtlag.lag.bouts import find_bouts
from qtlag.lag.codes import Code
from qtlag.lag.estimate import UNUSABLE, Estimate, Reason, gravest_first, reason_at
from qtlag.lag.series import make_series
from qtlag.lag.verdict import Quality

_MOSTLY_EXCLUDED = 0.5  # of the time of exercise
_TOO_LITTLE_LEFT = (
    Code.AT_REST,
    Code.NO_BOUT,
    Code.NO_EXERCISE,
    Code.ECTOPIC_BEATS,
    Code.QT_DOES_NOT_FOLLOW,
)
"""Where one of these rules out the exercise lag, the excluded beats might have given it."""


def excluded_exercise(
    beats: pd.DataFrame, excluded_s: tuple[Span, ...], unknown_rate_s: tuple[Span, ...]
) -> Reason | None:
    """None unless every exercise of the whole table is mostly excluded."""
    if not excluded_s:
        return None
    whole = make_series(beats, (), unknown_rate_s)
    spans_s = [bout.phase_s("exercise") for bout in find_bouts(whole).found if bout.has("exercise")]
    shares = [within(whole.during(span).time_s, *excluded_s).mean() for span in spans_s]
    if min(shares, default=0) <= _MOSTLY_EXCLUDED:
        return None
    fault = "All or most of the exercise is excluded"
    remedy = "Take that exclusion back, or exclude only the noisy parts."
    return reason_at(Code.EXERCISE_EXCLUDED, UNUSABLE, fault, remedy, spans_s)


def attributed_to(
    cause: Reason, quality: Quality, lags: dict[str, Estimate]
) -> tuple[Quality, dict[str, Estimate]]:
    """What the exercise lag lacks is replaced by `cause` wherever it stands. No verdict changes."""
    symptoms = {
        reason.text
        for reason in lags["exercise"].reasons
        if reason.code == Code.QT_MISSING
        or (reason.code in _TOO_LITTLE_LEFT and reason.verdict == UNUSABLE)
    }

    def restated(reasons: Iterable[Reason]) -> tuple[Reason, ...]:
        return gravest_first(
            replace(cause, verdict=r.verdict, could_move_s=r.could_move_s)
            if r.text in symptoms
            else r
            for r in reasons
        )

    return (
        replace(quality, findings=restated(quality.findings), shared=restated(quality.shared)),
        {name: replace(lag, reasons=restated(lag.reasons)) for name, lag in lags.items()},
    )
