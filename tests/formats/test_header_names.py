"""A name in a file's header reaches no warning, and so no log or export."""

import json
import re

import numpy as np
import pytest

import qtlag
from qtlag.beats import origin_of, with_origin
from qtlag.recording import Origin
from qtlag.workspace.files import load_beats, save_beats

from .signals import FS, LEAD_II, LEAD_V1, NOT_ECG

RR_MS = np.random.default_rng(0).integers(780, 820, 60)


@pytest.mark.parametrize(
    ("columns", "fs", "told"),
    [
        (
            {"II": LEAD_II, "Resp": NOT_ECG["breathing"], "Doe, Jane": 0, "Nr. 4711023 x": 0},
            FS,
            "left out: Resp, channel 2, channel 3.",
        ),
        ({"Lead Doe": LEAD_II, "X": LEAD_V1}, FS, "taken as leads: channel 0 (Lead …), X."),
        ({"RR": RR_MS, "QT Doe (ms)": 0.4}, None, "The QT column was read as s,"),
        ({"RR Doe": RR_MS // 4, "QT": 100}, 250, "The RR column was read as samples"),
        ({"time Doe": RR_MS.cumsum(), "QT (ms)": 400}, None, "The time column was read as milli"),
        ({"RR (ms)": RR_MS / 1000, "QT (ms)": 400}, None, "'RR (ms)' was read as s,"),
    ],
)
def test_a_warning_repeats_only_technical_names(read, columns, fs, told):
    data = read(columns, fs=fs)
    origin = data.origin if isinstance(data, qtlag.Recording) else origin_of(data)
    assert told in " ".join(origin.warnings)
    assert not re.search("Doe|4711023", " ".join(origin.warnings))


def test_the_json_and_the_console_name_no_patient(cli, beats, tmp_path):
    table = beats[["rr_s", "qt_s"]][:200].set_axis(["RR", "QT Doe (ms)"], axis=1)
    table.to_csv(tmp_path / "beats.csv", index=False)
    _, out, err = cli("analyze", tmp_path / "beats.csv", "--json")
    assert "The QT column was read as s" in json.loads(out)["quality"]["notes"][-1]
    assert "Doe" not in out + err


@pytest.mark.parametrize(
    ("stored", "channels", "loaded"),
    [
        (
            "Not named as ECG, and so not read: Resp, J. Doe, 4711023.",
            (),
            "Not taken as ECG, and left out: Resp, another channel, another channel.",
        ),
        (
            "Not taken as ECG, and left out: Resp, Doe, Jane, Doe and 3 more.",
            ("II", "Resp", "Doe, Jane", "Doe"),
            "Not taken as ECG, and left out: Resp, channel 2, channel 3 and 3 more.",
        ),
        (
            "No channel is named as an ECG. These were taken as leads: Lead Doe.",
            ("Lead Doe", "X"),
            "No channel is named as an ECG. These were taken as leads: channel 0 (Lead …).",
        ),
        (
            """"QT O'Hara" was read as s, since its values cannot be ms.""",
            (),
            "A column was read as s, since its values cannot be ms.",
        ),
        ("'RR (ms)' was read as s, since its values cannot be ms.", (), None),
        # An exported study gives all of a recording's warnings as one.
        ("Not taken as ECG, and left out: Resp. The recording was paused.", (), None),
    ],
)
def test_warnings_of_older_releases_lose_their_names(beats, tmp_path, stored, channels, loaded):
    old = with_origin(beats[:50].copy(), Origin(warnings=(stored,), channels=channels))
    save_beats(old, tmp_path / "beats.npz")
    assert origin_of(load_beats(tmp_path / "beats.npz")).warnings == (loaded or stored,)
    assert qtlag.analyze(old).origin.warnings == (loaded or stored,)
