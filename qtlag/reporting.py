"""A study's report from its results table: `qtlag report` as a function."""

import os

from qtlag.report.study import StudyReport
from qtlag.studies import Names, Table, log_warnings, study_of_results


def report_study(
    results: Table,
    folder: str | os.PathLike[str] | None = None,
    *,
    primary: str | None = None,
    subject: str | None = None,
    adjust: Names = (),
    against: str | None = None,
    by: str | None = None,
    order: Names = (),
    verdicts: str | None = None,
    methods: Names = (),
) -> StudyReport:
    """The primary measure's figure and tables, the flow of recordings, and a methods paragraph.

    Parameters
    ----------
    results
        The table of `analyze_cohort`, or the path of a results file.
    folder
        Where to write the report's files. Without it, nothing is written.
    primary
        A measure, such as "tau_overall_s" or "le:delta_s". If neither this nor the results name
        one, the overall lag is reported, and the report says so.
    subject, adjust, against, by, order, verdicts, methods
        As for `compare`. Warnings go to the logger "qtlag".

    Returns
    -------
    StudyReport
        `result`, `caption` and `methods` are text. `figure("pdf")` gives a file's bytes. `flow`
        and each of `tables` have `html()` and `markdown()`. A notebook shows it all.

    Examples
    --------
    >>> report = qtlag.report_study("results.csv", "report", primary="tau_overall_s")
    >>> paragraph = report.methods
    """
    study, warnings = study_of_results(
        results, adjust, by, order, verdicts, methods, (), subject, against, primary
    )
    report = StudyReport(study)
    if folder is not None:
        report.save(folder)
    log_warnings(filter(None, [report.notice, *warnings]))
    return report
