"""Small files in each layout, written from the formats' descriptions and not with qtlag's readers."""

import binascii
import io
import struct

import edfio
import h5py
import numpy as np
import pydicom
from pydicom.uid import ExplicitVRLittleEndian, GeneralECGWaveformStorage
from scipy.io import savemat


def ishne(signals, fs, codes=(6, 15)):
    header = bytearray(522)
    header[:8] = b"ISHNE1.0"
    struct.pack_into("<4i", header, 10, 0, len(signals), 522, 522)
    header[28:40] = b"Patientname\0"
    struct.pack_into(f"<h{len(codes)}h", header, 156, len(codes), *codes)
    struct.pack_into(f"<{len(codes)}h", header, 206, *[1000] * len(codes))
    struct.pack_into("<h", header, 272, fs)
    struct.pack_into("<H", header, 8, binascii.crc_hqx(header[10:], 0xFFFF))
    return bytes(header) + np.round(signals * 1000).astype("<i2", order="C").tobytes()


def cardiosoft(signals, fs):
    blocks = (
        np.round(signals * 200).astype(int).reshape(-1, fs, signals.shape[1]).transpose(0, 2, 1)
    )
    lines = "\n".join("".join(f"{value}," for value in second) for second in blocks.reshape(-1, fs))
    return (
        '<?xml version="1.0" encoding="ISO-8859-1" ?><CardiologyXML><PID>Patientnäme</PID>'
        "<StripData><SampleRate>999</SampleRate></StripData><FullDisclosure>"
        f'<NumberOfChannels>2</NumberOfChannels><SampleRate units="Hz">{fs}</SampleRate>'
        '<Resolution units="uVperLsb">5</Resolution><LeadOrder>I,2</LeadOrder>'
        f"<FullDisclosureData>\n{lines}\n<SampleCountTotal>{signals.size}</SampleCountTotal>"
        "</FullDisclosureData></FullDisclosure></CardiologyXML>"
    ).encode("latin-1")


def aecg(signals, fs):
    sequences = [
        f'<code code="TIME_RELATIVE"/><value><increment value="{1e3 / fs}" unit="ms"/></value>'
    ]
    for name, lead in zip(("I", "II"), signals.T, strict=True):
        digits = " ".join(map(str, np.round(lead * 500 - 5).astype(int)))
        scale = '<origin value="0.01" unit="mV"/><scale value="2" unit="uV"/>'
        sequences.append(
            f'<code code="MDC_ECG_LEAD_{name}"/><value>{scale}<digits>{digits}</digits></value>'
        )
    body = "".join(
        f"<component><sequence>{sequence}</sequence></component>" for sequence in sequences
    )
    series = (
        f"<component><series><component><sequenceSet>{body}</sequenceSet></component></series>"
        "</component>"
    )
    return f'<AnnotatedECG xmlns="urn:hl7-org:v3">{series}</AnnotatedECG>'.encode()


def edf(signals, fs, record_s=1):
    channels = [
        edfio.EdfSignal(1e3 * lead, fs, label=f"ECG {i}", physical_dimension="uV")
        for i, lead in enumerate(signals.T)
    ]
    patient = edfio.Patient(name="Patientname")
    return edfio.Edf(
        channels, patient=patient, data_record_duration=record_s, annotations=()
    ).to_bytes()


def labchart(signals, fs):
    head = (
        f"Interval=\t{1 / fs} s\nExcelDateTime=\t36526.5\nChannelTitle=\tECG 1\tECG "
        "2\nRange=\t5.0 mV\t5.0 mV\n"
    )
    return (
        (head + "".join(f"{i / fs}\t{a:.4f}\t{b:.4f}\n" for i, (a, b) in enumerate(signals)))
        .replace(".", ",")
        .encode()
    )


def opensignals(signals, fs):
    device = (
        f'{{"a": {{"device": "bitalino", "sampling rate": {fs}, "column": ["nSeq", "A1", "A2"], '
        '"label": ["A1", "A2"], "sensor": ["ECG", "ECG"], "resolution": [4, 12, 12]}}'
    )
    counts = np.round((signals / 3 + 0.5) * 4096).astype(int)
    rows = "".join(f"{i % 16}\t{a}\t{b}\t\n" for i, (a, b) in enumerate(counts))
    return f"# OpenSignals Text File Format\n# {device}\n# EndOfHeader\n{rows}".encode()


def csv(signals, fs):
    return (
        "time_s,I,II\n"
        + "".join(f"{i / fs:.4f},{a:.4f},{b:.4f}\n" for i, (a, b) in enumerate(signals))
    ).encode()


def edf_by_hand(channels, fs, *, sample_bytes=2, **fields):
    """`channels` are (label, unit, values in steps of 0.001). `fields` replace those of the header."""
    head = {"records": len(channels[0][2]) // fs, "duration": 1, "low": -32, "high": 32} | fields
    count, pad = len(channels), fields.get("pad", b" ")

    def text(width, *values):
        coded = (v if isinstance(v, bytes) else str(v).encode() for v in values)
        return b"".join(value.ljust(width, pad) for value in coded)

    header = [
        text(8, "0" if sample_bytes == 2 else b"\xffBIOSEMI"),
        text(80, "Patientname", ""),
        text(8, "01.01.20", "10.00.00", 256 * (count + 1)),
        text(44, ""),
        text(8, head["records"], head["duration"]),
        text(4, count),
        text(16, *(label for label, _, _ in channels)),
        text(80, *[""] * count),
        text(8, *(unit for _, unit, _ in channels)),
        *(text(8, *[value] * count) for value in (head["low"], head["high"], -32000, 32000)),
        text(80, *[""] * count),
        text(8, *[fs] * count),
        text(32, *[""] * count),
    ]
    counts = np.round([1e3 * values.reshape(-1, fs) for _, _, values in channels]).astype("<i4")
    as_bytes = counts.transpose(1, 0, 2).copy().view(np.uint8).reshape(-1, 4)
    return b"".join(header) + as_bytes[:, :sample_bytes].tobytes()


def wfdb_record(folder, name, channels, fs, gain="1000/mV", encoding="utf-8"):
    """`channels` are (label, values in steps of 0.001). Gives the header's path."""
    counts = np.round(np.column_stack([values for _, values in channels]) * 1e3)
    counts.astype("<i2").tofile(folder / f"{name}.dat")
    lines = [f"{name} {len(channels)} {fs} {len(counts)}"]
    lines += [f"{name}.dat 16 {gain} 16 0 0 0 0 {label}" for label, _ in channels]
    (folder / f"{name}.hea").write_text("\n".join(lines) + "\n", encoding=encoding)
    return folder / f"{name}.hea"


def matlab(compressed=False, **variables):
    savemat(file := io.BytesIO(), variables, do_compression=compressed)
    return file.getvalue()


def matlab_73(**variables):
    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as stored:
        for name, value in variables.items():
            is_text = isinstance(value, list)
            array = _characters(value) if is_text else np.atleast_2d(value).astype(float)
            stored[name] = array.T
            stored[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
    return (b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM") + file.getvalue()[128:]


def _characters(rows):
    width = max(map(len, rows))
    return np.array([list(map(ord, row.ljust(width))) for row in rows], np.uint16)


def labchart_variables(titles, blocks, units, fs, starts_s):
    """`blocks[b][c]` holds the values of channel c in block b, and `units[b][c]` their unit."""
    sizes = np.array([[len(values) for values in block] for block in blocks])
    ends, names = np.cumsum(sizes).reshape(sizes.shape), sorted(set(np.ravel(units).tolist()))
    return {
        "data": np.concatenate([values for block in blocks for values in block]),
        "datastart": np.where(sizes, ends - sizes + 1.0, -1).T,
        "dataend": np.where(sizes, ends, -1.0).T,
        "samplerate": np.where(sizes, fs, 0.0).T,
        "titles": titles,
        "unittext": names,
        "unittextmap": np.array([[names.index(unit) + 1.0 for unit in row] for row in units]).T,
        "blocktimes": 738_000 + np.array(starts_s) / 86400,
    }


def dicom(counts, fs, names, *, padding=None, syntax=ExplicitVRLittleEndian, **definition):
    """`counts` are samples × channels in steps of 1 µV, in the type in which they are to be stored."""

    def item(**elements):
        dataset = pydicom.Dataset()
        dataset.update(elements)
        return dataset

    stored = counts.dtype.newbyteorder("<" if syntax.is_little_endian else ">")
    group = item(
        NumberOfWaveformChannels=counts.shape[1],
        NumberOfWaveformSamples=len(counts),
        SamplingFrequency=fs,
        WaveformBitsAllocated=8 * stored.itemsize,
        WaveformSampleInterpretation={"i2": "SS", "u2": "US", "i4": "SL"}[stored.str[1:]],
        ChannelDefinitionSequence=[
            item(
                ChannelSourceSequence=[item(CodeMeaning=name)],
                ChannelSensitivity=1,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
                **definition,
            )
            for name in names
        ],
    )
    group.add_new("WaveformData", "OW", counts.astype(stored, order="C").tobytes())
    if padding is not None:
        group.add_new("WaveformPaddingValue", "OW", np.array(padding, stored).tobytes())
    dataset = item(
        SOPClassUID=GeneralECGWaveformStorage,
        SOPInstanceUID="1.2.3",
        PatientName="Patientname",
        WaveformSequence=[group],
    )
    dataset.ensure_file_meta()
    dataset.file_meta.TransferSyntaxUID = syntax
    pydicom.dcmwrite(file := io.BytesIO(), dataset, enforce_file_format=True)
    return file.getvalue()


BUILDERS = {f.__name__: f for f in (ishne, cardiosoft, aecg, edf, labchart, opensignals, csv)}
SIGNALS = np.random.default_rng(0).normal(0, 0.3, (1000, 2))
