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
_EXACT_PAIRS_UP_TO, _EXACT_TIED_PAIRS_UP_TO = 50, 13  # SciPy's limits for Wilcoxon's test
_CRITICAL_Z = float(special.ndtri(1 - SIGNIFICANT / 2))
_NEARLY_ZERO = 1e-9  # the limit of an interval that reaches up to 0 but does not hold it
_ROUNDING = 1e-9  # a singular value, spread or error below this is zero
_FULL_LEVERAGE = 1 - _ROUNDING  # of an observation that is alone in its category
_NO_CONTRAST = 1e-6  # the most weight that such observations may have in the estimate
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


def _variance_of_u(a: FloatArray, b: FloatArray) -> float | None:
    """Where SciPy takes Mann-Whitney's U to be normal. None where it counts the orderings."""
    ties = np.unique(np.concatenate([a, b]), return_counts=True)[1].astype(float)
    count = len(a) + len(b)
    if min(len(a), len(b)) <= _EXACT_P_UP_TO and len(ties) == count:
        return None
    tied = np.sum(ties**3 - ties) / (count * (count - 1))
    return float(len(a) * len(b) / 12 * (count + 1 - tied))


def mann_whitney_p(a: FloatArray, b: FloatArray) -> float:
    """SciPy's two-sided p. The normal approximation is written out, which is ten times quicker."""
    if not len(a) or not len(b):
        return math.nan
    if (variance := _variance_of_u(a, b)) is None:
        return float(stats.mannwhitneyu(a, b, method="exact").pvalue)
    distance = len(a) * len(b) * abs(_share_below(a, b).mean() - 0.5) - 0.5  # for continuity
    return min(float(2 * special.ndtr(-distance / np.sqrt(variance))), 1.0) if variance else 1.0


def _signed_rank_cdf(differences: FloatArray, ranks: FloatArray) -> FloatArray | None:
    """The exact null distribution of the rank sum, at 0, ½, 1 and so on.

    None where SciPy takes the normal approximation.
    """
    plain = differences.all() and len(np.unique(ranks)) == len(ranks)
    if len(differences) > (_EXACT_PAIRS_UP_TO if plain else _EXACT_TIED_PAIRS_UP_TO):
        return None
    chances = np.ones(1)
    for halves in (2 * ranks).astype(int):
        chances = (np.r_[chances, np.zeros(halves)] + np.r_[np.zeros(halves), chances]) / 2
    return np.cumsum(chances)


def _signed_ranks(differences: FloatArray) -> FloatArray:
    """A difference of 0 has none, as in Wilcoxon's own test."""
    moved = differences[differences != 0]
    return np.asarray(np.sign(moved) * stats.rankdata(np.abs(moved)))


def wilcoxon_p(differences: FloatArray) -> float:
    """SciPy's two-sided p of the signed-rank test, written out to share it with the interval."""
    signed = _signed_ranks(differences)
    if not len(signed):
        return 1.0 if len(differences) else math.nan
    if (cdf := _signed_rank_cdf(differences, np.abs(signed))) is None:
        return float(2 * special.ndtr(-abs(signed.sum()) / np.linalg.norm(signed)))
    return min(float(2 * cdf[round(np.abs(signed).sum() - abs(signed.sum()))]), 1.0)


def paired_differences(a: FloatArray, b: FloatArray) -> FloatArray:
    return (a - b).round(_EQUAL_TO_DECIMALS)


def paired_shift(differences: FloatArray) -> Effect:
    """Hodges-Lehmann: the median of the Walsh averages, and the shifts that Wilcoxon accepts."""
    if not len(differences):
        return Effect()
    first, second = np.triu_indices(len(differences))
    means, ranks = (differences[first] + differences[second]) / 2, stats.rankdata(abs(differences))
    if (cdf := _signed_rank_cdf(differences, ranks)) is None:
        rejected = math.ceil((ranks.sum() - _CRITICAL_Z * np.linalg.norm(ranks)) / 2)
    else:
        rejected = int(np.sum(2 * cdf[::2] < SIGNIFICANT))
    return _shift(means, rejected, wilcoxon_p(differences), _signed_ranks(differences).sum() > 0)


def _shift(candidates: FloatArray, rejected: int, p: float, upward: bool) -> Effect:
    """Their median, and their range once the test has `rejected` some at each end.

    Where values tie, 0 is a case of its own, and `p` says whether the interval holds it.
    """
    candidates = np.sort(candidates, axis=None)
    shift = float(np.median(candidates))
    if rejected < 1:
        return Effect(shift)
    low, high = float(candidates[rejected - 1]), float(candidates[-rejected])
    if p >= SIGNIFICANT:
        return Effect(shift, min(low, 0.0), max(high, 0.0))
    if upward:
        return Effect(*(value if value > 0 else _NEARLY_ZERO for value in (shift, low, high)))
    return Effect(*(value if value < 0 else -_NEARLY_ZERO for value in (shift, low, high)))


def kruskal_p(samples: list[FloatArray]) -> float:
    filled = [values for values in samples if len(values)]
    varies = len(filled) > 1 and np.ptp(np.concatenate(filled)) > 0
    return float(stats.kruskal(*filled).pvalue) if varies else math.nan


def holm(p: FloatArray) -> FloatArray:
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted


def auc(a: FloatArray, b: FloatArray, *, paired: bool = False) -> Effect:
    """The chance that a value of `a` exceeds one of `b`, with DeLong's interval on the logit scale.

    Too few or wholly apart values give no interval. If `paired`, a person's two values count as one
    observation in it (Obuchowski 1997).
    """
    if not len(a) or not len(b):
        return Effect()
    over, under = _share_below(a, b), _share_below(b, a)
    area = float(over.mean())
    if min(len(a), len(b)) < 2 or not (over.std() or under.std()):
        return Effect(area)
    parts = [over - under] if paired else [over, under]
    error = np.sqrt(sum(part.var(ddof=1) / len(part) for part in parts))
    margin = Z_95 * error / (area * (1 - area))
    return Effect(area, *special.expit(special.logit(area) + np.array([-margin, margin])).tolist())


def hodges_lehmann(a: FloatArray, b: FloatArray) -> Effect:
    """The median of all differences `a` less `b`, and the shifts that Mann-Whitney would accept.

    Samples too small ever to reach significance give no interval.
    """
    if not len(a) or not len(b):
        return Effect()
    if (variance := _variance_of_u(a, b)) is None:
        rejected = _rejected_counts(len(a), len(b))
    else:
        rejected = math.ceil(len(a) * len(b) / 2 - 0.5 - _CRITICAL_Z * math.sqrt(variance))
    upward = bool(_share_below(a, b).mean() > 0.5)
    return _shift(np.subtract.outer(a, b), rejected, mann_whitney_p(a, b), upward)


@lru_cache(maxsize=256)
def _rejected_counts(m: int, n: int) -> int:
    """How many of the lowest values of Mann-Whitney's U are significant, without ties."""
    # The orderings with each U are the coefficients of the Gaussian binomial (m + n choose m).
    m, n = sorted((m, n))
    orderings = np.array([1] + [0] * (m * n // 2), dtype=object)
    for i in range(1, m + 1):
        orderings[n + i :] = orderings[n + i :] - orderings[: max(len(orderings) - n - i, 0)]
        for start in range(i):
            orderings[start::i] = np.cumsum(orderings[start::i])
    return int(np.sum(np.cumsum(orderings) / math.comb(m + n, m) < SIGNIFICANT / 2))


def adjusted_difference(
    values: FloatArray, in_a: BoolArray, covariates: FloatArray
) -> tuple[Effect, float]:
    """Group a less group b by least squares, and its p, with HC3 errors and Student's t.

    There is none where the covariates alone tell the groups apart.
    """
    if min(in_a.sum(), (~in_a).sum()) < 2:
        return Effect(), math.nan
    return _coefficient(values, in_a.astype(float), _with_intercept(covariates), robust=True)


def adjusted_paired_difference(
    differences: FloatArray, covariate_differences: FloatArray
) -> tuple[Effect, float]:
    """The mean difference within a person whose covariates did not change, with HC3 errors."""
    changing = covariate_differences[:, covariate_differences.any(axis=0)]
    design = changing / np.linalg.norm(changing, axis=0)
    return _coefficient(differences, np.ones(len(differences)), design, robust=True)


def slope(values: FloatArray, against: FloatArray, covariates: FloatArray) -> tuple[Effect, float]:
    """By ordinary least squares at equal `covariates`, and its p."""
    if len(values) < 2 or not np.ptp(against):
        return Effect(), math.nan
    sd = float(against.std())
    per_sd, p = _coefficient(values, against / sd, _with_intercept(covariates), robust=False)
    return Effect(*(value / sd for value in per_sd)), p


def _with_intercept(covariates: FloatArray) -> FloatArray:
    varying = (covariates - covariates.mean(axis=0))[:, np.ptp(covariates, axis=0) > 0]
    return np.asarray(np.c_[np.ones(len(covariates)), varying / varying.std(axis=0)])


def _coefficient(
    values: FloatArray, regressor: FloatArray, others: FloatArray, *, robust: bool
) -> tuple[Effect, float]:
    """Of one regressor beside the others, with Student's t. `robust` errors are HC3."""
    basis, singular, _ = np.linalg.svd(others, full_matrices=False)
    basis = basis[:, singular > _ROUNDING * singular.max(initial=0)]
    # Frisch-Waugh: only the part of the regressor that no other explains counts.
    contrast = regressor - basis @ (basis.T @ regressor)
    spread, df = float(contrast @ contrast), len(values) - basis.shape[1] - 1
    if spread < _ROUNDING or df < 1:
        return Effect(), math.nan
    estimate = float(contrast @ values / spread)
    residuals = values - basis @ (basis.T @ values) - estimate * contrast
    if robust:
        leverage = np.sum(basis**2, axis=1) + contrast**2 / spread
        shared = leverage < _FULL_LEVERAGE
        if np.abs(contrast[~shared]).sum() > _NO_CONTRAST:
            return Effect(estimate), math.nan
        weighted = (contrast * residuals)[shared] / (1 - leverage[shared])
        error = float(np.linalg.norm(weighted)) / spread
    else:
        error = math.sqrt(residuals @ residuals / df / spread)
    if error < _ROUNDING:
        return Effect(estimate), math.nan
    margin = float(special.stdtrit(df, 1 - SIGNIFICANT / 2)) * error
    p = float(2 * special.stdtr(df, -abs(estimate) / error))
    return Effect(estimate, estimate - margin, estimate + margin), p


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
