"""What goes into a paper: the primary measure's figure and tables, the flow, and the methods."""

import base64
import os
from collections.abc import Callable
from functools import cached_property, partial
from html import escape
from pathlib import Path

import numpy as np

from qtlag.cohort import primary, remarks
from qtlag.cohort.study import Outcome, Study
from qtlag.errors import InputError
from qtlag.lag.measures import MEASURES, MEMORY_FIT, OVERALL
from qtlag.report import methods, primary_tables
from qtlag.report.cohort import drawn_as
from qtlag.report.exports import Export
from qtlag.report.flow import flow_table
from qtlag.report.manuscript import ManuscriptTable, html_page

_MEDIA_TYPES = {"pdf": "application/pdf", "svg": "image/svg+xml", "png": "image/png"}


class StudyReport:
    """What `qtlag.report_study` returns. A notebook shows all of it.

    Attributes
    ----------
    result, caption, methods
        Text: the finding in a sentence, the figure's caption, and the methods paragraph.
    tables, flow
        The measure by group and the differences, and the flow of recordings. Each table has
        `html()` and `markdown()`.
    notice
        Which measure is reported, if none was named as primary.
    """

    def __init__(self, study: Study) -> None:
        if study.partial:
            raise InputError(
                f"{study.waiting:,} of {len(study.members):,} recordings have yet to be analysed. "
                "The report needs them all."
            )
        if not study.groups:
            raise InputError(
                "No recording has both a usable result and a group, so there is nothing to report."
            )
        self.named = study.primary is not None
        self.outcome = study.primary or _in_place_of_primary(study)
        if not np.isfinite(study.values(self.outcome)).any():
            raise InputError(
                f"No recording that is compared has {methods.in_words(self.outcome)}. "
                "Name another primary measure."
            )
        self.study = study.with_primary(self.outcome)

    @property
    def notice(self) -> str:
        """Empty if the researcher named the measure."""
        reported = methods.in_words(self.outcome)
        return "" if self.named else f"No primary measure is named, so this reports {reported}."

    @cached_property
    def result(self) -> str:
        sentences = primary.sentence(self.study), primary.slope_sentence(self.study)
        return " ".join(dict.fromkeys(filter(None, sentences)))

    @cached_property
    def tables(self) -> list[ManuscriptTable]:
        return primary_tables.tables(self.study, self.outcome)

    @cached_property
    def flow(self) -> ManuscriptTable:
        return flow_table(self.study, self.outcome)

    @cached_property
    def methods(self) -> str:
        """The paragraph, and under it a line for each reference."""
        return methods.paragraph(self.study, self.outcome, named=self.named)

    @cached_property
    def caption(self) -> str:
        from qtlag.report import box_plots  # Matplotlib takes half a second to import

        return box_plots.caption_alone(self.study, self.outcome)

    def figure(self, kind: str) -> bytes:
        """As "pdf", "svg" or "png"."""
        from qtlag.report import box_plots

        return drawn_as(kind, lambda: box_plots.plot_alone(self.study, self.outcome))

    def figure_address(self, kind: str) -> str:
        """The figure itself, in the form that an image or a link in HTML takes."""
        return f"data:{_MEDIA_TYPES[kind]};base64,{base64.b64encode(self.figure(kind)).decode()}"

    def _repr_html_(self) -> str:
        def paragraphs(*texts: str) -> str:
            return "".join(f"<p>{escape(text)}</p>\n" for text in texts if text)

        addresses = {kind: self.figure_address(kind) for kind in _MEDIA_TYPES}
        links = ", ".join(
            f'<a download="primary.{kind}" href="{address}">{kind.upper()}</a>'
            for kind, address in addresses.items()
        )
        image = f'<img alt="Box plots" src="{addresses["svg"]}">\n<p>Save as {links}</p>\n'
        parts = {
            "Result": paragraphs(self.notice, self.result),
            "Before you quote it": paragraphs(*remarks.hazards(self.study)),
            "Figure": image + paragraphs(self.caption),
            "Tables": "".join(table.html() for table in (*self.tables, self.flow)),
            "Methods": paragraphs(*self.methods.splitlines()),
        }
        return "".join(f"<h2>{title}</h2>\n{body}" for title, body in parts.items() if body)

    def files(self) -> dict[str, bytes]:
        """By name, the content of each file that `save` writes."""
        return {name: export.make(self) for name, export in REPORT_FILES.items()}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write every file into a folder, which is made if need be. Earlier ones are replaced."""
        if Path(folder).is_file():
            raise InputError(f"{folder} is a file. Name a folder for the report's files.")
        files = self.files()
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            Path(folder, name).write_bytes(content)


def _in_place_of_primary(study: Study) -> Outcome:
    """The overall lag. Results that lack it, as those of qtlag 0.1 may, give their first lag."""
    overall = Outcome(MEMORY_FIT, MEASURES[OVERALL])
    for outcome in (overall, *study.outcomes):
        if np.isfinite(study.values(outcome)).any():
            return outcome
    return overall


def report_page(study: Study) -> bytes:
    """For an exported study, which is worth keeping even where there is nothing to report."""
    try:
        return REPORT_FILES["report.html"].make(StudyReport(study))
    except InputError as error:
        return html_page("Report", f"<p>{escape(str(error))}</p>").encode()


def _text(title: str, write: Callable[[StudyReport], str]) -> Export[StudyReport]:
    return Export(title, lambda report: f"{write(report).rstrip()}\n".encode())


def _tables(
    stem: str, title: str, of: Callable[[StudyReport], list[ManuscriptTable]]
) -> dict[str, Export[StudyReport]]:
    return {
        f"{stem}.html": _text(
            "HTML", lambda r: html_page(title, "".join(map(ManuscriptTable.html, of(r))))
        ),
        f"{stem}.md": _text("Markdown", lambda r: "\n".join(map(ManuscriptTable.markdown, of(r)))),
    }


REPORT_FILES: dict[str, Export[StudyReport]] = {
    "report.html": _text("Whole report (HTML)", lambda r: html_page("Report", r._repr_html_())),
    **{
        f"primary.{kind}": Export(kind.upper(), partial(StudyReport.figure, kind=kind))
        for kind in _MEDIA_TYPES
    },
    "caption.txt": _text("Caption", lambda report: report.caption),
    **_tables("table", "Primary measure", lambda report: report.tables),
    **_tables("flow", "Flow of recordings", lambda report: [report.flow]),
    "methods.txt": _text("Text", lambda report: report.methods),
}
