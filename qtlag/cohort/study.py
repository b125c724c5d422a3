"""A cohort under one choice of settings: its lags, and who is left out and why."""

from collections import Counter
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray
from qtlag.cohort.groups import ordered
from qtlag.cohort.profile import THRESHOLDS, WINDOW_FACTS, Profile
from qtlag.cohort.results import MARKERS, MEMORY_FIT, METHODS, NEVER_KEPT
from qtlag.cohort.statistics import check_groups, compare
from qtlag.errors import InputError, choose
from qtlag.lag.bouts import PHASES
from qtlag.lag.estimate import CAUTION, GOOD, UNUSABLE
from qtlag.lag.ramps.limits import RAMP_RULES
from qtlag.lag.settings import Settings

VERDICT_FILTERS = {GOOD: "Good only", CAUTION: "Good and caution"}
_ALWAYS = ("le", "ls")


@dataclass(frozen=True)
class CohortSettings:
    """`verdicts` is the worst verdict that is kept. A threshold of None is the published one."""

    methods: tuple[str, ...] = ("ls", "le")
    model: str = "hyperbolic"
    ramp_rule: str = "excursion"
    exercise_threshold: float | None = None
    recovery_threshold: float | None = None
    verdicts: str = CAUTION

    def __post_init__(self) -> None:
        object.__setattr__(self, "methods", tuple(self.methods))
        for method in self.methods:
            choose(METHODS, method, "method")
        if not self.methods:
            raise InputError("No method is chosen. Tick at least one.")
        choose(VERDICT_FILTERS, self.verdicts, "verdict filter")
        Settings("le", self.model, self.ramp_rule, self.exercise_threshold, self.recovery_threshold)

    @property
    def published_steps(self) -> tuple[int, int]:
        published = RAMP_RULES[self.ramp_rule].thresholds or dict.fromkeys(PHASES, 1.0)
        return _step(published["exercise"]), _step(published["recovery"])

    @property
    def steps(self) -> tuple[int, int]:
        """The positions of the two thresholds among `THRESHOLDS`."""
        chosen = self.exercise_threshold, self.recovery_threshold
        exercise, recovery = (
            usual if own is None else _step(own)
            for own, usual in zip(chosen, self.published_steps, strict=True)
        )
        return exercise, recovery

    @property
    def estimators(self) -> tuple[str, ...]:
        """What a profile must hold. The two correlations are slow, so they wait until asked for."""
        every = tuple(method for method in METHODS if method != MEMORY_FIT)
        return every if set(self.methods) - {*_ALWAYS, MEMORY_FIT} else _ALWAYS

    def for_recording(self, own: Settings) -> Settings:
        """A recording keeps its markers and exclusions. Its verdict is taken at the published
        thresholds, so that tuning them never changes who is in the cohort."""
        return replace(
            own,
            estimator="le",
            model=self.model,
            ramp_rule=self.ramp_rule,
            exercise_threshold=None,
            recovery_threshold=None,
        )

    def differences(self, own: Settings) -> str:
        """Those of these settings that a recording's own do not share, in words."""
        theirs = CohortSettings(
            self.methods,
            own.model,
            own.ramp_rule,
            own.exercise_threshold,
            own.recovery_threshold,
            self.verdicts,
        ).to_dict()
        return ", ".join(
            f"{name.replace('_', ' ')} {value}"
            for name, value in self.to_dict().items()
            if value != theirs[name]
        )

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {
            f"{phase}_threshold": THRESHOLDS[step]
            for phase, step in zip(PHASES, self.steps, strict=True)
        }


def _step(threshold: float) -> int:
    return int(np.argmin(np.abs(np.array(THRESHOLDS) - threshold)))


@dataclass(frozen=True)
class Subject:
    """Without a profile or an error, it has yet to be analysed. A `fixed` one has no series."""

    key: int
    id: str
    group: str
    profile: Profile | None
    error: str = ""
    fixed: bool = False


@dataclass(frozen=True, eq=False)
class Study:
    subjects: list[Subject]
    settings: CohortSettings

    @property
    def simulated(self) -> bool:
        return any(subject.profile and subject.profile.simulated for subject in self.subjects)

    @property
    def all_fixed(self) -> bool:
        """Whether every lag came from a results file, so that no setting can change one."""
        readable = [subject for subject in self.subjects if not subject.error]
        return bool(readable) and all(subject.fixed for subject in readable)

    def why_left_out(self, subject: Subject) -> str:
        if subject.profile is None:
            return "could not be read" if subject.error else "not analysed yet"
        if not self._keeps(subject.profile.verdict):
            return f"verdict {subject.profile.verdict or 'not given'}"
        return "" if subject.group else "no group"

    def _keeps(self, verdict: str) -> bool:
        return verdict == GOOD or (verdict not in NEVER_KEPT and self.settings.verdicts == CAUTION)

    @cached_property
    def included(self) -> list[Subject]:
        return [subject for subject in self.subjects if not self.why_left_out(subject)]

    @property
    def left_out(self) -> Counter[str]:
        return Counter(filter(None, map(self.why_left_out, self.subjects)))

    @cached_property
    def groups(self) -> list[str]:
        return check_groups(ordered(subject.group for subject in self.included))

    def curves(self, method: str, subjects: list[Subject]) -> FloatArray:
        """Subjects × phases × thresholds."""
        lags = np.full((len(subjects), len(PHASES), len(THRESHOLDS)), np.nan)
        for row, subject in zip(lags, subjects, strict=True):
            for phase, curve in enumerate(
                subject.profile.lags.get(method, ()) if subject.profile else ()
            ):
                row[phase] = curve
        return lags

    @cached_property
    def results(self) -> pd.DataFrame:
        """A row for each subject and chosen method, whether it is left out or not."""
        (exercise, recovery), tables = self.settings.steps, []
        profiles = [subject.profile or Profile({}, UNUSABLE) for subject in self.subjects]
        for method in self.settings.methods:
            lags = self.curves(method, self.subjects)
            tau_e, tau_r = lags[:, 0, exercise], lags[:, 1, recovery]
            verdicts = [profile.verdicts.get(method, profile.verdict) for profile in profiles]
            tables.append(pd.DataFrame({
                "key": [subject.key for subject in self.subjects],
                "id": [subject.id for subject in self.subjects],
                "group": [subject.group for subject in self.subjects],
                "method": method,
                **dict(zip(MARKERS, (tau_e, tau_r, tau_r - tau_e), strict=True)),
                "verdict": verdicts,
                "error": [subject.error for subject in self.subjects],
                "markers_by_hand": [profile.by_hand for profile in profiles],
                "left_out": [
                    self.why_left_out(subject) or ("" if self._keeps(verdict) else f"verdict {verdict}")
                    for subject, verdict in zip(self.subjects, verdicts, strict=True)
                ],
            }))  # fmt: skip
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def plotted(self) -> pd.DataFrame:
        return self.results[self.results["left_out"] == ""]

    @cached_property
    def comparison(self) -> pd.DataFrame:
        return compare(self.plotted)

    def group_table(self) -> pd.DataFrame:
        """Table 1 of Pérez 2020: a mean and an SD for each of `WINDOW_FACTS`."""
        known = [(s.group, s.profile.facts) for s in self.included if s.profile and s.profile.facts]
        facts = pd.DataFrame([facts for _, facts in known], columns=list(WINDOW_FACTS), dtype=float)
        by_group = facts.groupby(np.array([group for group, _ in known], dtype=object))
        table = by_group.agg(["mean", "std"])
        table.columns = [f"{name}_{kind}" for name in WINDOW_FACTS for kind in ("mean", "sd")]
        table.insert(0, "n", by_group.size())
        return table.loc[ordered(table.index)].rename_axis("group").reset_index()


def fixed_profiles(results: pd.DataFrame) -> list[Subject]:
    """The subjects of a results table."""
    rows: dict[str, list[dict[Any, Any]]] = {}
    for row in results.astype(object).where(results.notna(), None).to_dict("records"):
        rows.setdefault(row["id"], []).append(row)
    subjects = []
    for key, (name, own) in enumerate(rows.items()):
        methods = {row["method"]: row for row in own if row["method"] and not row["error"]}
        verdicts = {method: row["verdict"] for method, row in methods.items()}
        best = min(verdicts.values(), key=lambda v: (v in NEVER_KEPT, v != GOOD), default=UNUSABLE)
        lags = {
            method: [[row[f"tau_{phase}_s"]] for phase in PHASES] for method, row in methods.items()
        }
        profile = Profile(
            lags,
            best,
            own[0]["reasons"],
            simulated=own[0]["origin"] == "simulated",
            verdicts=verdicts,
        )
        error = "" if methods else own[0]["error"] or "It has no result."
        subjects.append(
            Subject(key, name, own[0]["group"], profile if methods else None, error, fixed=True)
        )
    return subjects
