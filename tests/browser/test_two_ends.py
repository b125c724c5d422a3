"""One click takes the second candidate for T end."""

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

import qtlag
from qtlag.review import Review
from qtlag.workspace.files import beats_file, load_beats, save_beats
from qtlag.workspace.intake import add_file
from tests.browser.steps import download, expect_accessible, press, visit
from tests.review.test_two_ends import on_the_wrong_lobe


def test_one_click_takes_the_other_t_end_and_undo_asks_again(
    tab, server, workspace, short_header, tmp_path
):
    saved = workspace.get(add_file(workspace, short_header, Review()))
    stored = workspace.folder(saved.id) / beats_file(saved.review)
    right = load_beats(stored)
    save_beats(on_the_wrong_lobe(right), stored)
    visit(tab, f"{server.url}recording/{saved.id}")

    peak_qt = tab.locator("#stages tbody tr", has_text="Peak").locator("td").nth(3)
    expect(peak_qt).to_contain_text(" or ")
    expect(tab.locator("#other-t-end")).to_be_attached()
    expect_accessible(tab)
    report = PdfReader(download(tab, "Report", tmp_path))
    assert peak_qt.inner_text() in report.pages[0].extract_text()
    tab.keyboard.press("Escape")

    tab.get_by_role("button", name="Use QT").click()
    expect(tab.locator("#corrections")).to_contain_text("for the whole recording")
    expect(peak_qt).not_to_contain_text(" or ")
    right_ms = qtlag.analyze(right).moments["peak"].qt_ms
    assert float(peak_qt.inner_text()) == pytest.approx(right_ms, abs=3)
    expect(tab.locator("#t-end-candidates")).to_be_hidden()

    press(tab, "Undo")
    expect(peak_qt).to_contain_text(" or ")
    tab.get_by_role("button", name="Keep").click()
    expect(peak_qt).not_to_contain_text(" or ")
    assert float(peak_qt.inner_text()) == pytest.approx(0.7 * right_ms, abs=3)
