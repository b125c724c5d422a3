"""A beat table is the same after it was saved and read again."""

import json

import numpy as np
import pandas as pd
import pytest

import qtlag
from qtlag.beats import set_by_hand
from qtlag.formats.tables.beat_table import standard_beats
from qtlag.formats.writers.csv import beats_csv
from qtlag.formats.writers.wfdb import write_wfdb
from qtlag.review import Review
from qtlag.review.edits import Edit


def test_how_well_each_qt_is_known_survives(read, beats):
    rng = np.random.default_rng(0)
    beats["qt_sd_s"] = np.where(beats.index % 50, rng.uniform(1e-3, 2e-2, len(beats)), np.nan)
    beats["doubtful"] = (beats.index // 100 == 3).astype(int)
    beats["edited"] = beats.index == 7
    in_german = beats_csv(beats).replace("True", "WAHR").replace("False", "FALSCH")
    for again in (read(beats_csv(beats)), read(in_german), standard_beats(beats)):
        pd.testing.assert_frame_equal(again[beats.columns], beats, rtol=1e-14, atol=1e-15)


def rounded(result):
    """Before version 3.1, pandas may misread the last of a number's 17 digits."""
    return json.loads(json.dumps(result), parse_float=lambda number: round(float(number), 6))


def corrections(beats):
    r_s, t_end_s = beats["r_s"].tolist(), beats["t_end_s"].tolist()
    return (
        Edit("t_end_s", r_s[200], t_end_s[200] + 0.06),
        Edit("remove_beat", r_s[300]),
        Edit("relabel", r_s[400], label="ectopic"),
        Edit("t_end_anchor", r_s[600], t_end_s[600] + 0.02, span_s=(r_s[550], r_s[650])),
    )


@pytest.mark.parametrize("corrected", [False, True])
def test_a_path_its_beat_table_and_its_csv_give_the_same_lags(
    read, short_test, tmp_path, corrected
):
    write_wfdb(short_test[0], tmp_path / "test.hea")
    edits = corrections(qtlag.delineate(short_test[0])) if corrected else ()
    (tmp_path / "review.json").write_text(Review(edits=edits).to_json())
    direct = qtlag.analyze(tmp_path / "test.hea", review=tmp_path / "review.json")
    assert set_by_hand(direct.beats).any() == corrected
    for source in (direct.beats, read(beats_csv(direct.beats))):
        again = qtlag.analyze(source).to_dict()
        for part in ("lag", "memory_fit"):
            assert rounded(again[part]) == rounded(direct.to_dict()[part])


@pytest.mark.parametrize(("heading", "scale"), [("QT SD (ms)", 1e3), ("qt_sd_s", 1)])
def test_the_spread_of_qt_is_not_qt(read, beats, heading, scale):
    table = read({"RR": beats["rr_s"], "QT II": beats["qt_s"], heading: 0.004 * scale})
    assert table["qt_sd_s"].to_numpy() == pytest.approx(0.004)
