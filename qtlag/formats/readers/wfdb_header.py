"""The text of a WFDB header: what it describes, and which files it leads to.

It is read here, before the wfdb package sees it, so that a header can neither reach outside its
folder nor claim more than its files hold, and so that a malformed date does no harm.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from qtlag.errors import InputError
from qtlag.formats import text
from qtlag.formats.limits import check_size
from qtlag.names import plain_name

NO_FILE = "~"
_LARGEST_HEADER = 2**22
_DEFAULT_FS = 250.0
_DEFAULT_GAIN = 200.0
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    r"\S+?(/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(\s+(?P<fs>{_NUMBER})(/\S+)?(\s+(?P<frames>\d+)(\.0*)?(\s.*)?)?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<storage>(?P<format>\d+)(x(?P<per_frame>[1-9]\d*))?(:\d+)?(\+(?P<offset>\d+))?)"
    rf"(\s+(?P<gain>{_NUMBER})(\((?P<baseline>{_NUMBER})\))?(/(?P<unit>\S*))?"
    r"(?P<integers>(\s+-?\d+(?!\S)){0,5})(\s+(?P<name>.*))?)?"
)
_SEGMENT = re.compile(r"(?P<name>\S+)\s+(?P<frames>\d+)")


@dataclass(frozen=True)
class Signal:
    """A value in `unit` is (count - `baseline`) / `gain`."""

    file: str
    storage: str
    """The format, with any samples per frame, skew and byte offset."""
    format: str
    per_frame: int
    offset: int
    gain: float
    baseline: float
    first_count: int
    stated_first: int | None
    checksum: int | None
    """Both are None where the header leaves them out or gives 0, as writers do that know neither."""
    unit: str
    name: str

    @property
    def is_skewed(self) -> bool:
        """It is then read shifted, so not as the samples that its checksum was taken of."""
        return bool(re.search(r":0*[1-9]", self.storage))


@dataclass(frozen=True)
class Header:
    path: Path
    fs: float
    frames: int | None
    signals: list[Signal]
    segments: list[tuple[str, int]]
    comments: str
    warnings: list[str]

    def beside(self, name: str) -> Path:
        """Some writers put their own folder in front of a name. The file is beside the header."""
        what = "segment" if self.segments else "signal file"
        parts = re.split(r"[/\\]", name)
        if not parts[0] or ".." in parts or re.search(r"[:\0]", name) or parts[-1] in ("", "."):
            raise InputError(
                f"{self.path.name} names the {what} {name}, which lies outside its folder. "
                "Put the files side by side, and name only the file in the header."
            )
        path = self.path.with_name(parts[-1])
        if not path.is_file():
            alike = [p for p in self.path.parent.iterdir() if _key(p.name) == _key(name)]
            if len(alike) != 1:
                raise InputError(
                    f"{self.path.name} names the {what} {name}, which is missing. "
                    "Keep the files of a record in one folder, and select them together."
                )
            path = alike[0]
        check_size(path)
        return path

    def names_signal_file(self, name: str) -> bool:
        return any(_key(signal.file) == _key(name) for signal in self.signals)

    def segment(self, name: str) -> "Header":
        header = read_header(self.beside(f"{name}.hea"))
        if header.segments or header.fs != self.fs:
            raise InputError(
                f"{header.path.name} does not fit {self.path.name} as a segment. "
                "Export the record again."
            )
        return header

    def files(self) -> list[Path]:
        """The header, and every file that it leads to."""
        files = [self.path, *(self.beside(s.file) for s in self.signals if s.file != NO_FILE)]
        for name, _ in self.segments:
            files += [] if name == NO_FILE else self.segment(name).files()
        return list(dict.fromkeys(files))


def _key(name: str) -> str:
    """Windows and macOS find a file whatever its letter case."""
    return plain_name(re.split(r"[/\\]", name)[-1]).casefold()


def is_header(head: bytes) -> bool:
    first, second, *_ = [*_content(text.decode(head)), "", ""]
    record, signal = _RECORD.fullmatch(first), _SIGNAL.fullmatch(second)
    if record and record["segments"] and _SEGMENT.fullmatch(second):
        return True
    # A table of numbers with spaces between them has the same shape, but names no file.
    return bool(record and signal and re.search(r"[a-df-zA-DF-Z~]", signal["file"]))


def is_header_file(path: Path) -> bool:
    return is_header(text.head_of(path, text.TELLING_BYTES))


def read_header(path: Path) -> Header:
    check_size(path, _LARGEST_HEADER)
    content = text.decode(path.read_bytes())
    first, *rest = _content(content) or [""]
    record = _RECORD.fullmatch(first)
    if not record:
        raise _damaged(path, "its first line is not a name, a number of signals and a rate")
    # A record in a folder, such as mitdb/100, looks like one of 100 segments.
    segmented = bool(record["segments"]) and not (rest and _is_signal_line(rest[0]))
    what, pattern = ("segment", _SEGMENT) if segmented else ("signal", _SIGNAL)
    count = int(record["segments" if segmented else "signals"])
    if not 0 < count <= len(rest):
        raise _damaged(path, f"its number of {what}s is {count}, and it describes {len(rest)}")
    lines = []
    for number, line in enumerate(rest[:count], 1):
        if not (match := pattern.fullmatch(line)):
            fields = "a name and a length" if segmented else "a file, a format and a gain"
            raise _damaged(path, f"the line of {what} {number} does not start with {fields}")
        lines.append(match)
    extra = f"The header has more lines than its number of {what}s. Only the first {count} count."
    return Header(
        path=path,
        fs=_number(record["fs"]) if record["fs"] else _DEFAULT_FS,
        frames=int(record["frames"] or 0) or None,
        signals=[] if segmented else [_signal(line) for line in lines],
        segments=[(line["name"], int(line["frames"])) for line in lines] if segmented else [],
        comments="\n".join(
            line for line in text.lines_of(content) if line.lstrip().startswith("#")
        ),
        warnings=[extra] if len(rest) > count else [],
    )


def _is_signal_line(line: str) -> bool:
    return not _SEGMENT.fullmatch(line) or line.split()[0].lower().endswith(".dat")


def _damaged(path: Path, fault: str) -> InputError:
    return InputError(
        f"{path.name} is a damaged WFDB header: {fault}. Download or export the record again."
    )


def _number(field: str | None) -> float:
    return text.number(field or "") or 0.0


def _signal(line: re.Match[str]) -> Signal:
    # After the gain come the resolution, the count that means zero, the first count and the checksum.
    _, zero, first, checksum, *_ = [*str(line["integers"] or "").split(), "", "", "", ""]
    return Signal(
        file=line["file"],
        storage=line["storage"],
        format=line["format"],
        per_frame=int(line["per_frame"] or 1),
        offset=int(line["offset"] or 0),
        gain=_number(line["gain"]) or _DEFAULT_GAIN,
        baseline=_number(line["baseline"] or zero),
        first_count=int(first or zero or 0),
        stated_first=int(first or 0) or None,
        checksum=int(checksum or 0) or None,
        unit=line["unit"] or "mV",
        # The usual stand-in for a missing name holds the record's name, which may be a patient's.
        name=re.sub(r"^record .*, signal \d+$", "", line["name"] or ""),
    )


def _content(header: str) -> list[str]:
    lines = (line.strip().strip("\0\x1a") for line in text.lines_of(header))
    return [line for line in lines if line and not line.startswith("#")]
