import json
import re

import pandas as pd
import pytest
import wfdb
from playwright.sync_api import expect
from pypdf import PdfReader

import qtlag
from benchmarks.harness import click_plot, drag, upload
from qtlag import phrases
from qtlag.formats.writers.wfdb import write_wfdb
from tests.browser.steps import (
    box,
    download,
    expect_accessible,
    expect_lags,
    expect_no_sideways_scroll,
    handle,
    marker_s,
    pick,
    plot,
    press,
    type_in,
)


def beat_number(page):
    return int(re.search(r"Beat ([\d,]+)", page.inner_text("#beat strong"))[1].replace(",", ""))


def test_the_answer_shows_both_methods_and_the_reasons(recording, real_test):
    result = qtlag.analyze(real_test)
    expect(recording.locator("#fit-exercise")).to_have_text(
        phrases.seconds(result.memory_lag("exercise").tau_s)
    )
    expect(recording.locator("#answer")).to_contain_text(phrases.span(result.recovery.ci_s))
    expect(recording.locator("#verdict")).to_contain_text(result.quality.reasons[0])


def test_lags_follow_a_marker_before_it_is_dropped(recording):
    before = recording.inner_text("#lag-exercise")
    drag(recording, "exercise_end", 200, drop=False)
    expect(recording.locator("#lag-exercise")).not_to_have_text(before)
    expect(recording.locator("#undo")).to_be_disabled()
    recording.mouse.up()
    expect(recording.locator("#undo")).to_be_enabled()


def test_markers_by_typing_and_keys_with_undo_and_redo(recording, real_test):
    type_in(recording, "Exercise start (s)", 300)
    expect(handle(recording, "exercise_start")).to_have_attribute("aria-valuenow", "300")
    handle(recording, "exercise_start").press("Shift+ArrowRight")
    expect(box(recording, "Exercise start (s)")).to_have_value("310")
    expect_lags(
        recording,
        qtlag.analyze(real_test, exercise_ramp_s=(310, marker_s(recording, "exercise_end"))),
    )
    recording.keyboard.press("Control+z")
    expect(box(recording, "Exercise start (s)")).to_have_value("300")
    press(recording, "Redo")
    expect(box(recording, "Exercise start (s)")).to_have_value("310")


def test_thresholds_law_and_windows(recording, real_test):
    recording.get_by_text("Settings", exact=True).click()
    recording.get_by_role("slider", name="Recovery threshold").press("End")
    expect_lags(recording, qtlag.analyze(real_test, recovery_threshold=1))
    pick(recording, "Logarithmic: β + α·ln RR")
    expect_lags(recording, qtlag.analyze(real_test, model="logarithmic", recovery_threshold=1))
    drag(recording, "rest_window", 80)
    expect(box(recording, "Rest window, centre (s)")).not_to_have_value("21.5")
    centre_s = float(box(recording, "Rest window, centre (s)").input_value())
    window = {"rest_window_s": (centre_s - 20, centre_s + 20)}
    expect_lags(
        recording, qtlag.analyze(real_test, model="logarithmic", recovery_threshold=1, **window)
    )


def test_looking_at_the_beats(recording):
    click_plot(recording, "series", 0.35)
    expect(recording.locator("#beat")).to_contain_text(re.compile(r"at 49\d\."))
    assert plot(recording, "ecg", "plot.data.map(trace => trace.name)") == [
        "ECG 1",
        "ECG 2",
        "T-wave lead",
    ]
    number = beat_number(recording)
    press(recording, "Next beat")
    expect(recording.locator("#beat")).to_contain_text(f"Beat {number + 1} ")
    press(recording, "Next doubtful")
    expect(recording.locator("#beat")).to_contain_text("doubtful:")
    expect(recording.locator("#average-beats")).to_contain_text("Peak: 125 bpm")


def test_corrections_outlast_new_leads_and_replay_on_the_command_line(
    recording, data, cli, tmp_path
):
    click_plot(recording, "series", 0.35)
    expect(recording.locator("#beat")).to_contain_text(re.compile(r"at 49\d\."))
    row = beat_number(recording) - 1
    drag(recording, f"t_end_s-{row}", 4)
    expect(recording.locator("#beat")).to_contain_text("corrected")
    press(recording, "Next beat")
    expect(recording.locator("#beat")).to_contain_text(f"Beat {row + 2} ")
    press(recording, "Remove this beat")
    expect(recording.locator("#corrections")).to_contain_text("Beat removed")
    press(recording, "Add beat at cursor")
    expect(recording.locator("#corrections")).to_contain_text("Beat added")
    type_in(recording, "Stretch from (s)", 300)
    type_in(recording, "Stretch to (s)", 200)
    press(recording, "Exclude stretch")
    expect(recording.locator("#notice")).to_contain_text("from 300 to 200")
    type_in(recording, "Stretch to (s)", 340)
    press(recording, "Exclude stretch")
    expect(recording.locator("#corrections li")).to_have_count(4)
    expect(recording.locator("#notice")).to_be_empty()

    recording.get_by_text("Leads", exact=True).click()
    pick(recording, "ECG 2")
    pick(recording, "pca")
    press(recording, "Measure again")
    recording.wait_for_function(
        "() => document.querySelector('#ecg .js-plotly-plot').data.length === 1"
    )
    expect(recording.locator("#corrections li")).to_have_count(4)

    review, result = (download(recording, title, tmp_path) for title in ("Review", "Result"))
    replayed = json.loads(cli("analyze", data / "stdb/302.hea", "--review", review, "--json")[1])
    assert replayed == json.loads(result.read_text())
    assert replayed["provenance"]["settings"]["lead_method"] == "pca"
    expect(recording.locator("#lag-exercise")).to_have_text(
        phrases.seconds(replayed["lag"]["exercise"]["tau_s"])
    )

    upload(recording, data / "stdb/302.hea", data / "stdb/302.dat")
    expect(recording.locator("#corrections li")).to_have_count(0)
    recording.locator(".menu summary").click()
    with recording.expect_file_chooser() as chooser:
        press(recording, "Apply a review file…")
    chooser.value.set_files(review)
    expect(recording.locator("#corrections li")).to_have_count(4)
    recording.get_by_role("button", name="Take back: Excluded").click()
    expect(recording.locator("#corrections li")).to_have_count(3)


def test_two_tabs_and_a_reload_lose_nothing(recording):
    other = recording.context.new_page()
    other.goto(recording.url)
    other.wait_for_selector('[data-handle="exercise_end"]')
    type_in(other, "Recovery end (s)", 1200)
    expect(other.locator("#undo")).to_be_enabled()
    type_in(recording, "Exercise start (s)", 250)
    expect(box(recording, "Recovery end (s)")).to_have_value("1200")
    other.reload()
    expect(box(other, "Exercise start (s)")).to_have_value("250")


def test_exports(recording, tmp_path):
    type_in(recording, "Name", "Ünal $x$ <b>1</b>")
    expect(recording.locator("h1")).to_have_text("Ünal $x$ <b>1</b>")
    pages = PdfReader(download(recording, "Report", tmp_path)).pages
    assert len(pages) == 2
    assert "Ünal $x$ <b>1</b>" in pages[0].extract_text()
    assert recording.inner_text("#lag-recovery") in pages[0].extract_text()
    beats = pd.read_csv(download(recording, "Beats", tmp_path))
    assert set(pd.read_csv(download(recording, "4 Hz", tmp_path))["time_s"].diff().dropna()) == {
        0.25
    }
    marks = download(recording, "Marks", tmp_path).rename(tmp_path / "marks.qtlag")
    notes = wfdb.rdann(str(marks.with_suffix("")), "qtlag")
    ends_s = notes.sample[[symbol == ")" for symbol in notes.symbol]] / notes.fs
    assert ends_s == pytest.approx(beats["t_end_s"].dropna().sort_values().to_numpy(), abs=0.0014)
    recording.locator("#series").hover(position={"x": 20, "y": 10})
    with recording.expect_download() as image:
        recording.locator("#series .modebar-btn").last.click()
    assert image.value.path().read_bytes().startswith(b"\x89PNG")


def test_the_list_renames_searches_and_deletes(page, beats, tmp_path):
    for name in ("alpha", "omega"):
        beats.to_csv(tmp_path / f"{name}.csv")
    upload(page, tmp_path / "alpha.csv", tmp_path / "omega.csv")
    page.get_by_role("gridcell", name="omega", exact=True).click()
    page.keyboard.type("<i>zeta</i>")
    with page.expect_response(lambda response: "zeta" in (response.request.post_data or "")):
        page.keyboard.press("Enter")
    page.reload()
    box(page, "Search").fill("zeta")
    expect(page.locator('.ag-row [col-id="name"]')).to_have_text(["<i>zeta</i>"])
    expect_accessible(page)
    address = page.get_by_role("link", name="Open <i>zeta").evaluate("link => link.href")
    page.get_by_role("button", name="Delete <i>zeta").click()
    expect(page.locator('.ag-row [col-id="name"]')).to_have_count(0)
    expect_no_sideways_scroll(page)
    page.goto(address)
    expect(page.locator("main")).to_contain_text("may have been deleted")


def test_long_work_can_be_cancelled_while_the_page_works(recording, short_test, tmp_path):
    for i in range(40):
        write_wfdb(short_test[0], tmp_path / f"many{i}.hea")
    address = recording.url
    upload(recording, *tmp_path.glob("many*"))
    expect(recording.locator("#job-step")).to_contain_text("of 40")
    recording.locator("#job-cancel").click()
    pick(recording, "Gaussian")
    expect(recording.locator("#undo")).to_be_enabled()
    expect(recording.locator("#job-status")).to_be_hidden()
    assert recording.url == address


def test_every_view_is_accessible_and_fits_a_tablet(recording):
    for title in ("Settings", "Leads"):
        recording.get_by_text(title, exact=True).click()
    recording.wait_for_selector("#beat strong")
    expect_accessible(recording)
    expect_no_sideways_scroll(recording)
    pick(recording, "Diagnostics")
    expect(recording.locator("#facts")).to_contain_text("τe / τr by law")
    assert len(plot(recording, "cost", "plot.data")) == 4
    assert plot(recording, "loop", "plot.data.map(t => t.name)") == [
        "Exercise",
        "Recovery",
        "Hyperbolic law",
    ]
    expect(recording.locator("#shifted")).to_contain_text("moved back by τ")
    expect(recording.locator("#residuals")).to_contain_text("fits better")
    expect_accessible(recording)


def test_the_simulation_page_teaches_and_opens_an_ecg(page):
    page.get_by_role("link", name="Simulation").click()
    expect(page.locator("#lesson")).to_contain_text("The Laplacian estimator is off by")
    pick(page, "Gaussian")
    expect(page.locator("#lesson")).to_contain_text("The Gaussian estimator is off by")
    expect_accessible(page)
    expect_no_sideways_scroll(page)
    page.get_by_role("slider", name="True lag (s)").press("ArrowRight")
    expect(page.locator("#pair")).to_contain_text("True lag 26 s")
    press(page, "Open a simulated ECG with this lag")
    expect(page.locator(".page-head")).to_contain_text("True lags: exercise 26 s")


def test_a_note_saves_itself_and_a_wrong_marker_is_refused(recording):
    with recording.expect_response(
        lambda response: "felt dizzy" in (response.request.post_data or "")
    ):
        box(recording, "Note").fill("felt dizzy")
    recording.reload()
    expect(box(recording, "Note")).to_have_value("felt dizzy")
    before = box(recording, "Exercise start (s)").input_value()
    type_in(recording, "Exercise start (s)", 900)
    expect(recording.locator("#notice")).to_contain_text("must lie between")
    expect(box(recording, "Exercise start (s)")).to_have_value(before)
