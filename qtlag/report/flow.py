"""The flow of a study's recordings, from the files that were given to those that were compared."""

from collections import Counter
from collections.abc import Callable
from itertools import compress

import numpy as np

from qtlag.cohort.study import Outcome, Study
from qtlag.lag.estimate import CAUTION, GOOD
from qtlag.report.manuscript import ManuscriptTable

NO_VALUE = "no value of the measure"
_STEPS = ("excluded", "could not", "verdict", "no group", NO_VALUE)
"""How the reasons begin, in the order in which they are applied."""


def losses(study: Study, outcome: Outcome) -> list[str]:
    """For each recording, why it gives no value to compare, or "" if it gives one."""
    has_value = iter(np.isfinite(study.values(outcome)))
    return [why or ("" if next(has_value) else NO_VALUE) for why in study.why_left_out]


def counted_losses(lost: list[str]) -> dict[str, int]:
    """Step by step, and within a step the most frequent first."""
    counts = Counter(filter(None, lost)).most_common()
    return {why: n for step in _STEPS for why, n in counts if why.startswith(step)}


def flow_table(study: Study, outcome: Outcome) -> ManuscriptTable:
    """A column for each group. The first row, less each loss, is the recordings compared."""
    lost, everyone = losses(study, outcome), list(range(len(study.members)))
    groups = study.given_groups

    def row(title: str, places: list[int], count: Callable[[list[int]], int] = len) -> list[str]:
        columns = [[at for at in places if study.grouping[at] == group] for group in groups]
        return [title, *(f"{count(counted):,}" for counted in [*columns, places])]

    def count_people(places: list[int]) -> int:
        return study.count_people(study.members[at] for at in places)

    def people(title: str, places: list[int]) -> list[list[str]]:
        return [row(title, places, count_people)] if study.settings.subject else []

    included = [at for at in everyone if not study.why_left_out[at]]
    compared = [at for at in everyone if not lost[at]]
    profiles = {at: profile for at in compared if (profile := study.members[at].profile)}
    rows = [row("Recordings given", everyone), *people("People given", everyone)]
    for why in counted_losses(lost):
        title = why[0].upper() + why[1:] if why.startswith("excluded") else f"Left out: {why}"
        rows.append(row(title, [at for at in everyone if lost[at] == why]))
    rows.append(row("Recordings compared", compared))
    among = {
        **{
            f"with verdict {verdict}": [at for at, p in profiles.items() if p.verdict == verdict]
            for verdict in (GOOD, CAUTION)
        },
        "with an unusable value, which is kept": list(compress(included, study.judged(outcome)[1])),
        "checked by eye": [at for at in compared if study.members[at].checked_at],
        "changed by hand": [at for at, profile in profiles.items() if profile.changes],
    }
    rows += [row(f"– {title}", places) for title, places in among.items() if places]
    rows += people("People compared", compared)
    observed = study.observations(outcome)
    for a, b in sorted(study.paired):
        both = f"– in both {study.groups[a]} and {study.groups[b]}, for the paired test"
        rows.append([both, *[""] * len(groups), f"{len(observed.matched(a, b)[0]):,}"])
    note = (
        "A person who is in several groups counts once under All."
        if study.settings.subject
        else "No subject column is named, so each recording counts as one person."
    )
    return ManuscriptTable(
        "Flow of recordings" + " (simulated data)" * study.simulated,
        ["", *(group or "No group" for group in groups), "All"],
        rows,
        f"A recording counts under the first reason that applies to it. {note}",
    )
