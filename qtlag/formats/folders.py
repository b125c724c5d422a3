"""Which of a folder's files start a recording."""

from contextlib import suppress
from pathlib import Path

from qtlag.errors import InputError
from qtlag.formats import files_of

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
