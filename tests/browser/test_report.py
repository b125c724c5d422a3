"""The Report step of a cohort, and exports that are what their tab shows."""

import json

import pandas as pd
from playwright.sync_api import expect

from tests.browser.steps import (
    download,
    expect_accessible,
    expect_no_sideways_scroll,
    pick,
    press,
)
from tests.browser.test_cohort import new_cohort


def test_the_report_shows_copies_and_downloads(page, cohort_folder, tmp_path):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    new_cohort(page, *cohort_folder.iterdir())
    pick(page, "Report")
    expect(page.locator("#report")).to_contain_text("No primary measure is named")
    assert page.eval_on_selector("#report img", "img => img.decode().then(() => img.width)") > 200

    press(page, "Copy the methods")
    expect(page.locator("#report button.done")).to_be_visible()
    with page.expect_download() as started:
        page.get_by_role("link", name="methods.txt").click()
    written = started.value.path().read_text(encoding="utf-8")
    assert page.evaluate("navigator.clipboard.readText()") == written.strip()
    assert "None of the 8 recordings was left out." in written

    press(page, "Copy the tables")
    rich = "navigator.clipboard.read().then(([c]) => c.getType('text/html')).then((b) => b.text())"
    assert page.evaluate(rich).count("<table") == 2
    expect_accessible(page)
    expect_no_sideways_scroll(page, 390)


def test_each_tab_exports_the_threshold_that_it_shows(page, cohort_folder, tmp_path):
    def ready(tab):
        return tab.expect_response(lambda r: "settings-shown" in (r.request.post_data or ""))

    new_cohort(page, *cohort_folder.iterdir())
    expect(page.locator("#box-plots svg").first).to_be_visible()
    with ready(page):
        page.reload()
    second = page.context.new_page()
    with ready(second):
        second.goto(page.url)
    with ready(second):
        second.get_by_role("slider").first.press("ArrowLeft")

    expect(second.locator("#box-plots-key")).to_contain_text("exercise threshold 0.5,")
    with page.expect_response(lambda r: "lag-table" in (r.request.post_data or "")) as tables:
        page.locator("#statistics-marker label").last.click()
    assert "exercise threshold 0.55," in tables.value.text()

    searches = []
    for tab in (page, second):
        with tab.expect_response(
            lambda r: r.status == 200 and "heat-map.figure" in (r.request.post_data or "")
        ) as search:
            pick(tab, "Tuning")
        searches.append(search.value.json()["response"]["heat-map"])
    assert searches[0] != searches[1]  # each map marks its own tab's thresholds

    # Last, since a tab takes up the saved settings, controls and all, once an export's job ends.
    for tab, shown in ((page, 0.55), (second, 0.5)):
        settings = json.loads(download(tab, "Settings", tmp_path).read_text())
        results = pd.read_csv(download(tab, "Results", tmp_path))
        assert {settings["exercise_threshold"], *results["exercise_threshold"]} == {shown}
    bare = page.url.replace("/cohort/", "/download/cohort/").replace("/tuning", "/settings.json")
    assert page.request.get(bare).json()["exercise_threshold"] == 0.5
