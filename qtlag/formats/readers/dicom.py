"""DICOM waveforms. pydicom parses the file, and only the wanted channels are decoded."""

import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING
from warnings import catch_warnings

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.channels import Channel, Contents, Kind
from qtlag.formats.limits import MOST_PARSED_BYTES, check_held, check_size
from qtlag.formats.options import ReadOptions
from qtlag.formats.picking import kinds_of

if TYPE_CHECKING:
    from pydicom import Dataset

_BARE_START = re.compile(
    rb"\x02\0[\0-\x10]\0(UL|OB|UI)|\x08\0[\0-\x20]\0(UL|CS|DA|UI|..\0\0)", re.S
)
"""The first element of a file that was stored without its preamble."""

_LEAD_CODE = re.compile(r"(MDC 2:|SCPECG 5\.6\.3-9-)\d+")
"""The two schemes in which context group 3001 codes ECG leads."""

_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_NEEDED = (
    "NumberOfWaveformChannels",
    "NumberOfWaveformSamples",
    "SamplingFrequency",
    "ChannelDefinitionSequence",
    "WaveformSampleInterpretation",
    "WaveformData",
)


def is_dicom(head: bytes) -> bool:
    return head[128:132] == b"DICM" or bool(_BARE_START.match(head.removeprefix(b"DICM")))


def read_dicom(path: Path, options: ReadOptions) -> Contents:
    check_size(path, MOST_PARSED_BYTES)
    with catch_warnings(action="ignore"):  # they quote the header, which names the patient
        dataset = _read_dataset(path)
        order = ">" if dataset.original_encoding[1] is False else "<"
        rhythms = [
            _rhythm(path, group, order)
            for group in dataset.get("WaveformSequence", [])
            if "MEDIAN" not in str(group.get("MultiplexGroupLabel", "")).upper()
        ]
    if not rhythms:
        raise InputError(
            f"{path.name} is DICOM, but holds no rhythm waveform. It may be an image or a report. "
            "Export the ECG as a waveform."
        )
    ecgs = [rhythm for rhythm in rhythms if Kind.ECG in kinds_of(rhythm.channels)] or rhythms
    longest = max(ecgs, key=lambda rhythm: rhythm.channels[0].samples / rhythm.channels[0].fs)
    warnings = list(longest.warnings)
    if len(rhythms) > 1:
        warnings.append(f"The file has {len(rhythms)} rhythm waveforms. The longest ECG was read.")
    return Contents("DICOM", longest.channels, warnings)


def _read_dataset(path: Path) -> "Dataset":
    import pydicom

    with path.open("rb") as file:
        head = file.read(2048)
        if pydicom.uid.DeflatedExplicitVRLittleEndian.encode() in head:
            raise InputError(f"{path.name} is compressed DICOM. Export it without compression.")
        file.seek(4 if head.startswith(b"DICM") and head[128:132] != b"DICM" else 0)
        return pydicom.dcmread(file, force=True, specific_tags=["WaveformSequence"])


def _rhythm(path: Path, group: "Dataset", order: str) -> Contents:
    for name in _NEEDED:
        if not group.get(name):
            raise InputError(f"{path.name} is damaged: a waveform has no {name}. Export it again.")
    if group.WaveformSampleInterpretation not in _TYPES:
        raise InputError(f"{path.name} holds companded audio samples. Export the ECG's waveform.")
    dtype = np.dtype(order + _TYPES[group.WaveformSampleInterpretation])
    count, claimed = group.NumberOfWaveformChannels, group.NumberOfWaveformSamples
    if count != len(group.ChannelDefinitionSequence):
        raise InputError(
            f"{path.name} is damaged: NumberOfWaveformChannels is {count}, but "
            f"{len(group.ChannelDefinitionSequence)} are defined. Export it again."
        )
    warnings: list[str] = []
    samples = min(claimed, len(group.WaveformData) // (count * dtype.itemsize))
    check_held(path.name, claimed, samples, "samples", warnings)
    counts = np.frombuffer(group.WaveformData, dtype, samples * count).reshape(samples, count)
    stated = group.get("WaveformPaddingValue") or b""
    padding = np.frombuffer(stated, dtype, min(len(stated) // dtype.itemsize, 1))

    def load(column: int, gain: float, baseline: float) -> FloatArray:
        values = counts[:, column] * gain + baseline
        values[np.isin(counts[:, column], padding)] = np.nan
        return np.asarray(values)

    channels = [
        Channel(
            _name(definition) or f"ECG {i + 1}",
            _coded(definition, "ChannelSensitivityUnitsSequence", "CodeValue") or "counts",
            float(group.SamplingFrequency),
            samples,
            partial(load, i, _gain(definition), float(definition.get("ChannelBaseline") or 0)),
            Kind.ECG if _is_coded_as_lead(definition) else None,
        )
        for i, definition in enumerate(group.ChannelDefinitionSequence)
    ]
    return Contents("DICOM", channels, warnings)


def _name(definition: "Dataset") -> str:
    meaning = _coded(definition, "ChannelSourceSequence", "CodeMeaning")
    return meaning or str(definition.get("ChannelLabel") or "")


def _gain(definition: "Dataset") -> float:
    sensitivity = float(definition.get("ChannelSensitivity") or 1)
    return sensitivity * float(definition.get("ChannelSensitivityCorrectionFactor") or 1)


def _is_coded_as_lead(definition: "Dataset") -> bool:
    scheme = _coded(definition, "ChannelSourceSequence", "CodingSchemeDesignator")
    code = _coded(definition, "ChannelSourceSequence", "CodeValue")
    return bool(_LEAD_CODE.fullmatch(f"{scheme} {code}"))


def _coded(definition: "Dataset", sequence: str, field: str) -> str:
    return next((str(item.get(field) or "") for item in definition.get(sequence) or []), "")
