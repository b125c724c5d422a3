"""Small files in each layout, written from the formats' descriptions and not with qtlag's readers."""

import binascii
import struct

import edfio
import numpy as np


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


BUILDERS = {f.__name__: f for f in (ishne, cardiosoft, aecg, edf, labchart, opensignals, csv)}
SIGNALS = np.random.default_rng(0).normal(0, 0.3, (1000, 2))
