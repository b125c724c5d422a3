"""`qtlag change`."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qtlag.cli import options as o
from qtlag.cli.console import AsJson, print_json, progress_bar, warn
from qtlag.cli.overwriting import refuse_overwrite
from qtlag.cli.reading import reads_files
from qtlag.errors import InputError
from qtlag.formats.options import ReadOptions
from qtlag.formats.writers.csv import csv_text
from qtlag.lag.change import change_frame
from qtlag.pipeline import run_review
from qtlag.report.case import Case
from qtlag.report.change import TwoTests
from qtlag.review import Review


@reads_files
def run(
    before: Annotated[Path, Argument(metavar="BEFORE", help="The earlier ECG or beat table.")],
    after: Annotated[Path, Argument(metavar="AFTER", help="The later one, of the same person.")],
    as_json: AsJson = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.pdf", help="Also write a one-page PDF.")
    ] = None,
    lead_method: o.LeadMethod = "auto",
    *,
    reading: ReadOptions,
) -> None:
    refuse_overwrite([report], [before, after])
    review = Review(reading=reading, lead_method=lead_method)
    tests = TwoTests(_case(before, review), _case(after, review))
    if report:
        from qtlag.report.change_pdf import change_pdf  # Matplotlib takes half a second to import

        report.write_bytes(change_pdf(tests))
    print(tests.sentence, *tests.notes, sep="\n", file=sys.stderr)
    frame = change_frame(tests.before.analysis, tests.after.analysis)
    if as_json:
        print_json(json.loads(frame.to_json(orient="records")))
    else:
        sys.stdout.write(csv_text(frame))


def _case(path: Path, review: Review) -> Case:
    try:
        with progress_bar() as progress:
            _, analysis = run_review(path, review, progress)
    except InputError as error:
        if path.name in str(error):
            raise
        raise InputError(f"{path.name}: {error}") from error
    warn(f"{path.name}: {warning}" for warning in analysis.origin.warnings)
    return Case(path.stem, review, analysis)
