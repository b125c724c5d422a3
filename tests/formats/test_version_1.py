"""A review of version 1 means the signals that qtlag 0.1 read."""

import json
from pathlib import Path

import numpy as np
import pytest

import qtlag
from qtlag.pipeline import read_beats
from qtlag.review import Review
from tests.conftest import FIXTURES
from tests.formats import builders
from tests.formats.signals import FS, LEAD_II, LEAD_V1, NOT_ECG, assert_close

STORED = json.loads((FIXTURES / "review-v1.json").read_text("utf-8"))


@pytest.fixture
def chosen(tmp_path):
    """The signals that a review with these leads and reading options is replayed on."""

    def replayed(content, positions, **reading):
        path = content if isinstance(content, Path) else tmp_path / "recording"
        if path is not content:
            path.write_bytes(content)
        stored = STORED | {
            "leads": positions,
            "reading": reading,
            "input_sha256": None,
            "edits": [],
        }
        review = Review.from_json(Review.from_json(json.dumps(stored)).to_json())
        recording = read_beats(path, review)[0].select(review.leads)
        assert recording.fs == FS
        return recording.signals.squeeze()

    return replayed


def test_positions_still_count_heart_sounds(chosen, tmp_path):
    channels = [("PCG", NOT_ECG["heart sounds"]), ("ECG", LEAD_II), ("ECG", LEAD_V1)]
    assert_close(chosen(builders.wfdb_record(tmp_path, "r", channels, FS), [1]), LEAD_II)


def test_positions_still_count_an_accelerometer(chosen):
    channels = [("Resp", "mV", LEAD_V1), ("X", "mg", NOT_ECG["steps"]), ("ECG", "mV", LEAD_II)]
    assert_close(chosen(builders.edf_by_hand(channels, FS), [1]), LEAD_II)


def test_positions_do_not_count_a_lead_that_was_passed_over(chosen):
    channels = [("EXG1", "mV", LEAD_V1), ("ECG", "mV", LEAD_II)]
    assert_close(chosen(builders.edf_by_hand(channels, FS), [0]), LEAD_II)


def test_a_rate_that_the_file_overruled_is_overruled(chosen):
    content = builders.edf_by_hand([("ECG", "mV", LEAD_II)], FS)
    assert_close(chosen(content, None, fs=360), LEAD_II)


def test_matlab_73_leads_that_were_chosen_by_name(chosen):
    content = builders.matlab_73(b=LEAD_II, a=LEAD_V1, fs=FS)
    np.testing.assert_allclose(chosen(content, [0], leads=["b", "a"]), LEAD_II)


@pytest.mark.parametrize(
    "content",
    [
        builders.matlab_73(II=LEAD_II, V1=LEAD_V1, fs=FS),
        builders.matlab(
            **builders.labchart_variables(["II", "V1"], [[LEAD_II, LEAD_V1]], [["mV"] * 2], FS, [0])
        ),
    ],
    ids=["MATLAB 7.3", "LabChart"],
)
def test_a_position_that_had_no_meaning_is_refused(chosen, content):
    with pytest.raises(qtlag.InputError, match="again, and export a new review"):
        chosen(content, [0])


def test_positions_still_count_whatever_had_ecg_in_its_name(chosen):
    others = [(name, "mV", NOT_ECG["breathing"]) for name in ("ECG Belt", "V")]
    content = builders.edf_by_hand([*others, ("ECG", "mV", LEAD_II)], FS)
    assert_close(chosen(content, [2]), LEAD_II)


def test_positions_do_not_count_a_lead_with_its_unit_joined_on(chosen):
    content = builders.edf_by_hand([("V1mV", "mV", LEAD_V1), ("ECG", "mV", LEAD_II)], FS)
    assert_close(chosen(content, [0]), LEAD_II)
