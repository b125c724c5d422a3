import json
import re

import pandas as pd
import pytest
import wfdb
from playwright.sync_api import expect
from pypdf import PdfReader

import qtlag
from benchmarks.harness import click_plot, drag, upload
from benchmarks.visitor import Visitor
from qtlag import phrases
from qtlag.formats.writers.wfdb import write_wfdb
from tests.browser.steps import (
    box,
    download,
    edit_beat,
    exclude,
    expect_accessible,
    expect_lags,
    expect_no_sideways_scroll,
    go_to,
    handle,
    lag_text,
    leads_on_paper,
    marker_s,
    on,
    open_menu,
    pick,
    plot,
    press,
    type_in,
)

LEGENDS_ABOVE_THEIR_PLOTS = """() =>
    [...document.querySelectorAll("#diagnostics .js-plotly-plot")].every(plot => {
        const place = part => plot.querySelector(part).getBoundingClientRect();
        const resized = Math.abs(plot._fullLayout.width - plot.clientWidth) < 2;
        return resized && place(".legend").bottom <= place(".nsewdrag").top + 1;
    })"""


def beat_number(page):
    return int(re.search(r"Beat ([\d,]+)", page.inner_text("#beat strong"))[1].replace(",", ""))


@on("real")
def test_the_answer_comes_with_its_reasons_its_sentence_and_its_context(recording, exercise_test):
    result = qtlag.analyze(exercise_test.beats)
    expect(recording.locator("#answer .lag h2")).to_have_text(["Overall lag", "QT/RR slope"])
    expect(recording.locator("#answer #fit-overall")).to_have_text(
        lag_text(result.memory_lag("overall"))
    )
    expect(recording.locator("#quality")).to_have_text(f"Quality: {result.quality.verdict}")
    expect_lags(recording, result)
    for name in ("exercise", "recovery", "delta"):
        lag = result.memory_lag(name)
        expect(recording.locator(f"#ramp-lags #fit-{name}")).to_have_text(lag_text(lag))
        for reason in lag.reasons:
            expect(recording.locator("#ramp-remarks")).to_contain_text(reason.text)
            if reason.text not in result.quality.reasons:
                expect(recording.locator("#answer")).not_to_contain_text(reason.text)
    expect(recording.locator('[data-arrow="recovery"]')).to_have_text(
        f"τr {phrases.whole_seconds(result.recovery.tau_s)}"
    )
    recording.context.grant_permissions(["clipboard-read", "clipboard-write"])
    press(recording, "Copy")
    recording.wait_for_selector("button.done")
    assert recording.evaluate("navigator.clipboard.readText()") == result.sentence
    open_menu(recording, "What it means")
    expect(recording.get_by_text("varies from day to day")).to_be_visible()
    expect(recording.get_by_text("They are not normal ranges")).to_be_visible()
    recording.keyboard.press("Escape")
    expect(recording.get_by_text("They are not normal ranges")).to_be_hidden()


def test_control_z_in_a_markers_box_undoes_the_step(recording):
    placed_s = handle(recording, "exercise_end").get_attribute("aria-valuenow")
    open_menu(recording, "Markers")
    typed = box(recording, "Exercise ramp end")
    before = typed.input_value()
    type_in(recording, "Exercise ramp end", "9:00")
    expect(recording.locator("#undo")).to_be_enabled()
    typed.press("Control+z")
    expect(recording.locator("#undo")).to_be_disabled()
    expect(handle(recording, "exercise_end")).to_have_attribute("aria-valuenow", placed_s)
    expect(typed).to_have_value(before)


def test_labels_keep_apart_at_a_fast_rate_and_every_correction_shows(open_saved, data):
    page = open_saved(data / "hearts/infant_220bpm.hea")
    page.wait_for_selector("#ecg svg")
    page.select_option("#paper-speed", "12.5")
    for count in range(1, 5):
        edit_beat(page, "Label as ectopic")
        expect(page.locator("#corrections li")).to_have_count(count)
        press(page, "Next beat")
    edges = page.locator("#ecg svg text[y='13']").evaluate_all(
        "all => all.map(text => text.getBBox()).flatMap(({x, width}) => [x, x + width])"
    )
    assert len(edges) > 40
    assert edges == sorted(edges)
    page.set_viewport_size({"width": 400, "height": 900})
    assert page.locator("#corrections").evaluate("list => list.scrollHeight <= list.clientHeight")


def test_lags_follow_a_marker_before_it_is_dropped(recording):
    before = recording.inner_text("#lag-exercise")
    drag(recording, "exercise_end", 200, drop=False)
    expect(recording.locator("#lag-exercise")).not_to_have_text(before)
    expect(recording.locator("#undo")).to_be_disabled()
    recording.mouse.up()
    expect(recording.locator("#undo")).to_be_enabled()


def test_markers_by_typing_and_keys_with_undo_and_redo(recording, exercise_test):
    open_menu(recording, "Markers")
    type_in(recording, "Exercise ramp start", "5:00")
    expect(handle(recording, "exercise_start")).to_have_attribute("aria-valuenow", "300")
    handle(recording, "exercise_start").press("Shift+ArrowRight")
    expect(box(recording, "Exercise ramp start")).to_have_value("5:10")
    expect_lags(
        recording,
        qtlag.analyze(
            exercise_test.beats, exercise_ramp_s=(310, marker_s(recording, "exercise_end"))
        ),
    )
    recording.keyboard.press("Control+z")
    expect(box(recording, "Exercise ramp start")).to_have_value("5:00")
    press(recording, "Redo")
    expect(box(recording, "Exercise ramp start")).to_have_value("5:10")


def test_thresholds_law_and_windows(recording, exercise_test):
    recording.get_by_text("Settings", exact=True).click()
    recording.get_by_role("slider", name="Recovery threshold").press("End")
    expect_lags(recording, qtlag.analyze(exercise_test.beats, recovery_threshold=1))
    open_menu(recording, "Law")
    pick(recording, "Logarithmic: β + α·ln RR")
    expect_lags(
        recording, qtlag.analyze(exercise_test.beats, model="logarithmic", recovery_threshold=1)
    )
    recording.keyboard.press("Escape")
    before = box(recording, "Rest window, centre").input_value()
    drag(recording, "rest_window", 80)
    expect(box(recording, "Rest window, centre")).not_to_have_value(before)
    centre_s = marker_s(recording, "rest_window")
    window = {"rest_window_s": (centre_s - 20, centre_s + 20)}
    expect_lags(
        recording,
        qtlag.analyze(exercise_test.beats, model="logarithmic", recovery_threshold=1, **window),
    )


@on("real")
def test_looking_at_the_beats(recording):
    click_plot(recording, "series", 0.35)
    expect(recording.locator("#beat")).to_contain_text(re.compile(r"at 8:1\d\."))
    names = leads_on_paper(recording).evaluate_all("all => all.map(lead => lead.dataset.lead)")
    assert names == ["T-wave lead", "ECG 1", "ECG 2"]
    number = beat_number(recording)
    press(recording, "Next beat")
    expect(recording.locator("#beat")).to_contain_text(f"Beat {number + 1} ")
    press(recording, "Next doubtful")
    expect(recording.locator("#beat")).to_contain_text("doubtful:")
    recording.locator(".joined").get_by_role("button", name="Peak").click()
    expect(recording.locator("#average-beat")).to_contain_text(re.compile(r"at 12\d bpm"))


def test_corrections_outlast_new_leads_and_replay_on_the_command_line(
    recording, exercise_test, cli, tmp_path
):
    click_plot(recording, "series", 0.35)
    expect(recording.locator("#beat")).to_contain_text(re.compile(r"at 8:1\d\."))
    row = beat_number(recording) - 1
    drag(recording, f"t_end_s-{row}", 4)
    expect(recording.locator("#beat")).to_contain_text("corrected")
    press(recording, "Next beat")
    expect(recording.locator("#beat")).to_contain_text(f"Beat {row + 2} ")
    edit_beat(recording, "Remove this beat")
    expect(recording.locator("#corrections")).to_contain_text("Beat removed")
    edit_beat(recording, "Add beat at cursor")
    expect(recording.locator("#corrections")).to_contain_text("Beat added")
    exclude(recording, 300, 200)
    expect(recording.locator("#notice")).to_contain_text("from 5:00 to 3:20")
    exclude(recording, "5:00", 340)
    expect(recording.locator("#corrections li")).to_have_count(4)
    expect(recording.locator("#notice")).to_be_empty()

    pick(recording, "ECG 2")
    pick(recording, "pca")
    pick(recording, "Gaussian")  # a reply that comes now must leave the ticks alone
    expect(recording.locator("#saved")).not_to_have_class(re.compile("saving"))
    press(recording, "Measure again")
    expect(leads_on_paper(recording)).to_have_count(1)
    expect(recording.locator("#corrections li")).to_have_count(4)

    review, result = (download(recording, title, tmp_path) for title in ("Review", "Result"))
    replayed = json.loads(cli("analyze", exercise_test.header, "--review", review, "--json")[1])
    assert replayed == json.loads(result.read_text())
    assert replayed["provenance"]["settings"]["lead_method"] == "pca"
    expect_lags(recording, qtlag.analyze(exercise_test.header, review=review))

    upload(recording, *exercise_test.files)
    address = recording.url
    press(recording, "Open a second copy")
    recording.wait_for_url(lambda url: url != address)
    expect(recording.locator("#corrections li")).to_have_count(0)
    open_menu(recording, "Export")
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
    open_menu(other, "Markers")
    type_in(other, "Recovery ramp end", 1200)
    expect(box(recording, "Recovery ramp end")).to_have_value("20:00")
    open_menu(recording, "Markers")
    type_in(recording, "Exercise ramp start", 250)
    expect(box(other, "Exercise ramp start")).to_have_value("4:10")
    go_to(other, "12:30")
    beat = other.inner_text("#beat strong")
    pick(other, "Diagnostics")
    other.reload()
    expect(other.locator("#facts")).to_be_visible()
    pick(other, "Review")
    expect(other.locator("#beat strong")).to_have_text(beat)
    expect(box(other, "Exercise ramp start")).to_have_value("4:10")
    expect(box(other, "Recovery ramp end")).to_have_value("20:00")


def test_what_is_exported_is_what_is_shown(recording, exercise_test, server, tmp_path):
    """The other visitor is no tab of this browser, so the page cannot know of the change."""
    shown = qtlag.analyze(exercise_test.beats)
    Visitor(server.url).act(recording.url.split("/")[-1], do="set", name="model", value="linear")
    exported = json.loads(download(recording, "Result", tmp_path).read_text())
    expect_lags(recording, shown)
    assert exported["qt_rr"]["model"] == "hyperbolic"
    assert exported["lag"]["exercise"]["tau_s"] == pytest.approx(shown.exercise.tau_s, abs=0.2)


def test_exports(recording, tmp_path):
    type_in(recording, "Name", "Ünal $x$ <b>1</b>")
    expect(recording.locator("h1")).to_have_text("Ünal $x$ <b>1</b>")
    pages = PdfReader(download(recording, "Report", tmp_path)).pages
    assert len(pages) == 3
    assert "Ünal $x$ <b>1</b>" in pages[0].extract_text()
    assert recording.inner_text("#fit-overall") in pages[0].extract_text()
    beats = pd.read_csv(download(recording, "Beats", tmp_path))
    assert set(pd.read_csv(download(recording, "4 Hz", tmp_path))["time_s"].diff().dropna()) == {
        0.25
    }
    marks = download(recording, "Marks", tmp_path).rename(tmp_path / "marks.qtlag")
    notes = wfdb.rdann(str(marks.with_suffix("")), "qtlag")
    ends_s = notes.sample[[symbol == ")" for symbol in notes.symbol]] / notes.fs
    exported_s = beats["t_end_s"].dropna().sort_values().to_numpy()
    assert ends_s == pytest.approx(exported_s, abs=0.501 / notes.fs)  # to the nearest sample
    recording.locator("#series").hover(position={"x": 20, "y": 10})
    with recording.expect_download() as image:
        recording.locator("#series .modebar-btn").last.click()
    assert image.value.path().read_bytes().startswith(b"\x89PNG")


def test_the_list_renames_searches_and_deletes(page, beats, tmp_path):
    for name in ("alpha", "omega"):
        beats.to_csv(tmp_path / f"{name}.csv")
    upload(page, tmp_path / "alpha.csv", tmp_path / "omega.csv")
    press(page, "Rename omega")
    page.get_by_label("Input Editor").fill("<i>zeta</i>")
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


def test_every_view_is_accessible_and_fits_a_phone(recording):
    recording.wait_for_selector("#beat strong")
    open_menu(recording, "Settings")
    expect_accessible(recording)
    recording.keyboard.press("Escape")
    expect_no_sideways_scroll(recording)
    expect_no_sideways_scroll(recording, 390)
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
    for width in (390, 1024):
        expect_no_sideways_scroll(recording, width)
        recording.wait_for_function(LEGENDS_ABOVE_THEIR_PLOTS)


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
    open_menu(recording, "Markers")
    before = box(recording, "Exercise ramp start").input_value()
    type_in(recording, "Exercise ramp start", 900)
    expect(recording.locator("#notice")).to_contain_text("must lie between")
    expect(box(recording, "Exercise ramp start")).to_have_value(before)
