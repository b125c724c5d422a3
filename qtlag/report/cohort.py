"""Every file that can be taken away from a cohort."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING

import pandas as pd

from qtlag import __version__
from qtlag.cohort.study import Study
from qtlag.formats.writers.csv import csv_text
from qtlag.report.exports import Export

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _table(of: Callable[[Study], pd.DataFrame]) -> Callable[[Study], bytes]:
    return lambda study: csv_text(of(study), simulated=study.simulated).encode()


def _settings(study: Study) -> bytes:
    stamp = {"format": "qtlag cohort settings", "format_version": 1, "qtlag_version": __version__}
    counts = {
        "recordings": len(study.subjects),
        "left_out": dict(study.left_out),
        "simulated": study.simulated,
    }
    settings = study.settings.to_dict()
    if study.all_fixed:  # a results file does not say how it was made
        settings |= dict.fromkeys(settings.keys() - {"methods", "verdicts"})
    return json.dumps(stamp | settings | counts, indent=2).encode()


def _figure(study: Study, kind: str) -> bytes:
    from qtlag.report import box_plots, paper  # Matplotlib takes half a second to import

    def draw() -> "Figure":
        return box_plots.box_plots(study)

    return paper.as_svg(draw) if kind == "svg" else paper.as_pdf(lambda: [draw()])


COHORT_EXPORTS: dict[str, Export[Study]] = {
    "results.csv": Export("Results (CSV)", _table(lambda study: study.results.drop(columns="key"))),
    "statistics.csv": Export("Statistics (CSV)", _table(lambda study: study.comparison)),
    "groups.csv": Export("Table of groups (CSV)", _table(Study.group_table)),
    "settings.json": Export("Settings (JSON)", _settings),
    "figure.svg": Export("Figure (SVG)", lambda study: _figure(study, "svg")),
    "figure.pdf": Export("Figure (PDF)", lambda study: _figure(study, "pdf")),
}
