"""The saved list in another time zone, and long names and plots on a phone."""

import pytest
from playwright.sync_api import expect

from qtlag.review import Review
from qtlag.workspace import database
from qtlag.workspace.cohort_intake import add_saved
from qtlag.workspace.cohorts import Cohorts
from qtlag.workspace.intake import add_file
from tests.browser.steps import box, expect_no_sideways_scroll, plot, visit

SHORT, LONG = "patient_12_second_visit", "W" * 5000


@pytest.fixture
def saved(tab, workspace, beats, tmp_path):
    """Two recordings in a cohort, all added late on 12 December by UTC. Gives the three ids."""
    beats.to_csv(tmp_path / "beats.csv")
    ids = [add_file(workspace, tmp_path / "beats.csv", Review(), name=n) for n in (SHORT, LONG)]
    cohorts = Cohorts(workspace)
    cohort = cohorts.create(LONG)
    add_saved(cohorts, cohort, ids)
    with database.transaction(workspace.database, write=True) as connection:
        for table in ("recordings", "cohorts"):
            connection.execute(f"UPDATE {table} SET added = '2024-12-12T23:30:00+00:00'")
    return *ids, cohort


@pytest.mark.usefixtures("saved")
def test_the_day_is_the_users_and_back_keeps_a_search_that_skips_it(browser, server):
    with browser.new_context(timezone_id="Asia/Tokyo") as context:
        page = context.new_page()
        for path in ("cohorts", ""):
            page.goto(server.url + path)
            expect(page.locator('.ag-row [col-id="added"]').first).to_have_text("2024-12-13")
        names = page.locator(".saved-name a")
        box(page, "Search").press_sequentially("12")
        expect(names).to_have_text([SHORT])
        names.click()
        page.wait_for_selector("#recording-name")
        page.go_back()
        expect(box(page, "Search")).to_have_value("12")
        expect(names).to_have_text([SHORT])
        box(page, "Search").fill("")
        expect(names).to_have_count(2)


def test_names_and_toolbars_fit_a_phone(tab, server, saved):
    short, long, cohort = saved
    tab.set_viewport_size({"width": 390, "height": 844})
    visit(tab, server.url)
    assert tab.get_by_role("link", name=f"Open {SHORT}").evaluate(
        """link => link.scrollWidth <= link.clientWidth && link.scrollHeight <= link.clientHeight"""
    )
    for path, drawn in (
        (f"cohort/{cohort}", "h1 input"),
        (f"change/{short}/{long}", ".title a"),
        (f"recording/{long}", "#series .legend"),
    ):
        visit(tab, server.url + path)
        tab.wait_for_selector(drawn)
        expect_no_sideways_scroll(tab, 390)
    toolbar, legend = (
        plot(tab, "series", f"plot.querySelector('{part}').getBoundingClientRect().toJSON()")
        for part in (".modebar", ".legend")
    )
    assert toolbar["bottom"] <= legend["top"]
