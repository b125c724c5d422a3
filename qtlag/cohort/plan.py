"""What a batch is to do: its recordings, and the settings under which each is analysed."""

import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from qtlag.beats import origin_of, with_origin
from qtlag.cohort.contents import contents_of, id_column
from qtlag.cohort.manifest import (
    Entry,
    listed_entries,
    loose_id,
    match_ids,
    sheet_rows,
    with_columns,
)
from qtlag.cohort.profile import Profile, full_profile, profile_of
from qtlag.cohort.remarks import listed
from qtlag.cohort.settings import OWN_GROUP, CohortSettings, Imposed, impose
from qtlag.cohort.study import Subject
from qtlag.errors import InputError
from qtlag.formats.archive import is_archive, unpack
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.sheets import Sheet, read_sheet, sheet_of_frame
from qtlag.lag.analysis import Analysis, analyze_beats
from qtlag.pipeline import read_beats, run_review
from qtlag.review import Review

SETTINGS_ENDING = ".settings.json"
"""A file of this name beside a manifest holds the cohort's settings."""


@dataclass(frozen=True)
class Recipe:
    """How each recording is analysed. `reading` is for those that have no review."""

    imposed: Imposed = field(default_factory=dict)
    reading: ReadOptions = field(default_factory=ReadOptions)

    def review_of(self, entry: Entry) -> Review:
        own = (
            Review.load(entry.review)
            if entry.review
            else Review(reading=self.reading.with_fs_as_fallback())
        )
        review = impose(self.imposed, own)
        if entry.lacks_ecg and review.lead_method != own.lead_method:
            raise InputError(
                f"Another lead method needs the recording itself. Put it at {entry.source_file}."
            )
        return review

    def analysis_of(self, entry: Entry, review: Review) -> Analysis:
        file = entry.file_to_read()
        if not entry.already_corrected:
            return run_review(file, review)[1]
        beats = read_beats(file, Review())[1]
        source = replace(entry.origin_of_source(origin_of(beats)), sha256=review.input_sha256)
        return analyze_beats(with_origin(beats, source), review.settings)

    def full_profile(self, estimators: tuple[str, ...], entry: Entry) -> Profile:
        review = self.review_of(entry)
        profile = full_profile(self.analysis_of(entry, review), estimators, review)
        if entry.lacks_ecg:  # its beat table does not say how it was delineated
            return replace(profile, cells=profile.cells | {"lead_method": review.lead_method})
        return profile

    def quick_profile(self, estimators: tuple[str, ...], entry: Entry) -> Profile:
        review = self.review_of(entry)
        return profile_of(self.analysis_of(entry, review), estimators, review)


@dataclass(frozen=True)
class Plan:
    entries: list[Entry]
    recipe: Recipe
    settings: CohortSettings
    warnings: list[str]


def subject_of(key: int, entry: Entry, made: Profile | str, *, fixed: bool) -> Subject:
    """`made` is its profile, or the reason why it has none."""
    profile, error = (None, made) if isinstance(made, str) else (made, "")
    return Subject(key, entry.id, entry.group, profile, error, fixed, entry.columns)


@contextmanager
def planned(
    source: Path | pd.DataFrame,
    given: Imposed,
    preset: str | None = None,
    reading: ReadOptions | None = None,
    ignored: Iterable[Path] = (),
) -> Iterator[Plan]:
    """From a manifest, a folder or a zip of one.

    A recording's review gives way to the study's saved settings, those to a preset, and all to
    what is `given`.
    """
    with _unpacked(source) as opened:
        entries, saved, warnings = _entries(opened, ignored)
        if not entries:
            name = "The manifest" if isinstance(source, pd.DataFrame) else source.name
            raise InputError(
                f"{name} names no recordings. Give a manifest with id, path and group, or a folder."
            )
        settings = CohortSettings.load(saved) if saved else CohortSettings()
        settings = settings.under(preset) if preset else settings
        imposed = dict(settings.imposed) if saved or preset else {}
        if given.get("ramp_rule", settings.ramp_rule) != settings.ramp_rule:
            imposed |= dict.fromkeys(settings.thresholds)
        imposed |= given
        settings = replace(settings, **imposed)  # type: ignore[arg-type]
        yield Plan(entries, Recipe(imposed, reading or ReadOptions()), settings, warnings)


@contextmanager
def _unpacked(source: Path | pd.DataFrame) -> Iterator[Path | pd.DataFrame]:
    if not (isinstance(source, Path) and zipfile.is_zipfile(source) and is_archive(source)):
        yield source
        return
    with tempfile.TemporaryDirectory() as folder:
        unpack(source, Path(folder))
        yield Path(folder)


def _entries(
    source: Path | pd.DataFrame, ignored: Iterable[Path]
) -> tuple[list[Entry], Path | None, list[str]]:
    """With the file of saved settings, if there is one, and any warnings."""
    if isinstance(source, pd.DataFrame):
        return listed_entries(sheet_of_frame(source, "the manifest", "path"), Path.cwd()), None, []
    if not source.is_dir():
        sheet, saved = read_sheet(source, "path"), source.with_suffix(SETTINGS_ENDING)
        entries = listed_entries(sheet, source.absolute().parent)
        return entries, saved if saved.is_file() else None, sheet.warnings
    found = contents_of(source.absolute(), ignored=ignored)
    entries, warnings = found.entries, found.problems
    names = {loose_id(entry.id) for entry in entries}
    for sheet in found.unclear:
        position = id_column(sheet, names)
        if position is not None:
            found.sheets.append(with_columns(sheet, position, None))
            warnings.append(
                f"{sheet.name} has no column headed group. Its ids are taken from "
                f"{sheet.titles[position]!r}. Name the column of groups with: qtlag compare --by"
            )
    for sheet in found.sheets:
        entries = _described(entries, sheet, warnings)
    named = found.settings and found.settings.name.endswith(SETTINGS_ENDING)
    return entries, found.settings if named else None, warnings


def _described(entries: list[Entry], sheet: Sheet, warnings: list[str]) -> list[Entry]:
    """The entries with the groups and covariates that a sheet in their folder gives them."""
    rows = sheet_rows(sheet)
    matched = match_ids(list(rows), [entry.id for entry in entries])
    taken = set(matched.values())
    if unmatched := [name for name in rows if name not in taken]:
        warnings.append(f"Ids in {sheet.name} that match no recording: {listed(unmatched)}.")
    described = []
    for entry in entries:
        cells = entry.columns | rows.get(matched.get(entry.id, ""), {})
        described.append(replace(entry, group=cells.pop(OWN_GROUP, entry.group), columns=cells))
    return described
