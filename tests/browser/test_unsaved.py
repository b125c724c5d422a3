"""A change that is not saved is shown and kept, and a notice stays with its subject."""

from playwright.sync_api import expect

from tests.browser.steps import box, exclude

COVERED = """() => {
  const bar = document.getElementById("notices").getBoundingClientRect();
  const controls = document.querySelectorAll(":is(header, main) :is(a, button, input, summary)");
  return [...controls].filter((control) => {
    const { top, bottom } = control.getBoundingClientRect();
    return control.checkVisibility() && top < bar.bottom && bottom > bar.top;
  }).length;
}"""


def test_changes_wait_for_the_server_and_notices_keep_to_their_page(
    open_saved, workspace, beats, tmp_path
):
    def lose_the_reply(route):
        route.fetch()
        route.fulfill(body="")

    beats.to_csv(tmp_path / "a.csv")
    page = open_saved(tmp_path / "a.csv")
    page.wait_for_selector('[data-handle="exercise_end"]')
    label = page.locator("#saved")
    recording_id = workspace.recordings()[0].id

    page.route("**/change", lose_the_reply)
    exclude(page, 100, 120)
    box(page, "Note").press_sequentially("typed meanwhile")
    expect(label).to_have_text("Not saved")
    page.reload()
    expect(box(page, "Note")).to_have_value("typed meanwhile")
    expect(label).to_have_text("Not saved")
    assert workspace.get(recording_id).note == ""
    page.unroute_all(behavior="wait")
    expect(label).to_have_text("All changes saved")
    expect(page.locator("#unsaved")).to_be_hidden()
    saved = workspace.get(recording_id)
    assert (saved.note, saved.revision) == ("typed meanwhile", 1)

    exclude(page, 300, 200)
    expect(page.locator("#notice")).to_contain_text("Put its start first")
    for width in (390, 1440):
        page.set_viewport_size({"width": width, "height": 900})
        page.evaluate("scrollTo(0, 0)")
        assert page.evaluate(COVERED) == 0
    page.get_by_role("link", name="Recordings").click()
    expect(page.locator("#notice")).to_be_empty()

    page.go_back()
    page.wait_for_selector('[data-handle="exercise_end"]')
    workspace.delete(recording_id)
    box(page, "Note").fill("too late")
    expect(label).to_have_text("Not saved")
    page.reload()
    expect(page.locator("#unsaved")).to_contain_text("The note that you typed: too late")
    page.get_by_role("link", name="Go to the recordings").click()
    expect(page.locator("#notices")).to_be_hidden()
