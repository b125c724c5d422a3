"""Search the two thresholds for the best separation of groups, and pay for the search.

Pérez 2020 tested the best thresholds on the patients that chose them, which overstates significance.
Here the whole search is repeated on shuffled groups.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from qtlag.arrays import FloatArray, IntArray
from qtlag.cohort.profile import THRESHOLDS
from qtlag.cohort.results import MARKERS
from qtlag.cohort.study import Study
from qtlag.errors import InputError, choose
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.ramps.limits import RAMP_RULES

PERMUTATIONS = 1999
TUNABLE = {
    name: estimator.title for name, estimator in ESTIMATORS.items() if not estimator.needs_flat_ends
}
_SHUFFLES_AT_ONCE = 200


@dataclass(frozen=True, eq=False)
class Tuning:
    """`separation` is the Kruskal-Wallis H at each exercise × recovery threshold."""

    method: str
    marker: str
    groups: list[str]
    separation: FloatArray
    published: tuple[int, int]
    best: tuple[int, int]
    permutation_p: float
    permutations: int

    def naive_p(self, steps: tuple[int, int]) -> float:
        return float(stats.chi2.sf(self.separation[steps], len(self.groups) - 1))

    def to_dict(self) -> dict[str, Any]:
        def pair(steps: tuple[int, int]) -> dict[str, float]:
            thresholds = {
                "exercise_threshold": THRESHOLDS[steps[0]],
                "recovery_threshold": THRESHOLDS[steps[1]],
            }
            return thresholds | {"h": float(self.separation[steps]), "p": self.naive_p(steps)}

        return {
            "method": self.method,
            "marker": self.marker,
            "groups": self.groups,
            "published": pair(self.published),
            "best": pair(self.best) | {"p_permutation": self.permutation_p},
            "permutations": self.permutations,
            "thresholds": list(THRESHOLDS),
            "h": self.separation.tolist(),
        }


def check_request(
    ramp_rule: str, method: str, marker: str, wanted: list[str] | None, groups: list[str]
) -> list[str]:
    """The groups to compare, if such a search can be made at all."""
    choose(TUNABLE, method, "estimator with thresholds")
    choose(MARKERS, marker, "marker")
    for group in wanted or ():
        choose(dict.fromkeys(groups), group, "group")
    groups = [group for group in groups if not wanted or group in wanted]
    if len(groups) < 2:
        raise InputError(
            "Tuning needs at least two groups with usable recordings. Give the recordings groups."
        )
    if RAMP_RULES[ramp_rule].thresholds is None:
        raise InputError(
            "This ramp rule takes the whole transition, and so has no thresholds. Choose another."
        )
    return groups


def tune(
    study: Study, method: str = "le", marker: str = "delta_s", groups: list[str] | None = None,
    *, permutations: int = PERMUTATIONS, seed: int = 0,
) -> Tuning:  # fmt: skip
    groups = check_request(study.settings.ramp_rule, method, marker, groups, study.groups)
    subjects = [subject for subject in study.included if subject.group in groups]
    if study.all_fixed:
        raise InputError(
            "A results file holds lags but no series, so its thresholds are fixed. Tune on the recordings."
        )
    lags = study.curves(method, subjects).transpose(1, 2, 0)
    exercise, recovery = np.broadcast_arrays(lags[0][:, None], lags[1][None])
    grid = dict(zip(MARKERS, (exercise, recovery, recovery - exercise), strict=True))[marker]
    labels = np.array([groups.index(subject.group) for subject in subjects])
    separation, p = search(
        grid.reshape(-1, len(subjects)), labels, permutations, np.random.default_rng(seed)
    )
    separation, published = separation.reshape(grid.shape[:2]), study.settings.published_steps
    tied = np.argwhere(np.isclose(separation, separation.max(), rtol=1e-9))
    best = tied[np.argmin(np.abs(tied - published).sum(axis=1))]
    return Tuning(
        method, marker, groups, separation, published, (int(best[0]), int(best[1])), p, permutations
    )


def search(
    values: FloatArray, labels: IntArray, permutations: int, rng: np.random.Generator
) -> tuple[FloatArray, float]:
    """H for each row of candidates × subjects, and the permutation p-value of the largest."""
    known = np.isfinite(values).astype(float)
    count = known.sum(axis=1, keepdims=True)
    ranks = known * (stats.rankdata(np.where(known, values, np.inf), axis=1) - (count + 1) / 2)
    scale = (count - 1) / np.maximum(np.sum(ranks**2, axis=1, keepdims=True), 1e-9)

    def kruskal(labellings: IntArray) -> FloatArray:
        members = ((labellings == group).T.astype(float) for group in np.unique(labels))
        return np.asarray(scale * sum((ranks @ m) ** 2 / np.maximum(known @ m, 1) for m in members))

    observed, as_large = kruskal(labels[None])[:, 0], 0
    for done in range(0, permutations, _SHUFFLES_AT_ONCE):
        shuffled = rng.permuted(
            np.tile(labels, (min(_SHUFFLES_AT_ONCE, permutations - done), 1)), axis=1
        )
        as_large += int(np.sum(kruskal(shuffled).max(axis=0) >= observed.max() - 1e-9))
    return observed, (as_large + 1) / (permutations + 1)
