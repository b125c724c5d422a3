"""The text of a WFDB header: what it describes, and which files it leads to.

It is read here, before the wfdb package sees it, so that a header can neither reach outside its
folder nor claim more than its files hold, and so that a malformed date does no harm.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from qtlag.errors import InputError
from qtlag.formats.limits import check_size

NO_FILE = "~"
_LARGEST_HEADER = 2**22
_DEFAULT_FS = 250.0
_RECORD = re.compile(
    r"[^\s/]+(?P<segments>/\d+)?\s+(?P<signals>\d+)"
    r"(\s+(?P<fs>\d*\.?\d+)\.?(/\S+)?(\s+(?P<frames>\d+)(\s.*)?)?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d+)(x(?P<per_frame>[1-9]\d*))?(:\d+)?(\+(?P<offset>\d+))?"
    r"(\s+[-+\d.eE]+(\(-?\d+\))?(/(?P<unit>\S*))?(\s+-?\d+(?!\S)){0,5}(\s+(?P<name>.*))?)?"
)
_SEGMENT = re.compile(r"(?P<name>\S+)\s+(?P<frames>\d+)")


@dataclass(frozen=True)
class Signal:
    file: str
    format: str
    per_frame: int
    offset: int
    unit: str
    name: str
    calibration: str
    """The line from the format to the description, with the unit taken out."""


@dataclass(frozen=True)
class Header:
    path: Path
    fs: float
    frames: int | None
    signals: list[Signal]
    segments: list[tuple[str, int]]
    comments: str

    def beside(self, name: str) -> Path:
        what = "segment" if self.segments else "signal file"
        if re.search(r"[/\\:\0]", name) or name in (".", ".."):
            raise InputError(
                f"{self.path.name} names the {what} {name}, which lies outside its folder. "
                "Put the files side by side, and name only the file in the header."
            )
        path = self.path.with_name(name)
        if not path.is_file():
            raise InputError(
                f"{self.path.name} names the {what} {name}, which is missing. "
                "Keep the files of a record in one folder, and select them together."
            )
        check_size(path)
        return path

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


def is_header(head: bytes) -> bool:
    first, second, *_ = [*_content(head.decode("utf-8-sig", errors="replace")), "", ""]
    record = _RECORD.fullmatch(first)
    if record and record["segments"]:
        return bool(_SEGMENT.fullmatch(second))
    signal = _SIGNAL.fullmatch(second)
    # A table of numbers with spaces between them has the same shape, but names no file.
    return bool(record and signal and re.search(r"[a-df-zA-DF-Z~]", signal["file"]))


def read_header(path: Path) -> Header:
    check_size(path, _LARGEST_HEADER)
    text = path.read_bytes().decode("utf-8-sig", errors="replace")
    first, *rest = _content(text) or [""]
    record = _RECORD.fullmatch(first)
    lines = [(_SEGMENT if record and record["segments"] else _SIGNAL).fullmatch(x) for x in rest]
    found = [line for line in lines if line]
    count = record and int(record["segments"][1:] if record["segments"] else record["signals"])
    if not record or not count or len(found) != count or len(lines) != count:
        raise InputError(
            f"{path.name} is a damaged WFDB header: its lines do not describe the signals that it "
            "announces. Download or export the record again."
        )
    segmented = bool(record["segments"])
    return Header(
        path=path,
        fs=float(record["fs"] or _DEFAULT_FS),
        frames=int(record["frames"] or 0) or None,
        signals=[] if segmented else [_signal(line) for line in found],
        segments=[(line["name"], int(line["frames"])) for line in found] if segmented else [],
        comments="\n".join(line for line in text.splitlines() if line.lstrip().startswith("#")),
    )


def _signal(line: re.Match[str]) -> Signal:
    end = line.start("name") if line["name"] else line.end()
    return Signal(
        file=line["file"],
        format=line["format"],
        per_frame=int(line["per_frame"] or 1),
        offset=int(line["offset"] or 0),
        unit=line["unit"] or "mV",
        # The usual stand-in for a missing name holds the record's name, which may be a patient's.
        name=re.sub(r"^record .*, signal \d+$", "", line["name"] or ""),
        calibration=re.sub(r"/\S*", "", line.string[line.start("format") : end]),
    )


def _content(text: str) -> list[str]:
    lines = (line.strip() for line in text.splitlines())
    return [line for line in lines if line and not line.startswith("#")]
