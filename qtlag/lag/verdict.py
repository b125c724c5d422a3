"""How far a result can be trusted, and why."""

from dataclasses import dataclass

from qtlag.lag.published import Course, RampLag


@dataclass(frozen=True)
class Quality:
    verdict: str
    reasons: tuple[str, ...]


def judge(course: Course, lags: tuple[RampLag, RampLag]) -> Quality:
    if course.law is None:
        return Quality("unusable", ("QT could not be measured, so there is no lag to measure.",))
    if not any(lag.ramp_s for lag in lags):
        reason = "Heart rate has no exercise ramp, so there is no lag to measure."
        return Quality("unusable", (reason,))
    reasons = [f"The {lag.phase} lag could not be estimated." for lag in lags if lag.tau_s is None]
    verdict = ("good", "caution", "unusable")[len(reasons)]
    reasons += [
        f"Heart rate has no clear outer bend in {side.phase}, so that marker was placed at a tenth "
        "of the change. Check it."
        for side in course.transitions.values()
        if not side.bend_found
    ]
    return Quality(verdict, tuple(reasons))
