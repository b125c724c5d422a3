"""Statistics of two or more samples. Each takes plain arrays without gaps."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from qtlag.arrays import Z_95, BoolArray, FloatArray, IntArray

SIGNIFICANT = 0.05
_EXACT_P_UP_TO = 8  # SciPy's limit on the smaller sample
_EXACT_INTERVAL_BELOW = 50  # R's limit on both samples
_ROUNDING = 1e-9  # a singular value, spread or error below this is zero
_ALONE = 1 - _ROUNDING  # the leverage of a subject whom a covariate fits by themselves
_NO_CONTRAST = 1e-6  # the most that such subjects may bear on the difference
_EQUAL_TO_DECIMALS = 10  # so that rounding in a mean or a difference breaks no tie
_WHISKER_IQRS = 1.5  # Tukey's


class Effect(NamedTuple):
    """An estimate and its 95% interval. NaN stands for what the samples cannot give."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def means_by(keys: IntArray, values: FloatArray) -> tuple[IntArray, FloatArray]:
    """Each different key, and the mean of its values, or rows, that are known."""
    distinct, places = np.unique(keys, return_inverse=True)
    sums, counts = np.zeros((2, len(distinct), *values.shape[1:]))
    np.add.at(sums, places, np.nan_to_num(values))
    np.add.at(counts, places, np.isfinite(values))
    return distinct, (sums / np.where(counts, counts, np.nan)).round(_EQUAL_TO_DECIMALS)


def _share_below(values: FloatArray, others: FloatArray) -> FloatArray:
    """For each value, the share of the others that lie below it, with ties as a half."""
    others = np.sort(others)
    places = np.searchsorted(others, values) + np.searchsorted(others, values, "right")
    return places / (2 * len(others))


def mann_whitney_p(a: FloatArray, b: FloatArray) -> float:
    """SciPy's two-sided p. Its normal approximation is written out, being ten times quicker so."""
    if not len(a) or not len(b):
        return math.nan
    ties = np.unique(np.concatenate([a, b]), return_counts=True)[1].astype(float)
    count, pairs = len(a) + len(b), len(a) * len(b)
    if len(ties) == 1:
        return 1.0
    if min(len(a), len(b)) <= _EXACT_P_UP_TO and len(ties) == count:
        return float(stats.mannwhitneyu(a, b, method="exact").pvalue)
    variance = pairs / 12 * (count + 1 - np.sum(ties**3 - ties) / (count * (count - 1)))
    distance = pairs * abs(_share_below(a, b).mean() - 0.5) - 0.5  # with continuity correction
    return min(float(2 * special.ndtr(-distance / np.sqrt(variance))), 1.0)


def kruskal_p(samples: list[FloatArray]) -> float:
    filled = [values for values in samples if len(values)]
    varies = len(filled) > 1 and np.ptp(np.concatenate(filled)) > 0
    return float(stats.kruskal(*filled).pvalue) if varies else math.nan


def holm(p: FloatArray) -> FloatArray:
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted


def auc(a: FloatArray, b: FloatArray) -> Effect:
    """The chance that a value of `a` exceeds one of `b`, with DeLong's interval on the logit scale.

    Too few or wholly apart values give no interval.
    """
    if not len(a) or not len(b):
        return Effect()
    over, under = _share_below(a, b), _share_below(b, a)
    area = float(over.mean())
    if min(len(a), len(b)) < 2 or not (over.std() or under.std()):
        return Effect(area)
    error = np.sqrt(over.var(ddof=1) / len(a) + under.var(ddof=1) / len(b))
    margin = Z_95 * error / (area * (1 - area))
    return Effect(area, *special.expit(special.logit(area) + np.array([-margin, margin])).tolist())


def hodges_lehmann(a: FloatArray, b: FloatArray) -> Effect:
    """The median of all differences `a` less `b`, and the shifts that Mann-Whitney would accept.

    Samples too small ever to reach significance give no interval.
    """
    if not len(a) or not len(b):
        return Effect()
    differences = np.sort(np.subtract.outer(a, b), axis=None)
    shift, rejected = float(np.median(differences)), _rejected_counts(len(a), len(b))
    if not rejected:
        return Effect(shift)
    return Effect(shift, float(differences[rejected - 1]), float(differences[-rejected]))


@lru_cache(maxsize=256)
def _rejected_counts(m: int, n: int) -> int:
    """How many of the lowest values of Mann-Whitney's U are significant."""
    if max(m, n) >= _EXACT_INTERVAL_BELOW and min(m, n) > _EXACT_P_UP_TO:
        return math.floor(m * n / 2 - Z_95 * math.sqrt(m * n * (m + n + 1) / 12) + 0.5)
    # The orderings with each U are the coefficients of the Gaussian binomial (m + n choose m).
    m, n = sorted((m, n))
    orderings = np.array([1] + [0] * (m * n // 2), dtype=object)
    for i in range(1, m + 1):
        orderings[n + i :] = orderings[n + i :] - orderings[: max(len(orderings) - n - i, 0)]
        for start in range(i):
            orderings[start::i] = np.cumsum(orderings[start::i])
    return int(np.sum(np.cumsum(orderings) / math.comb(m + n, m) <= SIGNIFICANT / 2))


def adjusted_difference(
    values: FloatArray, in_a: BoolArray, covariates: FloatArray
) -> tuple[Effect, float]:
    """Group a less group b by least squares, and its p, with HC3 errors and Student's t.

    There is none where the covariates alone tell the groups apart.
    """
    if min(in_a.sum(), (~in_a).sum()) < 2:
        return Effect(), math.nan
    centred = covariates - covariates.mean(axis=0)
    varying = centred[:, np.ptp(covariates, axis=0) > 0]
    design = np.c_[np.ones(len(values)), varying / varying.std(axis=0)]
    basis, singular, _ = np.linalg.svd(design, full_matrices=False)
    basis = basis[:, singular > _ROUNDING * singular[0]]
    # Frisch-Waugh: only the part of the group's indicator that no covariate explains counts.
    contrast = in_a - basis @ (basis.T @ in_a)
    spread, freedom = float(contrast @ contrast), len(values) - basis.shape[1] - 1
    if spread < _ROUNDING or freedom < 1:
        return Effect(), math.nan
    difference = float(contrast @ values / spread)
    residuals = values - basis @ (basis.T @ values) - difference * contrast
    leverage = np.sum(basis**2, axis=1) + contrast**2 / spread
    shared = leverage < _ALONE
    error = float(np.linalg.norm((contrast * residuals)[shared] / (1 - leverage[shared]))) / spread
    if error < _ROUNDING or np.abs(contrast[~shared]).sum() > _NO_CONTRAST:
        return Effect(difference), math.nan
    margin = float(special.stdtrit(freedom, 1 - SIGNIFICANT / 2)) * error
    p = float(2 * special.stdtr(freedom, -abs(difference) / error))
    return Effect(difference, difference - margin, difference + margin), p


def mean_and_sd(values: FloatArray) -> tuple[float, float]:
    return (
        float(values.mean()) if len(values) else math.nan,
        float(values.std(ddof=1)) if len(values) > 1 else math.nan,
    )


@dataclass(frozen=True)
class Box:
    """Whiskers end at the furthest values within 1.5 interquartile ranges."""

    low: float
    q1: float
    median: float
    q3: float
    high: float
    mean: float


def box_of(values: FloatArray) -> Box:
    places = np.array([0.25, 0.5, 0.75]) * (len(values) - 1)
    q1, median, q3 = np.interp(places, np.arange(len(values)), np.sort(values)).tolist()
    reach = _WHISKER_IQRS * (q3 - q1)
    inside = values[(values >= q1 - reach) & (values <= q3 + reach)]
    low, high = min(float(inside.min()), q1), max(float(inside.max()), q3)
    return Box(low, q1, median, q3, high, float(values.mean()))
