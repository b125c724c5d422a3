"""Everything that is chosen for a cohort as a whole, and the papers' choices as presets."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import NamedTuple

from qtlag.cohort.profile import THRESHOLDS, step_of
from qtlag.delineation import LEAD_METHODS
from qtlag.errors import InputError, choose
from qtlag.lag.bouts import PHASES
from qtlag.lag.estimate import CAUTION, GOOD
from qtlag.lag.measures import MEASURES, MEMORY_FIT, METHODS
from qtlag.lag.ramps.limits import RAMP_RULES
from qtlag.lag.settings import Settings
from qtlag.lag.table import Cell
from qtlag.review import Review

FORMAT, FORMAT_VERSION = "qtlag cohort settings", 3
VERDICT_FILTERS = {GOOD: "Good only", CAUTION: "Good and caution"}
OWN_GROUP = "group"
MEASURING = ("model", "ramp_rule", "exercise_threshold", "recovery_threshold", "lead_method")
"""The settings that change a recording's lags. The others change only how lags are compared."""

_QUICK_ESTIMATORS = ("le", "ls")
Imposed = Mapping[str, str | float | None]
"""Those of `MEASURING` that take the place of each recording's own."""


@dataclass(frozen=True)
class CohortSettings:
    """A threshold of None is the published one, and a lead method of None each recording's own.

    `verdicts` is the worst verdict that is kept. `tuned_groups` are the groups on which the
    thresholds were searched, if not on all. `measures` are plotted as well as the lags.
    `primary` names the measure that the study is about. `subject` is the column that says whose
    each recording is, and `against` that of a covariate to regress on. `blind` hides groups and
    lags while recordings are checked.
    """

    methods: tuple[str, ...] = ("ls", "le", MEMORY_FIT)
    model: str = "hyperbolic"
    ramp_rule: str = "excursion"
    exercise_threshold: float | None = None
    recovery_threshold: float | None = None
    verdicts: str = CAUTION
    lead_method: str | None = None
    group_by: str = OWN_GROUP
    order: tuple[str, ...] = ()
    adjust: tuple[str, ...] = ()
    tuned_groups: tuple[str, ...] = ()
    measures: tuple[str, ...] = ()
    primary: str | None = None
    primary_method: str = MEMORY_FIT
    subject: str | None = None
    against: str | None = None
    blind: bool = False

    def __post_init__(self) -> None:
        for name in ("methods", "order", "adjust", "tuned_groups", "measures"):
            object.__setattr__(self, name, tuple(dict.fromkeys(map(str, getattr(self, name)))))
        if not self.methods:
            raise InputError("No method is chosen. Tick at least one.")
        for name in (*self.measures, *filter(None, [self.primary])):
            choose(MEASURES, name, "measure")
        choose(VERDICT_FILTERS, self.verdicts, "verdict filter")
        choose(LEAD_METHODS, self.lead_method or "auto", "lead method")
        Settings("le", self.model, self.ramp_rule, self.exercise_threshold, self.recovery_threshold)

    @property
    def published_steps(self) -> tuple[int, int]:
        published = RAMP_RULES[self.ramp_rule].thresholds or dict.fromkeys(PHASES, 1.0)
        return step_of(published["exercise"]), step_of(published["recovery"])

    @property
    def steps(self) -> tuple[int, int]:
        """The positions of the two thresholds among `THRESHOLDS`."""
        chosen = self.exercise_threshold, self.recovery_threshold
        exercise, recovery = (
            usual if threshold is None else step_of(threshold)
            for threshold, usual in zip(chosen, self.published_steps, strict=True)
        )
        return exercise, recovery

    @property
    def thresholds(self) -> dict[str, float]:
        steps = zip(PHASES, self.steps, strict=True)
        return {f"{phase}_threshold": THRESHOLDS[step] for phase, step in steps}

    @property
    def estimators(self) -> tuple[str, ...]:
        """What a profile must hold. The two correlations are slow, so they wait until asked for."""
        every = tuple(method for method in METHODS if method != MEMORY_FIT)
        slow = set(every) - set(_QUICK_ESTIMATORS)
        wanted = {*self.methods, self.primary and self.primary_method}
        return every if slow & wanted else _QUICK_ESTIMATORS

    @property
    def imposed(self) -> Imposed:
        """What these settings put in place of each recording's own."""
        return {name: getattr(self, name) for name in MEASURING} | self.thresholds

    @property
    def preset(self) -> str | None:
        """The preset that these settings amount to, if any."""
        same = (name for name in PRESETS if self.under(name).to_dict() == self.to_dict())
        return next(same, None)

    def under(self, preset: str) -> "CohortSettings":
        """With the methods, and all that changes a lag, as a preset has them."""
        chosen = choose(PRESETS, preset, "preset").settings
        taken = ("methods", "tuned_groups", *MEASURING)
        return replace(self, **{name: getattr(chosen, name) for name in taken})

    def differences(self, review: Review, *, ecg: bool) -> str:
        """Those of these settings that a recording's own do not share, in words."""
        lags = {name: getattr(review.settings, name) for name in MEASURING if name != "lead_method"}
        theirs = CohortSettings(**lags, lead_method=review.lead_method).imposed
        return ", ".join(
            f"{name.replace('_', ' ')} {value}"
            for name, value in self.imposed.items()
            if value not in (None, theirs[name]) and (ecg or name != "lead_method")
        )

    def to_dict(self) -> dict[str, object]:
        return asdict(self) | self.thresholds

    @classmethod
    def load(cls, path: Path) -> "CohortSettings":
        """From an export of any version. What it leaves open is the default."""
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] != FORMAT:
                raise KeyError("format")
            if stored["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path.name} was saved by a newer qtlag. Upgrade qtlag to use it."
                )
            names = (field.name for field in fields(cls))
            return cls(**{name: stored[name] for name in names if stored.get(name) is not None})
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{path.name} does not hold a cohort's settings, or is damaged. Export it again."
            ) from error


def impose(imposed: Imposed, review: Review) -> Review:
    """A recording keeps its corrections, markers and exclusions under the cohort's settings."""
    changes = dict(imposed)
    lead_method = changes.pop("lead_method", None) or review.lead_method
    if changes.get("ramp_rule", review.settings.ramp_rule) != review.settings.ramp_rule:
        # A threshold means something else under another rule.
        changes = {f"{phase}_threshold": None for phase in PHASES} | changes
    return replace(review.with_settings(**changes), lead_method=str(lead_method))


def moved_phases(made_with: Mapping[str, Cell]) -> set[str]:
    """The phases whose threshold is not the published one."""
    rule = RAMP_RULES.get(str(made_with.get("ramp_rule")))
    published = (rule.thresholds if rule else None) or {}
    return {
        phase
        for phase, usual in published.items()
        if made_with.get(f"{phase}_threshold") not in (None, usual)
    }


class Preset(NamedTuple):
    title: str
    settings: CohortSettings


PRESETS = {
    "qtlag": Preset("qtlag", CohortSettings()),
    # Sections 2.2 to 2.4. The paper does not say how often its PCA was learnt.
    "perez-2020": Preset(
        "Pérez 2020", CohortSettings(("ls",), ramp_rule="convergence", lead_method="pca")
    ),
    # Section 2.3.
    "perez-2023": Preset("Pérez 2023", CohortSettings(("ls",), lead_method="gpica3-onset")),
    # Section II-D: the series of Pérez 2020, over the transition widened by the search range.
    "romagnoli-2023": Preset(
        "Romagnoli 2023", CohortSettings(("ls", "le"), ramp_rule="full", lead_method="pca")
    ),
}
