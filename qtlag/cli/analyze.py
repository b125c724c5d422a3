"""`qtlag analyze`."""

import textwrap
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from qtlag import phrases
from qtlag.cli import options as o
from qtlag.cli.console import print_json, progress_bar, refuse_overwrite, warn
from qtlag.formats.folders import entry_file, files_of
from qtlag.formats.options import ReadOptions
from qtlag.lag.analysis import Analysis
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.settings import Settings
from qtlag.pipeline import run_review
from qtlag.recording import Recording
from qtlag.report.case import Case
from qtlag.report.exports import EXPORTS
from qtlag.report.facts import facts
from qtlag.review import Review


@o.reads_files
def run(
    context: Context,
    path: o.File,
    as_json: o.AsJson = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.pdf", help="Also write a PDF report.")
    ] = None,
    review_file: o.ReviewFile = None,
    estimator: o.Estimator = "le",
    model: o.Model = "hyperbolic",
    ramp_rule: o.RampRule = "excursion",
    exercise_threshold: o.Threshold = None,
    recovery_threshold: o.Threshold = None,
    exercise_ramp: o.Limits = None,
    recovery_ramp: o.Limits = None,
    lead_method: o.LeadMethod = "auto",
    *,
    reading: ReadOptions,
) -> None:
    settings = Settings(
        estimator,
        model,
        ramp_rule,
        exercise_threshold,
        recovery_threshold,
        exercise_ramp,
        recovery_ramp,
    )
    review = Review(settings, reading, lead_method)
    review = o.review_from(context, review_file) if review_file else review
    with progress_bar() as progress:
        data, analysis = run_review(path, review, progress)
    if report:
        refuse_overwrite(report, *files_of(entry_file(path)), *filter(None, [review_file]))
        case = Case(path.stem, review, analysis, data if isinstance(data, Recording) else None)
        report.write_bytes(EXPORTS["report.pdf"].make(case))
    warn(analysis.origin.warnings)
    if as_json:
        print_json(analysis.to_dict())
    else:
        print(summary(analysis))


def summary(analysis: Analysis) -> str:
    lines = (
        [phrases.simulated_notice(analysis.origin.true_lags_s), ""]
        if analysis.origin.simulated
        else []
    )
    published = f"Published ({ESTIMATORS[analysis.settings.estimator].title})"
    lines.append(f"{'':<19}{published:<30} Memory fit")
    for marker, title in phrases.LAG_TITLES.items():
        lags = analysis.ramp_lag(marker), analysis.memory_lag(marker)
        first, second = (phrases.with_interval(lag.tau_s, lag.ci_s) for lag in lags)
        lines.append(f"{title:<19}{first:<30} {second}")
    lines += [
        phrases.INTERVALS,
        "",
        f"{'Verdict':<19}{analysis.quality.verdict}",
    ]
    lines += [
        _wrapped("  - ", reason) for reason in (*analysis.quality.reasons, *analysis.quality.notes)
    ]
    lines += ["", *(_wrapped(f"{title:<19}", text) for title, text in facts(analysis).items())]
    return "\n".join([*lines, "", phrases.NOT_A_DEVICE])


def _wrapped(lead: str, text: str) -> str:
    return textwrap.fill(text, 88, initial_indent=lead, subsequent_indent=" " * len(lead))
