"""Text as people save it: any usual encoding, and any usual separator."""

import codecs
import csv
import json
import math
import re
from pathlib import Path

from qtlag.formats.limits import MOST_PARSED_BYTES, check_size

WHITESPACE = r"\s+"
SEPARATORS = ("\t", ";", "|", ",")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LEGACY_ENCODING = "cp1252"
HEAD_BYTES = 2**17
TELLING_BYTES = 8192
"""So much of a file's start shows its format."""
_LEAST_ZEROS = 0.4  # of the bytes; ASCII in UTF-16 has half
_MOST_CONTROL, _LEAST_ASCII = 0.001, 0.3  # shares of the characters of a text
_STRAY_CODES = 2  # control codes that even a short text may have
_TELLING_LINES, _LEAST_CUT = 400, 0.6  # a separator cuts this share of so many lines
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?")
_DECIMAL_COMMAS = re.compile(r"([-+]?\d+(,\d+)?([eE][-+]?\d+)?( +|$))+")


def encoding_of(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > _LEAST_ZEROS * len(head):
            return encoding
    return _bytewise_encoding(head)


def _bytewise_encoding(head: bytes) -> str:
    # One stray byte does not make UTF-8 a code page, and a code page hardly ever looks like UTF-8.
    read = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    broken = read.count("\ufffd")
    sound = len(re.findall(r"[^\x00-\x7f\ufffd]", read))
    return LEGACY_ENCODING if broken and broken >= sound else "utf-8"


def decode(head: bytes) -> str:
    return head.decode(encoding_of(head), errors="replace")


def decode_bytewise(field: bytes) -> str:
    """A field of a binary header, which is UTF-8 or a code page."""
    return field.decode(_bytewise_encoding(field + b" "), errors="replace")


def read_whole(path: Path) -> str:
    check_size(path, MOST_PARSED_BYTES)
    return decode(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")


def head_of(path: Path, size: int = HEAD_BYTES) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def first_lines(path: Path) -> list[str]:
    """The whole lines at the start of a file."""
    head = head_of(path)
    lines = lines_of(decode(head))
    return lines[:-1] if len(head) == HEAD_BYTES else lines


def number(field: str) -> float | None:
    """A number in a header, with either decimal mark. None if it is anything else."""
    value = float(field.replace(",", ".")) if _NUMBER.fullmatch(field.strip()) else math.nan
    return value if math.isfinite(value) else None


def is_json(head: bytes) -> bool:
    """A table with a line of JSON above it is not."""
    content = decode(head).strip()
    if not re.match(r'\{\s*"|\[\s*[-\d"\[{]', content):
        return False
    try:
        end = json.JSONDecoder().raw_decode(content)[1]
    except (json.JSONDecodeError, RecursionError):
        return True  # it runs on past the head
    return content[end:].lstrip()[:1] in ("", "{", "[")


def is_text(head: bytes) -> bool:
    """Control codes give a binary file away. Bytes that do not decode may be another code page."""
    text = decode(head).rstrip("\0")
    odd = len(re.findall(r"[\x00-\x08\x0e-\x19\x1b-\x1f]", text))
    plain = len(re.findall(r"[\x09-\x7e]", text))
    return odd <= _MOST_CONTROL * len(text) + _STRAY_CODES and plain > _LEAST_ASCII * len(text)


def lines_of(text: str) -> list[str]:
    return re.split(r"\r\n|\r|\n", text)


def split(line: str, separator: str) -> list[str]:
    if line and '"' not in line and separator in SEPARATORS:
        cells = line.split(separator)  # several times quicker than the csv module
    elif separator == WHITESPACE:
        cells = next(csv.reader([" ".join(line.split())], delimiter=" "), [])
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def separator_of(lines: list[str]) -> str:
    """The separator that cuts the most lines alike. A comma comes last, as it may be a decimal."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip("\r\n ") if lines else ""):
        return declared[1]
    filled = [line for line in lines if line.strip() and not line.startswith("#")][:_TELLING_LINES]
    for separator in (*SEPARATORS, WHITESPACE):
        widths = [len(split(line, separator)) for line in filled]
        if sum(width > 1 for width in widths) > _LEAST_CUT * len(filled):
            if separator == "," and _commas_are_decimal(filled):
                continue
            return separator
    return ";"


def _commas_are_decimal(lines: list[str]) -> bool:
    """Whether a line such as "0,812" is one number, and "1,5 812,5" two."""
    numbers = [line for line in lines if re.match(r"\s*[-+]?\d", line)]
    if not numbers or not all(_DECIMAL_COMMAS.fullmatch(line.strip()) for line in numbers):
        return False
    if any(" " in line.strip() for line in numbers):
        return True
    above = lines[: lines.index(numbers[0])]
    if above and "," not in above[-1]:
        return True
    # No whole number is written 05 or -0. Under two headings, a bare one may be a short row.
    telltale = r",0\d|^-0," if above else r",0\d|^-0,|^[^,]*$"
    wholes = [int(re.split(r"[,eE]", line)[0]) for line in numbers]
    is_clock = bool(above) and len(set(wholes)) > 1 and wholes == sorted(wholes)
    return not is_clock and any(re.search(telltale, line) for line in numbers)
