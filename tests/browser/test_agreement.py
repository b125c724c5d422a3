"""Diagnostics sets the marks in force beside others."""

from playwright.sync_api import expect

from qtlag.formats.writers.wfdb import write_wfdb
from qtlag.review import Review
from qtlag.workspace.intake import add_file
from qtlag.workspace.store import Workspace
from tests.browser.steps import expect_accessible, expect_no_sideways_scroll, plot, press


def test_a_lead_method_is_compared_without_changing_the_review(page, server, short_test, tmp_path):
    write_wfdb(short_test[0], tmp_path / "test.hea")
    workspace = Workspace(server.log.with_suffix(""))
    saved = workspace.get(add_file(workspace, tmp_path / "test.hea", Review()))
    page.goto(f"{server.url.rstrip('/')}/recording/{saved.id}/diagnostics")

    page.locator("#beside").get_by_label("pca", exact=True).click()
    press(page, "Measure and compare")
    result = page.locator("#beside-result")
    expect(result).to_contain_text("less QT by “qtlag, pca”")
    expect(result.locator("tr", has_text="Overall lag")).to_contain_text(" to ")
    assert len(plot(page, "qt-difference", "plot.data[0].x")) > 5
    expect(page.locator("#beside-measure")).to_be_hidden()
    assert workspace.reviews(saved.id) == [saved.review]
    expect_accessible(page)
    expect_no_sideways_scroll(page, 390)
