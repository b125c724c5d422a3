"""`qtlag batch`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from qtlag.cli import options as o
from qtlag.cli.console import progress_bar, refuse_overwrite, warn
from qtlag.cohort.batch import journal_path, run_batch
from qtlag.cohort.manifest import read_entries
from qtlag.formats.options import ReadOptions
from qtlag.lag.settings import Settings
from qtlag.review import Review
from qtlag.workers import open_workers

_INTERRUPTED = 130


@o.reads_files
def run(
    manifest: o.Manifest,
    output: Annotated[Path, Option("--output", "-o", help="The results table.")] = Path(
        "results.csv"
    ),
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    model: o.Model = "hyperbolic",
    ramp_rule: o.RampRule = "excursion",
    exercise_threshold: o.Threshold = None,
    recovery_threshold: o.Threshold = None,
    lead_method: o.LeadMethod = "auto",
    *,
    reading: ReadOptions,
) -> None:
    """Analyse many recordings into one table, with a row for each recording and method.

    Run the same command again to resume, or to take in new and changed files.
    """
    settings = Settings("le", model, ramp_rule, exercise_threshold, recovery_threshold)
    review = Review(settings, reading, lead_method)
    entries, warnings = read_entries(manifest, ignored=(output, journal_path(output)))
    refuse_overwrite(output, manifest, *(entry.path for entry in entries if entry.path))
    warn(warnings)
    try:
        with open_workers(jobs, scheduler) as workers, progress_bar(log=True) as progress:
            tally = run_batch(entries, review, output, workers, progress)
    except KeyboardInterrupt:
        print(
            f"Stopped, so {output} is not complete. Run the same command to resume.",
            file=sys.stderr,
        )
        raise Exit(_INTERRUPTED) from None
    print(
        f"Wrote {output}: {tally.analysed} analysed, {tally.kept} already done, {tally.failed} failed.",
        file=sys.stderr,
    )
