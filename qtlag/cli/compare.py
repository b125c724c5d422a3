"""`qtlag compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from qtlag import phrases
from qtlag.cli import options as o
from qtlag.cli.console import deliver, refuse_overwrite, warn
from qtlag.cohort.groups import spelling_warnings
from qtlag.cohort.results import read_results
from qtlag.cohort.statistics import compare, usable
from qtlag.formats.writers.csv import csv_text


def run(
    results: Annotated[Path, Argument(metavar="RESULTS", help="A table from `qtlag batch`.")],
    output: o.Output = None,
) -> None:
    """Compare the groups of a results table, pair by pair.

    auc is the chance that a value from group_a exceeds one from group_b.
    """
    table = read_results(results)
    refuse_overwrite(output, results)
    comparison = compare(table)
    if lost := table["id"].nunique() - usable(table)["id"].nunique():
        warn([f"Left out as unusable or without a group: {phrases.counted(lost, 'recording')}."])
    warn(spelling_warnings(table["group"]))
    if comparison.empty:
        warn(["There are fewer than two groups, so there is no pair to compare."])
    deliver(
        csv_text(comparison, simulated=bool((table["origin"] == "simulated").any()), digits=15),
        output,
    )
