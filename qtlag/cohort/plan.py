"""What a batch is to do: its recordings, and the settings under which each is analysed."""

import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from qtlag.cohort.contents import contents_of, id_column
from qtlag.cohort.manifest import (
    TICK_COLUMNS,
    Entry,
    fields_of,
    listed_entries,
    loose_id,
    needs_the_recording,
    with_columns,
)
from qtlag.cohort.profile import Profile, profile_of
from qtlag.cohort.remarks import listed
from qtlag.cohort.results import COLUMNS
from qtlag.cohort.settings import CohortSettings, Imposed, impose
from qtlag.cohort.study import Member, Study
from qtlag.errors import InputError
from qtlag.formats.archive import is_archive, unpack
from qtlag.formats.options import ReadOptions
from qtlag.formats.tables.sheets import read_sheet, sheet_of_frame
from qtlag.review import Review

SETTINGS_ENDING = ".settings.json"
"""A file of this name beside a manifest holds the cohort's settings."""


@dataclass(frozen=True)
class Recipe:
    """How each recording is analysed. `reading` is for those that have no review."""

    imposed: Imposed = field(default_factory=dict)
    reading: ReadOptions = field(default_factory=ReadOptions)

    def review_of(self, entry: Entry) -> Review:
        own = entry.own_review(self.reading)
        review = impose(self.imposed, own)
        if entry.lacks_ecg and review.lead_method != own.lead_method:
            raise InputError(needs_the_recording(f"Put it at {entry.source_file}."))
        return review

    def quick_profile(self, estimators: tuple[str, ...], entry: Entry) -> Profile:
        review = self.review_of(entry)
        return profile_of(entry.analysis(review), estimators, review)


@dataclass(frozen=True)
class Plan:
    entries: list[Entry]
    recipe: Recipe
    settings: CohortSettings
    warnings: list[str]

    @property
    def columns(self) -> list[str]:
        """Of its results table."""
        covariates = (name for entry in self.entries for name in entry.columns)
        return list(dict.fromkeys([*COLUMNS, *covariates]))

    def study(self, results: Iterable[Profile | str]) -> Study:
        """From the result of each entry, in their order."""
        pairs = enumerate(zip(self.entries, results, strict=True))
        return Study([member_of(key, *pair, fixed=True) for key, pair in pairs], self.settings)


def member_of(key: int, entry: Entry, result: Profile | str, *, fixed: bool) -> Member:
    """`result` is its profile, or the reason why it has none."""
    profile, error = (None, result) if isinstance(result, str) else (result, "")
    return Member(key, entry.id, entry.group, profile, error, fixed, **fields_of(entry.columns))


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
        checked_under = settings.lead_method
        settings = settings.under(preset) if preset else settings
        imposed = dict(settings.imposed) if saved or preset else {}
        if given.get("ramp_rule", settings.ramp_rule) != settings.ramp_rule:
            imposed |= dict.fromkeys(settings.thresholds)
        imposed |= given
        settings = replace(settings, **imposed)  # type: ignore[arg-type]
        if settings.lead_method != checked_under:  # nobody has seen the marks that this gives
            entries = [entry.described(dict.fromkeys(TICK_COLUMNS, "")) for entry in entries]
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
    warnings, names = found.problems, {loose_id(entry.id) for entry in found.entries}
    for sheet in found.unclear:  # the page asks about these, which a batch cannot
        position = id_column(sheet, names)
        if position is not None:
            found.take_sheet(with_columns(sheet, position, None))
            warnings.append(
                f"{sheet.name} has no column headed group. Its ids are taken from "
                f"{sheet.titles[position]!r}. Name the column of groups with: qtlag compare --by"
            )
    if found.refusals:
        raise found.refusals[0]
    for name, ids in found.unmatched.items():
        warnings.append(f"Ids in {name} that match no recording: {listed(ids)}.")
    named = found.settings and found.settings.name.endswith(SETTINGS_ENDING)
    return found.entries, found.settings if named else None, warnings
