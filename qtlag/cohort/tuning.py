"""Search the two thresholds for the best separation of groups, and correct p for the search.

Pérez 2020 tested the best thresholds on the patients that chose them, which overstates significance.
Here the whole search is repeated on shuffled groups.
"""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from qtlag.arrays import BoolArray, FloatArray, IntArray
from qtlag.cohort.groups import MOST_GROUPS
from qtlag.cohort.profile import THRESHOLDS, curves_of
from qtlag.cohort.statistics import means_by, paired_differences
from qtlag.cohort.study import Outcome, Study
from qtlag.errors import InputError, choose
from qtlag.lag.bouts import PHASES
from qtlag.lag.measures import MEASURES, measures_of
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.ramps.limits import RAMP_RULES
from qtlag.lag.table import DECIMALS

PERMUTATIONS = 1999
TUNABLE = {
    name: estimator.title for name, estimator in ESTIMATORS.items() if not estimator.needs_flat_ends
}
RAMP_MARKERS = {measure.name: measure.symbol for measure in measures_of("le") if measure.lag}
_SHUFFLES_AT_ONCE = 200
_SAME_H = 1e-9


@dataclass(frozen=True, eq=False)
class Search:
    """Kruskal-Wallis H for each candidate, and the largest H that each shuffle of the groups gave."""

    separation: FloatArray
    by_chance: FloatArray

    def p(self, h: float) -> float:
        """How often a search among groups that do not differ finds as large an H."""
        return (int(np.sum(self.by_chance >= h - _SAME_H)) + 1) / (len(self.by_chance) + 1)


def search(
    values: FloatArray,
    labels: IntArray,
    permutations: int,
    rng: np.random.Generator,
    people: IntArray | None = None,
) -> Search:
    """`values` are candidates × observations, with NaN for gaps.

    With centred ranks r, H = (N − 1) Σ (a group's sum of r)² / (its size) / Σ r², which allows for
    ties. It is written out so that one matrix product gives it for many shuffles.

    With `people`, each is compared with themselves: H is that of Hodges and Lehmann's aligned
    ranks, and groups are shuffled only within a person.
    """
    known = np.isfinite(values)
    values = values if people is None else _less_own_mean(values, people)
    count = known.sum(axis=1, keepdims=True)
    ranks = known * (stats.rankdata(np.where(known, values, np.inf), axis=1) - (count + 1) / 2)
    freedom = count - 1
    if people is not None:
        ranks = np.nan_to_num(_less_own_mean(np.where(known, ranks, np.nan), people))
        freedom = count - np.isfinite(means_by(people, values.T)[1]).sum(axis=0)[:, None]
    scale = freedom / np.maximum(np.sum(ranks**2, axis=1, keepdims=True), 1e-9)
    gaps = np.flatnonzero(~known.all(axis=0))
    missing = (~known[:, gaps]).astype(float)

    def kruskal(labellings: IntArray) -> FloatArray:
        members = ((labellings == group).T.astype(float) for group in np.unique(labels))
        terms = (
            (ranks @ m) ** 2 / np.maximum(m.sum(axis=0) - missing @ m[gaps], 1) for m in members
        )
        return np.asarray(scale * sum(terms))

    largest = [np.empty(0)]
    for done in range(0, permutations, _SHUFFLES_AT_ONCE):
        copies = np.tile(labels, (min(_SHUFFLES_AT_ONCE, permutations - done), 1))
        if people is None:
            copies = rng.permuted(copies, axis=1)
        else:
            copies[:, np.argsort(people)] = labels[np.argsort(people + rng.random(copies.shape))]
        largest.append(kruskal(copies).max(axis=0))
    return Search(kruskal(labels[None])[:, 0], np.concatenate(largest))


def _less_own_mean(values: FloatArray, people: IntArray) -> FloatArray:
    distinct, means = means_by(people, values.T)
    return paired_differences(values, means[np.searchsorted(distinct, people)].T)


class _Design(NamedTuple):
    """The group and the person of each recording that is searched on."""

    labels: tuple[int, ...]
    people: tuple[int, ...]
    paired: bool

    def search(self, values: FloatArray, permutations: int, seed: int) -> Search:
        """Each person has one value in a group. Unless `paired`, one in two groups is left out."""
        labels, rng = np.array(self.labels, int), np.random.default_rng(seed)
        if len(set(self.people)) == len(self.people):
            return search(values, labels, permutations, rng)
        cells, means = means_by(np.array(self.people) * MOST_GROUPS + labels, values.T)
        people, labels = np.divmod(cells, MOST_GROUPS)
        kept = (np.bincount(people)[people] > 1) == self.paired
        if not kept.any():
            return Search(np.zeros(len(values)), np.zeros(permutations))
        within = people[kept] if self.paired else None
        return search(means[kept].T, labels[kept], permutations, rng, within)


@lru_cache(maxsize=32)
def _search_thresholds(
    curves: bytes, design: _Design, marker: str, permutations: int, seed: int
) -> Search:
    """Remembered, because a slider asks for the same search at each of its steps."""
    side, count = len(THRESHOLDS), len(design.labels)
    lags = np.frombuffer(curves).reshape(count, len(PHASES), side).transpose(1, 2, 0)
    exercise, recovery = lags[0][:, None], lags[1][None]
    candidates = (exercise, recovery, recovery - exercise)
    grid = dict(zip(RAMP_MARKERS, candidates, strict=True))[marker].round(DECIMALS)
    found = design.search(grid.reshape(-1, count), permutations, seed)
    h = found.separation.reshape(grid.shape[:2])
    return Search(np.broadcast_to(h, (side, side)), found.by_chance)


def _among(study: Study, groups: Sequence[str]) -> tuple[BoolArray, _Design]:
    wanted = {study.groups.index(group) for group in groups}
    among = np.isin(study.labels, list(wanted))
    labels, people = (
        tuple(numbers[among].tolist()) for numbers in (study.labels, study.person_numbers)
    )
    return among, _Design(labels, people, any({*pair} <= wanted for pair in study.paired))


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
    choose(RAMP_MARKERS, marker, "marker")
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
    study: Study,
    method: str = "le",
    marker: str = "delta_s",
    groups: list[str] | None = None,
    *,
    permutations: int = PERMUTATIONS,
    seed: int = 0,
) -> Tuning:
    groups = check_request(study.settings.ramp_rule, method, marker, groups, study.groups)
    if study.all_fixed:
        raise InputError(
            "A results file holds lags but no series, so its thresholds are fixed. Tune on the recordings."
        )
    among, design = _among(study, groups)
    found = _search_thresholds(
        curves_of(study.profiles, method)[among].tobytes(), design, marker, permutations, seed
    )
    largest, published = float(found.separation.max()), study.settings.published_steps
    tied = np.argwhere(np.isclose(found.separation, largest, rtol=_SAME_H))
    exercise, recovery = tied[np.argmin(np.abs(tied - published).sum(axis=1))].tolist()
    best = exercise, recovery
    return Tuning(
        method, marker, groups, found.separation, published, best, found.p(largest), permutations
    )


def tuned_markers(study: Study, method: str) -> list[str]:
    """The lags of a method that a threshold other than the published one has moved."""
    if not study.moved_phases or method not in TUNABLE:
        return []
    return [name for name in RAMP_MARKERS if MEASURES[name].lag in (*study.moved_phases, "delta")]


@dataclass(frozen=True)
class PermutationTest:
    """For each tuned lag of a method, the p that allows for a search of the thresholds.

    It is NaN where the search cannot be repeated. `searched_on` identifies the `groups`.
    """

    p: dict[str, float]
    groups: list[str]
    searched_on: str


def p_column(marker: str) -> str:
    return f"p_permutation_{MEASURES[marker].lag}"


def permutation_test(study: Study, method: str) -> PermutationTest:
    """Any threshold but the published one counts as searched for: a slider is a search too."""
    markers = tuned_markers(study, method)
    if not markers:
        return PermutationTest({}, [], "")
    if study.partial:
        return PermutationTest(dict.fromkeys(markers, math.nan), study.groups, "")
    if not any(method in profile.curves for profile in study.profiles):
        return _imported_permutation_test(study, method, markers)
    groups = _searched_groups(study)
    (among, design), p = _among(study, groups), dict.fromkeys(markers, math.nan)
    for marker, found in _searches(study, method, markers).items():
        in_use = study.values(Outcome(method, MEASURES[marker]))[None, among]
        p[marker] = found.p(design.search(in_use, 0, 0).separation[0])
    return PermutationTest(
        p, groups, "; ".join(sorted(map(_signatures(study).__getitem__, groups)))
    )


def search_ahead(study: Study) -> None:
    """Make the searches that a first move of a threshold would otherwise wait for."""
    if study.waiting or study.all_fixed or not RAMP_RULES[study.settings.ramp_rule].thresholds:
        return
    for method in TUNABLE.keys() & study.settings.methods:
        _searches(study, method, list(RAMP_MARKERS))


def _searched_groups(study: Study) -> list[str]:
    groups = [group for group in study.groups if group in study.settings.tuned_groups]
    return groups if len(groups) > 1 else study.groups


def _searches(study: Study, method: str, markers: list[str]) -> dict[str, Search]:
    if len(groups := _searched_groups(study)) < 2:
        return {}
    among, design = _among(study, groups)
    curves = curves_of(study.profiles, method)[among].tobytes()
    return {m: _search_thresholds(curves, design, m, PERMUTATIONS, 0) for m in markers}


def _signatures(study: Study) -> dict[str, str]:
    """Each group's name and size, and a checksum that changes with a member or their person."""
    signatures, pairs = {}, zip(study.included, study.people, strict=True)
    members = [each.id if each.id == person else f"{each.id} of {person}" for each, person in pairs]
    for label, group in enumerate(study.groups):
        ids = sorted(members[at] for at in np.flatnonzero(study.labels == label))
        signatures[group] = f"{group} ({len(ids)}, {zlib.crc32(repr(ids).encode()):08x})"
    return signatures


def _imported_permutation_test(study: Study, method: str, markers: list[str]) -> PermutationTest:
    """The p-values of a results file hold only for the very groups that were searched."""
    rows = [profile.rows[method] for profile in study.profiles if method in profile.rows]
    first = rows[0] if rows else {}
    searched_on, signed = str(first.get("searched_on") or ""), _signatures(study)
    groups = [group for group in study.groups if f"; {signed[group]};" in f"; {searched_on};"]
    same_search = all(row.get("searched_on") == searched_on for row in rows)
    if not same_search or "; ".join(sorted(signed[group] for group in groups)) != searched_on:
        return PermutationTest(dict.fromkeys(markers, math.nan), study.groups, "")
    p = {marker: float(first.get(p_column(marker)) or math.nan) for marker in markers}
    return PermutationTest(p, groups, searched_on)
