"""What the browser tests do and look for again and again."""

import time

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from benchmarks.harness import upload
from qtlag import phrases

IS_LOADED = "Boolean(document.querySelector('#page > div'))"
_ACCESSIBILITY_FAULTS = """async () =>
    (await axe.run({resultTypes: ["violations"], selectors: false})).violations
        .filter(({impact}) => impact === "serious" || impact === "critical")
        .flatMap(({id, nodes}) => nodes.slice(0, 2).map(({html}) => [id, html.slice(0, 200)]))"""
TIMEOUT_S = 30
expect.set_options(timeout=1000 * TIMEOUT_S)


def on(*kinds):
    """Marks a test to run on a "real" or a "simulated" `exercise_test`, or on each."""
    return pytest.mark.parametrize("exercise_test", kinds, indirect=True)


def visit(tab, url):
    """As by a link, if the tab has loaded qtlag."""
    if tab.evaluate(IS_LOADED):
        tab.evaluate("href => dash_clientside.set_props('location', {href})", url)
    else:
        tab.goto(url)


def new_cohort(tab, server, *paths):
    visit(tab, f"{server.url}cohorts")
    tab.wait_for_selector('[data-drop="cohort"]')
    upload(tab, *paths)
    tab.wait_for_selector("#cohort-counts", timeout=120_000)  # the workers may have to start


def expect_lags(page, result):
    for name in ("exercise", "recovery", "delta"):
        expect(page.locator(f"#lag-{name}")).to_have_text(lag_text(result.ramp_lag(name)))


def lag_text(lag):
    withheld = lag.tau_s is not None and lag.verdict == "unusable"
    return "unusable" if withheld else phrases.whole_seconds(lag.tau_s)


def handle(page, name):
    return page.locator(f'[data-handle="{name}"]')


def marker_s(page, name):
    return float(handle(page, name).get_attribute("aria-valuenow"))


def plot(page, name, expression):
    """Evaluate an expression on a drawn plot, which it knows as `plot`."""
    page.wait_for_selector(f"#{name} .js-plotly-plot .main-svg")
    return page.eval_on_selector(f"#{name} .js-plotly-plot", f"plot => {expression}")


def pick(page, label):
    page.get_by_label(label, exact=True).first.click()


def box(page, label):
    group = page.get_by_role("group", name=label, exact=True, include_hidden=True)
    return group.locator("input").first


def type_in(page, label, text):
    box(page, label).fill(str(text))
    box(page, label).press("Enter")


def open_menu(page, title):
    button = page.locator(".menu > summary", has_text=title).first
    if not button.evaluate("summary => summary.parentElement.open"):
        button.click()


def edit_beat(page, command):
    open_menu(page, "Edit beat")
    press(page, command)


def exclude(page, start, end):
    open_menu(page, "Exclude")
    type_in(page, "Exclude from", start)
    type_in(page, "Exclude to", end)
    press(page, "Exclude stretch")


def go_to(page, time):
    """Move the ECG's cursor to another beat."""
    before = page.inner_text("#beat strong")
    type_in(page, "Go to time", time)
    expect(page.locator("#beat strong")).not_to_have_text(before)


def leads_on_paper(page):
    return page.locator("#ecg [data-lead]")


def download(page, title, folder):
    open_menu(page, "Export")
    with page.expect_download() as started:
        page.get_by_role("link", name=title).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def expect_accessible(page):
    """Like `expect`, it looks again until its time is up, since a grid may be half drawn."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    deadline = time.monotonic() + TIMEOUT_S
    while faults := page.evaluate(_ACCESSIBILITY_FAULTS):
        assert time.monotonic() < deadline, faults


def expect_no_sideways_scroll(page, width=768):
    page.set_viewport_size({"width": width, "height": 1024})
    page.wait_for_function("width => document.documentElement.scrollWidth <= width", arg=width)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
