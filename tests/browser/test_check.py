from playwright.sync_api import expect

from tests.browser.steps import expect_accessible, expect_no_sideways_scroll, pick


def test_members_are_checked_blind_from_the_keyboard(cohort):
    pick(cohort, "Check")
    check, one = cohort.locator("#check"), cohort.locator("#check .one")
    expect(check).to_contain_text("0 of 8 checked")
    expect(check).to_contain_text("ECG-LR")
    cohort.get_by_label("Checked by").fill("AB")
    cohort.get_by_label("Blind").check()
    for secret in ("ECG-LR", "p400"):
        expect(cohort.locator("main")).not_to_contain_text(secret, use_inner_text=True)
    expect_accessible(cohort)

    cohort.get_by_role("button", name="Check the next").click()
    cohort.keyboard.press("a")
    expect(one).to_contain_text("2 of 8")
    cohort.keyboard.press("x")
    cohort.keyboard.type("<b>paced</b>\n")
    expect(check).to_contain_text("2 of 8 checked, 1 excluded")
    expect(cohort.locator("#cohort-counts")).to_contain_text("7 of 8")
    cohort.keyboard.press("ArrowLeft")
    expect(one).to_contain_text("Excluded: <b>paced</b>. Checked blind by AB")
    assert one.locator("img").evaluate("image => image.decode().then(() => true)")

    cohort.keyboard.press("c")
    expect(cohort.get_by_role("heading", name="Blind check")).to_be_visible()
    expect(cohort.locator("#fit-overall")).to_be_hidden()
    cohort.go_back()
    expect(one).to_contain_text("Excluded: <b>paced</b>")
    cohort.keyboard.press("u")
    expect(cohort.locator("#cohort-counts")).to_contain_text("8 of 8")
    expect(check).to_contain_text("1 of 8 checked")
    cohort.keyboard.press("Escape")
    expect(check.locator(".contact.accepted")).to_be_visible()
    expect_no_sideways_scroll(cohort)
