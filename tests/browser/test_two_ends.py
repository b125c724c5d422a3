"""One click takes the second candidate for T end."""

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

import qtlag
from qtlag.formats.writers.wfdb import write_wfdb
from qtlag.review import Review
from qtlag.workspace.files import beats_file, load_beats, save_beats
from qtlag.workspace.intake import add_file
from qtlag.workspace.store import Workspace
from tests.browser.steps import download, expect_accessible, press
from tests.review.test_two_ends import on_the_wrong_lobe


def test_one_click_takes_the_other_t_end_and_undo_asks_again(page, server, short_test, tmp_path):
    write_wfdb(short_test[0], tmp_path / "test.hea")
    workspace = Workspace(server.log.with_suffix(""))
    saved = workspace.get(add_file(workspace, tmp_path / "test.hea", Review()))
    stored = workspace.folder(saved.id) / beats_file(saved.review)
    right = load_beats(stored)
    save_beats(on_the_wrong_lobe(right), stored)
    page.goto(f"{server.url.rstrip('/')}/recording/{saved.id}")

    peak_qt = page.locator("#stages tbody tr", has_text="Peak").locator("td").nth(3)
    expect(peak_qt).to_contain_text(" or ")
    expect(page.locator("#other-t-end")).to_be_attached()
    expect_accessible(page)
    report = PdfReader(download(page, "Report", tmp_path))
    assert peak_qt.inner_text() in report.pages[0].extract_text()
    page.keyboard.press("Escape")

    page.get_by_role("button", name="Use QT").click()
    expect(page.locator("#corrections")).to_contain_text("for the whole recording")
    expect(peak_qt).not_to_contain_text(" or ")
    right_ms = qtlag.analyze(right).moments["peak"].qt_ms
    assert float(peak_qt.inner_text()) == pytest.approx(right_ms, abs=3)
    expect(page.locator("#t-end-candidates")).to_be_hidden()

    press(page, "Undo")
    expect(peak_qt).to_contain_text(" or ")
    page.get_by_role("button", name="Keep").click()
    expect(peak_qt).not_to_contain_text(" or ")
    assert float(peak_qt.inner_text()) == pytest.approx(0.7 * right_ms, abs=3)
