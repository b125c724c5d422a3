"""Zip and gzip files, unpacked within limits and never outside their folder."""

import errno
import gzip
import lzma
import math
import os
import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import IO

from qtlag.errors import InputError
from qtlag.formats.limits import in_force
from qtlag.formats.text import head_of

MOST_MEMBERS = 20_000
MOST_EXPANSION = 200
"""ECGs pack to between a half and a twentieth. Small files may expand without limit."""

_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
_MOST_DEFLATION = 1100  # deflate cannot pack more tightly than 1,032 to 1
_SMALL_BYTES = 32 * 2**20
_ZIP, _GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
    UnicodeError,
    OSError,
)
_ERRNOS_OF_DAMAGE = (None, errno.EINVAL, errno.EEXIST, errno.ENOTDIR, errno.ENAMETOOLONG)
"""A broken stream, or offsets and names that cannot be. Any other is a fault of the disk."""


def is_archive(path: Path) -> bool:
    """An Excel workbook is a zip too, but is not one to unpack."""
    head = head_of(path, 4)
    return head.startswith(_GZIP) or (head.startswith(_ZIP) and not is_workbook(path))


def is_zip(head: bytes) -> bool:
    return head.startswith(_ZIP)


def is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except _DAMAGE:
        return False


def check_zip(path: Path, most_bytes: float = math.inf) -> int:
    """The size of the contents, from the directory alone. zipfile never unpacks more than that."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if len(members) > MOST_MEMBERS:
        raise InputError(
            f"{path.name} holds over {MOST_MEMBERS:,} files. Split it into several archives."
        )
    size = sum(member.file_size for member in members)
    check_expansion(path, size, most_bytes)
    return size


def check_expansion(path: Path, size: int, most_bytes: float = math.inf) -> None:
    if size > _allowance(path, most_bytes):
        raise _too_large(path, most_bytes)


def unpack(path: Path, folder: Path, most_bytes: float = math.inf) -> int:
    """Gives the number of bytes written."""
    try:
        if head_of(path, 2) == _GZIP:
            return _unpack_gzip(path, folder, most_bytes)
        size = check_zip(path, most_bytes)
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                if member.flag_bits & _ENCRYPTED:
                    raise InputError(
                        f"{path.name} needs a password. Unpack it yourself, and open its files."
                    )
                target = _inside(folder, _name_of(member), path)
                if not member.is_dir():
                    with archive.open(member) as source:
                        _copy(source, target, member.file_size)
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno not in _ERRNOS_OF_DAMAGE:
            raise
        raise InputError(
            f"{path.name} is a damaged or unusual archive. Pack the files again as a zip."
        ) from error
    return size


def _unpack_gzip(path: Path, folder: Path, most_bytes: float) -> int:
    allowance = _allowance(path, most_bytes)
    with path.open("rb") as file:
        file.seek(-min(4, path.stat().st_size), 2)
        claimed = int.from_bytes(file.read(), "little")
    # The last four bytes give the size, unless the file is cut off or lies, so the copy counts too.
    with gzip.open(path) as source:
        plausible = claimed < _MOST_DEFLATION * path.stat().st_size
        name = re.sub(r"\.gz$", "", path.name, flags=re.IGNORECASE) or "recording"
        if (plausible and claimed > allowance) or not _copy(source, folder / name, allowance):
            raise _too_large(path, most_bytes)
        return source.tell()


def _copy(source: IO[bytes] | gzip.GzipFile, target: Path, most_bytes: float) -> bool:
    """Whether all of it fitted."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.exists():
        raise InputError(f"Two of the files are called {target.name}. Rename one of them.")
    with target.open("wb") as file:
        while block := source.read(2**20):
            if file.tell() + len(block) > most_bytes:
                return False
            file.write(block)
    return True


def _name_of(member: zipfile.ZipInfo) -> str:
    """macOS writes names in UTF-8 without saying so, and zipfile then reads them as DOS text."""
    if not member.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):
            return member.filename.encode("cp437").decode("utf-8")
    return member.filename


def _inside(folder: Path, name: str, archive: Path) -> Path:
    parts = re.split(r"[/\\]", name)
    if not parts[0] or ".." in parts or re.fullmatch(r"[A-Za-z]:", parts[0]):
        raise InputError(
            f"{archive.name} names a file outside its own folder. Pack the files again."
        )
    # On Windows a colon names a drive or a stream.
    return folder.joinpath(*(p.replace(":", "_") if os.name == "nt" else p for p in parts))


def _allowance(path: Path, most_bytes: float) -> float:
    return min(
        most_bytes, in_force().file_bytes, max(MOST_EXPANSION * path.stat().st_size, _SMALL_BYTES)
    )


def _too_large(path: Path, most_bytes: float) -> InputError:
    return InputError(
        f"{path.name} would expand past its limit of {_allowance(path, most_bytes) / 2**20:,.0f} MB. "
        "If it is a real recording, unpack it, or save it without compression."
    )
