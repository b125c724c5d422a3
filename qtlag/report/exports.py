"""Every file that can be taken away from one recording."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import pandas as pd

from qtlag.beats import delineation_of
from qtlag.formats.writers.annotations import annotation_bytes
from qtlag.formats.writers.csv import beats_csv, csv_text
from qtlag.report.case import Case
from qtlag.variability.segments import segment_table

T = TypeVar("T")


def _report(case: Case) -> bytes:
    from qtlag.report.pdf import report_pdf  # Matplotlib takes half a second to import

    return report_pdf(case)


def _beats(case: Case) -> bytes:
    return beats_csv(case.analysis.beats, case.analysis.settings.excluded_s).encode()


def _csv(table: pd.DataFrame, case: Case) -> bytes:
    simulated, marks = case.analysis.origin.simulated, delineation_of(case.analysis.beats).marks
    return csv_text(table, simulated=simulated, marks=marks).encode()


def _series(case: Case) -> bytes:
    return _csv(case.analysis.series(), case)


def _variability(case: Case) -> bytes:
    return _csv(segment_table(case.segments), case)


@dataclass(frozen=True)
class Export(Generic[T]):
    title: str
    make: Callable[[T], bytes]


EXPORTS: dict[str, Export[Case]] = {
    "report.pdf": Export("Report (PDF)", _report),
    "result.json": Export(
        "Result (JSON)", lambda case: json.dumps(case.analysis.to_dict(), indent=2).encode()
    ),
    "beats.csv": Export("Beats (CSV)", _beats),
    "series.csv": Export("4 Hz series (CSV)", _series),
    "variability.csv": Export("Variability (CSV)", _variability),
    "marks.qtlag": Export(
        "Marks (WFDB annotations)",
        lambda case: annotation_bytes(case.analysis.beats, case.recording),
    ),
    "review.json": Export(
        "Review: settings and edits (JSON)", lambda case: case.review.to_json().encode()
    ),
}
