"""A review: every choice and correction that leads from a file to its result."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from qtlag import __version__
from qtlag.delineation import LEAD_METHODS
from qtlag.errors import InputError, choose
from qtlag.formats import Data, read_file
from qtlag.formats.options import ReadOptions
from qtlag.lag.settings import Settings
from qtlag.recording import Recording
from qtlag.review import version_1
from qtlag.review.correcting import apply_edits
from qtlag.review.edits import Edit
from qtlag.review.following import Remember, afresh
from qtlag.variability.stretches import Stretch

FORMAT = "qtlag review"
FORMAT_VERSION = 3
DELINEATION_VERSION = 3
"""Raise it when the same ECG gets other marks, so that saved recordings offer a new measurement."""


@dataclass(frozen=True)
class Review:
    """`leads` are positions among the leads that `reading` gives. None leaves the choice to qtlag.

    `delineation_version` says which automatic marks the reviewer had before them. With
    `version_1_leads`, the file is read into the channels that qtlag 0.1 gave, so that positions
    which were chosen then keep their meaning. It holds their names, where those are known.
    `marks_sha256` is the digest of the file of marks that stand in for qtlag's own, if any.
    """

    settings: Settings = field(default_factory=Settings)
    reading: ReadOptions = field(default_factory=ReadOptions)
    lead_method: str = "auto"
    leads: tuple[int, ...] | None = None
    edits: tuple[Edit, ...] = ()
    stretch: Stretch = field(default_factory=Stretch)
    input_sha256: str | None = None
    delineation_version: int = DELINEATION_VERSION
    version_1_leads: tuple[str, ...] | None = None
    marks_sha256: str | None = None

    def __post_init__(self) -> None:
        choose(LEAD_METHODS, self.lead_method, "lead method")
        if self.marks_sha256 is not None and not re.fullmatch("[0-9a-f]{64}", self.marks_sha256):
            raise ValueError("marks_sha256 is no digest")

    def with_settings(self, **changes: Any) -> "Review":
        return replace(self, settings=replace(self.settings, **changes))

    def with_edit(self, edit: Edit) -> "Review":
        """An anchor that is dragged again takes the place of the old one."""
        kept = (old for old in self.edits if not edit.supersedes(old))
        return replace(self, edits=(*kept, edit))

    def with_newest_delineation(self) -> "Review":
        """Where no leads were chosen by position, the newest choice of channels comes with it."""
        leads = self.version_1_leads if self.chooses_leads else None
        return replace(self, delineation_version=DELINEATION_VERSION, version_1_leads=leads)

    def without_given_marks(self) -> "Review":
        return replace(self, marks_sha256=None)

    def with_channels(self, positions: Sequence[int]) -> "Review":
        """Read these of the file's channels as the ECG, and leave the choice among them to qtlag."""
        reading = replace(self.reading, leads=sorted(positions))
        newest = self.with_newest_delineation()
        return replace(newest, reading=reading, leads=None, version_1_leads=None)

    @property
    def chooses_leads(self) -> bool:
        return self.leads is not None or self.reading.leads is not None

    def read(self, path: Path) -> Data:
        """A file's data, with the channels that `leads` counts among."""
        if self.version_1_leads is None:
            return read_file(path, self.reading)
        return version_1.read(path, self.reading, self.leads, self.version_1_leads)

    def corrected(
        self,
        automatic: pd.DataFrame,
        source: Recording | pd.DataFrame | None = None,
        remember: Remember = afresh,
    ) -> pd.DataFrame:
        """`source` is what the beats were measured on. Anchors need it, to follow the T wave."""
        recording = source if isinstance(source, Recording) else None
        return apply_edits(automatic, self.edits, recording, remember)

    def to_json(self) -> str:
        stamp = {"format": FORMAT, "format_version": FORMAT_VERSION, "qtlag_version": __version__}
        return json.dumps(stamp | asdict(self), indent=2)

    @classmethod
    def from_json(
        cls, text: str | bytes, name: str = "The review", saved_leads: Sequence[str] | None = None
    ) -> "Review":
        """`saved_leads` names the leads that a workspace first read from the recording."""
        try:
            stored = json.loads(text)
            if stored["format"] != FORMAT:
                raise KeyError("format")
            if stored["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{name} was saved by a newer qtlag, in format {stored['format_version']}. "
                    "Upgrade qtlag to open it."
                )
            stored = version_1.migrated(stored, saved_leads)
            names = stored["version_1_leads"]
            return cls(
                settings=Settings(**stored["settings"]),
                reading=ReadOptions(**stored["reading"]),
                lead_method=stored["lead_method"],
                leads=None if stored["leads"] is None else tuple(map(int, stored["leads"])),
                edits=tuple(Edit(**edit) for edit in stored["edits"]),
                stretch=Stretch(**stored["stretch"]),
                input_sha256=stored["input_sha256"],
                delineation_version=int(stored["delineation_version"]),
                version_1_leads=None if names is None else tuple(names),
                marks_sha256=stored.get("marks_sha256"),  # from version 3
            )
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{name} is not a qtlag review, or is damaged. Export it again from the recording's page."
            ) from error

    @classmethod
    def load(cls, path: Path) -> "Review":
        try:
            return cls.from_json(path.read_bytes(), path.name)
        except OSError as error:
            raise InputError(f"The review {path} cannot be read: {error.strerror}.") from error
