"""`qtlag beats`."""

from qtlag.beats import origin_of
from qtlag.cli import options as o
from qtlag.cli.console import deliver, progress_bar, refuse_overwrite, warn
from qtlag.formats import entry_file, files_of
from qtlag.formats.options import ReadOptions
from qtlag.formats.writing import beats_csv
from qtlag.pipeline import read_beats
from qtlag.review import Review


def run(
    path: o.File,
    output: o.Output = None,
    lead_method: o.LeadMethod = "auto",
    fs: o.Rate = None,
    leads: o.Leads = None,
    qt_column: o.QtColumn = None,
    rr_column: o.RrColumn = None,
) -> None:
    review = Review(reading=ReadOptions(fs, leads, qt_column, rr_column), lead_method=lead_method)
    with progress_bar() as progress:
        _, beats = read_beats(path, review, progress)
    refuse_overwrite(output, *files_of(entry_file(path)))
    warn(origin_of(beats).warnings)
    deliver(beats_csv(beats), output)
