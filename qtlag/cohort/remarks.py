"""What a reader of a study's figures has to be told, in the same words wherever they show."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from qtlag import phrases
from qtlag.arrays import BoolArray
from qtlag.cohort.comparison import MANN_WHITNEY, WILCOXON, Family
from qtlag.cohort.covariates import guessed, plain_numbers, stray_words
from qtlag.cohort.design import overlap_warnings, people_warnings, untested_people
from qtlag.cohort.groups import spelling_warnings
from qtlag.cohort.settings import OWN_GROUP, VERDICT_FILTERS
from qtlag.cohort.study import HEART_RATES, Member, Outcome, Study, column_in_words
from qtlag.cohort.summaries import inclusion_table
from qtlag.cohort.tuning import TUNABLE, permutation_test
from qtlag.lag.bouts import PHASES
from qtlag.lag.measures import MEASURES, MEMORY_FIT, METHODS, Measure
from qtlag.lag.table import DIGESTS, MADE_WITH, WARNINGS

_MOST_NAMES = 8
_SETTING_TITLES = dict(
    zip(
        MADE_WITH,
        ("law", "ramp rule", "exercise threshold", "recovery threshold", "lead method", "qtlag"),
        strict=True,
    )
)


def method_title(method: str) -> str:
    """A results file may name methods of its own."""
    return METHODS.get(method, method)


def with_unit(title: str, measure: Measure) -> str:
    return f"{title} ({measure.unit})" if measure.unit else title


def column_title(name: str) -> str:
    return "Group" if name == OWN_GROUP else HEART_RATES.get(name, name)


def listed(names: Iterable[str]) -> str:
    """Such as "a, b and c". A long list is cut short."""
    shown = list(names)
    if len(shown) > _MOST_NAMES:
        shown[_MOST_NAMES - 1 :] = [f"{len(shown) - _MOST_NAMES + 1:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def either(values: Iterable[object]) -> str:
    return " or ".join(map(str, values))


def covariates_in_words(names: Iterable[str]) -> str:
    return listed(map(column_in_words, names))


def _duplicates(members: Sequence[Member]) -> list[str]:
    """A patient who is in a cohort twice makes every p-value too small."""
    sharing: dict[str, dict[int, str]] = {}
    for member in members:
        for digest in filter(None, map(member.cell, DIGESTS)):
            sharing.setdefault(digest, {})[member.key] = member.id
    alike = dict.fromkeys(tuple(ids.values()) for ids in sharing.values() if len(ids) > 1)
    return [
        f"{listed(ids)} have the same content. Remove all but one, or it counts more than once."
        for ids in alike
    ]


def _read_with_warnings(members: Sequence[Member]) -> list[str]:
    """How many recordings their reader warned of, since a wrong guess gives a wrong lag."""
    names = [member.id for member in members if member.profile and member.profile.warnings]
    if not names:
        return []
    return [
        f"{len(names):,} of {phrases.counted(len(members), 'recording')} "
        f"{'was' if len(names) == 1 else 'were'} read with a warning: {listed(names)}. "
        f"See the results table's column {WARNINGS}, or Recordings on the page."
    ]


def reading_warnings(members: Sequence[Member]) -> list[str]:
    """The most frequent of the warnings themselves, each with the recordings that got it."""
    sharing: dict[str, list[str]] = {}
    for member in members:
        if member.profile and member.profile.warnings:
            sharing.setdefault(member.profile.warnings, []).append(member.id)
    frequent = sorted(sharing, key=lambda text: -len(sharing[text]))[:_MOST_NAMES]
    return [f"{listed(sharing[text])}: {text}" for text in frequent]


def after_analysis(members: Sequence[Member]) -> list[str]:
    """What a batch has to say of its recordings and covariates, whatever is compared later."""
    return [
        *reading_warnings(members),
        *_read_with_warnings(members),
        *_duplicates(members),
        *_doubtful_cells(members),
    ]


def _doubtful_cells(members: Sequence[Member]) -> list[str]:
    """The cells of covariates that were not read as they were perhaps meant."""
    ids = [member.id for member in members]
    messages = []
    for name in dict.fromkeys(name for member in members for name in member.columns):
        cells = [member.columns.get(name, "") for member in members]
        plain = plain_numbers(cells)
        if guesses := [f"{cells[at]!r} of {ids[at]} as {plain[at]}" for at in guessed(cells)]:
            messages.append(
                f"In the column {name!r}, a mark may group thousands or begin decimals. It was read "
                f"thus: {listed(guesses)}. If that is wrong, write such numbers as 1200 or 1.2."
            )
        if words := [f"{cells[at]!r} of {ids[at]}" for at in stray_words(plain)]:
            messages.append(
                f"The column {name!r} seems to be a measurement, but its mean leaves out what is no "
                f"number: {listed(words)}. Give bare numbers, or leave those cells empty."
            )
    return messages


def hazards(study: Study) -> list[str]:
    """What may make the comparison wrong, and can be put right."""
    mixed = [title for name, title in _SETTING_TITLES.items() if len(study.used(name)) > 1]
    messages = [
        *_read_with_warnings(study.members),
        *_duplicates(study.members),
        *spelling_warnings(study.grouping),
        *_doubtful_cells(study.members),
        *people_warnings(study),
        *overlap_warnings(study),
    ]
    for name in study.settings.adjust:
        messages += spelling_warnings((m.cell(name) for m in study.included), f"values of {name}")
    if mixed:
        messages.append(
            f"The recordings were not all measured alike: {settings_in_words(study)}. "
            "Their lags may differ for that reason alone."
        )
    return messages


def settings_in_words(study: Study) -> str:
    """Empty for results of qtlag 0.1, which do not say how they were made."""
    used = {title: study.used(name) for name, title in _SETTING_TITLES.items()}
    return ", ".join(f"{title} {either(values)}" for title, values in used.items() if values)


def share_lost(percent: float) -> str:
    return "under 1%" if percent < 1 else f"{percent:.0f}%"


def left_out_in_words(study: Study) -> str:
    """A phrase for each group that loses recordings, and one for those without a group."""
    losses = []
    for row in inclusion_table(study).to_dict("records"):
        if row["left_out"] and row["group"]:
            count = f"{row['left_out']:,} of {row['recordings']:,} in {row['group']}"
            losses.append(f"{count} ({share_lost(row['left_out_percent'])}: {row['why']})")
        elif row["left_out"]:
            losses.append(row["why"])
    return f"Left out: {'; '.join(losses)}." if losses else ""


def _counted(
    who: str, outcomes: list[Outcome], marked: Callable[[Outcome], BoolArray]
) -> list[str]:
    """A recording counts once among a method's lags, and once for each further measure."""
    marks: dict[str, list[BoolArray]] = {}
    for outcome in outcomes:
        title = method_title(outcome.method) if outcome.measure.lag else outcome.measure.label
        marks.setdefault(title, []).append(marked(outcome))
    counts = {title: int(np.any(masks, axis=0).sum()) for title, masks in marks.items()}
    messages = [f"{count:,} ({title})" for title, count in counts.items() if count]
    return [f"Recordings {who}: {', '.join(messages)}."] if messages else []


def missing_values(study: Study, outcomes: list[Outcome]) -> list[str]:
    """Why an n may be less than its group's, and who is counted though their value cannot be right."""

    def without(outcome: Outcome) -> BoolArray:
        return np.isnan(study.values(outcome))

    def negative(outcome: Outcome) -> BoolArray:
        return study.values(outcome) < 0

    def unusable(outcome: Outcome) -> BoolArray:
        """By the memory fit only: the ramp method's verdicts are not kept for every threshold."""
        return study.judged(outcome)[1] & (outcome.method == MEMORY_FIT)

    lags = [outcome for outcome in outcomes if outcome.measure.lag]
    delays = [outcome for outcome in lags if outcome.measure.lag != "delta"]
    further = [outcome for outcome in outcomes if not outcome.measure.lag]
    remarks = [
        *_counted("that lack a lag", lags, without),
        *_counted("with a negative lag, which is kept", delays, negative),
        *_counted("with an unusable lag, which is kept", lags, unusable),
        *_counted("that lack a further measure", further, without),
        *_counted("with an unusable further measure, which is kept", further, unusable),
    ]
    present = {outcome.measure.name for outcome in outcomes}
    if absent := [MEASURES[name].label for name in study.settings.measures if name not in present]:
        remarks.append(
            f"Not plotted, since no recording that is compared has it: {listed(absent)}."
        )
    if study.settings.adjust and study.included:
        lacking = int(np.isnan(study.regressors).any(axis=1).sum())
        if lacking:
            remarks.append(f"Not in the adjusted figures, for want of a covariate: {lacking:,}.")
    return [*remarks, *untested_people(study)]


def manual_changes(study: Study) -> list[str]:
    names = [m.id for m, changed in zip(study.included, study.changed, strict=True) if changed]
    return [f"Changed by hand: {listed(names)}."] if names else []


def tuning_remarks(study: Study) -> list[str]:
    """The thresholds, if they are not the published ones, and the p-values that allow for that."""
    if study.partial or not study.moved_phases:
        return []
    found, groups = [], study.groups
    unknown: dict[str, list[str]] = {}
    for method in (method for method in study.settings.methods if method in TUNABLE):
        allowed = permutation_test(study, method)
        each = ", ".join(
            f"{MEASURES[name].symbol} {phrases.p_value(p)}" for name, p in allowed.p.items()
        )
        if np.isnan([*allowed.p.values()]).all():
            lags = listed(MEASURES[name].symbol for name in allowed.p)
            unknown.setdefault(lags, []).append(TUNABLE[method])
        else:
            found.append(f"{TUNABLE[method]} {each}")
            groups = allowed.groups
    if not (found or unknown):
        return []
    exercise, recovery = (either(study.used(f"{phase}_threshold")) for phase in PHASES)
    opening = (
        f"Tuned thresholds: exercise {exercise}, recovery {recovery}. Unless they were fixed before "
        "these data were seen, the tuned lags' p-values are too small and their differences too large."
    )
    messages = [opening]
    if found:
        among = "all groups" if groups == study.groups else listed(groups)
        messages.append(
            f"Permutation p over {among}, which allows for the search: {'; '.join(found)}."
        )
    messages += [
        f"The permutation p for these groups is not known, so no difference in the tuned {lags} "
        f"({', '.join(estimators)}) counts as significant. Other lags are tested as usual."
        for lags, estimators in unknown.items()
    ]
    return [" ".join(messages)]


def tuned_label(family: Family, thresholds: tuple[float, float]) -> str:
    """For the head of one plot."""
    if family.p_permutation is None:
        return ""
    used = (
        threshold
        for phase, threshold in zip(PHASES, thresholds, strict=True)
        if family.outcome.measure.lag in (phase, "delta")
    )
    at = ", ".join(phrases.number(value, 2) for value in used)
    p = "not known" if np.isnan(family.p_permutation) else phrases.p_value(family.p_permutation)
    return f"Tuned at {at}: permutation p {p} ({family.permutation_over})"


def named_tests(study: Study, ending: str = "") -> str:
    """The tests that were used, each with `ending` after its name."""
    independent, paired = MANN_WHITNEY + ending, WILCOXON + ending
    if not study.paired:
        return independent
    if len(study.paired) == math.comb(len(study.groups), 2):
        return paired
    return f"{independent}, or {paired} where two groups hold the same people"


def bold_rule(study: Study) -> str:
    adjustments = ["Holm's adjustment"]
    if study.moved_phases:
        adjustments.append("allowing for the tuning")
    if study.settings.adjust:
        adjustments.append(f"adjusting for {covariates_in_words(study.settings.adjust)}")
    return f"Bold: still under 0.05 after {', and after '.join(adjustments)}."


def further_measures_explained(study: Study) -> list[str]:
    return [f"{m.symbol}: {m.explanation}" for _, m in study.plotted if not m.lag]


def caption(study: Study) -> str:
    """For a figure that must stand alone."""
    kept = VERDICT_FILTERS[study.settings.verdicts].lower()
    made_with = settings_in_words(study)
    sentences = [
        "SIMULATED DATA." * study.simulated,
        f"Solid: median. Dotted: mean. Brackets: two-sided {named_tests(study, ' p')}, not adjusted.",
        "Each person counts once in a group, by the mean of their recordings."
        * bool(study.settings.subject),
        bold_rule(study),
        *further_measures_explained(study),
        *tuning_remarks(study),
        f"Diamonds: changed by hand ({study.changed.sum():,})." * bool(study.changed.any()),
        f"Grouped by {column_title(study.settings.group_by)}."
        * (study.settings.group_by != OWN_GROUP),
        f"Verdicts kept: {kept}.",
        left_out_in_words(study) or "No recording is left out.",
        *missing_values(study, study.plotted),
        f"Made with {made_with}." * bool(made_with),
    ]
    return " ".join(filter(None, sentences))


def all_remarks(study: Study) -> list[str]:
    """For the command line and the library, which have no page to spread them over."""
    messages = [*hazards(study), *filter(None, [left_out_in_words(study)])]
    if len(study.groups) < 2 and not study.as_one_group:
        others = f" To group by another column, name one of: {', '.join(study.covariates)}."
        messages.append(
            "There are fewer than two groups, so there is no pair to compare."
            + others * bool(study.covariates)
        )
    return [
        *messages,
        *missing_values(study, study.outcomes),
        *manual_changes(study),
        *tuning_remarks(study),
    ]
