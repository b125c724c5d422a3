"""The accuracy that was reached, against marks that qtlag did not make."""

import pandas as pd
import pytest

import qtlag
from benchmarks import scoring
from benchmarks.second_ends import second_ends


def marked(folder):
    headers = scoring.headers(folder)
    return [(qtlag.delineate(qtlag.read(h)), scoring.reference_marks(h)) for h in headers]


def scores(pairs):
    return (
        scoring.score_marks([scoring.mark_errors_ms(*pair, mark) for pair in pairs])
        for mark in ("qrs_onset_s", "t_end_s")
    )


def test_qt_database(data):
    pairs = marked("qtdb")
    onset, end = scores(pairs)
    assert onset.found_percent >= 99
    assert onset.median_ms <= 6.5
    assert onset.per_record_ms <= 8.5
    assert end.found_percent >= 97
    assert end.median_ms <= 12.5
    assert end.sd_ms <= 32
    assert end.per_record_ms <= 17.5
    table = second_ends(pairs)
    off, near = table["With a second end"] / table["Records"]
    assert off >= 2 / 3
    assert near <= 0.15


def test_ludb(data):
    _, end = scores(marked("ludb"))
    assert end.found_percent >= 99
    assert abs(end.mean_ms) <= 6
    assert end.sd_ms <= 15


@pytest.mark.parametrize("name", ["105", "119", "208", "210"])
def test_arrhythmia_records(data, name):
    header = data / f"mitdb/{name}.hea"
    counts = scoring.count_beats(qtlag.delineate(qtlag.read(header)), header)
    assert counts["found"] >= 0.99 * max(counts["beats"], counts["detections"])
    assert counts["ventricular_called_normal"] <= 0.02 * counts["ventricular"]


@pytest.mark.parametrize("name", ["ecg1", "ecg3"])
def test_qt_is_followed_to_the_peak(data, name):
    beats = qtlag.delineate(qtlag.read(data / f"known_lag/{name}.hea"))
    score = scoring.score_tracking(beats, pd.read_csv(data / f"known_lag/{name}.truth.csv"))
    assert score.fastest_measured_percent >= 99
    assert score.sd_ms <= 3
    assert abs(score.shift_ms) <= 6
