"""Diagnostics sets the marks in force beside others."""

import numpy as np
import pytest
from playwright.sync_api import expect

from qtlag.formats.writers.csv import beats_csv
from qtlag.review import Review
from qtlag.workspace.intake import add_file, give_marks
from tests.browser.steps import (
    expect_accessible,
    expect_no_sideways_scroll,
    pick,
    plot,
    press,
    visit,
)


def test_given_marks_and_a_lead_method_are_compared(tab, server, workspace, short_header, tmp_path):
    saved = workspace.get(add_file(workspace, short_header, Review()))
    own = workspace.own_beats(saved.id, saved.review)
    offset_s = 0.3e-3 * (60 / own.rr_s - 60)
    given = own.assign(t_end_s=own.t_end_s + offset_s, qt_s=own.qt_s + offset_s)
    (tmp_path / "marks.csv").write_text(beats_csv(given))
    give_marks(workspace, saved.id, tmp_path / "marks.csv")
    reviews = workspace.reviews(saved.id)
    visit(tab, f"{server.url}recording/{saved.id}/diagnostics")

    tab.wait_for_selector("#qt-difference", timeout=90_000)  # a new server fits both sets of marks
    result = tab.locator("#beside-result")
    expect(result).to_contain_text("QT by “given marks” less QT by “qtlag, auto”")
    bpm, difference_ms = plot(tab, "qt-difference", "[plot.data[0].x, plot.data[0].y]")
    assert np.ptp(difference_ms) > 15
    assert difference_ms == pytest.approx(0.3 * (np.array(bpm) - 60), abs=1)

    tab.locator("#beside").get_by_label("pca", exact=True).click()
    press(tab, "Measure and compare")
    expect(result).to_contain_text("less QT by “qtlag, pca”")
    expect(result.locator("tr", has_text="Overall lag")).to_contain_text(" to ")
    expect(tab.locator("#beside-measure")).to_be_hidden()
    assert workspace.reviews(saved.id) == reviews
    expect_accessible(tab)
    expect_no_sideways_scroll(tab, 390)

    pick(tab, "Review")
    expect(tab.locator("#given-marks")).to_be_visible()
    press(tab, "Use qtlag's own marks")
    expect(tab.locator("#given-marks")).to_be_hidden()
    assert workspace.get(saved.id).review == saved.review
    press(tab, "Undo")
    expect(tab.locator("#given-marks")).to_be_visible()
