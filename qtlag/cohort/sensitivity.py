"""The primary measure's result, and whether it survives other reasonable choices."""

import math
from dataclasses import replace

import pandas as pd

from qtlag.cohort.comparison import WILCOXON, comparison_table
from qtlag.cohort.design import overlap_warnings
from qtlag.cohort.study import HEART_RATES, Study
from qtlag.errors import InputError
from qtlag.lag.estimate import GOOD

_ADJUSTED = {
    **{f"difference{end}": f"adjusted_difference{end}" for end in ("_s", "_low_s", "_high_s")},
    **{"p": "p_adjusted", "p_holm": "p_adjusted_holm"},
    **{"n_a": "n_adjusted_a", "n_b": "n_adjusted_b"},
}
_COLUMNS = (
    *("method", "marker", "group_a", "group_b", "n_a", "n_b"),
    *("difference_s", "difference_low_s", "difference_high_s", "p", "p_holm"),
    *("unit", "test", "adjusted_for", "tuned", "p_permutation", "p_permutation_over"),
)


def primary_table(study: Study) -> pd.DataFrame:
    """A row for each pair of groups. If the study is adjusted, so are these figures."""
    if study.primary is None:
        raise InputError(
            "No primary measure is named. Name one, such as tau_overall_s, with --primary or primary=."
        )
    table = comparison_table(study, [study.primary])
    if study.settings.adjust:
        table = table.assign(**{name: table[adjusted] for name, adjusted in _ADJUSTED.items()})
        table["test"] = [
            "least squares" + " within people" * (t == WILCOXON) for t in table["test"]
        ]
    return table.reindex(columns=list(_COLUMNS))


def _with_marks_of(study: Study, other: Study) -> Study:
    """The same recordings, groups and exclusions, with the results that `other` has for their ids."""
    theirs = {member.id: member for member in other.members}
    if not any(member.id in theirs for member in study.members):
        raise InputError(
            "The results with the other lead method share no id with these. "
            "Make both from the same manifest."
        )
    members = [
        replace(
            member, profile=counterpart.profile, error=counterpart.error, fixed=counterpart.fixed
        )
        if (counterpart := theirs.get(member.id))
        else replace(member, profile=None, error="It has no result.")
        for member in study.members
    ]
    return Study(members, study.settings)


def sensitivity_table(study: Study, other_marks: Study | None = None) -> pd.DataFrame:
    """The rows of `primary_table` under each `analysis`. One that cannot be made has empty figures.

    "without manual changes" leaves out the recordings that were changed by hand. `other_marks`
    is the same cohort under another lead method.
    """
    members, settings = study.members, study.settings
    rates = [name for name in HEART_RATES if any(each.cell(name) for each in study.included)]
    untouched = [
        replace(each, excluded_reason="changed by hand")
        if each.profile and each.profile.changes
        else each
        for each in members
    ]
    adjusted = Study(members, replace(settings, adjust=(*settings.adjust, *rates)))
    analyses = {
        "as chosen": study,
        "good only": Study(members, replace(settings, verdicts=GOOD)),
        "adjusted for heart rate": adjusted if rates else Study([], settings),
        "without manual changes": Study(untouched, settings),
    }
    if other_marks is not None:
        remarked = _with_marks_of(study, other_marks)
        used = " or ".join(map(str, remarked.used("lead_method")))
        analyses[f"lead method {used}" if used else "other lead method"] = remarked
    keys = list(_COLUMNS[:4])
    pairs = primary_table(study)[keys].to_dict("records")
    rows = []
    for name, each in analyses.items():
        made = primary_table(each).to_dict("records") if len(each.groups) > 1 else []
        found = {(row["group_a"], row["group_b"]): row for row in made}
        nobody = {"n_a": 0, "n_b": 0, "tuned": False}
        about = {"analysis": name, "warning": " ".join(overlap_warnings(each)) or math.nan}
        rows += [
            {**about, **pair, **found.get((pair["group_a"], pair["group_b"]), nobody)}
            for pair in pairs
        ]
    return pd.DataFrame(rows, columns=["analysis", *_COLUMNS, "warning"])
