"""Which of some files are in the workspace already, under whatever name."""

import filecmp
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from qtlag.errors import InputError
from qtlag.formats.folders import files_of
from qtlag.workspace.saved import Saved
from qtlag.workspace.store import Workspace


def already_saved(
    workspace: Workspace, paths: list[Path], sheet: str | None = None
) -> dict[Path, Saved]:
    """The newest listed recording with the same bytes, read from the same sheet of a workbook.

    Sizes rule out nearly all without reading.
    """
    by_sizes = defaultdict(list)
    for saved in workspace.recordings():
        if saved.review.reading.sheet != sheet:
            continue
        with suppress(OSError):  # another tab may be deleting it
            kept = _by_size(workspace.upload(saved).parent.iterdir())
            by_sizes[_sizes(kept)].append((saved, kept))
    found: dict[Path, Saved] = {}
    for path in paths:
        with suppress(InputError, OSError):  # reading the file will say what is wrong with it
            new = _by_size(files_of(path))
            for saved, kept in by_sizes[_sizes(new)]:
                if all(filecmp.cmp(a, b, shallow=False) for a, b in zip(new, kept, strict=True)):
                    found[path] = saved
                    break
    return found


def _by_size(files: Iterable[Path]) -> list[Path]:
    return sorted(files, key=lambda file: (file.stat().st_size, file.name))


def _sizes(files: list[Path]) -> tuple[int, ...]:
    return tuple(file.stat().st_size for file in files)
