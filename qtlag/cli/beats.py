"""`qtlag beats`."""

from typing import Annotated

from typer import Context, Option

from qtlag.beats import origin_of
from qtlag.cli import options as o
from qtlag.cli.console import deliver, progress_bar, warn
from qtlag.cli.overwriting import refuse_overwrite
from qtlag.cli.reading import File, reads_files
from qtlag.errors import InputError
from qtlag.formats.options import ReadOptions
from qtlag.formats.writers.annotations import annotation_bytes
from qtlag.formats.writers.csv import beats_csv
from qtlag.pipeline import read_beats
from qtlag.recording import Recording
from qtlag.review import Review

_TEXT = ("", ".csv", ".txt")
_NOT_WRITTEN = (".xlsx", ".xls", ".tsv", ".json", ".hea", ".dat")


@reads_files
def run(
    context: Context,
    path: File,
    output: o.Output = None,
    wfdb: Annotated[
        bool, Option("--wfdb", help="Write WFDB annotations, whatever the name.")
    ] = False,
    review_file: o.ReviewFile = None,
    marks: o.Marks = None,
    lead_method: o.LeadMethod = "auto",
    *,
    reading: ReadOptions,
) -> None:
    """Write the beat table of a recording.

    It is CSV, unless the output's name ends like WFDB annotations: .atr, .ann, .qtlag and so on.
    """
    review = Review(reading=reading, lead_method=lead_method)
    review = o.review_from(context, review_file) if review_file else review
    if wfdb and output is None:
        raise InputError("WFDB annotations are not text. Name a file for them with -o.")
    if output and output.suffix.lower() in _NOT_WRITTEN:
        raise InputError(
            f"Beats cannot be written as {output.suffix}. End the name in .csv, or in .atr for WFDB."
        )
    refuse_overwrite([output], [path, review_file, marks])
    with progress_bar() as progress:
        data, automatic = read_beats(path, review, progress, marks)
    beats = review.corrected(automatic, data)
    warn(origin_of(beats).warnings)
    if output and (wfdb or output.suffix.lower() not in _TEXT):
        output.write_bytes(annotation_bytes(beats, data if isinstance(data, Recording) else None))
    else:
        deliver(beats_csv(beats, review.settings.excluded_s), output)
