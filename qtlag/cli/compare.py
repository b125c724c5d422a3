"""`qtlag compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qtlag.cli import options as o
from qtlag.cli.console import deliver, refuse_overwrite, warn
from qtlag.cohort.summaries import TABLES
from qtlag.errors import choose
from qtlag.lag.measures import MEASURES
from qtlag.report.cohort import save_figure, table_csv
from qtlag.studies import study_of_results

_ADJUST = "Covariates to adjust for, such as age,sex,hr_rest_bpm,hr_peak_bpm."
_FURTHER = ", ".join(name for name, measure in MEASURES.items() if not measure.lag)
_MEASURES = f"Measures to plot under the lags in the figure: {_FURTHER}."
_VERDICTS = "The worst verdict to keep: caution (the default) or good."


def run(
    results: Annotated[Path, Argument(metavar="RESULTS", help="A table from `qtlag batch`.")],
    output: o.Output = None,
    adjust: Annotated[list[str] | None, Option(metavar="A,B", help=_ADJUST)] = None,
    by: Annotated[str | None, Option(metavar="COLUMN", help="Group by this column.")] = None,
    order: Annotated[list[str] | None, Option(metavar="A,B", help="Groups to put first.")] = None,
    verdicts: Annotated[str | None, Option(metavar="NAME", help=_VERDICTS)] = None,
    method: Annotated[list[str] | None, Option(metavar="A,B", help="Only these methods.")] = None,
    measure: Annotated[list[str] | None, Option(metavar="A,B", help=_MEASURES)] = None,
    table: Annotated[str, Option(metavar="NAME", help=f"{', '.join(TABLES)}.")] = "statistics",
    figure: Annotated[
        Path | None, Option(metavar="FILE", help="Save the box plots as PDF, SVG or PNG.")
    ] = None,
) -> None:
    """Compare the groups of a results table, pair by pair.

    difference_s is group_a less group_b, in the row's unit. auc is the chance that a value from
    group_a exceeds one from group_b. significant says whether p is under 0.05 after every
    adjustment.
    """
    choose(TABLES, table, "table")
    study, warnings = study_of_results(
        results, adjust or (), by, order or (), verdicts, method or (), measure or ()
    )
    refuse_overwrite(output, results)
    refuse_overwrite(figure, results)
    text = table_csv(study, table)
    if figure:
        save_figure(study, figure, every_method=bool(method))
    warn(warnings)
    deliver(text, output)
