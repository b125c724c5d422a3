"""The exports of a cohort that need its recordings: the results table, and the study to run again."""

import io
import json
import re
import zipfile
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from qtlag.beats import column, delineation_of, origin_of
from qtlag.cohort.manifest import MANIFEST_COLUMNS, MARKS_COLUMNS, cells_of
from qtlag.cohort.plan import SETTINGS_ENDING
from qtlag.cohort.results import COLUMNS, csv_table, study_rows
from qtlag.cohort.workers import Workers
from qtlag.errors import InputError
from qtlag.formats.writers.csv import beats_csv
from qtlag.lag.table import Row
from qtlag.report.cohort import settings_json
from qtlag.report.study import report_page
from qtlag.review import Review
from qtlag.workspace.cohort_profiles import reviewed_beats, update_profiles
from qtlag.workspace.cohorts import Cohort, Cohorts, SavedMember, study_of

_README = """\
A cohort study from qtlag. To run it again, in this folder:

    qtlag batch manifest.csv -o results.csv
    qtlag compare results.csv --figure lags.pdf
    qtlag report results.csv -o report

manifest.csv has a row for each recording, and manifest{ending} the cohort's settings.
reviews/ has each recording's settings and corrections, and beats/ the beat table that they gave.
README.html is the report as it stood: the figure, tables, flow of recordings and methods.
A row without a path is a recording that could not be read. It is counted as left out.

The recordings themselves are not here, because their headers may name patients. To start from them,
or to try another lead method, put each where the manifest's source_file says. If it was given
with marks of your own, put their file where the column marks says.
"""


def results_csv(cohorts: Cohorts, cohort: Cohort, workers: Workers) -> bytes:
    """The table that `qtlag batch` writes. Its intervals take a pass over the recordings."""
    study = cohorts.study(cohort)
    update_profiles(cohorts, cohort, workers, full=True)
    members = cohorts.members(cohort, full=True)
    full = {member.key: member.profile for member in members if member.profile}
    errors = {member.key: member.error for member in members}
    for member in study.members:
        if member.profile and member.key not in full:
            cause = errors.get(member.key) or "It was changed meanwhile. Try again."
            raise InputError(f"{member.id} could not be exported. {cause}")
    profiles = (full[m.key] if m.profile else None for m in study.members)
    return b"".join(csv_table(study_rows(study, profiles), [*COLUMNS, *study.covariates]))


def study_zip(cohorts: Cohorts, cohort: Cohort) -> bytes:
    """A manifest with its reviews, beat tables and settings."""
    members, buffer, rows, stems = cohorts.members(cohort), io.BytesIO(), [], set[str]()
    study = study_of(cohort, members)
    if imported := [member.id for member in study.members if member.fixed and member.profile]:
        raise InputError(
            f"{imported[0]} came from a results file, so there is no recording to run again. "
            "Export the results instead, or remove the imported ones from the cohort."
        )
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for member in members:
            row: Row = {"id": member.id, "group": member.group, **cells_of(member)}
            rows.append(row)
            if member.error:  # its row stays, so that it is counted as left out again
                continue
            stem = _unused_stem(member.id, stems)
            review, beats = reviewed_beats(cohorts.workspace, cohort.settings, member)
            saved = cohorts.workspace.get(member.recording_id) if member.recording_id else None
            file, is_ecg = (saved.file, saved.has_ecg) if saved else ("simulated.csv", False)
            beats = _showing_removals(beats, review)
            if first := _imported_review(member, review):
                review, file, is_ecg = first, member.source.file, bool(member.source.lead_method)
            elif member.source.lead_method:  # corrected since, so that no ECG gives these beats
                is_ecg = True
            row |= {
                "path": f"beats/{stem}.csv",
                "review": f"reviews/{stem}.json",
                "source_file": f"recordings/{stem}{PurePath(file).suffix}",
                "source_kind": "ecg" if is_ecg else "beats",
                "source_warnings": origin_of(beats).warning_text,
            }
            if named := delineation_of(beats).marks:
                row |= {"marks": f"recordings/{stem}.marks", "source_marks": named}
            archive.writestr(f"beats/{stem}.csv", beats_csv(beats))
            archive.writestr(f"reviews/{stem}.json", review.to_json())
        of_marks = MARKS_COLUMNS if any("source_marks" in row for row in rows) else ()
        manifest = csv_table(rows, [*MANIFEST_COLUMNS, *of_marks, *study.covariates])
        archive.writestr("manifest.csv", b"".join(manifest))
        settings = json.loads(settings_json(study)) | {"study": cohort.name}
        archive.writestr(f"manifest{SETTINGS_ENDING}", json.dumps(settings, indent=2))
        # Under any other name, it would be taken for a recording when the study is opened again.
        archive.writestr("README.html", report_page(study))
        notice = "SIMULATED DATA.\n\n" * study.simulated
        archive.writestr("README.txt", notice + _README.format(ending=SETTINGS_ENDING))
    return buffer.getvalue()


def _imported_review(member: SavedMember, review: Review) -> Review | None:
    """The review that leads from its source file to an imported table, while it still does."""
    if not member.source.review or review.edits:
        return None
    return replace(Review.from_json(member.source.review), settings=review.settings)


def _showing_removals(beats: pd.DataFrame, review: Review) -> pd.DataFrame:
    """A removed beat leaves no row to flag, so the next one, whose RR it changed, counts as edited."""
    removed_s = [edit.r_s for edit in review.edits if edit.kind == "remove_beat"]
    if not removed_s:
        return beats
    following = np.searchsorted(column(beats, "r_s"), removed_s).clip(max=len(beats) - 1)
    return beats.assign(edited=beats["edited"] | np.isin(np.arange(len(beats)), following))


def _unused_stem(name: str, taken: set[str]) -> str:
    """A file name that is plain on every system, also where letter case does not count."""
    stem = plain = re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "recording"
    copies = 1
    while stem.casefold() in taken:
        copies += 1
        stem = f"{plain}-{copies}"
    taken.add(stem.casefold())
    return stem
