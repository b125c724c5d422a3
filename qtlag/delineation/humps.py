"""T waves that could end in two places: notched or biphasic ones, and those that a U wave follows.

This needs an average beat, since in a single one noise makes lobes as large as these.
Shares without a source were chosen on the QT Database, LUDB and simulated beats.
"""

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.delineation.conditioning import MS
from qtlag.delineation.t_end import Lobe, every_lobe

_APART = 40 * MS
"""Two ends nearer than this count as one: cardiologists' marks differ by as much."""
_REACH = 240 * MS  # from one lobe to another of the same T wave
_LEAST_SLOPE, _LEAST_RETURN = 0.25, 0.25
"""A later lobe's least slope and return toward the baseline, as shares of the marked lobe's."""
_STEEPER = 1.8
"""An earlier lobe this many times as steep as the marked one could itself end the T wave."""

_HUMP_SIZE = 0.42
"""A hump's least height and slope, as a share of the other hump's."""
_HUMP_LEFT = 0.3
"""A hump must come down to within this share of its height from the baseline."""
_CLOSE_HUMPS = 160 * MS  # a U wave comes later than this
_AT_BASELINE = 0.2  # of a hump's height: one that ends nearer has reached the baseline
_TALLER_THAN_U = 0.7  # of the first hump's height: no U wave is so tall
_SHORTEST_TAIL = 34 * MS  # from the steepest point to the end: a P wave's is shorter
_PAPERS_END_SLOPE = 0.4  # of the steepest slope (Martínez 2004)


def last_hump(waves: FloatArray, rr_s: float, lobe: float) -> Lobe:
    """The lobe that ends a notched T wave, in leads × samples. Without a notch, it is `lobe`."""
    marked, others = every_lobe(waves, rr_s, lobe)
    humps = [later for later in others if _continues(marked, later) and _is_hump(marked, later)]
    return max(humps, key=lambda hump: hump.returned, default=marked)


def other_end(waves: FloatArray, rr_s: float, lobe: float) -> float:
    """A second credible T end beside that of `lobe`, in samples from R, or NaN.

    A limb that runs on without levelling off shows no end. Cardiologists then mark near its
    steepest point.
    """
    marked, others = every_lobe(waves, rr_s, lobe)
    apart = [rival for rival in others if abs(rival.end - marked.end) > _APART]
    if earlier := [rival for rival in apart if _could_have_ended(rival, marked)]:
        return earlier[-1].end
    if later := [rival for rival in apart if _continues(marked, rival)]:
        return later[0].end
    runs_on = marked.slope_left > _PAPERS_END_SLOPE and marked.end - marked.at > _APART
    return marked.at if runs_on else np.nan


def _continues(marked: Lobe, later: Lobe) -> bool:
    """Whether a later lobe is near and large enough to be part of the T wave."""
    return (
        0 < later.at - marked.at < _REACH
        and later.slope >= _LEAST_SLOPE * marked.slope
        and later.returned >= _LEAST_RETURN * marked.returned
    )


def _is_hump(first: Lobe, second: Lobe) -> bool:
    """A U wave is small and late, and starts from the baseline. A second hump fails one of these."""
    small = second.returned < _TALLER_THAN_U * first.height
    like_u = small and _far_apart(first, second) and _reaches_baseline(first)
    like_p = second.end - second.at < _SHORTEST_TAIL
    comes_down = second.height_left < _HUMP_LEFT * second.height
    return _comparable(second, first) and comes_down and not like_u and not like_p


def _could_have_ended(earlier: Lobe, marked: Lobe) -> bool:
    """Whether an earlier lobe dwarfs the marked one, or ends a hump that a U wave could follow."""
    dwarfs = earlier.slope >= _STEEPER * marked.slope and earlier.returned >= marked.returned
    own_hump = _comparable(earlier, marked) and (
        _far_apart(earlier, marked) or _reaches_baseline(earlier)
    )
    return 0 < marked.at - earlier.at < _REACH and (dwarfs or own_hump)


def _comparable(hump: Lobe, other: Lobe) -> bool:
    """Whether a lobe comes down the same way as the other, from a height of the same order."""
    return (
        hump.same_way(other)
        and hump.height >= _HUMP_SIZE * other.height
        and hump.slope >= _HUMP_SIZE * other.slope
    )


def _far_apart(first: Lobe, second: Lobe) -> bool:
    return second.at - first.at > _CLOSE_HUMPS


def _reaches_baseline(lobe: Lobe) -> bool:
    return lobe.height_left < _AT_BASELINE * lobe.height
