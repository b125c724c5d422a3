"""GE CardioSoft XML. Paths are followed exactly, since strips and median beats repeat the names."""

from functools import partial
from pathlib import Path

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.channels import Channel, Contents, Kind
from qtlag.formats.options import ReadOptions
from qtlag.formats.readers import xml


def is_cardiosoft(head: bytes) -> bool:
    return xml.has_root("CardiologyXML", head)


def read_cardiosoft(path: Path, options: ReadOptions) -> Contents:
    full = xml.parse(path).find("FullDisclosure")
    values = None if full is None else xml.numbers(full.findtext("FullDisclosureData"))
    if full is None or values is None:
        raise InputError(
            "This CardioSoft export has no full-disclosure ECG, only strips or median beats. "
            "Export the test again, with full disclosure switched on."
        )
    count, fs = (int(xml.number(full.findtext(f), f)) for f in ("NumberOfChannels", "SampleRate"))
    names = [name.strip() for name in full.findtext("LeadOrder", "").strip(", \t\n").split(",")]
    if len(names) != count or fs < 1:
        raise InputError(
            f"This CardioSoft export is damaged: NumberOfChannels is {count}, LeadOrder names "
            f"{len(names)}, and SampleRate is {fs}. Export it again."
        )
    stated = int(full.findtext("FullDisclosureData/SampleCountTotal", "").strip() or len(values))
    seconds, left_over = divmod(len(values), count * fs)
    if left_over and stated != len(values):
        raise InputError(
            f"This CardioSoft export is damaged: SampleCountTotal is {stated:,}, but it holds "
            f"{len(values):,} samples. Export it again."
        )
    # One second of each lead in turn, and not sample by sample.
    blocks = values[: len(values) - left_over].reshape(seconds, count, fs)
    step = full.find("Resolution[@units='uVperLsb']")
    unit, scale = ("counts", 1.0) if step is None else ("uV", xml.number(step.text, "Resolution"))

    def load(lead: int) -> FloatArray:
        return scale * blocks[:, lead].ravel()

    channels = [
        Channel(name, unit, fs, seconds * fs, partial(load, i), Kind.ECG)
        for i, name in enumerate(names)
    ]
    warnings = ["The last second is not whole, and was left out."] if left_over else []
    return Contents("CardioSoft XML", channels, warnings)
