from playwright.sync_api import expect

from tests.browser.steps import expect_accessible, expect_no_sideways_scroll, pick
from tests.browser.test_cohort import new_cohort


def test_members_are_checked_blind_from_the_keyboard(page, cohort_folder):
    new_cohort(page, *cohort_folder.iterdir())
    expect(page.locator("#cohort-counts")).to_contain_text("8 of 8 recordings compared")
    pick(page, "Check")
    check, one = page.locator("#check"), page.locator("#check .one")
    expect(check).to_contain_text("0 of 8 checked")
    expect(check).to_contain_text("ECG-LR")
    page.get_by_label("Checked by").fill("AB")
    page.get_by_label("Blind").check()
    for secret in ("ECG-LR", "p400"):
        expect(page.locator("main")).not_to_contain_text(secret, use_inner_text=True)
    expect_accessible(page)

    page.get_by_role("button", name="Check the next").click()
    page.keyboard.press("a")
    expect(one).to_contain_text("2 of 8")
    page.keyboard.press("x")
    page.keyboard.type("<b>paced</b>\n")
    expect(check).to_contain_text("2 of 8 checked, 1 excluded")
    expect(page.locator("#cohort-counts")).to_contain_text("7 of 8")
    page.keyboard.press("ArrowLeft")
    expect(one).to_contain_text("Excluded: <b>paced</b>. Checked blind by AB")
    assert one.locator("img").evaluate("image => image.decode().then(() => true)")

    page.keyboard.press("c")
    expect(page.get_by_role("heading", name="Blind check")).to_be_visible()
    expect(page.locator("#fit-overall")).to_be_hidden()
    page.go_back()
    expect(one).to_contain_text("Excluded: <b>paced</b>")
    page.keyboard.press("u")
    expect(page.locator("#cohort-counts")).to_contain_text("8 of 8")
    expect(check).to_contain_text("1 of 8 checked")
    page.keyboard.press("Escape")
    expect(check.locator(".contact.accepted")).to_be_visible()
    expect_no_sideways_scroll(page)
