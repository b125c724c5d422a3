"""Only an ECG becomes a lead."""

import re

import numpy as np
import pytest

import qtlag
from qtlag.formats.options import OpenQuestion
from tests.formats.builders import dicom, edf_by_hand, matlab, wfdb_record
from tests.formats.signals import FS, LEAD_II, LEAD_V1, LEADS, NOT_ECG, TIME_S, assert_close


@pytest.fixture(params=["WFDB", "EDF", "BDF", "CSV", "MATLAB", "DICOM"])
def read_channels(request, read, tmp_path):
    """Saves named channels, all in millivolts, and reads them."""

    def saved(channels, **options):
        values, in_mv = np.column_stack([*channels.values()]), [*channels.items()]
        if request.param == "WFDB":
            return qtlag.read(wfdb_record(tmp_path, "r", in_mv, FS), **options)
        signals = [(name, "mV", signal) for name, signal in in_mv]
        content = {
            "EDF": lambda: edf_by_hand(signals, FS),
            "BDF": lambda: edf_by_hand(signals, FS, sample_bytes=3),
            "CSV": lambda: {"time": TIME_S} | channels,
            "MATLAB": lambda: matlab(data=values, labels=[*channels], fs=FS, units="mV"),
            "DICOM": lambda: dicom(np.round(1e3 * values).astype("i2"), FS, channels),
        }
        return read(content[request.param](), **options)

    return saved


def assert_told_as_left_out(recording, names):
    """The file's first channels, each by its name or, if that may be a patient's, by its position."""
    each = (rf"({name}|channel {i}( \(.+? …\))?)" for i, name in enumerate(names))
    assert re.search(rf"left out: {', '.join(each)}\.$", recording.origin.warnings[-1])


@pytest.mark.parametrize(
    "names",
    [
        ["PCG", "SCG", "Pleth", "ECG Resp", "Acc X", "EEG C3", "EMG", "Aux"],
        ["X", "Y", "Z", "EXG2", "AS", "C3", "ES", "Lead aux"],
        ["Steth", "Sternum", "Finger", "Thorax", "Ankle", "Cz", "Biceps", "ch8"],
    ],
)
def test_other_signals_are_left_out_and_named(read_channels, names):
    recording = read_channels(dict(zip(names, NOT_ECG.values(), strict=True)) | {"ECG": LEAD_II})
    assert_close(recording.signals.ravel(), LEAD_II, abs=1e-3)
    assert_told_as_left_out(recording, names)
    assert (recording.origin.channels, recording.origin.picked) == ((*names, "ECG"), (8,))


def test_a_doubtful_name_is_taken_if_it_beats_with_the_ecg(read_channels):
    assert read_channels({"II": LEAD_II, "X": LEAD_V1, "Y": NOT_ECG["steps"]}).leads == ["II", "X"]


def test_frank_leads_need_no_other(read_channels):
    assert read_channels({"X": LEAD_II, "Y": LEAD_V1, "Z": -LEAD_II}).leads == ["X", "Y", "Z"]


def test_axes_with_no_heartbeat_are_asked_about(read_channels):
    with pytest.raises(OpenQuestion, match="--leads"):
        read_channels({"X": NOT_ECG["steps"], "Y": NOT_ECG["muscle"], "Z": NOT_ECG["breathing"]})


def test_any_channel_may_be_chosen(read_channels):
    recording = read_channels({"ECG": LEAD_II, "PCG": LEAD_V1}, leads="pcg,0")
    assert_close(recording.signals, LEADS[:, ::-1], abs=1e-3)
    assert not recording.origin.warnings


@pytest.mark.parametrize("unit", ["g", "mg", "m/s^2", "deg/s", "mmHg", "Ohm"])
def test_a_unit_that_is_no_voltage_rules_a_channel_out(read, unit):
    channels = [("V1", "mV", LEAD_II), ("X", unit, LEAD_V1), ("V2", unit, LEAD_V1)]
    assert read(edf_by_hand(channels, FS)).leads == ["V1"]


@pytest.mark.parametrize("others", [["A1", "D1", "D2"], ["C1", "D1", "D32"], ["Fz", "D1", "C3"]])
def test_the_electrodes_of_a_cap_are_not_leads(read, others):
    scalp = [(name, "mV", NOT_ECG["scalp"]) for name in others]
    assert read(edf_by_hand([*scalp, ("ECG", "mV", LEAD_II)], FS, sample_bytes=3)).leads == ["ECG"]


@pytest.mark.parametrize("name", ["PCG", "Resp", "Accel", "Fp1"])
def test_a_lone_channel_of_another_sensor_is_asked_about(read_channels, name):
    with pytest.raises(OpenQuestion, match="--leads"):
        read_channels({name: NOT_ECG["heart sounds"]})


def test_an_ecg_on_an_input_of_an_eeg_system(read):
    channels = [("EEG FP1-REF", "uV", LEAD_V1), ("EEG EKG1-REF", "uV", LEAD_II)]
    assert read(edf_by_hand(channels, FS)).leads == ["EEG EKG1-REF"]


def test_unfamiliar_names_in_wfdb_are_judged_by_their_signals(tmp_path):
    channels = [("Steth", NOT_ECG["heart sounds"]), ("chest", LEAD_II), ("back", LEAD_V1)]
    assert qtlag.read(wfdb_record(tmp_path, "r", channels, FS)).leads == ["chest", "back"]


@pytest.mark.parametrize(
    "headings", ["II (mV),V5 (mV)", "II [mV],V5\u00a0[mV]", "'II','V5'\n'mV','mV'"]
)
def test_a_lead_may_be_chosen_without_its_unit(headings, tmp_path):
    path = tmp_path / "ecg.csv"
    path.write_text(f"{headings}\n" + "0.25,0.75\n0.5,1.0\n" * 1000, encoding="utf-8")
    assert qtlag.read(path, fs=500, leads="V5").signals[:2].tolist() == [[0.75], [1.0]]


def test_ecg_in_a_longer_name_is_no_evidence(read_channels):
    marks = (np.convolve(LEAD_II > 0.5, np.ones(10), "same") > 0).astype(float)
    others = {
        "ECG Belt": NOT_ECG["breathing"],
        "ECG Pacer": NOT_ECG["muscle"],
        "ECG_Flag": marks,
        "ECG_LeadOn": 1 + NOT_ECG["nothing"],
        "ecg_seq": np.arange(len(TIME_S)) % 256 / 100,
        "Lead I SNR": NOT_ECG["scalp"],
        "V": NOT_ECG["breathing"],
    }
    recording = read_channels(others | {"ECG": LEAD_II, "ECG patch": LEAD_V1})
    assert recording.leads == ["ECG", "ECG patch"]
    assert_told_as_left_out(recording, others)


def test_among_longer_names_the_one_that_beats_is_the_ecg(read):
    table = {"time": TIME_S, "心电呼吸": NOT_ECG["breathing"], "ECG patch": LEAD_II}
    assert read(table).leads == ["ECG patch"]


@pytest.mark.parametrize("name", ["ECG2", "ECG_Raw", "ECG100C", "ECG V4R", "ECG LL-RA", "心电图"])
def test_a_plain_name_needs_no_evidence(read, name):
    assert read({"time": TIME_S, "II": LEAD_II, name: NOT_ECG["muscle"]}).leads == ["II", name]


def test_v_is_a_lead_beside_an_ecg_too_noisy_to_judge_by(read):
    channels = [("II", "mV", NOT_ECG["muscle"]), ("V", "mV", LEAD_V1)]
    assert read(edf_by_hand(channels, FS)).leads == ["II", "V"]
