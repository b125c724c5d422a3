import shutil

from playwright.sync_api import expect

import qtlag
from benchmarks.harness import served, upload
from qtlag.formats.writers.wfdb import write_wfdb
from qtlag.workspace.store import Workspace
from tests.browser.conftest import copy_into
from tests.browser.steps import box, expect_accessible, press
from tests.conftest import FIXTURES


def expect_to_fit(page, width):
    page.set_viewport_size({"width": width, "height": 844})
    page.wait_for_function("width => document.documentElement.scrollWidth <= width", arg=width)


def test_it_shows_the_picture_and_no_empty_list(page):
    page.wait_for_function("() => document.querySelector('.welcome img')?.naturalWidth > 0")
    expect(page.locator("#saved-card")).to_be_hidden()
    expect_accessible(page)
    expect_to_fit(page, 390)


def test_a_file_opened_twice_offers_the_saved_one(page, server, beats, tmp_path):
    beats.to_csv(tmp_path / "twice.csv")
    upload(page, tmp_path / "twice.csv")
    page.wait_for_url("**/recording/*")
    address = page.url

    page.get_by_role("link", name="Recordings").click()
    page.wait_for_selector(".welcome")
    upload(page, tmp_path / "twice.csv")
    expect(page.get_by_role("dialog")).to_contain_text("already saved")
    expect_accessible(page)
    press(page, "Open the saved one")
    page.wait_for_url(address)

    upload(page, tmp_path / "twice.csv")
    press(page, "Open a second copy")
    page.wait_for_url(lambda url: url != address)

    page.get_by_role("link", name="Recordings").click()
    page.wait_for_selector(".welcome")
    overall_s = qtlag.analyze(beats).to_dict()["memory_fit"]["overall"]["tau_s"]
    expect(page.locator('.ag-row [col-id="tau_overall_s"]')).to_contain_text(
        [f"{overall_s:.0f} s ("] * 2
    )
    expect_to_fit(page, 390)
    verdict = page.locator('[row-index="1"] [col-id="verdict"]')
    verdict.evaluate("cell => scrollBy(0, cell.getBoundingClientRect().top - 100)")
    expect(verdict).to_be_in_viewport(ratio=0.99)
    page.locator('[row-index="1"]').get_by_role("link", name="twice").click()
    page.wait_for_url(address)


def test_a_header_and_its_signals_may_come_one_after_the_other(page, short_test, tmp_path):
    write_wfdb(qtlag.Recording(short_test[0].signals[:5000], 250), tmp_path / "halves.hea")
    upload(page, tmp_path / "halves.dat")
    expect(page.locator("#notice")).to_contain_text("needs its header halves.hea")
    upload(page, tmp_path / "halves.hea")
    page.wait_for_url("**/recording/*")


def test_an_old_workspace_lists_the_memory_fit(browser, tmp_path):
    shutil.unpack_archive(FIXTURES / "workspace-v1.zip", tmp_path / "old")
    with served(tmp_path / "old") as server, browser.new_page() as page:
        page.goto(server.url)
        cell = page.locator('[row-index="0"] [col-id="tau_overall_s"]')
        expect(cell).to_contain_text(" to ")
        expect(cell).to_contain_text(
            f"{Workspace(tmp_path / 'old').recordings()[0].summary.measures['tau_overall_s'].value:.0f} s"
        )


def test_a_job_is_followed_though_a_later_poll_overtakes_the_news_of_its_start(
    tab, server, workspace, tmp_path
):
    def hold_the_start(route):
        if route.request.post_data_json["changedPropIds"] == ["job-started.data"]:
            tab.evaluate("dash_clientside.set_props('job-timer', {n_intervals: 50})")
        else:
            route.continue_()

    shutil.unpack_archive(FIXTURES / "workspace-v1.zip", tmp_path / "old")
    copy_into(workspace, Workspace(tmp_path / "old"))
    tab.route("**/_dash-update-component*", hold_the_start)
    tab.goto(server.url)
    expect(tab.locator('[row-index="0"] [col-id="tau_overall_s"]')).to_contain_text(" to ")
    tab.goto(f"{server.url}health")  # which drops the request that is held


def test_the_simulations_sliders_show_their_values_at_every_width(page):
    page.get_by_role("link", name="Simulation").click()
    page.wait_for_selector("#lesson strong")
    for width in (1024, 390, 340):
        expect_to_fit(page, width)
        expect(box(page, "True lag (s)")).to_be_visible()
        expect(box(page, "True lag (s)")).to_have_value("25")
