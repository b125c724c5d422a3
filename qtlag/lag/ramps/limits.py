"""The limits of the exercise and recovery ramps (Pérez 2020, section 2.4.1; Pérez 2023).

Recovery is exercise seen backwards in time, so both are written once, as a `Transition` that runs
from the outer end of the bout in toward the peak.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qtlag.arrays import FloatArray, IntArray, interpolate_gaps
from qtlag.lag.bends import find_bend
from qtlag.lag.bouts import Bout
from qtlag.lag.ramps.estimators import MAX_LAG_S
from qtlag.lag.series import SERIES_FS, Series, trend

SHORTEST_RAMP_S = 10.0
BREAK_MARGIN_S = 15.0  # the paper's 60 samples
LATEST_BREAK = 0.4  # share of the excursion; a later bend is a step in the load, and not the start
FALLBACK_BREAK = 0.1
_TREND_S = 15.0
_SETTLED_QUANTILE = 0.95  # of memoryless QT on one side of the peak: its level at rest
_SHORTEST = round(SHORTEST_RAMP_S * SERIES_FS)
_SHORTEST_SIDE = 3 * _SHORTEST  # room for the two lines and a ramp
_REACH = round(MAX_LAG_S * SERIES_FS)


@dataclass(frozen=True, eq=False)
class Transition:
    """One side of the test. Positions count along `samples`, from the outer end to the peak.

    `bend` is the break of the two-line fit, and `top` is where the peak or its plateau is reached.
    """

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
    phase: str, series: Series, memoryless: FloatArray, bout: Bout
) -> Transition | None:
    """None where the bout has too little on that side of the peak to hold a ramp."""
    centre = series.index(bout.peak_s)
    if phase == "exercise":
        outer = series.index(bout.rest_start_s)
        samples, top = np.arange(outer, centre + 1), series.index(bout.top_s[0]) - outer
    else:
        outer = series.index(bout.end_s)
        samples, top = np.arange(outer, centre - 1, -1), outer - series.index(bout.top_s[1])
    if top < _SHORTEST_SIDE:
        return None
    smooth = trend(memoryless, _TREND_S)[samples]
    gone = _share_gone(smooth[: top + 1], float(np.quantile(smooth[: top + 1], _SETTLED_QUANTILE)))
    bend, steepens = find_bend(interpolate_gaps(memoryless)[samples[: top + 1]], _SHORTEST)
    found = steepens and bool(gone[bend] < LATEST_BREAK)
    if not found:
        bend = int(np.flatnonzero(gone <= max(FALLBACK_BREAK, gone.min()))[-1])
    observed = trend(series.qt_s, _TREND_S)[samples]
    return Transition(phase, samples, smooth, observed, top, bend, found)


def _share_gone(qt_s: FloatArray, level: float) -> FloatArray:
    """How far each value has gone from `level` to the last one."""
    return (level - qt_s) / ((level - qt_s[-1]) or 1.0)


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
    memoryless, observed = side.memoryless[: side.top + 1], side.observed[: side.top + 1]
    level = np.flatnonzero(observed[side.outer :] <= memoryless[side.outer])
    start = side.outer + (int(level[0]) if len(level) else 0)
    if side.top - start < _SHORTEST or not np.isfinite(observed).all():
        return side.top
    position = np.arange(side.top + 1)
    slope, offset = np.polyfit(position[start:], observed[start:], 1) - np.polyfit(
        position[side.outer :], memoryless[side.outer :], 1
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
