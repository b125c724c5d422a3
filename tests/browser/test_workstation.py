"""The Review view: what it shows on one screen, and correcting a selection in one drag."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import qtlag
from benchmarks.harness import click_plot, drag, upload
from qtlag import phrases
from qtlag.simulation.heart import Protocol, Repolarisation, beat_times_s, simulate_beats
from qtlag.workspace.store import Workspace
from tests.browser.conftest import copy_into
from tests.browser.steps import (
    download,
    edit_beat,
    exclude,
    expect_lags,
    go_to,
    handle,
    leads_on_paper,
    marker_s,
    on,
    open_menu,
    pick,
    press,
    type_in,
    visit,
)
from tests.conftest import FIXTURES


@pytest.fixture
def short(open_saved, short_header):
    """The page of a simulated ECG, whose true beats are `short_test[1]`."""
    page = open_saved(short_header)
    page.wait_for_selector("#beat strong")
    return page


@pytest.fixture
def open_table(open_saved, tmp_path):
    def show(beats):
        beats.to_csv(tmp_path / "table.csv")
        page = open_saved(tmp_path / "table.csv")
        page.wait_for_selector("#ramps > svg g")
        return page

    return show


@on("real")
def test_one_screen_holds_the_answer_the_plots_and_the_stages(recording, exercise_test):
    recording.wait_for_selector("#average-qt")
    for part in ("#series", "#series .hm image", "#ecg", "#average-beat", "#stages"):
        place = recording.locator(part).bounding_box()
        assert place["height"] > 80, part
        assert place["y"] + place["height"] <= 900, part
    result = qtlag.analyze(exercise_test.beats)
    end = phrases.clock(result.bout.exercise_end_s)
    expect(recording.locator("#series")).to_contain_text(f"End of exercise {end}")
    peak = result.to_dict()["moments"]["peak"]
    cells = recording.locator("#stages tr", has_text="Peak").locator("td").all_inner_texts()
    assert cells[-3:] == [f"{peak[name]:.0f}" for name in ("qt_ms", "qtcf_ms", "qtcb_ms")]
    expect(recording.locator("#stages .short-key")).to_be_in_viewport(ratio=1)
    recording.mouse.wheel(0, 2000)
    recording.wait_for_function("() => scrollY > 200")
    expect(recording.locator("#fit-overall")).to_be_in_viewport()


def test_the_paper_is_true_to_its_speed_and_gain(short, short_test):
    millimetre_px = min(
        float(rule.get_attribute("data-square"))
        for rule in short.locator("#ecg [data-square]").all()
    )
    short.get_by_label("Paper speed").select_option("50")
    short.get_by_label("Gain").select_option("10")
    go_to(short, "0:30")
    expect(short.locator("#ecg")).to_contain_text("50 mm/s · 10 mm/mV")
    name, fs = short_test[0].leads[1], short_test[0].fs
    drawn = short.eval_on_selector(f'[data-lead="{name}"]', "lead => lead.getBBox().height")
    true_mv = np.ptp(short_test[0].signals[round(29 * fs) : round(31 * fs), 1])
    assert drawn / millimetre_px == pytest.approx(10 * true_mv, rel=0.15)

    paper = short.locator("#ecg").bounding_box()
    short.mouse.move(paper["x"] + 20, paper["y"] + 100)
    short.mouse.down()
    short.mouse.move(paper["x"] + 20 + 25 * millimetre_px, paper["y"] + 100 - 5 * millimetre_px)
    short.mouse.up()
    expect(short.locator("#caliper-reading")).to_have_text("500 ms · 0.5 mV")

    expect(short.locator(".more-leads")).to_contain_text("more leads")
    press(short, "Enlarge")
    assert short.locator("#ecg").bounding_box()["height"] > 2 * paper["height"]


def test_calipers_give_a_rate_only_across_an_rr_interval(short):
    reading = short.locator("#caliper-reading")
    press(short, "Calipers")
    expect(reading).to_have_text(re.compile(r"^\d+ ms$"))
    press(short, "Calipers")

    rr_s = int(re.search(r"RR (\d+) ms", short.inner_text("#beat"))[1]) / 1e3
    paper, px_per_s = short.locator("#ecg").bounding_box(), 100
    short.mouse.move(paper["x"] + 20, paper["y"] + 100)
    short.mouse.down()
    short.mouse.move(paper["x"] + 20 + px_per_s * rr_s, paper["y"] + 100)
    short.mouse.up()
    expect(reading).to_have_text(re.compile(r"^\d+ ms · \d+ bpm$"))


def test_a_tap_on_a_phone_shows_the_ecg_at_that_time(short, browser):
    with browser.new_context(viewport={"width": 390, "height": 844}, has_touch=True) as phone:
        page = phone.new_page()
        page.goto(short.url)
        page.wait_for_selector("#beat strong")
        page.locator("#series .nsewdrag").first.scroll_into_view_if_needed()
        trend = page.locator("#series .nsewdrag").first.bounding_box()
        expect(page.locator("#ecg")).not_to_be_in_viewport(ratio=0.5)
        page.touchscreen.tap(trend["x"] + trend["width"] / 2, trend["y"] + trend["height"] / 2)
        expect(page.locator("#ecg")).to_be_in_viewport(ratio=1)
        expect(page.locator("#beat strong")).to_contain_text(re.compile(r"at [2-9]:"))


def test_an_anchor_moves_its_selection_alone_and_undoes_and_replays(
    short, short_header, cli, tmp_path
):
    def t_ends_s():
        return pd.read_csv(download(short, "Beats", tmp_path)).set_index("r_s")["t_end_s"]

    before_s = t_ends_s()
    go_to(short, "3:20")
    expect(short.locator("#beat strong")).to_contain_text(re.compile(r"at 3:(19|20)\."))
    drag(short, "selection_end", -60)
    start_s, end_s = (marker_s(short, f"selection_{end}") for end in ("start", "end"))
    assert end_s < 270
    automatic_s = marker_s(short, "average_t_end")
    drag(short, "average_t_end", 12, drop=False)
    dragged_s = marker_s(short, "average_t_end") - automatic_s
    short.mouse.up()
    expect(short.locator("#corrections")).to_contain_text(phrases.clock_span((start_s, end_s)))
    moved_s = (t_ends_s() - before_s).dropna()
    assert dragged_s > 0.01
    assert moved_s.loc[start_s:end_s].median() == pytest.approx(dragged_s, abs=0.003)
    assert not moved_s.drop(moved_s.loc[start_s:end_s].index).any()

    go_to(short, "7:00")
    press(short, "All")
    drag(short, "average_t_end", -12)
    expect(short.locator("#corrections")).to_contain_text("for the whole recording")
    assert (t_ends_s() - before_s).loc[:60].median() < -0.01
    review, result = (download(short, title, tmp_path) for title in ("Review", "Result"))
    replayed = cli("analyze", short_header, "--review", review, "--json")[1]
    assert json.loads(replayed) == json.loads(result.read_text())

    press(short, "Undo")
    expect(short.locator("#corrections li")).to_have_count(1)
    short.get_by_role("button", name="Take back: T end anchored").click()
    expect(short.locator("#corrections li")).to_have_count(0)
    pd.testing.assert_series_equal(t_ends_s(), before_s)


def test_a_relabelled_beat_is_found_from_the_trend_and_exclusions_leave_the_average(short):
    go_to(short, "0:40")
    beat = short.inner_text("#beat strong")
    edit_beat(short, "Label as ectopic")
    expect(short.locator("#beat")).to_contain_text("ectopic, corrected")
    click_plot(short, "series", 0.9)
    expect(short.locator("#beat strong")).not_to_have_text(beat)
    tick = short.locator("#series .xy3 .js-line").first.bounding_box()
    short.mouse.click(tick["x"] + 4, tick["y"] + tick["height"] / 2)
    expect(short.locator("#beat strong")).to_have_text(beat)
    exclude(short, "0:20", "1:00")
    expect(short.locator("#average-beat")).to_contain_text("No average")


def test_a_bout_is_chosen_on_the_plot(open_table):
    rng = np.random.default_rng(0)
    protocol = Protocol(rest_s=100, exercise_s=300, plateau_s=30, recovery_s=200, end_s=100)
    once_s = beat_times_s(protocol, rng)
    twice_s = np.r_[once_s, once_s[-1] + 0.8 + once_s - once_s[0]]
    page = open_table(simulate_beats(twice_s, 0, Repolarisation(25, 25), rng))
    other = page.locator('.bouts [aria-pressed="false"]')
    number = re.match(r"Bout (\d)", other.get_attribute("title"))[1]
    other.click()
    expect(page.locator('.bouts [aria-pressed="true"]')).to_have_attribute(
        "title", re.compile(f"Bout {number}")
    )
    expect(page.locator("#ramp-lags")).to_contain_text(f"Bout {number} of 2")
    assert (marker_s(page, "exercise_start") > once_s[-1]) == (number == "2")
    expect(page.locator("#corrections")).to_contain_text("Bout chosen")


def test_the_law_leaves_the_answer_alone(open_saved, data):
    table = data / "known_lag/lifelike1.csv"
    page = open_saved(table)
    sentence = page.inner_text("#sentence")
    open_menu(page, "Law")
    page.locator("input[value=fitted]").first.click()
    expect_lags(page, qtlag.analyze(table, model="fitted"))
    expect(page.locator("#law")).to_have_text("fitted")
    expect(page.locator("#sentence")).to_have_text(sentence)


def test_a_preset_is_the_librarys_and_is_undone_in_one_step(recording, exercise_test):
    open_menu(recording, "Preset")
    press(recording, "Pérez 2020")
    in_force = recording.locator('[data-preset][aria-pressed="true"]')
    expect(in_force).to_have_text("Pérez 2020")
    result = qtlag.analyze(exercise_test.header, preset="perez-2020")
    expect_lags(recording, result)
    expect(recording.locator("#sentence")).to_have_text(result.sentence)
    expect(recording.locator("#lead-method input:checked")).to_have_value("pca")
    press(recording, "Undo")
    expect(in_force).to_have_text("qtlag")
    expect_lags(recording, qtlag.analyze(exercise_test.beats))
    expect(recording.locator("#undo")).to_be_disabled()


@pytest.mark.parametrize(
    ("record", "words"),
    [("lbbb_at_peak", "The QRS complex widens"), ("paced_ventricular", "The rhythm is paced")],
)
def test_what_changes_the_meaning_of_qt_and_the_time_axis_are_in_view(
    tab, open_saved, data, record, words
):
    tab.set_viewport_size({"width": 1366, "height": 768})
    page = open_saved(data / f"hearts/{record}.hea")
    expect(page.locator("#verdict p", has_text=words)).to_be_in_viewport(ratio=1)
    expect(page.locator("#series").get_by_text("Time (min:s)")).to_be_in_viewport(ratio=1)


def test_recovery_markers_can_be_set_where_none_were_found(open_table, beats):
    end_s = round(qtlag.analyze(beats).bout.exercise_end_s)
    page = open_table(beats[beats["r_s"] < end_s])
    expect(handle(page, "recovery_start")).to_have_class(re.compile("missing"))
    open_menu(page, "Markers")
    type_in(page, "Recovery ramp start", end_s - 100)
    expect(handle(page, "recovery_start")).not_to_have_class(re.compile("missing"))
    assert marker_s(page, "recovery_start") == end_s - 100


def test_a_channel_that_was_left_out_is_named_and_can_be_picked(page, short_test, tmp_path):
    signals = short_test[0].signals[:15000]
    breathing = np.sin(np.arange(len(signals)) / 150)
    table = pd.DataFrame({"ECG": signals[:, 0], "Resp": breathing, "EMG": signals[:, 3]})
    table.insert(0, "time_s", table.index / short_test[0].fs)
    table.to_csv(tmp_path / "lab.csv", index=False)
    upload(page, tmp_path / "lab.csv")
    expect(page.locator("#recording-file")).to_contain_text("left out: Resp, EMG")
    expect(leads_on_paper(page)).to_have_count(1)
    pick(page, "EMG (left out)")
    press(page, "Measure again")
    expect(page.locator('#ecg [data-lead="EMG"]')).to_be_attached()
    expect(page.locator("#recording-file")).to_contain_text(re.compile("left out: Resp$"))


def test_an_older_measurement_is_kept_until_the_offer_is_taken(tab, server, workspace, tmp_path):
    shutil.unpack_archive(FIXTURES / "workspace-v1.zip", tmp_path / "old")
    copy_into(workspace, Workspace(tmp_path / "old"))
    saved = next(each for each in workspace.recordings() if each.has_ecg)
    visit(tab, f"{server.url}recording/{saved.id}")
    tab.wait_for_selector("#beat strong")
    corrections = tab.locator("#corrections li").all_inner_texts()
    press(tab, "Measure with the newer method")
    expect(tab.locator("#older-method")).to_be_hidden()
    assert tab.locator("#corrections li").all_inner_texts() == corrections
    press(tab, "Undo")
    expect(tab.locator("#older-method")).to_be_visible()
