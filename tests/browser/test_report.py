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


def test_the_report_shows_copies_and_downloads(cohort, tmp_path):
    cohort.context.grant_permissions(["clipboard-read", "clipboard-write"])
    pick(cohort, "Report")
    expect(cohort.locator("#report")).to_contain_text("No primary measure is named")
    assert cohort.eval_on_selector("#report img", "img => img.decode().then(() => img.width)") > 200

    press(cohort, "Copy the methods")
    expect(cohort.locator("#report button.done")).to_be_visible()
    with cohort.expect_download() as started:
        cohort.get_by_role("link", name="methods.txt").click()
    written = started.value.path().read_text(encoding="utf-8")
    assert cohort.evaluate("navigator.clipboard.readText()") == written.strip()
    assert "None of the 8 recordings was left out." in written

    press(cohort, "Copy the tables")
    rich = "navigator.clipboard.read().then(([c]) => c.getType('text/html')).then((b) => b.text())"
    assert cohort.evaluate(rich).count("<table") == 2
    expect_accessible(cohort)
    expect_no_sideways_scroll(cohort, 390)


def test_each_tab_exports_the_threshold_that_it_shows(cohort, tmp_path):
    def ready(tab):
        return tab.expect_response(lambda r: "settings-shown" in (r.request.post_data or ""))

    expect(cohort.locator("#box-plots svg").first).to_be_visible()
    with ready(cohort):
        cohort.reload()
    second = cohort.context.new_page()
    with ready(second):
        second.goto(cohort.url)
    with ready(second):
        second.get_by_role("slider").first.press("ArrowLeft")

    expect(second.locator("#box-plots-key")).to_contain_text("exercise threshold 0.5,")
    with cohort.expect_response(lambda r: "lag-table" in (r.request.post_data or "")) as tables:
        cohort.locator("#statistics-marker label").last.click()
    assert "exercise threshold 0.55," in tables.value.text()

    searches = []
    for tab in (cohort, second):
        with tab.expect_response(
            lambda r: r.status == 200 and "heat-map.figure" in (r.request.post_data or "")
        ) as search:
            pick(tab, "Tuning")
        searches.append(search.value.json()["response"]["heat-map"])
    assert searches[0] != searches[1]  # each map marks its own tab's thresholds

    # Last, since a tab takes up the saved settings, controls and all, once an export's job ends.
    for tab, shown in ((cohort, 0.55), (second, 0.5)):
        settings = json.loads(download(tab, "Settings", tmp_path).read_text())
        results = pd.read_csv(download(tab, "Results", tmp_path))
        assert {settings["exercise_threshold"], *results["exercise_threshold"]} == {shown}
    bare = cohort.url.replace("/cohort/", "/download/cohort/").replace("/tuning", "/settings.json")
    assert cohort.request.get(bare).json()["exercise_threshold"] == 0.5
