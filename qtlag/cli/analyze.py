"""`qtlag analyze`."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

from qtlag.api import preset_options
from qtlag.cli import options as o
from qtlag.cli.console import AsJson, print_json, progress_bar, warn
from qtlag.cli.overwriting import refuse_overwrite
from qtlag.cli.reading import File, reads_files
from qtlag.formats.options import ReadOptions
from qtlag.lag.settings import Settings
from qtlag.pipeline import run_review
from qtlag.recording import Recording
from qtlag.report.case import Case
from qtlag.report.exports import EXPORTS
from qtlag.report.summary import summary
from qtlag.review import Review


@reads_files
def run(
    context: Context,
    path: File,
    as_json: AsJson = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.pdf", help="Also write a PDF report.")
    ] = None,
    review_file: o.ReviewFile = None,
    marks: o.Marks = None,
    preset: o.Preset = None,
    estimator: o.Estimator = "le",
    model: o.Model = "hyperbolic",
    ramp_rule: o.RampRule = "excursion",
    exercise_threshold: o.Threshold = None,
    recovery_threshold: o.Threshold = None,
    exercise_ramp: o.Limits = None,
    recovery_ramp: o.Limits = None,
    test: Annotated[
        tuple[float, float] | None,
        Option(metavar="START END", parser=o.time_of, help="The bout that τe and τr belong to."),
    ] = None,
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
        test_s=test,
    )
    imposed = {
        name: value
        for name, value in preset_options(preset).items()
        if not o.was_typed(context, name)
    }
    review = Review(settings, reading, imposed.pop("lead_method", lead_method))
    review = review.with_settings(**imposed)
    review = o.review_from(context, review_file) if review_file else review
    refuse_overwrite([report], [path, review_file, marks])
    with progress_bar() as progress:
        data, analysis = run_review(path, review, progress, marks)
    if report:
        case = Case(path.stem, review, analysis, data if isinstance(data, Recording) else None)
        report.write_bytes(EXPORTS["report.pdf"].make(case))
    warn(analysis.origin.warnings)
    if as_json:
        print_json(analysis.to_dict())
    else:
        print(summary(analysis))
