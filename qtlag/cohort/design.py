"""Warnings on a study's design: people who repeat, and covariates that cannot be adjusted for."""

import re
from itertools import combinations
from typing import Any

import numpy as np

from qtlag import phrases
from qtlag.cohort.covariates import as_numbers
from qtlag.cohort.groups import MOST_GROUPS, spelling_warnings
from qtlag.cohort.settings import OWN_GROUP
from qtlag.cohort.study import Study, column_in_words

_WHO = r"subject|subj|patient|pat|pt|person|participant|proband|volunteer|individual|athlete|case"
_ID_HEADING = re.compile(rf"(sheet)?(({_WHO})(id|no|nr|number|code|name)?|id({_WHO})|pid|mrn)")
_CODE = re.compile(r"[^\W\d]\S*\d\S*")  # such as P012 or CRO_S13


def repeating_ids(study: Study) -> list[str]:
    """The columns that look like a person's id, by heading or by content, and that repeat."""
    found = []
    for name in study.covariates:
        cells = [cell for member in study.included if (cell := member.cell(name))]
        different = set(cells)
        headed = _ID_HEADING.fullmatch(re.sub(r"[\W_]", "", name.casefold()))
        coded = len(different) > MOST_GROUPS and all(map(_CODE.fullmatch, different))
        flag = {cell.casefold() for cell in different} <= {"0", "1", "yes", "no", "true", "false"}
        if (headed or coded) and not flag and len(different) < len(cells):
            found.append(name)
    return found


def people_warnings(study: Study) -> list[str]:
    if not (name := study.settings.subject):
        return [
            f"The column {name!r} looks like a subject's id, and it repeats. Each recording counts "
            "as a person, so p-values may be wrong. Choose it as the subject column: in the page under "
            "Groups and covariates, or with --subject."
            for name in repeating_ids(study)
        ]
    cells = [member.cell(name) for member in study.included]
    messages = spelling_warnings(cells, "people")
    if empty := cells.count(""):
        messages.append(
            f"The column {name!r} is empty for {phrases.counted(empty, 'recording')}. "
            "Each such recording counts as a person of its own."
        )
    return messages


def untested_people(study: Study) -> list[str]:
    """Those whom a pair's test cannot take, although their recordings are compared."""
    if not study.settings.subject:
        return []
    observed, messages = study.per_person(np.zeros(len(study.included))), []
    for a, b in combinations(range(len(study.groups)), 2):
        both, pair = len(observed.matched(a, b)[0]), f"{study.groups[a]} and {study.groups[b]}"
        single = len(observed.of(a)) + len(observed.of(b)) - 2 * both
        if (a, b) in study.paired and single:
            messages.append(f"{pair} are paired, without the {single:,} in only one of them")
        elif (a, b) not in study.paired and both:
            messages.append(f"{pair} are tested as independent, without the {both:,} in both")
    return [f"People left out of a test: {'; '.join(messages)}."] if messages else []


def _values_by_group(study: Study, name: str) -> list[set[str] | set[float]]:
    cells = study.cells(name)
    numbers = None if name == OWN_GROUP else as_numbers(cells)
    values, known = np.array(cells if numbers is None else numbers), np.array(cells, str) != ""
    return [set(values[known & (study.labels == at)].tolist()) for at in range(len(study.groups))]


def _pairs_apart(study: Study, name: str) -> list[str]:
    """The pairs of groups that share no category of a covariate, or no range of its numbers."""

    def apart(a: set[Any], b: set[Any]) -> bool:
        if not a or not b or a & b:
            return False
        return isinstance(min(a), str) or max(a) < min(b) or max(b) < min(a)

    by_group = zip(study.groups, _values_by_group(study, name), strict=True)
    return [
        f"{one} and {other}" for (one, a), (other, b) in combinations(by_group, 2) if apart(a, b)
    ]


def overlap_warnings(study: Study) -> list[str]:
    """An adjustment compares like with like, so it needs people who are alike in both groups."""
    messages, settings = [], study.settings
    for name in settings.adjust if len(study.groups) > 1 else ():
        title, apart = column_in_words(name), _pairs_apart(study, name)
        one_each = max(map(len, _values_by_group(study, name))) == 1
        if name == settings.group_by or (apart and one_each):
            messages.append(
                f"The covariate {title} is the grouping itself, so adjusting for it takes away the "
                "difference that is asked for. Do not adjust for it."
            )
        elif apart:
            messages.append(
                f"The groups do not overlap in {title}: {'; '.join(apart)}. A difference adjusted "
                "for it is an extrapolation, and cannot tell its effect from the group's."
            )
    against = settings.against if settings.against != settings.group_by else None
    if against and not settings.adjust and (apart := _pairs_apart(study, against)):
        messages.append(
            f"The groups do not overlap in {against}: {'; '.join(apart)}. A slope against it may "
            "only repeat the difference between them."
        )
    return messages
