"""What the XML formats share: safe parsing, and lists of numbers."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats import text
from qtlag.formats.limits import MOST_PARSED_BYTES, check_size


def is_xml(head: bytes) -> bool:
    return text.decode(head).lstrip().startswith("<")


def has_root(name: str, head: bytes) -> bool:
    return is_xml(head) and bool(re.search(rf"<(\w+:)?{name}[\s>/]", text.decode(head)))


def parse(path: Path) -> Element:
    check_size(path, MOST_PARSED_BYTES)
    try:
        try:
            root: Element = ElementTree.parse(path).getroot()
        except (ParseError, LookupError, ValueError):
            # Exporters declare one encoding and write another, or put a blank line in front.
            root = ElementTree.fromstring(text.decode(path.read_bytes()).strip(" \t\r\n\0"))
    except DefusedXmlException:
        raise InputError(
            f"{path.name} defines XML entities, which no ECG export needs. Export it again."
        ) from None
    except ParseError as error:
        raise InputError(
            f"{path.name} is not well-formed XML at line {error.position[0]}. It may be cut off: "
            "export it again."
        ) from None
    return root


def numbers(content: str | None) -> FloatArray | None:
    """None where there are none, or there is anything else."""
    spaced = (content or "").replace(",", " ").strip()
    if not spaced or spaced.encode().translate(None, b"0123456789+-. \t\r\n"):
        return None
    return np.fromstring(spaced, sep=" ")


def number(content: str | None, field: str) -> float:
    value = text.number(content or "")
    if value is None:
        raise InputError(f"The XML file is damaged: it has no number for {field}. Export it again.")
    return value
