"""What a cohort keeps of each recording: its lags at every threshold, so a slider is a look-up.

τe depends only on the exercise threshold and τr only on the recovery one, so two curves hold all.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from qtlag.cohort.results import MEMORY_FIT
from qtlag.lag.analysis import Analysis
from qtlag.lag.bouts import PHASES
from qtlag.lag.ramps.limits import SHORTEST_RAMP_S
from qtlag.lag.ramps.method import automatic_ramp, lag_of, measure_ramp, ramp_curves, rule_in_force
from qtlag.lag.series import SERIES_FS

THRESHOLDS = tuple(round(0.05 * step, 2) for step in range(2, 21))
WINDOW_FACTS = (
    "hr_rest_bpm",
    "qt_rest_ms",
    "hr_peak_bpm",
    "qt_peak_ms",
    "hr_end_bpm",
    "qt_end_ms",
    "alpha",
    "beta",
    "rms_ms",
)
Curve = list[float | None]


@dataclass(frozen=True)
class Profile:
    """`lags` has an exercise and a recovery curve for each method. One that never varies is short."""

    lags: dict[str, list[Curve]]
    verdict: str
    reason: str = ""
    by_hand: bool = False
    simulated: bool = False
    facts: dict[str, float] = field(default_factory=dict)
    verdicts: dict[str, str] = field(default_factory=dict)
    """By method, where a results file gave each its own."""


def profile_of(analysis: Analysis, estimators: tuple[str, ...]) -> Profile:
    lags = {name: [_curve(analysis, phase, name) for phase in PHASES] for name in estimators}
    lags[MEMORY_FIT] = [[analysis.memory_lag(phase).tau_s] for phase in PHASES]
    quality, by_hand = analysis.quality, bool(analysis.settings.hand_set_spans())
    return Profile(
        lags,
        quality.verdict,
        " ".join(quality.reasons[:1]),
        by_hand,
        analysis.origin.simulated,
        _facts(analysis),
    )


def _curve(analysis: Analysis, phase: str, estimator: str) -> Curve:
    course, settings = analysis.course, replace(analysis.settings, estimator=estimator)
    fixed = getattr(settings, f"{phase}_ramp_s") or rule_in_force(settings).thresholds is None
    if fixed or phase not in course.transitions:
        return [measure_ramp(course, phase, settings).tau_s]
    ramps = [automatic_ramp(course, phase, threshold, settings) for threshold in THRESHOLDS]
    counts, longest = np.array([len(ramp) for ramp in ramps]), max(ramps, key=len)
    if not len(longest):
        return [None]
    curves = ramp_curves(course, phase, longest, counts, settings)
    return [
        lag_of(curve) if count >= SHORTEST_RAMP_S * SERIES_FS else None
        for curve, count in zip(curves, counts, strict=True)
    ]


def _facts(analysis: Analysis) -> dict[str, float]:
    """For the table of Pérez 2020."""
    series, windows, law = analysis.course.series, analysis.course.windows, analysis.course.law
    if windows is None or law is None:
        return {}
    facts = {"alpha": law.alpha, "beta": law.beta, "rms_ms": law.rms_ms}
    for name, span in windows._asdict().items():
        rr_s, qt_s = series.rr_s[series.samples(span)], series.qt_s[series.samples(span)]
        if np.isfinite(rr_s + qt_s).any():
            facts |= {
                f"hr_{name}_bpm": float(np.nanmean(60 / rr_s)),
                f"qt_{name}_ms": 1e3 * float(np.nanmean(qt_s)),
            }
    return facts
