"""DICOM waveforms, through pydicom."""

import warnings
from pathlib import Path
from typing import Any

from qtlag.errors import InputError
from qtlag.formats.channels import Channel, assemble
from qtlag.formats.limits import MOST_PARSED_BYTES, check_size
from qtlag.formats.options import ReadOptions
from qtlag.recording import Recording


def is_dicom(head: bytes) -> bool:
    return head[128:132] == b"DICM"


def read_dicom(path: Path, options: ReadOptions) -> Recording:
    import pydicom

    check_size(path, MOST_PARSED_BYTES)
    with warnings.catch_warnings(action="ignore"):  # they quote the header, which names the patient
        if pydicom.filereader.read_file_meta_info(path).TransferSyntaxUID.is_deflated:
            raise InputError(f"{path.name} is compressed DICOM. Export it without compression.")
        dataset = pydicom.dcmread(
            path, stop_before_pixels=False, specific_tags=["WaveformSequence"]
        )
        groups = dict(enumerate(dataset.get("WaveformSequence", [])))
        rhythms = [
            i
            for i, group in groups.items()
            if "MEDIAN" not in str(group.get("MultiplexGroupLabel", "")).upper()
        ]
        if not rhythms:
            raise InputError(
                f"{path.name} is DICOM, but holds no rhythm waveform. It may be an image or a report. "
                "Export the ECG as a waveform."
            )
        index = max(
            rhythms, key=lambda i: groups[i].NumberOfWaveformSamples / groups[i].SamplingFrequency
        )
        group, values = groups[index], dataset.waveform_array(index)
        channels = [
            Channel(
                _code(channel, "ChannelSourceSequence", "CodeMeaning") or f"ECG {i + 1}",
                _code(channel, "ChannelSensitivityUnitsSequence", "CodeValue") or "counts",
                float(group.SamplingFrequency),
                len(values),
                values[:, i].view,
            )
            for i, channel in enumerate(group.ChannelDefinitionSequence)
        ]
    notes = [f"The file has {len(rhythms)} rhythm waveforms. The longest was read."] * (
        len(rhythms) > 1
    )
    return assemble(channels, options, "DICOM", notes)


def _code(channel: Any, sequence: str, field: str) -> str:
    return next((str(item.get(field, "")) for item in channel.get(sequence, [])), "")
