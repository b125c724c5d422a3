"""Which files a command may replace: never an input, nor a record or annotations of the user's."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from qtlag.errors import InputError
from qtlag.formats import text
from qtlag.formats.folders import entry_file, files_of
from qtlag.formats.readers.annotations import read_annotations
from qtlag.formats.readers.wfdb import SIMULATED_COMMENT
from qtlag.formats.readers.wfdb_header import is_header_file, read_header
from qtlag.formats.writers.annotations import is_as_qtlag_wrote_it

_REMEDY = "Choose another name for the output, or move that file away first."
_RESULT_ENDINGS = (".pdf", ".png")
"""Beside annotations and signals, the only files that qtlag writes and that are not text."""


def refuse_overwrite(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """An input that is a recording stands for all of its files."""
    existing = [path for path in outputs if path and path.is_file()]
    if not existing:
        return
    read = [file for path in inputs if path for file in _files_behind(path) if file.exists()]
    for output in existing:
        if any(map(output.samefile, read)):
            raise InputError(
                f"{output} is an input, and would be overwritten. Choose another name for the output."
            )
        if what := _why_irreplaceable(output):
            raise InputError(f"{output} {what}, and would be overwritten. {_REMEDY}")


def _files_behind(path: Path) -> list[Path]:
    with suppress(InputError, OSError):  # reading the file will say what is wrong with it
        return [path, *files_of(entry_file(path))]
    return [path]


def _why_irreplaceable(path: Path) -> str | None:
    """What the file is, if no command could make it again."""
    with suppress(InputError):
        if is_header_file(header := entry_file(path)):
            simulated = SIMULATED_COMMENT in read_header(header).comments
            return None if simulated else "is part of a WFDB record that qtlag did not write"
    head = text.head_of(path)
    if not head or is_as_qtlag_wrote_it(path):
        return None
    if read_annotations(path):
        return "holds annotations that qtlag did not write, or that were changed since"
    is_result = (text.is_text(head) and b"\0" not in head) or path.suffix.lower() in _RESULT_ENDINGS
    if not is_result or path.suffix.lower() in (".hea", ".dat", ".atr"):
        return "may hold a recording or annotations that qtlag did not write"
    return None
