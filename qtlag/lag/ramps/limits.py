"""The limits of the exercise and recovery ramps (Pérez 2020, section 2.4.1; Pérez 2023).

Recovery is exercise seen backwards in time, so both are written once, as a `Transition` that runs
from the outer end of the recording in toward the peak.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qtlag.arrays import FloatArray, IntArray, bridged
from qtlag.lag.bouts import Peak
from qtlag.lag.ramps.estimators import MAX_LAG_S
from qtlag.lag.series import SERIES_FS, trend

SHORTEST_RAMP_S = 10.0
BREAK_MARGIN_S = 15.0  # the paper's 60 samples
LATEST_BREAK = 0.4  # share of the excursion; a later bend is a stage of the test and not its start
FALLBACK_BREAK = 0.1
_TREND_S = 15.0
_SHORTEST = round(SHORTEST_RAMP_S * SERIES_FS)
_REACH = round(MAX_LAG_S * SERIES_FS)


@dataclass(frozen=True, eq=False)
class Transition:
    """One side of the test. Positions count along `samples`, from the outer end to the peak."""

    phase: str
    samples: IntArray
    memoryless: FloatArray
    observed: FloatArray
    top: int
    bend: int
    bend_found: bool

    @property
    def outer(self) -> int:
        return min(self.bend + round(BREAK_MARGIN_S * SERIES_FS), self.top - _SHORTEST)


def find_transition(
    phase: str, memoryless: FloatArray, observed: FloatArray, peak: Peak
) -> Transition | None:
    """None where the recording has too little on that side of the peak to hold a ramp."""
    if phase == "exercise":
        samples, top = np.arange(peak.centre + 1), peak.first
    else:
        samples = np.arange(len(memoryless) - 1, peak.centre - 1, -1)
        top = len(memoryless) - 1 - peak.last
    if top < 3 * _SHORTEST:
        return None
    smooth = trend(memoryless, _TREND_S)[samples]
    gone = _share_gone(smooth[: top + 1], float(np.quantile(smooth[: top + 1], 0.95)))
    bend, flattens = _break_point(bridged(memoryless)[samples[: top + 1]])
    found = flattens and bool(gone[bend] < LATEST_BREAK)
    if not found:
        bend = int(np.flatnonzero(gone <= max(FALLBACK_BREAK, gone.min()))[-1])
    return Transition(phase, samples, smooth, trend(observed, _TREND_S)[samples], top, bend, found)


def _share_gone(qt_s: FloatArray, level: float) -> FloatArray:
    """How far each value has gone from `level` to the last one."""
    return (level - qt_s) / ((level - qt_s[-1]) or 1.0)


def _break_point(values: FloatArray) -> tuple[int, bool]:
    """The split of the best two-line fit, and whether its outer line is the flatter one."""
    before, slope_before = _line_fits(values)
    after, slope_after = (fit[::-1] for fit in _line_fits(values[::-1]))
    splits = np.arange(_SHORTEST, len(values) - _SHORTEST)
    best = int(splits[np.argmin(before[splits - 1] + after[splits])])
    return best, bool(abs(slope_before[best - 1]) < abs(slope_after[best]))


def _line_fits(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Residual sum of squares and slope of a line through the first 1, 2, 3... values."""
    y = values - values.mean()
    n = np.arange(1.0, len(y) + 1)
    sum_y = np.cumsum(y)
    xy = np.cumsum(n * y) - (n + 1) / 2 * sum_y
    slope = xy / np.maximum(n * (n**2 - 1) / 12, 1e-12)
    return np.cumsum(y**2) - sum_y**2 / n - slope * xy, slope


def excursion(side: Transition, threshold: float) -> tuple[int, int]:
    """Up to where memoryless QT has gone `threshold` of the way from the outer limit to the peak."""
    qt_s = side.memoryless[side.outer :]
    return side.outer, side.outer + int(np.argmax(_share_gone(qt_s, qt_s[0]) >= threshold))


def convergence(side: Transition, threshold: float) -> tuple[int, int]:
    """Up to a share of the time to where lines through the two series are closest."""
    share = threshold if side.phase == "exercise" else 1 - threshold
    return side.outer, side.outer + round(share * (_closest(side) - side.outer))


def _closest(side: Transition) -> int:
    """Where the fitted lines meet, or the peak when they do not meet before it."""
    x1, x2 = side.memoryless[: side.top + 1], side.observed[: side.top + 1]
    level = np.flatnonzero(x2[side.outer :] <= x1[side.outer])
    start = side.outer + (int(level[0]) if len(level) else 0)
    if side.top - start < _SHORTEST or not np.isfinite(x2).all():
        return side.top
    position = np.arange(side.top + 1)
    slope, offset = np.polyfit(position[start:], x2[start:], 1) - np.polyfit(
        position[side.outer :], x1[side.outer :], 1
    )
    meeting = -offset / slope if slope else np.inf
    return round(meeting) if side.outer + 2 * _SHORTEST < meeting < side.top else side.top


def full(side: Transition, threshold: float) -> tuple[int, int]:
    """The whole transition and the search range on both sides, as far as the data go."""
    return max(side.bend - _REACH, 0), min(side.top + _REACH, len(side.samples) - 1)


@dataclass(frozen=True)
class RampRule:
    title: str
    limits: Callable[[Transition, float], tuple[int, int]]
    thresholds: dict[str, float] | None

    def ramp(self, side: Transition, threshold: float | None = None) -> IntArray:
        """The samples of the ramp, from its outer limit inward."""
        if threshold is None:
            threshold = self.thresholds[side.phase] if self.thresholds else 1.0
        outer, inner = self.limits(side, threshold)
        return side.samples[outer : max(inner, outer + _SHORTEST) + 1]


RAMP_RULES = {
    "excursion": RampRule(
        "Share of the QT change", excursion, {"exercise": 0.55, "recovery": 0.55}
    ),
    "convergence": RampRule(
        "Share of the time to convergence", convergence, {"exercise": 0.65, "recovery": 0.45}
    ),
    "full": RampRule("Whole transition", full, None),
}
