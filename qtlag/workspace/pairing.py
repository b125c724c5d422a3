"""Which of the files that were dropped together are marks, and of which ECG."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from qtlag.errors import InputError
from qtlag.formats import read_file
from qtlag.formats.folders import files_of, parts_of, visible_files
from qtlag.formats.options import ReadOptions
from qtlag.formats.readers.annotations import read_annotations
from qtlag.names import plain_name

_LARGEST_TABLE_BYTES = 32 * 2**20


@dataclass
class Pairs:
    """`recordings` are the files to open, and `marks` the marks of some of them."""

    recordings: list[Path]
    marks: dict[Path, Path] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def holds_marks(path: Path) -> bool:
    return _is_beat_table(path) or (path.suffix.lower() != ".dat" and bool(read_annotations(path)))


def _is_beat_table(path: Path) -> bool:
    with suppress(InputError):  # opening the file will say what is wrong with it
        if files_of(path) == [path] and path.stat().st_size <= _LARGEST_TABLE_BYTES:
            return isinstance(read_file(path, ReadOptions()), pd.DataFrame)
    return False


def pair_marks(folder: Path, recordings: list[Path]) -> Pairs:
    """Marks go with the ECG that they are named after, or with the only other file.

    Annotations of beats alone, as most databases keep beside each record, are passed over.
    """
    signals = {part for path in recordings for part in parts_of(path)[1:]}
    annotated = {
        path: found
        for path in visible_files(folder)
        if path not in signals and path.suffix.lower() != ".dat"
        if (found := read_annotations(path))
    }
    others = [path for path in recordings if path not in annotated]
    tables = [path for path in others if len(others) > 1 and _is_beat_table(path)]
    ecgs = [path for path in others if path not in tables]
    candidates = [*(path for path, found in annotated.items() if found.mark_waves), *tables]
    offered = defaultdict(list)
    for marks in candidates:
        named = [ecg for ecg in ecgs if _is_named_after(marks, ecg)]
        if named or len(ecgs) == len(candidates) == 1:
            offered[max(named or ecgs, key=lambda ecg: len(ecg.stem))].append(marks)
    pairs = Pairs(recordings)
    for ecg, files in offered.items():
        pairs.recordings = [path for path in pairs.recordings if path not in files]
        if len(files) == 1:
            pairs.marks[ecg] = files[0]
        else:
            pairs.notes.append(
                f"{ecg.name} came with several files of marks, so it has qtlag's own. To use one, "
                f"drop it on the open recording: {', '.join(path.name for path in files)}."
            )
    return pairs


def _is_named_after(marks: Path, ecg: Path) -> bool:
    """As 302.q1c and 302-beats.csv are after 302.hea, and 3021.q1c is not."""
    name, stem = plain_name(marks.name).casefold(), plain_name(ecg.stem).casefold()
    beside = marks.parent == ecg.parent
    return beside and name.startswith(stem) and not name[len(stem) :][:1].isalnum()
