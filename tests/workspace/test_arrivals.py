"""Files that come in halves, or for the second time."""

import shutil

import numpy as np
import pytest
import wfdb

from qtlag.review import Review
from qtlag.workspace.halves import pair_halves
from qtlag.workspace.intake import add_file
from qtlag.workspace.repeats import already_saved
from qtlag.workspace.store import Workspace

FILES = {
    "a.hea": b"a 1 250 4\na.dat 16\n",
    "a.dat": bytes(range(8)),
    "b.dat": bytes(range(8)),
    "two.hea": b"two 2 250 4\na.dat 16\nb.dat 16\n",
    "out.hea": b"out 1 250 4\n../shelf/a.dat 16\n",
    "table.dat": b"rr,qt\n1,0.4\n1,0.4\n",
}


@pytest.fixture
def drop(tmp_path):
    """Drop one file, and give the names that are then ready to be opened."""

    def dropped(name):
        arrived = tmp_path / "arrived"
        shutil.rmtree(arrived, ignore_errors=True)
        arrived.mkdir()
        (arrived / name).write_bytes(FILES[name])
        notes = pair_halves(arrived, tmp_path / "shelf")
        ready = sorted(path.name for path in arrived.iterdir())
        assert bool(notes) != bool(ready)
        return ready

    return dropped


@pytest.mark.parametrize(
    ("names", "ready"),
    [
        (["a.hea", "a.dat"], ["a.dat", "a.hea"]),
        (["a.dat", "a.hea"], ["a.dat", "a.hea"]),
        (["a.hea", "b.dat", "a.dat"], ["a.dat", "a.hea"]),
        (["a.dat", "two.hea", "b.dat"], ["a.dat", "b.dat", "two.hea"]),
        (["a.dat", "out.hea"], ["out.hea"]),
        (["a.hea", "table.dat"], ["table.dat"]),
    ],
)
def test_a_record_is_opened_when_its_last_file_comes(drop, names, ready):
    assert [drop(name) for name in names] == [[]] * (len(names) - 1) + [ready]


@pytest.fixture
def choose(tmp_path):
    """Choose files of records that are all called ecg. Gives the notes, and what is ready."""
    a = np.random.default_rng(0).integers(1, 900, (500, 1))
    changed = a.copy()
    changed[250] += 1
    records = {"a": a, "checksum": changed, "first": a[::-1], "length": a[:400]}
    for name, counts in records.items():
        (tmp_path / name).mkdir()
        wfdb.wrsamp(
            "ecg", 250, ["mV"], ["II"], d_signal=counts, fmt=["16"], adc_gain=[200], baseline=[0],
            write_dir=str(tmp_path / name),
        )  # fmt: skip

    def chosen(record, *endings):
        arrived = tmp_path / "arrived"
        shutil.rmtree(arrived, ignore_errors=True)
        arrived.mkdir()
        for ending in endings:
            shutil.copy(tmp_path / record / f"ecg.{ending}", arrived)
        notes = " ".join(pair_halves(arrived, tmp_path / "shelf"))
        return notes, {path.name: path.read_bytes() for path in arrived.iterdir()}

    return chosen


@pytest.mark.parametrize(("first", "second"), [("dat", "hea"), ("hea", "dat")])
def test_a_half_is_forgotten_once_its_record_opens(choose, first, second):
    choose("a", first)
    assert len(choose("a", "hea", "dat")[1]) == 2
    notes, ready = choose("a", second)
    assert f"ecg.{first}, which is missing" in notes
    assert not ready


@pytest.mark.parametrize("other", ["checksum", "first", "length"])
@pytest.mark.parametrize(("first", "second"), [("dat", "hea"), ("hea", "dat")])
def test_halves_of_two_records_are_not_paired(choose, tmp_path, other, first, second):
    choose("a", first)
    notes, ready = choose(other, second)
    assert "does not fit" in notes
    assert not ready
    whole = {path.name: path.read_bytes() for path in (tmp_path / other).iterdir()}
    assert choose(other, first) == ("", whole)


def test_a_saved_file_is_known_by_its_bytes(tmp_path, beats):
    text = beats.to_csv()
    contents = {"first.csv": text, "renamed.csv": text, "other.csv": text.replace("3", "4")}
    for name, content in contents.items():
        (tmp_path / name).write_text(content)
    workspace = Workspace(tmp_path / "workspace")
    recording_id = add_file(workspace, tmp_path / "first.csv", Review())
    found = already_saved(workspace, [tmp_path / name for name in contents])
    assert {path.name: saved.id for path, saved in found.items()} == {
        "first.csv": recording_id,
        "renamed.csv": recording_id,
    }
