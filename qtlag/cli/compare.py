"""`qtlag compare`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from qtlag.cli import options as o
from qtlag.cli.console import deliver, warn
from qtlag.cli.overwriting import refuse_overwrite
from qtlag.cohort.summaries import TABLES
from qtlag.formats.writers.csv import csv_text
from qtlag.lag.measures import MEASURES
from qtlag.report.cohort import save_figure
from qtlag.studies import primary_sentence, study_of_results, table_called, table_of

_FURTHER = ", ".join(name for name, measure in MEASURES.items() if not measure.lag)
_MEASURES = f"Measures to plot under the lags in the figure: {_FURTHER}."
_AGAINST = "Give slopes against this covariate, such as age, instead of comparing groups."
_PRIMARY = "The measure that stands first, with one sentence: tau_overall_s, or le:delta_s."
_OTHER_MARKS = "Results under another --lead-method, for a row of --table sensitivity."


def run(
    results: o.Results,
    output: o.Output = None,
    adjust: o.Adjust = None,
    by: o.GroupColumn = None,
    order: o.Order = None,
    verdicts: o.Verdicts = None,
    method: Annotated[list[str] | None, Option(metavar="A,B", help="Only these methods.")] = None,
    measure: Annotated[list[str] | None, Option(metavar="A,B", help=_MEASURES)] = None,
    table: Annotated[str, Option(metavar="NAME", help=f"{', '.join(TABLES)}.")] = "statistics",
    figure: Annotated[
        Path | None, Option(metavar="FILE", help="Save the box plots as PDF, SVG or PNG.")
    ] = None,
    subject: o.SubjectColumn = None,
    against: Annotated[str | None, Option(metavar="COLUMN", help=_AGAINST)] = None,
    primary: Annotated[str | None, Option(metavar="MEASURE", help=_PRIMARY)] = None,
    other_marks: Annotated[Path | None, Option(metavar="RESULTS", help=_OTHER_MARKS)] = None,
) -> None:
    """Compare the groups of a results table, pair by pair.

    difference_s is group_a less group_b, in the row's unit. auc is the chance that a value from
    group_a exceeds one from group_b. significant says whether p is under 0.05 after every
    adjustment.
    """
    table = table_called(table, against, other_marks)
    study, warnings = study_of_results(
        results, adjust, by, order, verdicts, method, measure, subject, against, primary, table
    )
    refuse_overwrite([output, figure], [results, other_marks])
    text = csv_text(table_of(study, table, other_marks), simulated=study.simulated, digits=15)
    if figure:
        save_figure(study, figure, every_method=bool(method))
    if told := primary_sentence(study, table):
        print(told, file=sys.stderr)
    warn(warnings)
    deliver(text, output)
