"""A study's answer in one sentence."""

import math

from qtlag import phrases
from qtlag.cohort.regression import regression
from qtlag.cohort.remarks import column_title, covariates_in_words, method_title
from qtlag.cohort.sensitivity import primary_table
from qtlag.cohort.statistics import Effect
from qtlag.cohort.study import Outcome, Study


def sentence(study: Study) -> str:
    """Empty without a primary measure.

    Of three or more groups it compares the first and the last, whose order the researcher sets.
    With no two groups, it gives the slope against the covariate if one is named.
    """
    if study.primary is None:
        return ""
    if study.partial:
        return _about(study, study.primary, "no result until every recording is analysed")
    if len(study.groups) > 1:
        return _about(study, study.primary, _difference(study, study.primary))
    return slope_sentence(study) or _about(study, study.primary, "no two groups to compare")


def slope_sentence(study: Study) -> str:
    """Empty without a primary measure and a covariate to regress it on."""
    if study.primary is None or not study.settings.against:
        return ""
    fit, name = regression(study, study.primary), column_title(study.settings.against)
    if math.isnan(fit.slope.value):
        return _about(study, study.primary, f"too few values for a slope against {name}")
    size, interval = _quoted(
        fit.slope, study.primary.measure.unit, study.primary.measure.digits + 2
    )
    details = [
        interval,
        _p("p", fit.p),
        f"adjusted for {covariates_in_words(fit.adjusted_for)}" * bool(fit.adjusted_for),
        f"n = {len(fit.y):,} {_counting(study)}",
    ]
    told = f"a slope of {size} per unit of {name} ({'; '.join(filter(None, details))})"
    return _about(study, study.primary, told)


def _about(study: Study, primary: Outcome, finding: str) -> str:
    simulated = ", simulated data" * study.simulated
    return f"{primary.measure.label} ({method_title(primary.method)}{simulated}): {finding}."


def _difference(study: Study, primary: Outcome) -> str:
    rows, last = primary_table(study).to_dict("records"), len(study.groups) - 1
    row = rows[last - 1]
    groups = f"{row['group_a']} minus {row['group_b']}"
    if math.isnan(row["difference_s"]):
        why = "cannot be estimated at equal covariates" if study.settings.adjust else "has no value"
        return f"{groups} {why} (n = {row['n_a']:,} and {row['n_b']:,} {_counting(study)})"
    effect = Effect(row["difference_s"], row["difference_low_s"], row["difference_high_s"])
    size, interval = _quoted(effect, primary.measure.unit, primary.measure.digits + 1)
    adjust = study.settings.adjust
    details = [
        interval,
        _p(f"{row['test']} p", row["p"]),
        _p(f"over the {len(rows)} pairs of groups, Holm's p", row["p_holm"]) * (len(rows) > 1),
        f"adjusted for {covariates_in_words(adjust)}" * bool(adjust),
        "thresholds tuned" * row["tuned"],
        _p(f"over {row['p_permutation_over']}, permutation p", row["p_permutation"]),
        f"n = {row['n_a']:,} people in both"
        if (0, last) in study.paired
        else f"n = {row['n_a']:,} and {row['n_b']:,} {_counting(study)}",
    ]
    return f"{groups} is {size} ({'; '.join(filter(None, details))})"


def _quoted(effect: Effect, unit: str, digits: int) -> tuple[str, str]:
    size = phrases.quantity(effect.value, None, unit, digits)
    if math.isnan(effect.low):
        return size, "too few for an interval"
    return size, f"95% interval {phrases.interval((effect.low, effect.high), digits)}"


def _p(name: str, p: float) -> str:
    return "" if math.isnan(p) else phrases.p_is(phrases.p_value(p), name)


def _counting(study: Study) -> str:
    return "people" if study.settings.subject else "recordings"
