"""`qtlag variability`."""

from typing import Annotated

from typer import Context, Option

from qtlag.beats import delineation_of, origin_of
from qtlag.cli import options as o
from qtlag.cli.console import deliver, progress_bar, warn
from qtlag.cli.overwriting import refuse_overwrite
from qtlag.cli.reading import File, reads_files
from qtlag.formats.options import ReadOptions
from qtlag.formats.writers.csv import csv_text
from qtlag.pipeline import read_beats
from qtlag.review import Review
from qtlag.variability.segments import find_segments, segment_table
from qtlag.variability.spectra import BAND_RULES
from qtlag.variability.stretches import USUAL_BEATS, Stretch


@reads_files
def run(
    context: Context,
    path: File,
    output: o.Output = None,
    start: Annotated[
        float | None, Option(parser=o.time_of, metavar="TIME", help="Take one stretch, from here.")
    ] = None,
    beats: Annotated[int, Option(help="The length of a stretch.")] = USUAL_BEATS,
    band_rule: Annotated[
        str, Option(metavar="NAME", help=f"{' or '.join(BAND_RULES)} (the paper's).")
    ] = "integral",
    review_file: o.ReviewFile = None,
    marks: o.Marks = None,
    lead_method: o.LeadMethod = "auto",
    *,
    reading: ReadOptions,
) -> None:
    stretch = Stretch(start, beats, band_rule)
    review = Review(reading=reading, lead_method=lead_method, stretch=stretch)
    review = o.review_from(context, review_file) if review_file else review
    refuse_overwrite([output], [path, review_file, marks])
    with progress_bar() as progress:
        data, automatic = read_beats(path, review, progress, marks)
        table = review.corrected(automatic, data)
        segments = find_segments(table, review.stretch, review.settings.excluded_s, progress)
    warn(origin_of(table).warnings)
    if not any(segment.figures for segment in segments):
        warn([segments[0].reason])
    simulated, named = origin_of(table).simulated, delineation_of(table).marks
    deliver(csv_text(segment_table(segments), simulated=simulated, marks=named), output)
