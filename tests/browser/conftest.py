import pytest
from playwright.sync_api import expect

from benchmarks.harness import chromium, chromium_path, served, upload
from qtlag.workspace import waiting
from qtlag.workspace.store import Workspace
from tests.conftest import missing

expect.set_options(timeout=20_000)


@pytest.fixture(scope="package")
def browser():
    if chromium_path() is None:
        missing("Chromium is not installed; install it, or set QTLAG_CHROMIUM")
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with served(tmp_path_factory.mktemp("workspace")) as running:
        yield running


@pytest.fixture
def page(browser, server):
    """The first screen. Any console error, request to another host or logged failure fails the test."""
    faults, workspace = [], Workspace(server.log.with_suffix(""))
    for saved in workspace.recordings():  # or a file that two tests open would be offered as saved
        workspace.delete(saved.id)
    for asked in waiting.open_questions(workspace):
        waiting.close(workspace, waiting.take(workspace, asked.id))
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        context.set_default_timeout(30_000)
        context.on(
            "console", lambda message: message.type == "error" and faults.append(message.text)
        )
        context.on("weberror", lambda error: faults.append(str(error.error)))
        context.on(
            "request",
            lambda r: r.url.startswith((server.url, "blob:", "data:")) or faults.append(r.url),
        )
        context.on("dialog", lambda dialog: dialog.accept())
        opened = context.new_page()
        opened.goto(server.url)
        yield opened
    assert faults == []
    assert server.log.read_text().splitlines()[1:] == []


@pytest.fixture
def recording(page, data):
    """The page of a real exercise test."""
    upload(page, data / "stdb/302.hea", data / "stdb/302.dat")
    page.wait_for_selector('[data-handle="exercise_end"]')
    return page
