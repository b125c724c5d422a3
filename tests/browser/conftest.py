"""One server and one tab serve all tests, since loading Dash and Plotly takes longer than most tests.

Each test starts with empty browser storage, and with a workspace that is empty or a copy of one that
was prepared once. It reaches its page as a link would. The tab is loaded anew after a test that
failed, or that left a message, a question or an unsaved change in it.
"""

import shutil
import sqlite3
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
from playwright.sync_api import expect

import qtlag
from benchmarks.harness import chromium, chromium_path, served
from qtlag.cohort.workers import IN_THIS_PROCESS
from qtlag.formats.options import ReadOptions
from qtlag.formats.writers.wfdb import write_wfdb
from qtlag.review import Review
from qtlag.simulation.ecg import exercise_ecg
from qtlag.simulation.heart import Protocol, Repolarisation
from qtlag.workspace.cohort_intake import add_folder
from qtlag.workspace.cohort_profiles import update_profiles
from qtlag.workspace.cohorts import Cohorts
from qtlag.workspace.intake import add_file
from qtlag.workspace.store import Workspace
from tests.browser.steps import IS_LOADED, visit
from tests.conftest import missing

DESKTOP = {"width": 1440, "height": 900}
_IS_CLEAN = """() => !document.getElementById("notices").innerText
    && !document.querySelector("[role=dialog]")
    && !document.body.className
    && !Object.keys(sessionStorage).some(key => key.includes("outbox"))"""


@pytest.fixture(scope="package")
def browser():
    if chromium_path() is None:
        missing("Chromium is not installed; install it, or set QTLAG_CHROMIUM")
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="package")
def server(browser, tmp_path_factory):
    with served(tmp_path_factory.mktemp("workspace")) as running:
        yield running


@pytest.fixture(scope="package")
def workspace(server):
    """The server's."""
    return Workspace(server.log.with_suffix(""))


class SharedTab:
    def __init__(self, context, url):
        self.faults = []
        """Console errors, and requests to other hosts."""
        self._url, self._unanswered = url, set()
        context.set_default_timeout(60_000)
        context.on("console", lambda said: said.type == "error" and self.faults.append(said.text))
        context.on("weberror", lambda error: self.faults.append(str(error.error)))
        context.on("request", self._note_foreign)
        context.on("dialog", lambda dialog: dialog.accept())
        self.page = context.new_page()
        self.page.on("request", lambda request: self._unanswered.add(request))
        for ended in ("requestfinished", "requestfailed"):
            self.page.on(ended, lambda request: self._unanswered.discard(request))
        self.page.on("load", lambda _: self._unanswered.clear())

    def _note_foreign(self, request):
        if not request.url.startswith((self._url, "blob:", "data:")):
            self.faults.append(request.url)

    def reset(self, *, failed):
        page = self.page
        page.unroute_all(behavior="ignoreErrors")
        for other in page.context.pages[1:]:
            other.close()
        if failed or not self._left_cleanly():
            page.goto(f"{self._url}health")
            page.mouse.up()
        page.evaluate("localStorage.clear(), sessionStorage.clear(), scrollTo(0, 0)")
        page.mouse.move(0, 0)
        page.set_viewport_size(DESKTOP)

    def _left_cleanly(self):
        """Goes to an address with nothing on it, and tells whether the test left nothing behind."""
        if not self.page.evaluate(IS_LOADED):
            return False
        visit(self.page, f"{self._url}between-tests")
        self.page.get_by_text("There is no page at this address").wait_for()
        for _ in range(100):
            if not self._unanswered:
                return self.page.evaluate(_IS_CLEAN)
            self.page.wait_for_timeout(20)
        return False


@pytest.fixture(scope="package")
def shared_tab(browser, server):
    with browser.new_context(viewport=DESKTOP) as context:
        yield SharedTab(context, server.url)


def copy_into(workspace, source):
    """Make a workspace, which may be in use, hold what another holds and no more."""
    for folder in ("recordings", "incoming"):
        for old in (workspace.root / folder).iterdir():
            shutil.rmtree(old, ignore_errors=True)
    shutil.copytree(source.root / "recordings", workspace.root / "recordings", dirs_exist_ok=True)
    with (
        closing(sqlite3.connect(source.database)) as original,
        closing(sqlite3.connect(workspace.database)) as copy,
    ):
        original.backup(copy)


@pytest.fixture
def tab(shared_tab, server, workspace, tmp_path_factory, request):
    """On no page yet. Any console error, request to another host or logged failure fails the test."""
    logged, failures = len(server.log.read_text()), request.session.testsfailed
    shared_tab.faults.clear()
    copy_into(workspace, Workspace(tmp_path_factory.mktemp("empty")))
    yield shared_tab.page
    faults = list(shared_tab.faults)
    shared_tab.reset(failed=request.session.testsfailed > failures)
    assert faults == []
    assert server.log.read_text()[logged:] == ""


@pytest.fixture
def page(tab, server):
    """The first screen."""
    visit(tab, server.url)
    tab.wait_for_selector(".welcome")
    return tab


@pytest.fixture(scope="package")
def prepared(tmp_path_factory):
    """Gives a workspace that holds one file, and the address of its page."""

    @cache
    def prepare(path):
        holding = Workspace(tmp_path_factory.mktemp("prepared"))
        return holding, f"recording/{add_file(holding, path, Review())}"

    return prepare


@pytest.fixture
def open_saved(tab, server, workspace, prepared):
    """Shows a file as if it had been uploaded before."""

    def show(path):
        holding, address = prepared(path)
        copy_into(workspace, holding)
        visit(tab, server.url + address)
        return tab

    return show


class ExerciseTest(NamedTuple):
    header: Path
    beats: pd.DataFrame

    @property
    def files(self):
        return self.header, self.header.with_suffix(".dat")


@pytest.fixture(scope="package")
def simulated_header(tmp_path_factory):
    """With the length, leads and heart rates of stdb/302, so that one test can run on both."""
    protocol = Protocol(190, 800, 40, 200, 190, rest_bpm=60, peak_bpm=125, end_bpm=80)
    ecg, _ = exercise_ecg(protocol, Repolarisation(25, 40), fs=250)
    two_leads = qtlag.Recording(
        ecg.signals[:, [1, 6]], ecg.fs, ["ECG 1", "ECG 2"], origin=ecg.origin
    )
    header = tmp_path_factory.mktemp("simulated") / "simulated.hea"
    write_wfdb(two_leads, header)
    return header


@cache
def _exercise_test(header):
    return ExerciseTest(header, qtlag.delineate(qtlag.read(header)))


@pytest.fixture
def exercise_test(request):
    """A simulated ECG, or stdb/302 for a test that is marked `on("real")`."""
    if getattr(request, "param", "simulated") == "real":
        return _exercise_test(request.getfixturevalue("data") / "stdb/302.hea")
    return _exercise_test(request.getfixturevalue("simulated_header"))


@pytest.fixture
def recording(open_saved, exercise_test):
    """The page of `exercise_test`."""
    page = open_saved(exercise_test.header)
    page.wait_for_selector('[data-handle="exercise_end"]')
    return page


@pytest.fixture(scope="package")
def prepared_cohort(cohort_files, tmp_path_factory):
    cohorts = Cohorts(Workspace(tmp_path_factory.mktemp("prepared")))
    cohort_id = cohorts.create("Cohort 1")
    folder = shutil.copytree(cohort_files, tmp_path_factory.mktemp("upload") / "study")
    add_folder(cohorts, cohort_id, folder, ReadOptions(), IN_THIS_PROCESS)
    update_profiles(cohorts, cohorts.get(cohort_id))
    return cohorts.workspace, f"cohort/{cohort_id}"


@pytest.fixture
def cohort(tab, server, workspace, prepared_cohort):
    """The page of the cohort in `cohort_files`, with every member analysed."""
    holding, address = prepared_cohort
    copy_into(workspace, holding)
    visit(tab, server.url + address)
    expect(tab.locator("#cohort-counts")).to_contain_text("8 of 8 recordings compared")
    return tab
