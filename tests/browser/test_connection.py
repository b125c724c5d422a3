"""What the page does when a request fails, be it Dash's or one to a plain route."""

import pytest
from playwright.sync_api import expect

from tests.browser.steps import pick

CALLBACKS = "**/_dash-update-component*"


@pytest.fixture(autouse=True)
def failed_requests_allowed(tab, shared_tab, server):
    """It lets a failed request leave its line in the console."""
    yield
    tab.goto(f"{server.url}health")  # which stops the page from asking again
    shared_tab.faults.clear()


def test_a_callback_without_an_answer_is_reported_until_the_next_has_one(page):
    lost = page.get_by_text("qtlag does not answer")
    expect(lost).to_be_hidden()
    page.route(CALLBACKS, lambda route: route.abort())
    page.get_by_role("link", name="Cohorts").click()
    expect(lost).to_be_visible()
    page.unroute(CALLBACKS)
    page.get_by_role("link", name="Recordings").click()
    expect(lost).to_be_hidden()


def test_a_401_asks_for_the_sign_in_form(open_saved, beats, tmp_path):
    beats.to_csv(tmp_path / "beats.csv")
    page = open_saved(tmp_path / "beats.csv")
    page.wait_for_selector('[data-handle="exercise_end"]')
    page.route("**/ask/**", lambda route: route.fulfill(status=401), times=1)
    pick(page, "Gaussian")
    page.wait_for_url("**/recording/*?ended")

    page.wait_for_selector('[data-handle="exercise_end"]')
    page.route(CALLBACKS, lambda route: route.fulfill(status=401))
    page.get_by_role("link", name="Cohorts").click()
    page.wait_for_url("**/cohorts?ended")


def test_a_cohort_finds_its_server_again_and_says_that_a_change_was_lost(cohort):
    expect(cohort.locator("#statistics")).to_contain_text("ECG-LR and COR-HR")
    cohort.route("**/*", lambda route: route.abort())
    pick(cohort, "Good only")
    lost = cohort.get_by_text("qtlag does not answer")
    expect(lost).to_be_visible()
    cohort.unroute("**/*")
    expect(cohort.locator("#notice")).to_contain_text("do it again")
    expect(lost).to_be_hidden()
    expect(cohort.get_by_label("Good only", exact=True)).not_to_be_checked()
