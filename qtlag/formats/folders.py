"""Which files start a recording, and which belong with them."""

import re
import tempfile
from contextlib import suppress
from pathlib import Path

from qtlag.errors import InputError
from qtlag.formats.archive import is_archive, is_zip, unpack
from qtlag.formats.limits import in_force
from qtlag.formats.readers import wfdb_header
from qtlag.formats.text import head_of
from qtlag.names import plain_name

_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|sha256sums)(\.(txt|md|rst|html?|pdf|docx?|rtf))?"
    r"|records|annotators|thumbs\.db|desktop\.ini",
    re.IGNORECASE,
)
_COMPANIONS = re.compile(
    r"\.(dat|atr|qrs|ann|q[12]c|qt[12]|pu[01]?|man|xws|qtlag|i{1,3}|av[rlf]|v[1-6])", re.IGNORECASE
)
"""The endings of WFDB signal and annotation files."""


def spelled_as_on_disk(path: Path) -> Path:
    """The file whose name looks like that of `path`. With none, or several, `path` as it is."""
    if path.exists() or path.parent == path:
        return path
    folder, name = spelled_as_on_disk(path.parent), plain_name(path.name)
    alike = [other for other in folder.glob("*") if plain_name(other.name) == name]
    return alike[0] if len(alike) == 1 else folder / path.name


def entry_file(path: Path) -> Path:
    """The file to start from: a WFDB record may be given by its name or by its signal file."""
    path = spelled_as_on_disk(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Choose one recording in it, or use qtlag batch.")
    headers = (path.with_name(f"{path.name}.hea"), path.with_suffix(".hea"))
    for header in map(spelled_as_on_disk, headers):
        if header != path and header.is_file() and wfdb_header.is_header_file(header):
            named = not path.exists() and plain_name(header.stem) == plain_name(path.name)
            if named or wfdb_header.read_header(header).names_signal_file(path.name):
                return header
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    return path


def files_of(path: Path) -> list[Path]:
    """Every file that belongs to the recording that starts at `path`."""
    return wfdb_header.read_header(path).files() if wfdb_header.is_header_file(path) else [path]


def parts_of(path: Path) -> list[Path]:
    """As `files_of`, but it leaves a fault to be told when the file is read."""
    with suppress(InputError, OSError):
        return files_of(path)
    return [path]


def keep_only(folder: Path, recordings: list[Path]) -> None:
    """Delete the folder's other files, apart from hidden ones."""
    kept = {file for path in recordings for file in parts_of(path)}
    for path in set(visible_files(folder)) - kept:
        path.unlink()


def visible_files(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and not any(p.startswith((".", "__MACOSX")) for p in path.relative_to(folder).parts)
    )


def recordings_in(folder: Path) -> list[Path]:
    """Every file but hidden ones, notes such as a README, and those that belong to a WFDB header."""
    files = visible_files(folder)
    owned: set[Path] = set()
    headers = {path.with_suffix("") for path in files if path.suffix.lower() == ".hea"}
    for path in files:
        owned.update(parts_of(path)[1:])
        if path.with_suffix("") in headers and _COMPANIONS.fullmatch(path.suffix):
            owned.add(path)
    return [path for path in files if path not in owned and not _PAPERWORK.fullmatch(path.name)]


def unpack_archives(folder: Path) -> list[str]:
    """Replace each archive in a folder by its files. Archives inside those stay packed.

    Gives the reason for each that was refused. Nothing is left of such a one.
    """
    most_bytes, problems = in_force().file_bytes, []
    for path in sorted(path for path in folder.iterdir() if path.is_file() and is_archive(path)):
        with tempfile.TemporaryDirectory(prefix=".", dir=folder) as aside:
            try:
                most_bytes -= _replace_by_contents(path, Path(aside), most_bytes)
            except InputError as error:
                problems.append(str(error))
    return problems


def _replace_by_contents(path: Path, aside: Path, most_bytes: float) -> int:
    packed, contents = path.rename(aside / path.name), aside / ".contents"
    size = unpack(packed, contents, most_bytes)
    if not (files := visible_files(contents)):
        raise InputError(f"{path.name} holds no files. Pack the recordings again.")
    # A zip gets a folder of its own. A gzip stays beside the files that it may belong with.
    if is_zip(head_of(packed, 4)):
        own = path.with_name(path.stem)
        contents.rename(path if own.exists() else own)
    elif (target := path.with_name(files[0].name)).exists():
        raise InputError(f"{path.name} holds a second {target.name}. Open it by itself.")
    else:
        files[0].rename(target)
    return size
