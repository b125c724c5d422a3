"""HL7 aECG. Paths are followed exactly, since the median beat repeats the leads."""

from pathlib import Path
from xml.etree.ElementTree import Element

from qtlag.errors import InputError
from qtlag.formats.channels import Channel, Contents
from qtlag.formats.headings import MILLIVOLTS, SECONDS, unit_named
from qtlag.formats.options import ReadOptions
from qtlag.formats.readers import xml

_HL7 = {"": "urn:hl7-org:v3"}


def is_aecg(head: bytes) -> bool:
    return xml.has_root("AnnotatedECG", head)


def read_aecg(path: Path, options: ReadOptions) -> Contents:
    sets = xml.parse(path).findall("component/series/component/sequenceSet", _HL7)
    if len(sets) != 1:
        raise InputError(
            f"This aECG file has {len(sets)} sets of rhythm waveforms. "
            "Export one, with all its leads recorded at once."
        )
    sequences = sets[0].findall("component/sequence", _HL7)
    clocks = [sequence for sequence in sequences if _code(sequence).startswith("TIME_")]
    step_s = _quantity(clocks[0], "increment", SECONDS) if clocks else 0.0
    if step_s <= 0:
        raise InputError("This aECG file is damaged: it has no time increment. Export it again.")
    fs = round(1 / step_s, 6)
    return Contents("HL7 aECG", [_lead(lead, fs) for lead in sequences if lead not in clocks])


def _lead(sequence: Element, fs: float) -> Channel:
    digits = xml.numbers(sequence.findtext("value/digits", None, _HL7))
    if digits is None:
        raise InputError(
            f"The lead {_code(sequence)} of this aECG file has no readable digits. Export it again."
        )
    origin, scale = (_quantity(sequence, name, MILLIVOLTS) for name in ("origin", "scale"))
    return Channel(_code(sequence), "mV", fs, len(digits), lambda: origin + digits * scale)


def _code(sequence: Element) -> str:
    return _attribute(sequence, "code", "code")


def _attribute(parent: Element, path: str, name: str) -> str:
    element = parent.find(path, _HL7)
    return "" if element is None else element.get(name, "")


def _quantity(sequence: Element, name: str, units: dict[str, float]) -> float:
    field = f"the {name} of {_code(sequence)}"
    value = xml.number(_attribute(sequence, f"value/{name}", "value"), field)
    unit = unit_named(_attribute(sequence, f"value/{name}", "unit")) or ""
    if value and unit not in units:
        raise InputError(f"This aECG file gives no known unit for {field}. Export it again.")
    return value * units.get(unit, 1.0)
