"""A recording's page, driven through its routes."""

import io

import numpy as np
import pandas as pd
import pytest

from components.recording import actions
from components.recording.ids import Id, Trend
from components.recording.results import digest
from components.serving.cache import LruCache
from qtlag import phrases
from qtlag.formats.writers.wfdb import write_wfdb
from qtlag.lag.markers import RAMP_MARKERS, WINDOW_MARKERS
from qtlag.review import following
from qtlag.review.edits import Edit
from tests.lag.test_bouts import TEST, WARM_UP, session
from tests.serving.open_page import OpenPage, Refused, elements, words


@pytest.fixture
def page(short_test, tmp_path):
    write_wfdb(short_test[0], tmp_path / "test.hea")
    return OpenPage.of_file(tmp_path / "test.hea")


@pytest.fixture
def two_bouts(tmp_path):
    session((WARM_UP, (15, 20)), (TEST, (35, 50))).to_csv(tmp_path / "beats.csv", index=False)
    return OpenPage.of_file(tmp_path / "beats.csv")


def exported_beats(page):
    return pd.read_csv(io.StringIO(page.export("beats.csv").text), comment="#")


def beat_near(page, time_s):
    beats = exported_beats(page)
    return beats.iloc[(beats["r_s"] - time_s).abs().argmin()]


def markers_s(page):
    return {handle["key"]: handle["x"] for handle in page.scenes[Trend.RAMPS]["handles"]}


def own_properties(page):
    """Of each element, without its children. A control's value is kept in `page.values`."""
    for each in elements(page.tree):
        is_control = isinstance(each.get("id"), dict)
        left_out = {"children", "data-start", *(("value", "disabled") if is_control else ())}
        yield {name: value for name, value in each.items() if name not in left_out}


def assert_shows_what_it_exports(page):
    result, fresh = page.export("result.json").json, page.reloaded()
    assert words(page.tree) == words(fresh.tree)
    assert list(own_properties(page)) == list(own_properties(fresh))
    assert (page.scenes, page.values, page.disabled) == (fresh.scenes, fresh.values, fresh.disabled)
    if (overall := result["memory_fit"]["overall"])["verdict"] != "unusable":
        assert phrases.whole_seconds(overall["tau_s"]) in page.text()
    rows = [words(each["children"]) for each in elements(page.element(Id.STAGES)["children"])]
    if rest := result["moments"]["rest"]:
        row = next(row for row in rows if row.startswith("Rest") and row != "Rest")
        assert f"{rest['heart_rate_bpm']:.0f}" in row.split()
    for lag in page.scenes[Trend.RAMPS]["ramp_method"]["lags"][:2]:
        if (exported := result["lag"][lag["key"]])["verdict"] != "unusable":
            assert lag["value"] == phrases.whole_seconds(exported["tau_s"])


def test_after_every_control_the_page_shows_what_it_exports(page):
    r_s, placed_s = float(beat_near(page, 100)["r_s"]), markers_s(page)
    controls = {
        "noise_model": "ls",
        "model": "linear",
        "exercise_threshold": 0.5,
        "ramp_rule": "excursion",
        "name": "Renamed",
        "stretch_start_s": "0:10",
    }
    steps = [
        *({"do": "control", "name": name, "value": value} for name, value in controls.items()),
        *(
            {"do": "move_marker", "marker": name, "x": placed_s[name] - 6}
            for name in RAMP_MARKERS | WINDOW_MARKERS
        ),
        {"do": "type_marker", "marker": "rest_window", "value": "2:00"},
        {"do": "reset_markers"},
        {"do": "move_mark", "mark": "t_end_s", "r_s": r_s, "x": r_s + 0.3},
        {"do": "anchor", "at_s": 200, "x": 0.27, "span": [150, 250]},
        {"do": "relabel", "x": 210, "label": "noisy"},
        {"do": "remove_beat", "x": r_s},
        {"do": "add_beat", "x": r_s},
        {"do": "drop_edit", "edit": digest(Edit("t_end_s", r_s, r_s + 0.3))},
        {"do": "exclude", "typed": ["0:00", "1:40"]},
        {"do": "undo"},
        {"do": "redo"},
        {"do": "include", "span": [0, 100]},
        {"do": "set", "name": "model", "value": "fitted"},
    ]
    for step in steps:
        page.act(**step)
        assert_shows_what_it_exports(page)
    elsewhere = {"choose_bout", "automatic_bout", "stretch"}  # below, and as a "control"
    assert {step["do"] for step in steps} | elsewhere >= set(actions._CHANGES)


def test_each_bout_keeps_its_markers(two_bouts):
    page = two_bouts
    page.act(do="move_marker", marker="exercise_end", x=1000)
    second_s = markers_s(page)
    page.act(do="choose_bout", x=240)
    assert markers_s(page)["exercise_end"] < 300
    page.act(do="move_marker", marker="rest_window", x=70)
    first_s = markers_s(page)
    for step, expected_s in (
        ({"do": "choose_bout", "x": 1200}, second_s),
        ({"do": "choose_bout", "x": 240}, first_s),
        ({"do": "automatic_bout"}, second_s),
    ):
        page.act(**step)
        assert markers_s(page) == expected_s
        assert_shows_what_it_exports(page)


def test_a_beat_labelled_noisy_stays_so_when_its_t_end_is_dragged(page):
    r_s = float(beat_near(page, 30)["r_s"])
    page.act(do="relabel", x=r_s, label="noisy")
    page.act(do="move_mark", mark="t_end_s", r_s=r_s, x=r_s + 0.4)
    assert beat_near(page, r_s)["label"] == "noisy"
    assert np.isnan(beat_near(page, r_s)["qt_s"])
    page.act(do="relabel", x=r_s, label="normal")
    beat = beat_near(page, r_s)
    assert beat["qt_s"] == pytest.approx(r_s + 0.4 - beat["qrs_onset_s"], abs=0.001)


def test_t_end_past_the_next_qrs_is_refused(page):
    r_s = float(beat_near(page, 280)["r_s"])  # at 165 bpm, so RR is 0.36 s
    with pytest.raises(Refused, match="past the next QRS"):
        page.act(do="move_mark", mark="t_end_s", r_s=r_s, x=r_s + 0.4)
    with pytest.raises(Refused, match="past the next QRS"):
        page.act(do="anchor", at_s=r_s, x=0.4, span=None)
    assert page.export("review.json").json["edits"] == []


@pytest.mark.parametrize("typed", [["1:10", "5:00"], ["1:00", "8:00"], ["0:55", "8:39"]])
def test_excluding_the_whole_exercise_is_named_as_the_reason(page, typed):
    page.act(do="exclude", typed=typed)
    assert (
        page.export("result.json")
        .json["memory_fit"]["exercise"]["codes"]
        .count("exercise_excluded")
        == 1
    )
    assert "does not shorten" not in page.text()


def test_an_exclusion_is_refused_in_minutes_and_seconds(page):
    with pytest.raises(Refused, match="from 3:20 to 1:00"):
        page.act(do="exclude", typed=["3:20", "1:00"])
    with pytest.raises(Refused, match=r"from 50:00 to 51:00 lies outside .* to 8:"):
        page.act(do="exclude", typed=["50:00", "51:00"])


def test_an_edit_of_one_beat_does_not_follow_the_wave_again(page, monkeypatch):
    page.act(do="anchor", at_s=200, x=0.27, span=None)
    with monkeypatch.context() as patched:
        patched.delattr(following, "run_averages")
        page.act(do="remove_beat", x=100)
        page.act(do="relabel", x=201, label="noisy")
        remembered = exported_beats(page)
    pd.testing.assert_frame_equal(remembered, exported_beats(page.reloaded()))


def test_the_cache_is_bounded_by_size_and_keeps_what_is_in_use():
    cache = LruCache(most=96, most_bytes=6 * 8000)
    for number in range(20):
        for key in ("in use", str(number)):
            cache.get(key, lambda: {"values": [np.zeros(1000)]})
    assert [number for number in range(20) if str(number) in cache] == [15, 16, 17, 18, 19]
    assert "in use" in cache
