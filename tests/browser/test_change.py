from playwright.sync_api import expect

import qtlag
from benchmarks.harness import upload
from qtlag.formats.writers.csv import beats_csv
from qtlag.lag.measures import MEASURES, OVERALL
from tests.browser.steps import expect_accessible, expect_no_sideways_scroll, open_menu, plot
from tests.lag.test_change import visit


def test_two_saved_tests_are_compared_under_their_reviews(page, workspace, tmp_path):
    paths = [tmp_path / "first.csv", tmp_path / "second.csv"]
    for path, lag_s in zip(paths, (30, 80), strict=True):
        path.write_text(beats_csv(visit(lag_s, lag_s)), encoding="utf-8")
        upload(page, path)
        expect(page.locator("h1")).to_have_text(path.stem)
    open_menu(page, "Compare with…")
    page.get_by_role("link", name="first", exact=True).click()
    sentence = page.locator("#change-sentence")
    row = qtlag.change(*paths).set_index("measure").loc[OVERALL]
    expect(sentence).to_contain_text("longer")
    expect(sentence).to_contain_text(
        MEASURES[OVERALL].text(row["difference"], (row["low"], row["high"]))
    )
    assert plot(page, "change-loops", "plot.data.map(trace => trace.name)") == ["Before", "After"]
    expect_accessible(page)
    page.get_by_role("link", name="Swap before and after").click()
    expect(sentence).to_contain_text("shorter")
    report = page.get_by_role("link", name="Report (PDF)").evaluate("link => link.href")
    assert page.request.get(report).body().startswith(b"%PDF")

    excluded = {"excluded_s": ((100.0, 9e3),)}
    workspace.revise(
        workspace.recordings()[0].id,
        lambda saved: (saved.review.with_settings(**excluded), qtlag.analyze(paths[1], **excluded)),
    )
    assert page.request.get(report).status == 400
    page.reload()
    expect(sentence).to_contain_text("cannot be compared")
    expect_no_sideways_scroll(page)
