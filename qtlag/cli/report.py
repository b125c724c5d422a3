"""`qtlag report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from qtlag.cli import options as o
from qtlag.cli.console import warn
from qtlag.cli.overwriting import refuse_overwrite
from qtlag.report.study import REPORT_FILES, StudyReport
from qtlag.studies import study_of_results

_FOLDER = "The folder for the report's files. Those of an earlier report there are replaced."
_PRIMARY = "The measure to report: tau_overall_s, or le:delta_s. By default, the results' own."
_AGAINST = "Also give the slope against this covariate, such as age."
_METHOD = "The method for a primary measure that is named without one."


def run(
    results: o.Results,
    output: Annotated[Path, Option("--output", "-o", metavar="FOLDER", help=_FOLDER)],
    primary: Annotated[str | None, Option(metavar="MEASURE", help=_PRIMARY)] = None,
    subject: o.SubjectColumn = None,
    adjust: o.Adjust = None,
    against: Annotated[str | None, Option(metavar="COLUMN", help=_AGAINST)] = None,
    by: o.GroupColumn = None,
    order: o.Order = None,
    verdicts: o.Verdicts = None,
    method: Annotated[list[str] | None, Option(metavar="NAME", help=_METHOD)] = None,
) -> None:
    """Write the primary measure's figure and tables, the flow of recordings, and the methods.

    The result is printed in one sentence, and report.html in the folder shows it all. Without a
    primary measure, the overall lag is reported.
    """
    study, warnings = study_of_results(
        results, adjust, by, order, verdicts, method, (), subject, against, primary
    )
    refuse_overwrite([output / name for name in REPORT_FILES], [results])
    report = StudyReport(study)
    report.save(output)
    warn(filter(None, [report.notice, *warnings]))
    print(report.result)
