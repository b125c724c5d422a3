"""The four delay estimators of Romagnoli 2023.

Departures from the paper: the sign of τ in its equation 9 is corrected; costs are means over the
pairs that exist, so that gaps and edges favour no lag; and the best lag is refined between samples.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from qtlag.arrays import FloatArray, IntArray
from qtlag.errors import InputError
from qtlag.lag.ramps.own import Function, OwnFunction, Variants

MAX_LAG_S = 120.0
FEWEST_PAIRS = 0.5  # share of a ramp that must be left at a candidate lag
_ROWS_AT_ONCE = 32  # keeps the samples × lags block in the processor's cache
_CONTRACT = (
    "An estimator is called as cost(memoryless, shifted), and gives one finite number for each row "
    "of shifted. Gaps are NaN: use np.nanmean(..., axis=1)."
)


def laplacian_cost(memoryless: FloatArray, shifted: FloatArray) -> FloatArray:
    """Absolute error (eq. 15)."""
    error = shifted - memoryless
    return np.abs(error, out=error)


def gaussian_cost(memoryless: FloatArray, shifted: FloatArray) -> FloatArray:
    """Squared error (eq. 7)."""
    error = shifted - memoryless
    return np.square(error, out=error)


def correlation_cost(memoryless: FloatArray, shifted: FloatArray) -> FloatArray:
    """Negative product, so that the best lag is again a minimum (eq. 9)."""
    return -memoryless * shifted


def end_levels(values: FloatArray, count: int) -> tuple[float, float]:
    """Medians of the first and of the last `count` known values, or of a quarter if fewer (eq. 8)."""
    known = values[np.isfinite(values)]
    count = max(min(count, len(known) // 4), 1)
    return float(np.median(known[:count])), float(np.median(known[-count:]))


@dataclass(frozen=True)
class Estimator:
    """`level` is what a correlation takes off each series first. `sharp` costs dip in a V."""

    title: str
    cost: Callable[[FloatArray, FloatArray], FloatArray]
    level: Callable[[FloatArray, int], float] | None = None
    sharp: bool = False

    @property
    def needs_flat_ends(self) -> bool:
        return self.level is not None


def _dips_in_a_v(cost: OwnFunction) -> bool:
    """On a clean ramp, twice the shift doubles a V-shaped cost, and quadruples a rounded one."""
    shifted = sliding_window_view(0.4 - 0.1 * np.linspace(0, 1, 400) ** 2, 398)
    try:
        least, near, far = cost.values((shifted[0], shifted), 3, _CONTRACT).tolist()
    except InputError:
        return False  # if it is at fault, the call on real data says so
    return bool(far - least < 3 * (near - least))


def _own_estimator(cost: OwnFunction) -> Estimator:
    """Its cost is of a whole ramp, and not of each sample as the others' are."""

    def checked(memoryless: FloatArray, shifted: FloatArray) -> FloatArray:
        values = cost.values((memoryless, shifted), len(shifted), _CONTRACT)
        if count := int((~np.isfinite(values)).sum()):
            raise cost.refusal(f"is not finite for {count} of {len(values)} lags", _CONTRACT)
        return values

    return Estimator(str(cost), checked, sharp=_dips_in_a_v(cost))


_BUILT_IN = {
    "le": Estimator("Laplacian", laplacian_cost, sharp=True),
    "ls": Estimator("Gaussian", gaussian_cost),
    "bcc": Estimator(
        "Bias-corrected correlation", correlation_cost, lambda x, n: sum(end_levels(x, n)) / 2
    ),
    "zcc": Estimator("Zero-mean correlation", correlation_cost, lambda x, _: float(np.nanmean(x))),
}
ESTIMATORS = Variants(_BUILT_IN, _own_estimator)


@dataclass(frozen=True, eq=False)
class CostCurve:
    """The cost at each candidate lag, NaN where too few pairs are left."""

    lags_s: FloatArray
    cost: FloatArray
    sharp: bool

    @cached_property
    def _best(self) -> int | None:
        least = np.fmin.reduce(self.cost)
        return int((self.cost == least).argmax()) if least < np.fmax.reduce(self.cost) else None

    @property
    def best_s(self) -> float:
        """The lag of least cost, or NaN where the cost has no minimum."""
        if self._best is None:
            return np.nan
        if self.at_edge:
            return float(self.lags_s[self._best])
        left, least, right = self.cost[self._best - 1 : self._best + 2].tolist()
        rise = max(left, right) - least if self.sharp else left + right - 2 * least
        offset = (left - right) / (2 * rise) if rise > 0 else 0.0
        return float(self.lags_s[self._best] + offset * (self.lags_s[1] - self.lags_s[0]))

    @cached_property
    def at_edge(self) -> bool:
        """Whether the cost was still falling where the search had to stop."""
        if self._best is None:
            return False
        inside = 0 < self._best < len(self.cost) - 1
        return not inside or math.isnan(self.cost[self._best - 1] + self.cost[self._best + 1])


def cost_curves(
    memoryless: FloatArray,
    observed: FloatArray,
    samples: IntArray,
    counts: IntArray,
    *,
    estimator: str,
    fs: float,
    max_lag_s: float = MAX_LAG_S,
) -> list[CostCurve]:
    """One curve for each of `counts`: the cost over that many of the first of `samples`.

    Ramps that share an outer limit share their sums, so many thresholds cost no more than one.
    """
    rule = ESTIMATORS[estimator]
    reach = round(max_lag_s * fs)
    outside = (np.nan, np.nan)
    if rule.level and np.isfinite(memoryless).any() and np.isfinite(observed).any():
        memoryless = memoryless - rule.level(memoryless, reach)
        observed = observed - rule.level(observed, reach)
        outside = end_levels(observed, reach)
    padded = np.pad(observed, reach, constant_values=outside)
    shifted = sliding_window_view(padded, 2 * reach + 1)
    lags_s = np.arange(-reach, reach + 1) / fs
    if isinstance(estimator, OwnFunction):
        ramps = (np.sort(samples[:count]) for count in counts)
        costs = (_whole_ramp_cost(rule, memoryless[ramp], shifted[ramp].T) for ramp in ramps)
        return [CostCurve(lags_s, cost, rule.sharp) for cost in costs]
    total, pairs, done = np.zeros(len(lags_s)), np.zeros(len(lags_s)), 0
    distinct, places = np.unique(counts, return_inverse=True)
    totals, summed_pairs = np.empty((2, len(distinct), len(lags_s)))
    for place, count in enumerate(distinct.tolist()):
        for start in range(done, count, _ROWS_AT_ONCE):
            rows = samples[start : min(start + _ROWS_AT_ONCE, count)]
            cost = rule.cost(memoryless[rows, None], shifted[rows])
            summed = cost.sum(axis=0)
            pairs += len(rows)
            if len(gaps := np.isnan(summed).nonzero()[0]):
                lags = slice(gaps[0], gaps[-1] + 1)  # mostly the few that reach past an end
                missing = np.isnan(cost[:, lags])
                pairs[lags] -= missing.sum(axis=0)
                summed[lags] = np.where(missing, 0.0, cost[:, lags]).sum(axis=0)
            total += summed
        done, totals[place], summed_pairs[place] = count, total, pairs
    summed_pairs[summed_pairs < np.maximum(FEWEST_PAIRS * distinct, 1)[:, None]] = np.nan
    means = totals / summed_pairs
    return [CostCurve(lags_s, means[place], rule.sharp) for place in places.tolist()]


def _whole_ramp_cost(rule: Estimator, memoryless: FloatArray, shifted: FloatArray) -> FloatArray:
    """`shifted` has a row for each lag. The cost sees only those that have enough pairs left."""
    pairs = np.isfinite(shifted + memoryless).sum(axis=1)
    enough = pairs >= max(FEWEST_PAIRS * len(memoryless), 1)
    cost = np.full(len(shifted), np.nan)
    if enough.any():
        cost[enough] = rule.cost(memoryless, shifted[enough])
    return cost


def estimate_delay(
    memoryless: ArrayLike,
    observed: ArrayLike,
    fs: float = 4.0,
    estimator: str | Function = "le",
    max_lag_s: float = MAX_LAG_S,
) -> float:
    """The delay of one series behind another: the ramp method's bare estimator.

    Parameters
    ----------
    memoryless, observed
        Memoryless and observed QT, evenly sampled and of one length. They are used as they are,
        without smoothing. NaN samples are left out.
    fs
        Their sampling rate in Hz.
    estimator
        "le" (Laplacian), "ls" (Gaussian), "bcc" or "zcc" (correlations), or a function
        `cost(memoryless, shifted)` that gives one value for each row of `shifted`, of which the least
        wins. A row is `observed` moved back by one candidate lag, with NaN in its gaps.
    max_lag_s
        The longest delay that is tried, in either direction.

    Returns
    -------
    float
        Seconds by which `observed` follows `memoryless`. Positive means that QT is late. It is NaN
        where no delay can be told, as between constant series.

    Examples
    --------
    >>> time_s = np.arange(0, 600, 0.25)
    >>> memoryless = np.interp(time_s, [200, 400], [0.40, 0.30])
    >>> observed = np.interp(time_s - 20, [200, 400], [0.40, 0.30])
    >>> round(qtlag.estimate_delay(memoryless, observed))
    20
    """
    name = ESTIMATORS.name_of(estimator, "estimator")
    x1, x2 = np.asarray(memoryless, dtype=float), np.asarray(observed, dtype=float)
    if x1.ndim != 1 or x1.shape != x2.shape or len(x1) < 3:
        raise InputError(
            f"The series have shapes {x1.shape} and {x2.shape}. "
            "Give two one-dimensional series of the same length, at least 3."
        )
    if not (0 < fs < np.inf and 1 <= max_lag_s * fs < np.inf):
        raise InputError(
            f"fs is {fs} and max_lag_s is {max_lag_s}. Give a positive rate, "
            "and a search range of at least one sample."
        )
    every, reach_s = np.arange(len(x1)), min(max_lag_s, len(x1) / fs)
    (curve,) = cost_curves(
        x1, x2, every, np.array([len(x1)]), estimator=name, fs=fs, max_lag_s=reach_s
    )
    varies = all(len(np.unique(x[np.isfinite(x)])) > 1 for x in (x1, x2))
    return curve.best_s if varies else np.nan
