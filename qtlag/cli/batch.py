"""`qtlag batch`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Context, Exit, Option

from qtlag.cli import options as o
from qtlag.cli.console import progress_bar, warn
from qtlag.cli.overwriting import refuse_overwrite
from qtlag.cli.reading import reads_files
from qtlag.cohort.batch import journal_path, log_path, run_batch
from qtlag.cohort.plan import SETTINGS_ENDING, planned
from qtlag.cohort.remarks import after_analysis
from qtlag.cohort.workers import open_workers
from qtlag.formats.options import ReadOptions
from qtlag.formats.text import first_lines, split

_INTERRUPTED = 130


def _is_free_for_results(path: Path) -> bool:
    """Whether it is new, empty, or the table of an earlier run."""
    lines = first_lines(path) if path.is_file() else []
    return not any(lines) or {"id", "method", "error"} <= set(split(lines[0], ","))


@reads_files
def run(
    context: Context,
    manifest: o.Manifest,
    output: Annotated[Path, Option("--output", "-o", help="The results table.")] = Path(
        "results.csv"
    ),
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    preset: o.Preset = None,
    model: o.Model = "hyperbolic",
    ramp_rule: o.RampRule = "excursion",
    exercise_threshold: o.Threshold = None,
    recovery_threshold: o.Threshold = None,
    lead_method: o.LeadMethod = "auto",
    *,
    reading: ReadOptions,
) -> None:
    """Analyse many recordings into one table, with a row for each recording and method.

    The manifest's further columns pass into the table. One named review gives each recording's
    review file. Run the same command again to resume, or to take in new and changed files.
    """
    ignored = output, journal_path(output), log_path(output)
    if output.resolve().is_relative_to(manifest.resolve()) and not _is_free_for_results(output):
        refuse_overwrite([output], [output])  # the folder's other files are all inputs
    with planned(manifest, o.given_settings(context), preset, reading, ignored) as plan:
        inputs = [p for e in plan.entries for p in (e.path, e.review, e.marks, e.source_file)]
        settings = manifest.parent / f"{manifest.stem}{SETTINGS_ENDING}"
        refuse_overwrite(ignored, [manifest, settings, *inputs])
        warn(plan.warnings)
        try:
            with open_workers(jobs, scheduler) as workers, progress_bar(log=True) as progress:
                tally = run_batch(plan, output, workers, progress)
        except KeyboardInterrupt:
            print(
                f"Stopped, so {output} is not complete. Run the same command to resume.",
                file=sys.stderr,
            )
            raise Exit(_INTERRUPTED) from None
    warn(after_analysis(tally.study.members))
    print(
        f"Wrote {output}: {tally.analysed} analysed, {tally.kept} already done, {tally.failed} failed.",
        file=sys.stderr,
    )
    if log_path(output).exists():
        print(f"{log_path(output)} shows where qtlag failed unexpectedly.", file=sys.stderr)
