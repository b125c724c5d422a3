"""Which of a folder's files start a recording."""

import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

from qtlag.errors import InputError
from qtlag.formats import files_of
from qtlag.formats.archive import is_archive, unpack
from qtlag.formats.limits import MOST_BYTES

_COMPANIONS = {
    ".atr",
    ".q1c",
    ".q2c",
    ".qt1",
    ".qt2",
    ".pu",
    ".pu0",
    ".pu1",
    ".man",
    ".xws",
    ".qtlag",
}


def recordings_in(folder: Path) -> list[Path]:
    """Every file but hidden ones, and those that belong to a WFDB header."""
    files = sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and not any(p.startswith((".", "__MACOSX")) for p in path.relative_to(folder).parts)
    )
    owned: set[Path] = set()
    headers = {path.with_suffix("") for path in files if path.suffix.lower() == ".hea"}
    for path in files:
        with suppress(InputError, OSError):  # reading the file will say what is wrong with it
            owned.update(files_of(path)[1:])
        if path.with_suffix("") in headers and path.suffix.lower() in {".dat", *_COMPANIONS}:
            owned.add(path)
    return [path for path in files if path not in owned]


def unpack_archives(folder: Path, most_bytes: int = MOST_BYTES) -> None:
    """Replace each archive in a folder by its files. Archives inside those stay packed."""
    for path in [path for path in folder.iterdir() if path.is_file() and is_archive(path)]:
        packed = path.rename(Path(tempfile.mkdtemp(prefix=".", dir=folder), path.name))
        # A zip gets a folder of its own. A gzip stays beside the files that it may belong with.
        most_bytes -= unpack(
            packed, folder / path.stem if zipfile.is_zipfile(packed) else folder, most_bytes
        )
        packed.unlink()
