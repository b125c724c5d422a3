import numpy as np
import pandas as pd
from playwright.sync_api import expect

from benchmarks.harness import upload
from tests.browser.steps import expect_accessible, pick, press, type_in


def test_the_page_asks_for_the_leads_and_then_the_rate(page, short_test, tmp_path):
    np.savetxt(tmp_path / "bare.txt", short_test[0].signals[:15000, :3], "%.4f")
    upload(page, tmp_path / "bare.txt")
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text(f"{short_test[0].signals[0, 1]:.4f}".rstrip("0"))
    expect_accessible(page)
    press(page, "Open")
    expect(page.locator("#notice")).to_contain_text("without an answer")
    pick(page, "Column 1")
    pick(page, "Column 3")
    press(page, "Open")
    type_in(page, "Sampling rate (Hz)", 250)
    expect(page.locator(".page-head")).to_contain_text("2 leads at 250 Hz")
    page.wait_for_selector("#beat strong")


def test_one_answer_serves_a_cohort_of_like_tables(page, beats, tmp_path):
    for name in "ab":
        table = pd.DataFrame({"RR": beats["rr_s"], "QT II": beats["qt_s"], "QT V5": beats["qt_s"]})
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "manifest.csv").write_text("id,path,group\nP1,a.csv,x\nP2,b.csv,y\n")
    page.get_by_role("link", name="Cohorts").click()
    page.wait_for_selector('[data-drop="cohort"]')
    upload(page, tmp_path / "a.csv", tmp_path / "b.csv", tmp_path / "manifest.csv")
    page.wait_for_selector('[role="dialog"]', timeout=120_000)  # worker processes start first
    expect(page.get_by_role("dialog")).to_contain_text("used for all of these")
    page.wait_for_selector("#cohort-counts")
    pick(page, "QT V5")
    press(page, "Open")
    expect(page.locator("#cohort-counts")).to_contain_text("2 of 2 recordings compared")


def test_a_question_stays_until_it_is_answered_or_closed(page, short_test, beats, tmp_path):
    for name, lead in (("one.csv", 0), ("two.csv", 1)):
        ecg = pd.DataFrame({"II": short_test[0].signals[:15000, lead]})
        ecg.to_csv(tmp_path / name, index=False)
    beats.to_csv(tmp_path / "table.csv")
    dialog, head = page.get_by_role("dialog"), page.locator(".page-head")
    upload(page, tmp_path / "one.csv")
    expect(dialog.locator("input")).to_be_focused()
    upload(page, tmp_path / "table.csv")
    expect(head).to_contain_text("table")
    upload(page, tmp_path / "two.csv")
    expect(dialog).to_contain_text("Also waiting for an answer: one.csv")
    page.reload()
    expect(dialog.locator("input")).to_be_focused()
    page.keyboard.press("Escape")
    expect(page.locator("#notice")).to_contain_text("Not opened, for lack of an answer: two.csv")
    expect(dialog).not_to_contain_text("two.csv")
    type_in(page, "Sampling rate (Hz)", 300)
    expect(head).to_contain_text("typed rate: 300 Hz")
    expect(dialog).to_have_count(0)
    type_in(page, "New rate (Hz)", 250)
    press(page, "Change the rate")
    expect(head).to_contain_text("typed rate: 250 Hz")
