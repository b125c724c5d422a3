"""A cohort's results table, with a row for each recording and method: writing it, and reading it."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qtlag.cohort.covariates import known
from qtlag.cohort.profile import Profile
from qtlag.cohort.settings import OWN_GROUP, CohortSettings, moved_phases
from qtlag.cohort.study import CHECK_COLUMNS, Member, Study
from qtlag.cohort.tuning import RAMP_MARKERS, TUNABLE, p_column, permutation_test
from qtlag.errors import InputError
from qtlag.formats.tables.cells import to_numbers
from qtlag.formats.tables.sheets import Sheet, standard_headings
from qtlag.formats.writers.csv import as_inert_text
from qtlag.lag.estimate import CAUTION, GOOD, UNUSABLE
from qtlag.lag.measures import MEASURES, MEMORY_FIT
from qtlag.lag.table import FACTS, FURTHER_COLUMNS, METHOD_COLUMNS, ROW_COLUMNS, Row, rounded

NEEDED = ("id", "method", "tau_exercise_s", "tau_recovery_s")
UNFINISHED = "unfinished_batch_of"
"""Only a table that is still growing has this column. It holds the size of the whole batch."""

_INTERVALS = tuple(name for measure in MEASURES.values() for name in measure.interval_columns)
_PERMUTATION_P = tuple(map(p_column, RAMP_MARKERS))
_SEARCH_COLUMNS = ("tuned", *_PERMUTATION_P, "searched_on")
_COHORT_COLUMNS = ("left_out", "group_by", "group_order")
_QUESTION_COLUMNS = (
    *("primary_measure", "primary_method"),
    *("subject_column", "against_column", "adjusted_for"),
)
COLUMNS = (
    *(*ROW_COLUMNS, *_SEARCH_COLUMNS, *_COHORT_COLUMNS, *FURTHER_COLUMNS),
    *(*CHECK_COLUMNS, *_QUESTION_COLUMNS),
)
"""The covariates follow these."""

_OF_A_METHOD = {*METHOD_COLUMNS, *_SEARCH_COLUMNS}
_OF_A_RECORDING = (
    {*ROW_COLUMNS, *FURTHER_COLUMNS} - _OF_A_METHOD - {"id", "group", "method", "error"}
)
_NUMBERS = {*MEASURES, *_INTERVALS, *FACTS, *_PERMUTATION_P, "group_order"}
_NUMBERS |= {"exercise_threshold", "recovery_threshold"}
TRUE_CELLS = ("true", "1", "yes")


def covariates_of(sheet: Sheet, reserved: Iterable[str]) -> list[dict[str, str]]:
    """Each row's further cells, under their headings as written. `reserved` headings are not among them.

    A heading that a results table needs for itself gets "sheet_" before it.
    """
    reserved, names = set(reserved), {}
    for position, (title, heading) in enumerate(zip(sheet.titles, sheet.headings, strict=True)):
        if title and heading not in reserved:
            taken = standard_headings(["id", "group", title])[-1] in (*COLUMNS, UNFINISHED)
            name = f"sheet_{title}" if taken else title
            names[f"{name} ({position + 1})" if name in names else name] = position
    return [{name: known(cells[at]) for name, at in names.items()} for _, cells in sheet.lines]


def own_rows(member: Member, profile: Profile | None) -> list[Row]:
    """A recording's rows, without what depends on the rest of the cohort."""
    cells: Row = {"id": member.id, "group": member.group, **member.columns}
    cells |= {name: getattr(member, name) or None for name in CHECK_COLUMNS}
    if profile is None:
        return [cells | {"verdict": UNUSABLE, "error": member.error}]
    moved = bool(moved_phases(profile.cells))
    return [
        profile.cells | row | cells | {"method": method, "tuned": moved and method in TUNABLE}
        for method, row in profile.rows.items()
    ]


def study_rows(study: Study, full: Iterable[Profile | None]) -> Iterator[Row]:
    """The whole table. `full` gives each member's profile with every row, perhaps from the disk."""
    searches: dict[str, Row] = {}
    try:
        places = {group: place for place, group in enumerate(study.groups, 1)}
    except InputError:  # too many groups to compare, which is no reason to lose the results
        places = {}
    for method in TUNABLE if places else ():
        allowed = permutation_test(study, method)
        p = {p_column(marker): rounded(allowed.p.get(marker)) for marker in RAMP_MARKERS}
        searches[method] = {**p, "searched_on": allowed.searched_on}
    question = _question_cells(study)
    for member, profile, group, why in zip(
        study.members, full, study.grouping, study.why_left_out, strict=True
    ):
        cells = (why, study.settings.group_by, places.get(group))
        placed: Row = dict(zip(_COHORT_COLUMNS, cells, strict=True))
        for row in own_rows(member, profile):
            yield row | placed | question | searches.get(str(row.get("method")), {})


def _question_cells(study: Study) -> Row:
    settings, primary = study.settings, study.primary
    named = (primary.measure.name, primary.method) if primary else (None, None)
    cells = (*named, settings.subject, settings.against, "; ".join(settings.adjust) or None)
    return dict(zip(_QUESTION_COLUMNS, cells, strict=True))


def csv_lines(rows: Iterable[Row], columns: Iterable[str]) -> Iterator[bytes]:
    """A line for each row. Only one is in memory at a time."""
    columns = list(columns)
    for row in rows:
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(as_inert_text(row.get(c)) for c in columns)
        yield line.getvalue().encode(errors="replace")


def csv_table(rows: Iterable[Row], columns: Iterable[str]) -> Iterator[bytes]:
    headings: Row = {name: name for name in columns}
    yield from csv_lines([headings], headings)
    yield from csv_lines(rows, headings)


@dataclass(frozen=True)
class Results:
    """A results table as it was read. `settings` say how its groups were last compared."""

    members: list[Member]
    methods: tuple[str, ...]
    settings: CohortSettings
    warnings: list[str]


def read_results(sheet: Sheet) -> Results:
    by_id: dict[str, list[tuple[Row, dict[str, str]]]] = {}
    covariates = covariates_of(sheet, (*COLUMNS, UNFINISHED))
    for (line, _), row, columns in zip(sheet.lines, _typed_rows(sheet), covariates, strict=True):
        of_id = by_id.setdefault(str(row["id"]), [])
        if any(row["method"] == earlier["method"] for earlier, _ in of_id):
            raise InputError(
                f"Line {line} of {sheet.name} repeats the id {row['id']!r} and its method. "
                "Remove one, or it counts twice."
            )
        if of_id and row.get("group") != of_id[0][0].get("group"):
            raise InputError(
                f"Line {line} of {sheet.name} puts {row['id']!r} in a second group. "
                "Give each recording one group, and each patient an id of their own."
            )
        of_id.append((row, columns))
    rows = [[row for row, _ in of_id] for of_id in by_id.values()]
    warnings = [*sheet.warnings, *_unfinished(sheet, len(rows)), *_migrate(sheet, rows)]
    members = [_member(key, rows[key], of_id[0][1]) for key, of_id in enumerate(by_id.values())]
    methods = tuple(dict.fromkeys(m for s in members if s.profile for m in s.profile.rows))
    return Results(members, methods, _settings(members, list(map(_first, rows))), warnings)


def _migrate(sheet: Sheet, recordings: list[list[Row]]) -> list[str]:
    """Bring the rows of qtlag 0.1, or of another program, to today's form. Gives the warnings.

    Such a table may lack Δτ, and may give each method a verdict of its own.
    """
    verdicts_differ = False
    for measured in filter(None, map(_measured, recordings)):
        verdicts_differ |= len({row.get("verdict") for row in measured.values()}) > 1
        deciding = measured[deciding_method(list(measured))]
        shared = {n: deciding[n] for n in (*_OF_A_RECORDING, *_COHORT_COLUMNS) if n in deciding}
        # The page of qtlag 0.1 filtered by a verdict that its export gave only under `left_out`.
        for verdict in (CAUTION, UNUSABLE):
            if shared.get("left_out") == f"verdict {verdict}" and not shared.get("version"):
                shared["verdict"] = verdict
        for row in measured.values():
            row |= shared
            tau_e, tau_r = row["tau_exercise_s"], row["tau_recovery_s"]
            if isinstance(tau_e, float) and isinstance(tau_r, float):
                row.setdefault("delta_s", tau_r - tau_e)
    warning = (
        f"{sheet.name} gives a recording's methods different verdicts. So that every method "
        "compares the same recordings, that of the memory fit, or else the Laplacian, decides."
    )
    return [warning] if verdicts_differ else []


def deciding_method(methods: list[str]) -> str:
    """Whose verdict is the recording's, in results of qtlag 0.1, which gave each method its own."""
    return next(method for method in (MEMORY_FIT, "le", *methods) if method in methods)


def _typed_rows(sheet: Sheet) -> list[Row]:
    rows: list[Row] = [{} for _ in sheet.lines]
    for name in (name for name in COLUMNS if name in sheet.headings):
        texts = sheet.column(sheet.headings.index(name))
        for row, cell in zip(rows, _typed(sheet, name, texts), strict=True):
            row[name] = cell
    return rows


def _typed(
    sheet: Sheet, name: str, texts: list[str]
) -> list[str] | list[bool] | list[float | None]:
    if name == "id":
        return texts
    if name in ("excluded_reason", "checked_by"):  # "?" is a reason, and "NA" may be initials
        return [text.strip() for text in texts]
    cleaned = {text: known(text) for text in set(texts)}
    texts = [cleaned[text] for text in texts]
    if name in ("markers_by_hand", "tuned", "checked_blind"):
        return [text.casefold() in TRUE_CELLS for text in texts]
    if name in ("method", "verdict", "origin"):
        return [text.casefold() for text in texts]
    if name not in _NUMBERS:
        return texts
    numbers, unreadable = to_numbers(pd.Series(texts, dtype=str))
    if unreadable and name in MEASURES:
        raise InputError(
            f"Line {sheet.lines[unreadable[0]][0]} of {sheet.name} has {texts[unreadable[0]]!r} "
            f"under {name}. Give a number, or leave it empty."
        )
    return [number if math.isfinite(number) else None for number in np.asarray(numbers).tolist()]


def _measured(rows: list[Row]) -> dict[str, Row]:
    return {str(row["method"]): row for row in rows if row["method"] and not row.get("error")}


def _first(rows: list[Row]) -> Row:
    """The row to read a recording's own cells from."""
    return next(iter(_measured(rows).values()), rows[0])


def _member(key: int, rows: list[Row], columns: dict[str, str]) -> Member:
    first, profile, error = _first(rows), None, ""
    if measured := _measured(rows):
        cells = {name: cell for name, cell in first.items() if name in _OF_A_RECORDING}
        methods = {
            method: {name: cell for name, cell in row.items() if name in _OF_A_METHOD}
            for method, row in measured.items()
        }
        profile = Profile(cells, methods)
    else:
        error = str(first.get("error") or "It has no result.")
    reason, by, at, blind = (
        next((row[name] for row in rows if row.get(name)), "") for name in CHECK_COLUMNS
    )
    name, group = str(first["id"]), str(first.get("group") or "")
    checks = known_reason(str(reason)), str(by), str(at), bool(blind)
    return Member(key, name, group, profile, error, True, columns, *checks)


def known_reason(cell: str) -> str:
    """Any text excludes a recording, except what R and pandas write for an empty cell."""
    return "" if cell.strip().casefold() in ("na", "n/a", "<na>", "nan", "null") else cell.strip()


def _settings(members: list[Member], rows: list[Row]) -> CohortSettings:
    """Those whom an export lists as filtered out stay out, unless the user says otherwise."""
    filtered = {f"verdict {CAUTION}", "verdict not given"} & {row.get("left_out") for row in rows}
    group_by = str(rows[0].get("group_by") or OWN_GROUP) if rows else OWN_GROUP
    group_by = group_by if any(member.cell(group_by) for member in members) else OWN_GROUP
    grouping = Study(members, CohortSettings(group_by=group_by)).grouping
    places = {
        (place, group)
        for group, row in zip(grouping, rows, strict=True)
        if group and isinstance(place := row.get("group_order"), float)
    }
    order = tuple(group for _, group in sorted(places))
    if len(set(order)) < len(order):  # the recordings were put into other groups since
        order = ()
    settings = CohortSettings(
        verdicts=GOOD if filtered else CAUTION, group_by=group_by, order=order
    )
    return _with_question(settings, members, rows[0] if rows else {})


def _with_question(settings: CohortSettings, members: list[Member], row: Row) -> CohortSettings:
    """A column that was taken out of the table since is no longer asked for."""
    primary, method, subject, against, adjust = (str(row.get(c) or "") for c in _QUESTION_COLUMNS)

    def present(name: str) -> str | None:
        return name if any(each.cell(name) for each in members) else None

    return replace(
        settings,
        primary=primary if primary in MEASURES else None,
        primary_method=method or MEMORY_FIT,
        subject=present(subject),
        against=present(against),
        adjust=tuple(filter(present, adjust.split("; "))),
    )


def _unfinished(sheet: Sheet, count: int) -> list[str]:
    if UNFINISHED not in sheet.headings:
        return []
    whole = f" of {sheet.rows[0][1][UNFINISHED]}" if count else ""
    return [
        f"{sheet.name} is from an unfinished batch: it has {count:,}{whole} recordings. "
        "Let qtlag batch finish, or run it again to resume."
    ]
