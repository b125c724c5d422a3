"""What the page does when a request fails, be it Dash's or one to a plain route."""

import pytest
from playwright.sync_api import expect

from benchmarks.harness import upload
from tests.browser.steps import pick

CALLBACKS = "**/_dash-update-component*"


@pytest.fixture
def own_tab(browser, server):
    """Unlike `page`, it lets a failed request leave its line in the console."""
    with browser.new_context() as context:
        opened = context.new_page()
        opened.goto(server.url)
        opened.wait_for_selector("#page > div")
        yield opened


def test_a_callback_without_an_answer_is_reported_until_the_next_has_one(own_tab):
    lost = own_tab.get_by_text("qtlag does not answer")
    expect(lost).to_be_hidden()
    own_tab.route(CALLBACKS, lambda route: route.abort())
    own_tab.get_by_role("link", name="Cohorts").click()
    expect(lost).to_be_visible()
    own_tab.unroute(CALLBACKS)
    own_tab.get_by_role("link", name="Recordings").click()
    expect(lost).to_be_hidden()


def test_a_401_asks_for_the_sign_in_form(own_tab, beats, tmp_path):
    beats.to_csv(tmp_path / "beats.csv")
    upload(own_tab, tmp_path / "beats.csv")
    own_tab.wait_for_selector('[data-handle="exercise_end"]')
    own_tab.route("**/ask/**", lambda route: route.fulfill(status=401), times=1)
    pick(own_tab, "Gaussian")
    own_tab.wait_for_url("**/recording/*?ended")

    own_tab.wait_for_selector('[data-handle="exercise_end"]')
    own_tab.route(CALLBACKS, lambda route: route.fulfill(status=401))
    own_tab.get_by_role("link", name="Cohorts").click()
    own_tab.wait_for_url("**/cohorts?ended")


def test_a_cohort_finds_its_server_again_and_says_that_a_change_was_lost(cohort, shared_tab):
    expect(cohort.locator("#statistics")).to_contain_text("ECG-LR and COR-HR")
    cohort.route("**/*", lambda route: route.abort())
    pick(cohort, "Good only")
    lost = cohort.get_by_text("qtlag does not answer")
    expect(lost).to_be_visible()
    cohort.unroute("**/*")
    expect(cohort.locator("#notice")).to_contain_text("do it again")
    expect(lost).to_be_hidden()
    expect(cohort.get_by_label("Good only", exact=True)).not_to_be_checked()
    shared_tab.faults.clear()  # each failed request has left a line in the console
