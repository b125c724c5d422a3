"""A cohort study from a program or a notebook: `qtlag batch` and `qtlag compare` as functions."""

import logging
import os
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from qtlag.cohort import remarks
from qtlag.cohort.batch import analyse_in_memory
from qtlag.cohort.covariates import as_numbers, column_called, plain_numbers
from qtlag.cohort.plan import planned
from qtlag.cohort.primary import sentence, slope_sentence
from qtlag.cohort.results import NEEDED, Results, deciding_method, read_results, study_rows
from qtlag.cohort.sensitivity import sensitivity_table
from qtlag.cohort.settings import MEASURING, OWN_GROUP, CohortSettings
from qtlag.cohort.study import Study
from qtlag.cohort.summaries import TABLES
from qtlag.cohort.workers import IN_THIS_PROCESS, open_workers
from qtlag.errors import InputError, choose
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.sheets import read_sheet, sheet_of_frame
from qtlag.lag.measures import MEASURES, measures_of
from qtlag.lag.table import FACTS, as_frame
from qtlag.names import plain_name
from qtlag.progress import Progress, silent
from qtlag.recording import LeadChoice
from qtlag.report.cohort import save_figure

Table: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Names: TypeAlias = str | Sequence[str] | None
_OVER_ALL_GROUPS = ("regression", "repeatability")
_log = logging.getLogger("qtlag")


def analyze_cohort(
    manifest: Table,
    jobs: int = 1,
    *,
    preset: str | None = None,
    fs: float | None = None,
    leads: LeadChoice | None = None,
    progress: Progress = silent,
    **settings: str | float | None,
) -> pd.DataFrame:
    """Analyse every recording of a study, as `qtlag batch` does.

    Parameters
    ----------
    manifest
        A table, or its path, with the column `path`, and usually `id`, `group` and covariates.
        A folder of recordings, a zip of them or an exported study will do too.
    jobs
        The number of processes. Above 1, a script needs `if __name__ == "__main__":`.
    preset
        "perez-2020", "perez-2023" or "romagnoli-2023": that paper's lead method, law and ramps.
    fs
        The sampling rate in Hz of the files that state none.
    leads
        As for `read`, for every ECG.
    progress
        Called with the share done, from 0 to 1, and the current step. It may raise to cancel.
    **settings
        `model`, `ramp_rule`, `exercise_threshold`, `recovery_threshold` and `lead_method`, as for
        `analyze`. They overrule the preset, and each recording's review.

    Returns
    -------
    pandas.DataFrame
        A row for each recording and method, with the columns of docs/cohorts.md. A file that cannot
        be analysed has one row, with its `error`. Warnings go to the logger "qtlag".

    Examples
    --------
    >>> results = qtlag.analyze_cohort("study/manifest.csv")
    >>> lags = results.query("method == 'memory_fit'")[["id", "group", "tau_overall_s", "verdict"]]
    """
    for name in settings:
        choose(dict.fromkeys(MEASURING), name, "option")
    if not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"jobs is {jobs!r}. Give the number of processes, from 1.")
    if not isinstance(manifest, str | os.PathLike | pd.DataFrame):
        raise InputError(
            f"The manifest is a {type(manifest).__name__}. Give its path, or a DataFrame with the "
            "columns id, path and group."
        )
    source = manifest if isinstance(manifest, pd.DataFrame) else Path(manifest)
    with (
        planned(source, settings, preset, ReadOptions(fs, leads)) as plan,
        nullcontext(IN_THIS_PROCESS) if jobs == 1 else open_workers(jobs) as workers,
    ):
        study = analyse_in_memory(plan, workers, progress)
    log_warnings([*plan.warnings, *remarks.after_analysis(study.members)])
    rows = study_rows(study, (member.profile for member in study.members))
    frame = as_frame(list(rows), plan.columns)
    for name in study.covariates:
        if (numbers := as_numbers(plain_numbers(frame[name].fillna("").tolist()))) is not None:
            whole = bool((numbers % 1 == 0).all() and abs(numbers).max() < 2**53)
            frame[name] = numbers.astype(int) if whole else numbers
    return frame


def compare(
    results: Table,
    adjust: Names = (),
    *,
    by: str | None = None,
    order: Names = (),
    verdicts: str | None = None,
    methods: Names = (),
    measures: Names = (),
    table: str = "statistics",
    figure: str | os.PathLike[str] | None = None,
    subject: str | None = None,
    against: str | None = None,
    primary: str | None = None,
    other_marks: Table | None = None,
) -> pd.DataFrame:
    """Compare the groups of a study, as `qtlag compare` does.

    A choice that is not given is as the results say, and an empty text takes theirs back.

    Parameters
    ----------
    results
        The table of `analyze_cohort`, or the path of a results file.
    adjust
        The covariates to adjust for. Here and below, names are a list, or text with commas.
    by
        The column to group by, in place of `group`.
    order
        The groups to put first.
    verdicts
        The worst verdict to keep: "caution" or "good".
    methods
        Only these, of "memory_fit" and the ramp method's "le", "ls", "bcc" and "zcc".
    measures
        The measures to plot under the lags in `figure`, such as "qt_rr_slope".
    table
        "statistics", "lags", "groups", "laws" or "inclusion". Also "regression" with `against`,
        "repeatability" with `subject`, and "sensitivity" with `primary`.
    figure
        The path of a PDF, SVG or PNG file in which to save the box plots.
    subject
        The column that says whose each recording is, so that people count once.
    against
        A covariate. The statistics are then slopes against it, instead of differences of groups.
    primary
        A measure, such as "tau_overall_s" or "le:delta_s". Its rows stand first, and the first has
        its result as a `sentence`.
    other_marks
        The results of the same manifest under another lead method, for a row of "sensitivity".

    Returns
    -------
    pandas.DataFrame
        The chosen table. "statistics" has a row for each `method`, measure (`marker`) and pair of
        groups, with the difference, its 95% interval, `p` and `auc`. docs/cohorts.md explains the
        columns. Warnings go to the logger "qtlag".

    Examples
    --------
    >>> pairs = qtlag.compare("results.csv", adjust=["age"], primary="tau_overall_s")
    >>> sentence = pairs["sentence"].iloc[0]
    """
    table = table_called(table, against, other_marks)
    study, warnings = study_of_results(
        results, adjust, by, order, verdicts, methods, measures, subject, against, primary, table
    )
    found = table_of(study, table, other_marks)
    if figure is not None:
        save_figure(study, Path(figure), every_method=bool(methods))
    log_warnings(warnings)
    return found.assign(origin="simulated") if study.simulated else found


def table_called(table: str, against: str | None, other_marks: Table | None) -> str:
    """With `against`, the statistics are a regression."""
    choose(TABLES, table, "table")
    if other_marks is not None and table != "sensitivity":
        raise InputError(
            "Results under another lead method are used only in the table 'sensitivity'. Ask for it."
        )
    return "regression" if against and table == "statistics" else table


def table_of(study: Study, table: str, other_marks: Table | None) -> pd.DataFrame:
    if other_marks is None:
        found = TABLES[table](study)
        told = table in ("statistics", "regression") and primary_sentence(study, table)
        return found.assign(sentence=pd.Series([told]).reindex(found.index)) if told else found
    other = _read(other_marks)
    log_warnings(other.warnings)
    return sensitivity_table(study, Study(other.members, other.settings))


def primary_sentence(study: Study, table: str) -> str:
    """The one that goes with a table. Empty without a primary measure."""
    if table in _OVER_ALL_GROUPS:
        return slope_sentence(study) if table == "regression" else ""
    return sentence(study)


def _read(results: Table) -> Results:
    if isinstance(results, pd.DataFrame):
        return read_results(sheet_of_frame(results, "the results", *NEEDED))
    if isinstance(results, str | os.PathLike):
        return read_results(read_sheet(Path(results), *NEEDED))
    raise InputError(
        f"Cannot compare a {type(results).__name__}. Give the table of analyze_cohort, or its path."
    )


def _with_primary(settings: CohortSettings, primary: str | None, read: Results) -> CohortSettings:
    """`primary` is MEASURE or METHOD:MEASURE. By default the memory fit gives it, if it is there."""
    if primary is None:
        return settings
    method, _, name = str(primary).rpartition(":")
    if not name:
        return replace(settings, primary=None)
    measure = choose(MEASURES, name, "measure")
    giving = [each for each in read.methods if measure in measures_of(each)]
    if not giving:
        raise InputError(f"No method in these results gives {name}. Name another primary measure.")
    method = method or deciding_method(
        [each for each in giving if each in settings.methods] or giving
    )
    choose(dict.fromkeys(giving), method, f"method for {name}")
    return replace(settings, primary=name, primary_method=method)


def study_of_results(
    results: Table,
    adjust: Names = (),
    by: str | None = None,
    order: Names = (),
    verdicts: str | None = None,
    methods: Names = (),
    measures: Names = (),
    subject: str | None = None,
    against: str | None = None,
    primary: str | None = None,
    table: str = "statistics",
) -> tuple[Study, list[str]]:
    """The study that a results table holds, and all that the reader of `table` should be told.

    What is not given is as the results say. An empty text takes their choice back.
    """
    read = _read(results)
    facts = [name for name in FACTS if any(subject.cell(name) for subject in read.members)]
    columns = [OWN_GROUP, *Study(read.members, read.settings).covariates, *facts]
    group_by = column_called(by, columns) if by else read.settings.group_by
    for method in _names(methods, read.methods):
        choose(dict.fromkeys(read.methods), method, "method")

    def column(given: str | None, saved: str | None) -> str | None:
        return saved if given is None else column_called(str(given), columns) if given else None

    named = adjust is not None and (isinstance(adjust, str) or len(adjust) > 0)
    adjusted = _names(adjust, columns) if named else read.settings.adjust
    settings = replace(
        read.settings,
        subject=column(subject, read.settings.subject),
        against=column(against, read.settings.against),
        methods=_names(methods, read.methods) or read.methods or CohortSettings().methods,
        measures=_names(measures, ()),
        verdicts=verdicts or read.settings.verdicts,
        group_by=group_by,
        adjust=tuple(column_called(name, columns) for name in adjusted),
    )
    settings = _with_primary(settings, primary, read)
    if group_by == OWN_GROUP and OWN_GROUP in settings.adjust and table not in _OVER_ALL_GROUPS:
        raise InputError(
            "The groups cannot be adjusted for themselves. Group by another column, with --by or by=."
        )
    present = dict.fromkeys(filter(None, Study(read.members, settings).grouping))
    for group in (first := _names(order, present)):
        choose(present, group, "group")
    study = Study(read.members, replace(settings, order=(*first, *settings.order)))
    described = study.pooled if table in _OVER_ALL_GROUPS else study
    return study, [*read.warnings, *remarks.all_remarks(described)]


def _names(given: Names, known: Iterable[str]) -> tuple[str, ...]:
    """One name, several with commas, or a list of either. A known name may hold a comma."""
    texts = [given] if isinstance(given, str) else () if given is None else given
    known = set(known)
    split = (
        [text] if text in known else text.split(",") for text in map(plain_name, map(str, texts))
    )
    return tuple(filter(None, (plain_name(name) for names in split for name in names)))


def log_warnings(messages: Iterable[str]) -> None:
    for message in messages:
        _log.warning("%s", message)
