"""A study's methods paragraph. It says what the recordings and the settings show, and no more."""

from collections import Counter
from itertools import combinations, compress

import numpy as np

from qtlag import __version__, phrases
from qtlag.cohort import remarks
from qtlag.cohort.settings import OWN_GROUP, moved_phases
from qtlag.cohort.study import Outcome, Study
from qtlag.cohort.tuning import PERMUTATIONS, permutation_test
from qtlag.delineation.reduction import LEARNING_S
from qtlag.lag.estimate import CAUTION, GOOD, UNUSABLE
from qtlag.lag.measures import MEMORY_FIT, METHODS, SLOPE
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.ramps.limits import RAMP_RULES
from qtlag.report import citations
from qtlag.report.citations import References
from qtlag.report.flow import NO_VALUE, counted_losses, losses

_INDEPENDENT_TEST, _PAIRED_TEST = "the Mann-Whitney test", "Wilcoxon's signed-rank test"
_COMPONENTS = {
    "pca": "the first principal component of the leads",
    "pica": "the periodic component of the leads over one beat",
    "gpica3": "the periodic component of the leads over three beats",
}
_COSTS = {
    "le": "the least absolute error",
    "ls": "the least squared error",
    "bcc": "the largest bias-corrected correlation",
    "zcc": "the largest zero-mean correlation",
}
_LAGS = {
    "overall": "the delay with which QT follows heart rate over the whole recording",
    "exercise": "the delay with which QT shortens as heart rate rises",
    "recovery": "the delay with which QT lengthens as heart rate falls",
    "delta": "the lag in recovery less that in exercise",
}
_LOSSES = {
    f"verdict {UNUSABLE}": "graded unusable",
    f"verdict {CAUTION}": "graded caution",
    "verdict not given": "without a grade",
    "no group": "without a group",
    "could not be read": "unreadable",
    NO_VALUE: "without a value of the measure",
}


def paragraph(study: Study, outcome: Outcome, *, named: bool) -> str:
    """With its references under it. Unless `named`, the measure is not called primary."""
    references = References()
    sentences = [
        *_software(study, references),
        *_marks(study, references),
        _measure(outcome, named=named),
        *_estimation(study, outcome, references),
        _grading(study),
        _checks(study),
        *_inclusion(study, outcome),
        _manual_changes(study),
        *_people(study, outcome),
        *_tests(study, outcome),
        _regression(study),
        *_tuning(study, outcome),
    ]
    return "\n".join([" ".join(filter(None, sentences)), "", *references.lines()])


def _in_a_sentence(title: str) -> str:
    return title if title.startswith("QT") else title[0].lower() + title[1:]


def _name(outcome: Outcome) -> str:
    measure = outcome.measure
    if measure.lag == "delta":
        return "the difference between the lags (Δτ)"
    return f"the {_in_a_sentence(measure.label)}"


def in_words(outcome: Outcome) -> str:
    """Such as "the overall lag by the memory fit"."""
    method, measure = outcome
    if not measure.lag:
        return _name(outcome)
    if method in METHODS and method != MEMORY_FIT:
        return f"{_name(outcome)} by the ramp method ({ESTIMATORS[method].title} estimator)"
    return f"{_name(outcome)} by the {'memory fit' if method == MEMORY_FIT else f'method {method}'}"


def heading(outcome: Outcome) -> str:
    """Such as "Overall lag by the memory fit"."""
    words = in_words(outcome).removeprefix("the ")
    return words[0].upper() + words[1:]


def named_tests(study: Study) -> str:
    return " or, for the same people, ".join(_tests_used(study))


def _tests_used(study: Study) -> list[str]:
    paired = {pair in study.paired for pair in combinations(range(len(study.groups)), 2)}
    return [_PAIRED_TEST if is_paired else _INDEPENDENT_TEST for is_paired in sorted(paired)]


def _software(study: Study, references: References) -> list[str]:
    simulated = sum(m.cell("origin") == "simulated" for m in study.members)
    analysed = sum(bool(member.profile) for member in study.members)
    share = "All" if simulated == analysed else f"{simulated:,} of the"
    versions, cited = study.used("version"), references.cite(citations.QTLAG)
    if versions == [__version__]:
        software = f"Recordings were analysed with qtlag {__version__} {cited}."
    else:
        software = f"Recordings were analysed with qtlag {remarks.either(versions)}. " * bool(
            versions
        )
        software += f"Statistics were computed with qtlag {__version__} {cited}."
    return [
        f"{share} recordings were simulated, and come from no patient." * study.simulated,
        software,
    ]


def _marks(study: Study, references: References) -> list[str]:
    if not study.used("version"):
        return ["[The results file does not say how QT and the lags were measured. Add that here.]"]
    counts = Counter("" if p.text("marks") else p.text("lead_method") for p in study.profiles)
    sentences = []
    for method, count in counts.most_common():
        where = f"In {phrases.counted(count, 'recording')}, " * (len(counts) > 1)
        sentences.append(f"{where}QRS onset and T end {_marked(method, references)}.")
    return sentences


def _marked(lead_method: str, references: References) -> str:
    if not lead_method:
        return "were taken as given, and not marked by qtlag"
    how = f"were marked with a wavelet delineator {references.cite(citations.MARTINEZ_2004)}"
    component, _, once = lead_method.partition("-")
    if lead_method == "auto":
        how += " on an average of the slowest beats, and then tracked through the recording"
        return f"{how} (lead method auto)"
    if component in _COMPONENTS:
        learnt = f"from the first {LEARNING_S:g} s" if once else f"every {LEARNING_S:g} s"
        how += f" on {_COMPONENTS[component]}, learnt {learnt}"
    elif lead_method == "multilead":
        how += " in each lead, and combined by a multilead rule"
    return f"{how} (lead method {lead_method}) {references.cite(citations.PEREZ_2023)}"


def _measure(outcome: Outcome, *, named: bool) -> str:
    measure = outcome.measure
    meaning = _LAGS.get(measure.lag) or _in_a_sentence(measure.explanation.rstrip("."))
    opening = "The primary measure was" if named else "No primary measure was named. We report"
    return f"{opening} {_name(outcome)}: {meaning}."


def _estimation(study: Study, outcome: Outcome, references: References) -> list[str]:
    method, measure = outcome
    if not study.used("version") or not (measure.lag or measure.name == SLOPE):
        return []
    if method == MEMORY_FIT:
        taken = {
            "": "The slope is that of the fitted law.",
            "overall": "The lag is the mean delay of that response.",
        }.get(
            measure.lag,
            "A lag is the mean delay of that response, with one slow time constant up to peak "
            "heart rate and another after it.",
        )
        model = (
            "It was estimated with qtlag's memory fit, which models QT as a power law of RR that "
            "acts partly at once and partly through two first-order filters, and is fitted with "
            "Huber's loss and Gaussian priors."
        )
        return [model, taken]
    if method not in _COSTS:
        return [f"[Describe the method {method} here.]"]
    law = remarks.either(study.used("model"))
    fitted = (
        "the QT-RR law of qtlag's memory fit"
        if law == "fitted"
        else f"a {law} QT-RR law, fitted at rest, at peak exercise and in late recovery,"
    )
    source = references.cite(citations.PEREZ_2020)
    estimator = f"{ESTIMATORS[method].title} estimator {references.cite(citations.ROMAGNOLI_2023)}"
    shift = (
        f"It was estimated with the ramp method {source}: {fitted} gave a memoryless QT, and the lag "
        f"was the shift between that and the observed QT with {_COSTS[method]} ({estimator})."
    )
    return [shift, *_ramps(study, references)]


def _ramps(study: Study, references: References) -> list[str]:
    names = "ramp_rule", "exercise_threshold", "recovery_threshold"
    ways = {tuple(map(settings.get, names)): settings for settings in study.made_with}
    sentences = []
    for (rule, exercise, recovery), settings in ways.items():
        opening = "In some recordings, the" if len(ways) > 1 else "The"
        if rule not in RAMP_RULES or not RAMP_RULES[str(rule)].thresholds:
            sentences.append(f"{opening} ramps were the whole transitions." * (rule == "full"))
            continue
        title = _in_a_sentence(RAMP_RULES[str(rule)].title)
        work = citations.PEREZ_2023 if rule == "excursion" else citations.PEREZ_2020
        sentences.append(
            f"{opening} ramps were limited by a {title} {references.cite(work)}, with "
            f"{'' if moved_phases(settings) else 'the published '}thresholds of {exercise} in exercise "
            f"and {recovery} in recovery."
        )
    return sentences


def _grading(study: Study) -> str:
    kept = "good" if study.settings.verdicts == GOOD else "good or caution"
    return (
        "Each recording was graded automatically as good, caution or unusable, by its rhythm, the "
        f"quality of its QT series and the precision of its lag, and those graded {kept} were kept."
    )


def _checks(study: Study) -> str:
    checked = [member for member in study.members if member.checked_at]
    blind, total = sum(member.checked_blind for member in checked), len(study.members)
    if not checked:
        return "No check of the recordings by eye was recorded."
    reviewers = len({member.checked_by for member in checked} - {""})
    who = {0: "Reviewers", 1: "One reviewer"}.get(reviewers, f"Between them, {reviewers} reviewers")
    which = f"all {total:,}" if len(checked) == total else f"{len(checked):,} of the {total:,}"
    hidden = {0: "not blind to groups or lags", len(checked): "with groups and lags hidden"}.get(
        blind, f"{blind:,} of them with groups and lags hidden, and the others not blind"
    )
    return f"{who} checked {which} recordings by eye, {hidden}."


def _manual_changes(study: Study) -> str:
    if changed := int(study.changed.sum()):
        return f"Marks or limits were changed by hand in {changed:,} of the recordings kept."
    return "No manual change was recorded in the recordings kept."


def _inclusion(study: Study, outcome: Outcome) -> list[str]:
    lost = losses(study, outcome)
    reasons = [
        f"{count:,} " + _LOSSES.get(why, f"excluded by hand as “{why.removeprefix('excluded: ')}”")
        for why, count in counted_losses(lost).items()
    ]
    total, left = phrases.counted(len(lost), "recording"), len(lost) - lost.count("")
    flow = (
        f"Of {total}, {left:,} {'was' if left == 1 else 'were'} left out"
        f"{_losses_by_group(study, lost)}: {'; '.join(reasons)}."
        if reasons
        else f"None of the {total} was left out."
    )
    unusable = int(study.judged(outcome)[1].sum())
    doubt = f"In {unusable:,} of those kept, the measure itself was graded unusable, and was used."
    return [flow, doubt * bool(unusable)]


def _losses_by_group(study: Study, lost: list[str]) -> str:
    """Losses that fall unevenly may bias a comparison, so a reader is shown where they fell."""
    given = Counter(study.grouping)
    gone = Counter(group for group, why in zip(study.grouping, lost, strict=True) if why)
    groups = list(filter(None, study.given_groups))
    shares = [f"{group}, {gone[group]:,} of {given[group]:,}" for group in groups]
    return f" ({'; '.join(shares)})" if len(groups) > 1 else ""


def _people(study: Study, outcome: Outcome) -> list[str]:
    members = list(compress(study.included, np.isfinite(study.values(outcome))))
    compared = f"The {phrases.counted(len(members), 'recording')} compared"
    if not study.settings.subject:
        return [f"{compared} were each taken to come from a different person."]
    people = study.count_people(members)
    repeats = len(study.observations(outcome).values) < len(members)
    averaged = ", and a person's recordings within a group were averaged, so that each counted once"
    return [
        f"{compared} came from {people:,} {'person' if people == 1 else 'people'}{averaged * repeats}."
    ]


def _tests(study: Study, outcome: Outcome) -> list[str]:
    tests, name = _tests_used(study), study.settings.group_by
    if not tests:
        return ["There was one group, so no groups were compared."]
    sentences = [
        f"Groups were defined by {remarks.covariates_in_words([name])}." * (name != OWN_GROUP)
    ]
    if _INDEPENDENT_TEST in tests:
        which = "Groups" if len(tests) == 1 else "Groups of different people"
        sentences.append(
            f"{which} were compared with the two-sided Mann-Whitney test, and the difference is "
            "the Hodges-Lehmann estimate with its 95% confidence interval."
        )
        observed = study.observations(outcome)
        unpaired = set(combinations(range(len(study.groups)), 2)) - study.paired
        if any(len(observed.matched(*pair)[0]) for pair in unpaired):
            sentences.append("A person who was in both groups was left out of such a comparison.")
    if _PAIRED_TEST in tests:
        sentences.append(
            "Groups that held the same people were compared with Wilcoxon's two-sided signed-rank "
            "test on those who were in both, and the difference is the Hodges-Lehmann estimate of "
            "the paired differences with its 95% confidence interval."
        )
    if (groups := len(study.groups)) > 2:
        pairs = groups * (groups - 1) // 2
        sentences.append(f"Holm's method adjusted the p-values for the {pairs} pairs of groups.")
    if study.settings.adjust:
        sentences.append(
            "The main estimate is the difference in means, adjusted for "
            f"{remarks.covariates_in_words(study.settings.adjust)} by least squares"
            f"{' (on the changes within a person, where paired)' * bool(study.paired)}, with "
            "heteroscedasticity-consistent (HC3) standard errors, among those with every covariate."
        )
    else:
        sentences.append("No covariate was adjusted for.")
    return [*sentences, "A p-value under 0.05 counted as significant."]


def _regression(study: Study) -> str:
    if not (against := study.settings.against):
        return ""
    others = remarks.covariates_in_words(name for name in study.settings.adjust if name != against)
    return (
        f"The measure was regressed on {remarks.covariates_in_words([against])} by ordinary least "
        f"squares, over all recordings kept whatever their group, with one value for each person"
        f"{f', adjusting for {others}' * bool(others)}."
    )


def _tuning(study: Study, outcome: Outcome) -> list[str]:
    allowed = permutation_test(study, outcome.method)
    if (p := allowed.p.get(outcome.measure.name)) is None:
        return []
    opening = "The thresholds were not the published ones, and count as tuned on these data."
    if np.isnan(p):
        return [opening, "No p-value allows for that, so no difference counts as significant."]
    among = "all groups" if allowed.groups == study.groups else remarks.listed(allowed.groups)
    test = (
        f"A permutation test among {among} allowed for that, by repeating the search of the "
        f"thresholds on {PERMUTATIONS:,} shuffles of the group labels."
    )
    return [opening, test]
