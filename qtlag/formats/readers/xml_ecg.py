"""GE CardioSoft and HL7 aECG files. Paths are followed exactly, since median beats repeat the names."""

from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats import text
from qtlag.formats.channels import Channel, assemble
from qtlag.formats.headings import MILLIVOLTS, SECONDS, unit_named
from qtlag.formats.limits import MOST_PARSED_BYTES, check_size
from qtlag.formats.options import ReadOptions
from qtlag.recording import Recording

_HL7 = {"": "urn:hl7-org:v3"}


def is_xml(head: bytes) -> bool:
    return text.decode(head).lstrip().startswith("<")


def read_xml(path: Path, options: ReadOptions) -> Recording:
    check_size(path, MOST_PARSED_BYTES)
    try:
        root = ElementTree.parse(path).getroot()
    except DefusedXmlException:
        raise InputError(
            f"{path.name} defines XML entities, which no ECG export needs. Export it again."
        ) from None
    except ParseError as error:
        raise InputError(
            f"{path.name} is not well-formed XML at line {error.position[0]}. It may be cut off: "
            "export it again."
        ) from None
    reader = _ROOTS.get(root.tag.rpartition("}")[2])
    if reader is None:
        raise InputError(
            f"{path.name} is XML, but neither GE CardioSoft nor HL7 aECG. Export one of those, or EDF or CSV."
        )
    return reader(root, options)


def _numbers(content: str | None) -> FloatArray | None:
    """None where there are none, or there is anything else."""
    spaced = (content or "").replace(",", " ").strip()
    if not spaced or spaced.encode().translate(None, b"0123456789+-. \t\r\n"):
        return None
    return np.fromstring(spaced, sep=" ")


def _cardiosoft(root: Element, options: ReadOptions) -> Recording:
    values = _numbers(root.findtext("FullDisclosure/FullDisclosureData"))
    full = root.find("FullDisclosure")
    if full is None or values is None:
        raise InputError(
            "This CardioSoft export has no full-disclosure ECG, only strips or median beats. "
            "Export the test again, with full disclosure switched on."
        )
    count, fs = int(full.findtext("NumberOfChannels", "")), int(full.findtext("SampleRate", ""))
    names = [name.strip() for name in full.findtext("LeadOrder", "").strip(", \t\n").split(",")]
    stated = int(full.findtext("FullDisclosureData/SampleCountTotal", "").strip() or len(values))
    seconds, left_over = divmod(len(values), count * fs)
    if len(names) != count or (left_over and stated != len(values)):
        raise InputError(
            "The leads or samples of this CardioSoft export are not as many as it says. Export it again."
        )
    # One second of each lead in turn, and not sample by sample.
    blocks = values[: len(values) - left_over].reshape(seconds, count, fs)
    step = full.find("Resolution[@units='uVperLsb']")
    unit, scale = ("counts", 1.0) if step is None else ("uV", float(step.text or ""))
    channels = [
        Channel(
            name, unit, fs, seconds * fs, partial(lambda i: scale * blocks[:, i].ravel(), i), True
        )
        for i, name in enumerate(names)
    ]
    notes = ["The last second is not whole, and was left out."] * bool(left_over)
    return assemble(channels, options, "CardioSoft XML", notes)


def _aecg(root: Element, options: ReadOptions) -> Recording:
    sets = root.findall("component/series/component/sequenceSet", _HL7)
    if len(sets) != 1:
        raise InputError(
            f"This aECG file has {len(sets)} sets of rhythm waveforms. "
            "Export one, with all its leads recorded at once."
        )
    sequences = [
        (_attribute(sequence, "code", "code"), sequence)
        for sequence in sets[0].findall("component/sequence", _HL7)
    ]
    (clock,) = (sequence for code, sequence in sequences if code.startswith("TIME_"))
    fs = 1 / _quantity(clock, "value/increment", SECONDS)
    channels = []
    for code, sequence in sequences:
        if sequence is not clock:
            digits = _numbers(sequence.findtext("value/digits", None, _HL7))
            if digits is None:
                raise InputError(
                    f"The lead {code} of this aECG file has no readable samples. Export it again."
                )
            values = _quantity(sequence, "value/origin", MILLIVOLTS) + digits * _quantity(
                sequence, "value/scale", MILLIVOLTS
            )
            channels.append(Channel(code, "mV", round(fs, 6), len(values), values.view))
    return assemble(channels, options, "HL7 aECG")


def _attribute(parent: Element, path: str, name: str) -> str:
    element = parent.find(path, _HL7)
    return "" if element is None else element.get(name, "")


def _quantity(parent: Element, path: str, units: dict[str, float]) -> float:
    return (
        float(_attribute(parent, path, "value"))
        * units[unit_named(_attribute(parent, path, "unit")) or ""]
    )


_ROOTS = {"CardiologyXML": _cardiosoft, "AnnotatedECG": _aecg}
