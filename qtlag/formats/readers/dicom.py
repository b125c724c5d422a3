"""DICOM waveforms. pydicom parses the file, and only the wanted channels are decoded."""

import re
import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING
from warnings import catch_warnings

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.channels import Channel, Contents, Kind
from qtlag.formats.limits import check_held
from qtlag.formats.options import ReadOptions
from qtlag.formats.picking import kinds_of
from qtlag.formats.readers.binary import field_in_file

if TYPE_CHECKING:
    from pydicom import Dataset

_BARE_START = re.compile(
    rb"\x02\0[\0-\x10]\0(UL|OB|UI)|\x08\0[\0-\x20]\0(UL|CS|DA|UI|..\0\0)", re.S
)
"""The first element of a file that was stored without its preamble."""

_LEAD_CODE = re.compile(r"(MDC 2:|SCPECG 5\.6\.3-9-)\d+")
"""The two schemes in which context group 3001 codes ECG leads."""

_DEFLATED = b"1.2.840.10008.1.2.1.99"
_WAVEFORM_SEQUENCE, _ITEM, _UNDEFINED_LENGTH = 0x54000100, 0xFFFEE000, 0xFFFFFFFF
_META_BYTES, _EXPLICIT_LENGTH_BYTES = 2048, 4
_DEFERRED_BYTES = 2**20  # a longer value is left on the disk
_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_NEEDED = (
    "NumberOfWaveformChannels",
    "NumberOfWaveformSamples",
    "SamplingFrequency",
    "ChannelDefinitionSequence",
    "WaveformSampleInterpretation",
)


def is_dicom(head: bytes) -> bool:
    return head[128:132] == b"DICM" or bool(_BARE_START.match(head))


def read_dicom(path: Path, options: ReadOptions) -> Contents:
    with catch_warnings(action="ignore"):  # they quote the header, which names the patient
        rhythms = [
            _rhythm(path, group)
            for group in _waveform_groups(path)
            if "MEDIAN" not in str(group.get("MultiplexGroupLabel", "")).upper()
        ]
    if not rhythms:
        raise InputError(
            f"{path.name} is DICOM, but holds no rhythm waveform. It may be an image or a report. "
            "Export the ECG as a waveform."
        )
    ecgs = [r for r in rhythms if {Kind.ECG, Kind.LIKELY} & set(kinds_of(r.channels))] or rhythms
    longest = max(ecgs, key=lambda rhythm: rhythm.channels[0].samples / rhythm.channels[0].fs)
    warnings = list(longest.warnings)
    if len(rhythms) > 1:
        warnings.append(f"The file has {len(rhythms)} rhythm waveforms. The longest ECG was read.")
    return Contents("DICOM", longest.channels, warnings)


def _waveform_groups(path: Path) -> Iterator["Dataset"]:
    """The items of the Waveform Sequence. Read as a whole, it would bring every sample along."""
    from pydicom.filereader import read_dataset, read_partial

    with path.open("rb") as file:
        head = file.read(_META_BYTES)
        if _DEFLATED in head:
            raise InputError(f"{path.name} is compressed DICOM. Export it without compression.")
        file.seek(0)
        before = read_partial(
            file, lambda tag, *_: tag >= _WAVEFORM_SEQUENCE, _DEFERRED_BYTES, force=True
        )
        is_implicit, is_little = map(bool, before.original_encoding)
        header = struct.Struct("<HHI" if is_little else ">HHI")

        def next_tag() -> tuple[int, int]:
            group, element, length = header.unpack(file.read(header.size).ljust(header.size))
            return group << 16 | element, length

        if next_tag()[0] != _WAVEFORM_SEQUENCE:
            return
        file.read(0 if is_implicit else _EXPLICIT_LENGTH_BYTES)
        while (item := next_tag())[0] == _ITEM:
            length = None if item[1] == _UNDEFINED_LENGTH else item[1]
            yield read_dataset(
                file,
                is_implicit,
                is_little,
                length,
                defer_size=_DEFERRED_BYTES,
                parent_encoding=before.original_character_set,
                at_top_level=False,
            )


def _rhythm(path: Path, group: "Dataset") -> Contents:
    from pydicom.dataelem import RawDataElement

    data = group.get_item("WaveformData", keep_deferred=True)
    lacking = [name for name in _NEEDED if not group.get(name)]
    if lacking or not isinstance(data, RawDataElement):
        name = lacking[0] if lacking else "WaveformData"
        raise InputError(f"{path.name} is damaged: a waveform has no {name}. Export it again.")
    if group.WaveformSampleInterpretation not in _TYPES:
        raise InputError(f"{path.name} holds companded audio samples. Export the ECG's waveform.")
    order = "<" if data.is_little_endian else ">"
    dtype = np.dtype(order + _TYPES[group.WaveformSampleInterpretation])
    count, claimed = group.NumberOfWaveformChannels, group.NumberOfWaveformSamples
    if count != len(group.ChannelDefinitionSequence):
        raise InputError(
            f"{path.name} is damaged: NumberOfWaveformChannels is {count}, but "
            f"{len(group.ChannelDefinitionSequence)} are defined. Export it again."
        )
    warnings: list[str] = []
    start, size = data.value_tell, dtype.itemsize
    samples = min(claimed, min(data.length, path.stat().st_size - start) // (count * size))
    check_held(path.name, claimed, samples, "samples", warnings)
    stated = group.get("WaveformPaddingValue") or b""
    padding = np.frombuffer(stated, dtype, min(len(stated) // size, 1))

    def load(column: int, gain: float, baseline: float) -> FloatArray:
        place = slice(column * size, (column + 1) * size)
        counts = field_in_file(path, start, samples, count * size, place).view(dtype).ravel()
        values = counts * gain + baseline
        values[np.isin(counts, padding)] = np.nan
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
