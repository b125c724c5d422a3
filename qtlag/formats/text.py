"""Text as people save it: any usual encoding, and any usual separator."""

import codecs
import csv
import re

WHITESPACE = r"\s+"
SEPARATORS = ("\t", ";", "|", ",")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LEGACY_ENCODING = "cp1252"
_DECIMAL_COMMAS = re.compile(r"([-+]?\d+(,\d+)?([eE][-+]?\d+)?( +|$))+")


def encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > 0.4 * len(head):
            return encoding
    # One stray byte does not make UTF-8 a code page, and a code page hardly ever looks like UTF-8.
    read = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    broken = read.count("\ufffd")
    return (
        LEGACY_ENCODING
        if broken and broken >= len(re.findall(r"[^\x00-\x7f\ufffd]", read))
        else "utf-8"
    )


def decode(head: bytes) -> str:
    return head.decode(encoding_of(head), errors="replace")


def is_text(head: bytes) -> bool:
    text = decode(head).rstrip("\0")
    odd = len(re.findall(r"[\x00-\x08\x0e-\x19\x1b-\x1f\ufffd]", text))
    plain = len(re.findall(r"[\x09-\x7e]", text))
    return odd <= 0.001 * len(text) + 2 and plain > 0.3 * len(text)


def lines_of(text: str) -> list[str]:
    return re.split(r"\r\n|\r|\n", text)


def split(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE:
        cells = next(csv.reader([" ".join(line.split())], delimiter=" "), [])
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def separator_of(lines: list[str]) -> str:
    """The separator that cuts the most lines alike. A comma comes last, as it may be a decimal."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip("\r\n ") if lines else ""):
        return declared[1]
    filled = [line for line in lines if line.strip() and not line.startswith("#")][:400]
    for separator in (*SEPARATORS, WHITESPACE):
        widths = [len(split(line, separator)) for line in filled]
        if sum(width > 1 for width in widths) > 0.6 * len(filled):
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
    if above := lines[: lines.index(numbers[0])]:
        return "," not in above[-1]
    return any(re.search(r",0\d|^-0,|^[^,]*$", line) for line in numbers)
