"""One server and one tab serve every test, since a new tab spends seconds compiling Plotly and Dash.

Each test still starts from a page that is loaded anew, empty browser storage, and a workspace that is
either empty or a copy of one that was prepared once.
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
from tests.conftest import missing

DESKTOP = {"width": 1440, "height": 900}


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


@pytest.fixture(scope="package")
def shared_tab(browser, server):
    """With the list of console errors, and of requests to other hosts, that it has had."""
    faults, own = [], (server.url, "blob:", "data:")
    with browser.new_context(viewport=DESKTOP) as context:
        context.set_default_timeout(60_000)
        context.on("console", lambda said: said.type == "error" and faults.append(said.text))
        context.on("weberror", lambda error: faults.append(str(error.error)))
        context.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
        context.on("dialog", lambda dialog: dialog.accept())
        yield context.new_page(), faults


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
def tab(shared_tab, server, workspace, tmp_path_factory):
    """On no page yet. Any console error, request to another host or logged failure fails the test."""
    page, faults = shared_tab
    logged = len(server.log.read_text())
    faults.clear()
    copy_into(workspace, Workspace(tmp_path_factory.mktemp("empty")))
    yield page
    seen = list(faults)
    page.unroute_all(behavior="ignoreErrors")
    for other in page.context.pages[1:]:
        other.close()
    page.goto(f"{server.url}health")
    page.evaluate("localStorage.clear(), sessionStorage.clear()")
    page.set_viewport_size(DESKTOP)
    page.mouse.up()
    assert seen == []
    assert server.log.read_text()[logged:] == ""


@pytest.fixture
def page(tab, server):
    """The first screen."""
    tab.goto(server.url)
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
        tab.goto(server.url + address)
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
    tab.goto(server.url + address)
    expect(tab.locator("#cohort-counts")).to_contain_text("8 of 8 recordings compared")
    return tab
