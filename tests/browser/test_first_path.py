from playwright.sync_api import expect

import qtlag
from benchmarks.harness import drag, upload
from tests.browser.steps import expect_lags, handle, marker_s, on, open_menu, pick, plot


@on("simulated", "real")
def test_upload_drag_and_swap_give_the_librarys_numbers(page, exercise_test):
    upload(page, *exercise_test.files)
    automatic = qtlag.analyze(exercise_test.header)
    expect_lags(page, automatic)

    drag(page, "exercise_end", 120)
    ramp_s = automatic.exercise.ramp_s[0], round(4 * marker_s(page, "exercise_end")) / 4
    assert ramp_s[1] > automatic.exercise.ramp_s[1] + 100
    expect_lags(page, qtlag.analyze(exercise_test.beats, exercise_ramp_s=ramp_s))

    pick(page, "Gaussian")
    expect_lags(page, qtlag.analyze(exercise_test.beats, "ls", exercise_ramp_s=ramp_s))

    open_menu(page, "Markers")
    page.get_by_text("Restore automatic").click()
    expect_lags(page, qtlag.analyze(exercise_test.beats, "ls"))


def test_markers_stop_at_each_other_and_at_the_edge(recording):
    drag(recording, "exercise_end", 700)
    assert marker_s(recording, "exercise_end") == marker_s(recording, "recovery_start")
    drag(recording, "exercise_start", -230)
    assert 0 < marker_s(recording, "exercise_start") < 2


def test_zoom_outlasts_a_change(recording):
    start, end = (
        handle(recording, name).bounding_box() for name in ("exercise_start", "exercise_end")
    )
    recording.mouse.move(start["x"] - 60, start["y"] + 120)
    recording.mouse.down()
    recording.mouse.move(end["x"] + 90, start["y"] + 122, steps=5)
    recording.mouse.up()
    last_shown = "document.querySelector('#series .js-plotly-plot').layout.xaxis.range[1]"
    recording.wait_for_function(f"() => {last_shown} < '1970-01-01 00:16:40'")  # 1,000 s
    zoomed = plot(recording, "series", "plot.layout.xaxis.range")
    before = recording.inner_text("#lag-exercise")
    drag(recording, "exercise_end", -400)
    expect(recording.locator("#lag-exercise")).not_to_have_text(before)
    assert plot(recording, "series", "plot.layout.xaxis.range") == zoomed


def test_bad_input_leaves_the_recording_on_screen(recording, exercise_test):
    before = recording.inner_text("#lag-exercise")
    upload(recording, exercise_test.header)
    expect(recording.locator("#notice")).to_contain_text("simulated.dat, which is missing")
    expect(recording.locator("#lag-exercise")).to_have_text(before)


def test_the_demo_opens_in_one_click_and_says_it_is_simulated(page):
    page.get_by_role("button", name="Exercise test", exact=True).click()
    expect(page.locator(".badge.simulated")).to_be_visible()
    expect(page.locator("#series")).to_contain_text("Simulated data")


def test_a_rest_recording_shows_its_series_and_no_lag(page, beats, tmp_path):
    beats[:200].to_csv(tmp_path / "rest.csv")
    upload(page, tmp_path / "rest.csv")
    expect(page.locator("#quality")).to_have_text("No lag to measure")
    expect(page.locator("#answer .unusable")).to_have_count(0)
    assert "QT" in plot(page, "series", "plot.data.map(trace => trace.name)")
