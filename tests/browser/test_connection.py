"""What the page does when a request fails, be it Dash's or one to a plain route."""

import pytest
from playwright.sync_api import expect

from benchmarks.harness import upload
from tests.browser.steps import pick

CALLBACKS = "**/_dash-update-component*"


@pytest.fixture
def tab(browser, server):
    """Unlike `page`, it lets a failed request leave its line in the console."""
    with browser.new_context() as context:
        opened = context.new_page()
        opened.goto(server.url)
        opened.wait_for_selector("#page > div")
        yield opened


def test_a_callback_without_an_answer_is_reported_until_the_next_has_one(tab):
    lost = tab.get_by_text("qtlag does not answer")
    expect(lost).to_be_hidden()
    tab.route(CALLBACKS, lambda route: route.abort())
    tab.get_by_role("link", name="Cohorts").click()
    expect(lost).to_be_visible()
    tab.unroute(CALLBACKS)
    tab.get_by_role("link", name="Recordings").click()
    expect(lost).to_be_hidden()


def test_a_401_asks_for_the_sign_in_form(tab, beats, tmp_path):
    beats.to_csv(tmp_path / "beats.csv")
    upload(tab, tmp_path / "beats.csv")
    tab.wait_for_selector('[data-handle="exercise_end"]')
    tab.route("**/ask/**", lambda route: route.fulfill(status=401), times=1)
    pick(tab, "Gaussian")
    tab.wait_for_url("**/recording/*?ended")

    tab.wait_for_selector('[data-handle="exercise_end"]')
    tab.route(CALLBACKS, lambda route: route.fulfill(status=401))
    tab.get_by_role("link", name="Cohorts").click()
    tab.wait_for_url("**/cohorts?ended")
