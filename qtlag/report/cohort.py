"""The files that can be made from a study alone: its tables, its settings and its figure."""

import json
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from qtlag import __version__
from qtlag.cohort import remarks
from qtlag.cohort.settings import FORMAT, FORMAT_VERSION, MEASURING, CohortSettings
from qtlag.cohort.study import Study
from qtlag.cohort.summaries import TABLES, inclusion_table
from qtlag.cohort.tuning import TUNABLE, permutation_test
from qtlag.errors import InputError, choose
from qtlag.formats.writers.csv import csv_text
from qtlag.report.exports import Export

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURE_KINDS = dict.fromkeys([".pdf", ".svg", ".png"])


def settings_json(study: Study) -> bytes:
    stamp = {"format": FORMAT, "format_version": FORMAT_VERSION, "qtlag_version": __version__}
    settings = study.settings.to_dict()
    for name in MEASURING if study.all_fixed else ():  # as the results file says, if it does
        used = study.used(name)
        settings[name] = used[0] if len(used) == 1 else None
    searches = {m: permutation_test(study, m).p for m in study.settings.methods if m in TUNABLE}
    about = {
        "recordings": len(study.members),
        "left_out": Counter(filter(None, study.why_left_out)),
        "simulated": study.simulated,
        "groups": inclusion_table(study).to_dict("records"),
        "manual_changes": {
            m.id: m.profile.changes for m in study.members if m.profile and m.profile.changes
        },
        "tuned": any(searches.values()),
        "p_permutation": {
            method: {marker: None if math.isnan(p) else p for marker, p in found.items()}
            for method, found in searches.items()
            if found
        },
        "warnings": [*remarks.hazards(study), *remarks.tuning_remarks(study)],
    }
    return json.dumps(stamp | settings | about, indent=2, ensure_ascii=False).encode()


def drawn_as(kind: str, draw: Callable[[], "Figure"]) -> bytes:
    from qtlag.report import paper  # Matplotlib takes half a second to import

    choose(_FIGURE_KINDS, f".{kind}", "kind of figure")
    return paper.as_pdf(lambda: [draw()]) if kind == "pdf" else paper.as_image(draw, kind)


def figure_bytes(study: Study, kind: str) -> bytes:
    from qtlag.report import box_plots

    if not study.groups:
        raise InputError(
            "No recording has both a usable result and a group, so there is no figure."
        )
    return drawn_as(kind, lambda: box_plots.box_plots(study))


def save_figure(study: Study, path: Path, *, every_method: bool = False) -> None:
    """By default with the rows of the page, where the study has them."""
    choose(_FIGURE_KINDS, path.suffix.lower(), "kind of figure")
    usual = tuple(method for method in CohortSettings().methods if method in study.settings.methods)
    if usual and not every_method:
        study = Study(study.members, replace(study.settings, methods=usual))
    path.write_bytes(figure_bytes(study, path.suffix.lower()[1:]))


def _table(title: str, name: str) -> Export[Study]:
    def make(study: Study) -> bytes:
        return csv_text(TABLES[name](study), simulated=study.simulated, digits=15).encode()

    return Export(f"{title} (CSV)", make)


COHORT_EXPORTS: dict[str, Export[Study]] = {
    "lags.csv": _table("Measures by group", "lags"),
    "statistics.csv": _table("Statistics", "statistics"),
    "groups.csv": _table("Table of groups", "groups"),
    "laws.csv": _table("The four laws", "laws"),
    "inclusion.csv": _table("Who is compared", "inclusion"),
    "settings.json": Export("Settings (JSON)", settings_json),
    "figure.svg": Export("Figure (SVG)", partial(figure_bytes, kind="svg")),
    "figure.pdf": Export("Figure (PDF)", partial(figure_bytes, kind="pdf")),
}
