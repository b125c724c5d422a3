"""A cohort under one choice of settings: who is compared, in which group, and on which measures."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qtlag.arrays import BoolArray, FloatArray, IntArray
from qtlag.cohort.covariates import as_categories, as_groups, as_regressors, plain_numbers
from qtlag.cohort.groups import check_groups, ordered
from qtlag.cohort.profile import SAME_LAG_S, Profile, judged_of, values_of
from qtlag.cohort.settings import OWN_GROUP, CohortSettings, moved_phases
from qtlag.cohort.statistics import means_by
from qtlag.lag.bouts import PHASES
from qtlag.lag.estimate import CAUTION, GOOD, UNUSABLE
from qtlag.lag.measures import MEASURES, MEMORY_FIT, OVERALL, Measure, measures_of
from qtlag.lag.table import MADE_WITH, Cell

HEART_RATES = {"hr_rest_bpm": "Resting heart rate", "hr_peak_bpm": "Peak heart rate"}
_WAITING = "not analysed yet"
CHECK_COLUMNS = ("excluded_reason", "checked_by", "checked_at", "checked_blind")
"""What checking leaves on a `Member`, and in a results table."""


def column_in_words(name: str) -> str:
    """As it stands within a sentence."""
    return HEART_RATES.get(name, "").lower() or name


class Outcome(NamedTuple):
    """A measure by one method: what one box plot shows, and one family of tests compares."""

    method: str
    measure: Measure


@dataclass(frozen=True)
class Member:
    """One recording of a study. Several may be of one person, whom the subject column then names.

    Without a profile or an error, it has yet to be analysed. The lags of a `fixed` one cannot be
    looked up at other thresholds. `columns` are its covariates. With an `excluded_reason` it is in
    no comparison. `checked_at` is an ISO time, or empty if nobody has checked its marks.
    """

    key: int
    id: str
    group: str
    profile: Profile | None
    error: str = ""
    fixed: bool = False
    columns: dict[str, str] = field(default_factory=dict)
    excluded_reason: str = ""
    checked_by: str = ""
    checked_at: str = ""
    checked_blind: bool = False

    @property
    def waiting(self) -> bool:
        return self.profile is None and not self.error

    def cell(self, name: str) -> str:
        """Its group, a covariate, or a figure of its recording."""
        if name == OWN_GROUP:
            return self.group
        return self.columns.get(name) or (self.profile.text(name) if self.profile else "")


@dataclass(frozen=True, eq=False)
class Observations:
    """What is tested: a value for each person in each group, the mean of their recordings there.

    `labels` are positions among the study's groups, and `people` among its `person_names`.
    """

    values: FloatArray
    labels: IntArray
    people: IntArray

    def of(self, label: int) -> FloatArray:
        return np.asarray(self.values[self.labels == label])

    @property
    def alone(self) -> BoolArray:
        """Whether each is its person's only one."""
        return np.asarray(np.bincount(self.people)[self.people] == 1)

    def matched(self, a: int, b: int) -> tuple[IntArray, IntArray]:
        """The positions in group `a`, and in group `b`, of the people who are in both."""
        in_a, in_b = np.flatnonzero(self.labels == a), np.flatnonzero(self.labels == b)
        _, at_a, at_b = np.intersect1d(self.people[in_a], self.people[in_b], return_indices=True)
        return in_a[at_a], in_b[at_b]


@dataclass(frozen=True, eq=False)
class Study:
    """Every array of a study has a value for each of the `included`: "each one", below.

    With `as_one_group`, groups play no part, and a recording needs none.
    """

    members: Sequence[Member]
    settings: CohortSettings
    as_one_group: bool = False

    @cached_property
    def simulated(self) -> bool:
        return any(m.profile and m.profile.text("origin") == "simulated" for m in self.members)

    @property
    def all_fixed(self) -> bool:
        """Whether every lag came from a results file, so that no setting can change one."""
        readable = [member for member in self.members if not member.error]
        return bool(readable) and all(member.fixed for member in readable)

    @cached_property
    def waiting(self) -> int:
        """How many have yet to be analysed."""
        return sum(member.waiting for member in self.members)

    @property
    def partial(self) -> bool:
        """Whether some have yet to be analysed, so that no p-value may be given."""
        return _WAITING in self.why_left_out

    @cached_property
    def pooled(self) -> "Study":
        return Study(self.members, self.settings, as_one_group=True)

    @cached_property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(name for member in self.members for name in member.columns))

    @cached_property
    def grouping(self) -> list[str]:
        """Each member's group under the settings."""
        if self.as_one_group:
            return ["all"] * len(self.members)
        name = self.settings.group_by
        cells = [member.cell(name) for member in self.members]
        return cells if name == OWN_GROUP else as_groups(name, cells)

    @cached_property
    def other_covariates(self) -> list[str]:
        """With the study's own groups, and without those that only repeat the groups in use."""
        groups = [OWN_GROUP] if any(member.group for member in self.members) else []
        return [
            name
            for name in (*groups, *self.covariates)
            if [member.cell(name) for member in self.members] != self.grouping
        ]

    @cached_property
    def why_left_out(self) -> list[str]:
        """For each member, or "" if it is compared. No method, law or threshold changes this."""
        return list(map(self._why_left_out, self.members, self.grouping))

    def _why_left_out(self, member: Member, group: str) -> str:
        if member.excluded_reason:
            return f"excluded: {member.excluded_reason}"
        if member.profile is None:
            return "could not be read" if member.error else _WAITING
        verdict = member.profile.verdict
        if verdict != GOOD and (verdict == UNUSABLE or self.settings.verdicts != CAUTION):
            return f"verdict {verdict or 'not given'}"
        return "" if group else "no group"

    @cached_property
    def _places(self) -> list[int]:
        return [place for place, why in enumerate(self.why_left_out) if not why]

    @cached_property
    def included(self) -> list[Member]:
        """Those who are compared."""
        return [self.members[place] for place in self._places]

    @cached_property
    def profiles(self) -> tuple[Profile, ...]:
        return tuple(member.profile for member in self.included if member.profile)

    @cached_property
    def groups(self) -> list[str]:
        present = (self.grouping[place] for place in self._places)
        return check_groups(ordered(present, self.settings.order))

    @property
    def given_groups(self) -> list[str]:
        """With those that are wholly left out, and at the end "" if a recording has no group."""
        return [*ordered(self.grouping, self.settings.order), *[""] * ("" in self.grouping)]

    @cached_property
    def labels(self) -> IntArray:
        """Each one's position among `groups`."""
        return np.array([self.groups.index(self.grouping[place]) for place in self._places], int)

    def _person(self, member: Member) -> tuple[str, int]:
        """Its cell in the subject column. Without one, it is a person that no other shares."""
        cell = member.cell(self.settings.subject) if self.settings.subject else ""
        return (cell, 0) if cell else (member.id, id(member))

    def count_people(self, members: Iterable[Member]) -> int:
        return len(set(map(self._person, members)))

    @cached_property
    def people(self) -> list[str]:
        """The name of each one's person."""
        return [self._person(member)[0] for member in self.included]

    @cached_property
    def person_numbers(self) -> IntArray:
        """Each one's person, as a position among `person_names`."""
        if not self.settings.subject:
            return np.arange(len(self.included))
        numbers: dict[tuple[str, int], int] = {}
        found = [numbers.setdefault(self._person(s), len(numbers)) for s in self.included]
        return np.array(found, int)

    @cached_property
    def person_names(self) -> list[str]:
        """Each person once."""
        return list(dict(zip(self.person_numbers.tolist(), self.people, strict=True)).values())

    @cached_property
    def paired(self) -> set[tuple[int, int]]:
        """The pairs of groups that hold the same people: half or more of the smaller is in both.

        That is a matter of the study's design, so the members who are left out count too.
        """
        if not self.settings.subject:
            return set()
        people: list[set[tuple[str, int]]] = [set() for _ in self.groups]
        for member, group in zip(self.members, self.grouping, strict=True):
            if group in self.groups:
                people[self.groups.index(group)].add(self._person(member))
        return {
            (a, b)
            for (a, in_a), (b, in_b) in combinations(enumerate(people), 2)
            if 2 * len(in_a & in_b) >= min(len(in_a), len(in_b))
        }

    def tested(self, observed: Observations, a: int, b: int) -> tuple[FloatArray, FloatArray]:
        """Two groups' samples: of those in both if they are `paired`, or else of those in one."""
        if not self.settings.subject:
            return observed.of(a), observed.of(b)
        in_a, in_b = observed.matched(a, b)
        if (a, b) not in self.paired:
            in_a = np.setdiff1d(np.flatnonzero(observed.labels == a), in_a)
            in_b = np.setdiff1d(np.flatnonzero(observed.labels == b), in_b)
        return observed.values[in_a], observed.values[in_b]

    def observations(self, outcome: Outcome) -> Observations:
        return self.per_person(self.values(outcome))

    def per_person(self, values: FloatArray) -> Observations:
        """`values` has a number, or a row, for each recording. One with a gap is left out."""
        known = np.isfinite(values).all(axis=tuple(range(1, values.ndim)))
        if not self.settings.subject:
            return Observations(values[known], self.labels[known], self.person_numbers[known])
        count = max(len(self.groups), 1)
        cells, means = means_by((self.person_numbers * count + self.labels)[known], values[known])
        return Observations(means, cells % count, cells // count)

    @cached_property
    def changed(self) -> BoolArray:
        """Whether each one was changed by hand."""
        return np.array([bool(profile.changes) for profile in self.profiles], bool)

    @cached_property
    def moved_phases(self) -> set[str]:
        """Those in which some recording's threshold is not the published one."""
        return {phase for settings in self.made_with for phase in moved_phases(settings)}

    @cached_property
    def primary(self) -> Outcome | None:
        """A measure that the chosen method does not give comes from one that does."""
        if not self.settings.primary:
            return None
        measure, method = MEASURES[self.settings.primary], self.settings.primary_method
        return Outcome(method if measure in measures_of(method) else measure.methods[-1], measure)

    @cached_property
    def outcomes(self) -> list[Outcome]:
        """The primary one, and then the others."""
        return [*filter(None, [self.primary]), *(o for o in self._available if o != self.primary)]

    @cached_property
    def _available(self) -> list[Outcome]:
        """Every measure of the chosen methods, and then those chosen by name, if it has values.

        τe, τr and Δτ are kept even without values, so that the papers' figure keeps its shape.
        """
        methods, named = self.settings.methods, map(MEASURES.__getitem__, self.settings.measures)
        wanted = [Outcome(method, measure) for method in methods for measure in measures_of(method)]
        wanted += [
            Outcome(measure.methods[-1], measure)
            for measure in named
            if all(outcome.measure is not measure for outcome in wanted)
        ]
        return [
            Outcome(method, measure)
            for method, measure in wanted
            if (measure.lag and measure.name != OVERALL)
            or any(p.value(method, measure.name) is not None for p in self.profiles)
        ]

    @cached_property
    def plotted(self) -> list[Outcome]:
        """The lags, and those further measures that were asked for."""
        chosen = self.settings.measures
        return [
            outcome
            for outcome in self._available
            if outcome.measure.lag or outcome.measure.name in chosen
        ]

    def with_primary(self, outcome: Outcome) -> "Study":
        named = replace(self.settings, primary=outcome.measure.name, primary_method=outcome.method)
        return Study(self.members, named)

    def values(self, outcome: Outcome) -> FloatArray:
        """In the measure's own unit, with NaN where a recording has none."""
        method, measure = outcome
        # A threshold that cannot move the measure stays out of the cache's key.
        exercise, recovery = (
            step if method != MEMORY_FIT and measure.lag in (phase, "delta") else 0
            for phase, step in zip(PHASES, self.settings.steps, strict=True)
        )
        return values_of(self.profiles, method, measure.name, (exercise, recovery))

    def judged(self, outcome: Outcome) -> tuple[FloatArray, BoolArray]:
        """Each one's 95% interval, as two limits, and whether its value is unusable.

        Neither is known for a lag that a threshold has moved.
        """
        judged = judged_of(self.profiles, outcome.method, outcome.measure.name)
        unmoved = np.abs(self.values(outcome) - judged[:, 0]) < SAME_LAG_S
        return np.where(unmoved[:, None], judged[:, 1:3], np.nan), unmoved & (judged[:, 3] == 1)

    def by_group(self, values: FloatArray) -> list[FloatArray]:
        """The values that are known, one for each person, group by group."""
        return list(map(self.per_person(values).of, range(len(self.groups))))

    def cells(self, name: str) -> list[str]:
        """A covariate with its numbers written plainly. How they are read rests on every member."""
        cells = [member.cell(name) for member in self.members]
        plain = cells if name == OWN_GROUP else plain_numbers(cells)
        return [plain[place] for place in self._places]

    def fact(self, name: str) -> FloatArray:
        """A number that does not depend on the method, such as the resting heart rate."""
        return np.array([profile.cells.get(name) for profile in self.profiles], float)

    @cached_property
    def regressors(self) -> FloatArray:
        """Members × columns of what comparisons are adjusted for. Groups count as categories."""
        columns = [
            (as_categories if name == OWN_GROUP else as_regressors)(name, self.cells(name))
            for name in self.settings.adjust
        ]
        return np.hstack([np.empty((len(self.included), 0)), *columns])

    @cached_property
    def made_with(self) -> list[dict[str, Cell]]:
        """Each different set of settings behind the lags. Results of qtlag 0.1 name none."""
        thresholds, distinct = self.settings.thresholds, {}
        for member, profile in zip(self.included, self.profiles, strict=True):
            settings = {name: profile.cells.get(name) for name in MADE_WITH}
            if not member.fixed and settings["exercise_threshold"] is not None:
                settings |= thresholds  # at which its lags are looked up
            distinct[tuple(settings.values())] = settings
        return list(distinct.values())

    def used(self, name: str) -> list[Cell]:
        """The values that one of `MADE_WITH` has among them."""
        return list(dict.fromkeys(settings[name] for settings in self.made_with if settings[name]))
