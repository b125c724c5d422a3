import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader
from scipy import stats

import qtlag
from benchmarks.harness import click_plot, upload
from qtlag import phrases
from qtlag.cohort.tuning import TUNABLE
from qtlag.lag.measures import MEASURES, METHODS
from qtlag.review import Review
from qtlag.workspace.cohorts import Cohorts
from tests.browser.steps import (
    download,
    expect_accessible,
    expect_no_sideways_scroll,
    handle,
    marker_s,
    new_cohort,
    pick,
    press,
)

LAGS = """() => [...document.querySelectorAll('#box-plots figure')].map(
    panel => [...panel.querySelectorAll('.dots')].map(
        dots => [...dots.getAttribute('d').matchAll(/ (\\S+?)h/g)].map(found => Number(found[1]))))"""
"""As they are drawn: for each panel, each group's."""

FIRST_POINT = """path => {
    const at = path.getPointAtLength(0).matrixTransform(path.getScreenCTM());
    return [at.x, at.y];
}"""


def expect_point(page, panel, value):
    drawn = f"({LAGS})()[{panel}]?.flat().some(lag => Math.abs(lag - {value}) < 1e-3)"
    page.wait_for_function(f"() => {drawn}")


def test_from_a_zip_and_a_sheet_to_tuned_plots(tab, server, cohort_folder, tmp_path):
    sheet = pd.read_csv(cohort_folder / "manifest.csv")[["id", "group"]]
    sheet.loc[8] = "nobody", "ECG-LR"
    sheet.to_excel(tmp_path / "groups.xlsx", index=False)
    (cohort_folder / "manifest.csv").write_bytes(b"")
    new_cohort(
        tab,
        server,
        shutil.make_archive(tmp_path / "study", "zip", cohort_folder),
        tmp_path / "groups.xlsx",
    )
    expect(tab.locator("#cohort-counts")).to_have_text(
        "8 of 9 recordings compared. Left out: 1 could not be read."
    )
    expect(tab.locator("#unmatched")).to_contain_text("match no recording: nobody")
    first = cohort_folder / "p0.csv"
    expect_point(tab, 0, qtlag.analyze(first, "ls").exercise.tau_s)
    low, high = tab.evaluate(LAGS)[0]
    expect(tab.locator('#statistics .ag-row[row-index="0"]')).to_contain_text(
        phrases.p_value(stats.mannwhitneyu(low, high).pvalue)
    )
    expect(tab.locator("#group-table")).to_contain_text("COR-HR")

    tab.get_by_role("slider", name="Exercise threshold").press("End")
    expect_point(tab, 0, qtlag.analyze(first, "ls", exercise_threshold=1).exercise.tau_s)
    tab.get_by_text("Methods, law and ramp rule").click()
    pick(tab, "Linear")
    expect_point(tab, 0, qtlag.analyze(first, "ls", "linear", exercise_threshold=1).exercise.tau_s)
    expect_point(tab, 6, qtlag.analyze(first).memory_lag("exercise").tau_s)
    expect_accessible(tab)

    pick(tab, "Tuning")
    expect(tab.locator("#tune-result")).to_contain_text("Permutation p")
    click_plot(tab, "heat-map", 2.5 / 19, 0.5 / 19)
    expect(tab.get_by_role("slider", name="Exercise threshold")).to_have_attribute(
        "aria-valuenow", "0.2"
    )
    expect_accessible(tab)
    pick(tab, "Box plots")
    expect(tab.locator("#box-plots")).to_contain_text("Tuned at 0.20, 1.00: permutation p")
    expect(tab.locator("#statistics")).to_contain_text("Permutation p of all groups together")
    settings = json.loads(download(tab, "Settings", tmp_path).read_text())
    assert (settings["exercise_threshold"], settings["recovery_threshold"], settings["model"]) == (
        0.2,
        1,
        "linear",
    )


def test_a_correction_in_a_recording_shows_in_its_cohort(cohort, cohort_files):
    expect(cohort.locator("#box-plots-key")).to_contain_text("Click a point")
    point = cohort.locator("#box-plots .dots").first.evaluate(FIRST_POINT)
    cohort.mouse.move(*point)
    expect(cohort.locator("#box-plots .tip")).to_contain_text("p0: ")
    cohort.mouse.click(*point)
    start_s, end_s = marker_s(cohort, "exercise_start") + 10, marker_s(cohort, "exercise_end")
    handle(cohort, "exercise_start").press("Shift+ArrowRight")
    expect(cohort.locator("#undo")).to_be_enabled()
    name = cohort.inner_text("h1")
    cohort.get_by_role("link", name="← Cohort").click()
    moved = qtlag.analyze(cohort_files / f"{name}.csv", "ls", exercise_ramp_s=(start_s, end_s))
    expect_point(cohort, 0, moved.exercise.tau_s)
    expect(cohort.locator("#box-plots .changed")).to_have_count(10)
    expect(cohort.locator("#box-plots-key")).to_contain_text(f"Changed by hand: {name}.")
    expect(cohort.locator("#statistics")).to_contain_text("4 (◇ 1)")
    pick(cohort, "Check")
    expect(cohort.locator(".ag-row", has_text=name).first).to_contain_text(
        "Exercise ramp set by hand"
    )
    expect_accessible(cohort)
    press(cohort, f"Open {name}")
    assert marker_s(cohort, "exercise_start") == start_s


def test_a_sheet_is_asked_about_and_its_columns_adjust_and_group(
    tab, server, cohort_folder, tmp_path
):
    manifest = pd.read_csv(cohort_folder / "manifest.csv")
    sheet = {
        "Patient ID": [f"P-{int(name[1:]):04}" for name in manifest["id"]],
        "Diagnosis": ["healthy"] * 4 + ["ill"] * 3 + ["NA"],
        "age": [41, 58, 47, 66, 70, 52, 63, 59],
        "sex": list("FMMFMFFM"),
    }
    pd.DataFrame(sheet).to_csv(cohort_folder / "manifest.csv", index=False)
    new_cohort(tab, server, *cohort_folder.iterdir())
    tab.get_by_role("group", name="The groups are in").get_by_label("Diagnosis").click()
    press(tab, "Use the sheet")
    expect(tab.locator("#cohort-counts")).to_have_text(
        "7 of 8 recordings compared. Left out: 1 with no group."
    )
    tab.get_by_text("Groups and covariates", exact=True).click()
    press(tab, "Move ill left")
    expect(tab.locator("#statistics")).to_contain_text("ill and healthy")
    tab.get_by_role("group", name="Adjust for").get_by_label("age").click()
    expect(tab.locator("#statistics")).to_contain_text("Adjusted difference")
    again = qtlag.compare(download(tab, "Results", tmp_path), adjust="age", methods="ls")
    expect(tab.locator('#statistics .ag-row[row-index="0"]')).to_contain_text(
        f"{phrases.number(again['adjusted_difference_s'][0])} ("
    )
    tab.get_by_role("group", name="Group by").get_by_label("sex").click()
    expect(tab.locator("#statistics")).to_contain_text("F and M")


def test_saved_recordings_with_typed_groups_of_one(page, cohort_folder):
    for name in ("p1", "p401"):
        (cohort_folder / f"{name}.csv").rename(cohort_folder / f"saved-{name}.csv")
    upload(page, *cohort_folder.glob("saved-*"))
    expect(page.get_by_role("link", name="Open saved-p401")).to_be_visible()
    page.get_by_role("link", name="Cohorts").click()
    press(page, "Choose among saved recordings")
    pick(page, "saved-p1")
    pick(page, "saved-p401")
    press(page, "Add ticked")
    expect(page.locator("#cohort-counts")).to_contain_text("2 with no group")
    for row, group in enumerate(["<b>A</b>", "B"]):
        page.locator(f'.ag-row[row-index="{row}"] [col-id="group"]').click()
        page.keyboard.type(group + "\n")
        expect(page.locator("#cohort-counts")).to_contain_text(f"{row + 1} of 2")

    pick(page, "Compare")
    expect(page.locator("#box-plots")).to_contain_text("<b>A</b>")
    expect(page.locator("#statistics")).to_contain_text("<b>A</b> and B")
    expect_no_sideways_scroll(page)


def test_a_reload_returns_to_the_same_step(cohort):
    expect(cohort.locator("#box-plots")).to_be_visible()
    for view in ("Tuning", "Check", "Report", "Compare"):
        address = cohort.url
        pick(cohort, view)
        expect(cohort).not_to_have_url(address)
        cohort.reload()
        expect(cohort.get_by_label(view, exact=True)).to_be_checked()
        expect(cohort.locator("#cohort-controls")).to_be_visible(
            visible=view in ("Tuning", "Compare")
        )


def test_the_controls_show_the_search_and_the_methods_in_force(tab, server, cohort_folder):
    manifest = pd.read_csv(cohort_folder / "manifest.csv")
    manifest.assign(group=list("aaabbbcc")).to_csv(cohort_folder / "manifest.csv", index=False)
    new_cohort(tab, server, *cohort_folder.iterdir())
    pick(tab, "Tuning")
    groups = tab.locator("#tune-groups")
    for name in "ab":
        groups.get_by_label(name, exact=True).click()
    expect(tab.get_by_role("button", name="Apply best")).to_have_attribute(
        "data-message", re.compile('"a", "b"')
    )
    press(tab, "Apply best")
    expect(tab.locator("#cohort-tuned")).to_contain_text("over a and b")
    tab.reload()
    expect(groups.locator(":checked")).to_have_count(2)

    pick(tab, "Pérez 2023")
    expect(groups.locator(":checked")).to_have_count(0)
    expect(tab.locator("#tune-method input")).to_have_count(1)
    expect(tab.locator("#tune-method").get_by_label(TUNABLE["ls"])).to_be_checked()

    tab.get_by_text("Methods, law and ramp rule").click()
    rows = tab.get_by_role("group", name="A row of plots for")
    rows.get_by_label(METHODS["ls"]).click()
    expect(tab.locator("#notice")).to_contain_text("The last row of plots stays")
    expect(rows.get_by_label(METHODS["ls"])).to_be_checked()
    rows.get_by_label(METHODS["le"]).click()
    expect(tab.locator("#notice")).to_be_empty()


def test_bare_results_say_why_their_thresholds_are_fixed(tab, server, tmp_path):
    rows = ["id,group,method,tau_exercise_s,tau_recovery_s,delta_s,verdict,error"]
    rows += [
        f"{i},{'ab'[i % 2]},le,20,{'' if i == 3 else 40},{'' if i == 3 else 20},good,"
        for i in range(6)
    ]
    (tmp_path / "results.csv").write_text("\n".join([*rows, "9,a,,,,,unusable,broken"]))
    new_cohort(tab, server, tmp_path / "results.csv")
    expect(tab.locator("#cohort-fixed")).to_contain_text("holds lags but no series")
    expect(tab.locator("#cohort-counts")).to_contain_text("6 of 7 recordings compared")
    expect(tab.get_by_role("slider", name="Exercise threshold")).to_be_hidden()
    expect_point(tab, 1, 40)
    assert tab.evaluate(LAGS)[1] == [[40] * 3, [40] * 2]
    expect(tab.locator("#box-plots .names").nth(1)).to_have_text("a n = 3b n = 2")


def test_a_primary_measure_in_people_who_came_twice(tab, server, tmp_path):
    random = np.random.default_rng(0)
    age, before = np.arange(30, 70, 4), random.normal(40, 10, 10).round(2)
    after = before + random.normal(8, 3, 10).round(2)
    visits = pd.DataFrame({"id": range(20), "group": np.repeat(["a", "b"], 10), "method": "le"})
    visits.assign(
        tau_exercise_s=np.r_[before, after],
        tau_recovery_s=40,
        delta_s=40 - np.r_[before, after],
        verdict="good",
        error="",
        who=[f"<i>{person}" for person in range(10)] * 2,
        age=np.tile(age, 2),
    ).to_csv(tmp_path / "results.csv", index=False)
    new_cohort(tab, server, tmp_path / "results.csv")
    expect(tab.locator("#statistics")).to_contain_text("a and b")
    expect(tab.locator("#primary-sentence")).to_be_hidden()
    expect(tab.locator("#primary-cards")).to_be_hidden()

    def choose(setting, option):
        tab.get_by_role("group", name=setting).get_by_label(option, exact=True).click()

    tab.get_by_text("Primary measure", exact=True).click()
    choose("The measure that the study is about", MEASURES["tau_exercise_s"].label)
    choose("Measured by", METHODS["le"])
    sentence = tab.locator("#primary-sentence")
    expect(sentence).to_contain_text(phrases.p_value(stats.mannwhitneyu(before, after).pvalue))
    tab.get_by_text("Groups and covariates", exact=True).click()
    choose("Subject column", "who")
    paired = phrases.p_value(stats.wilcoxon(before, after).pvalue)
    expect(sentence).to_contain_text(f"Wilcoxon signed-rank p = {paired}")
    expect(tab.locator("#statistics")).to_contain_text("Wilcoxon signed-rank")
    expect(tab.locator("#sensitivity .ag-row", has_text="Good only")).to_contain_text(paired)
    expect(tab.get_by_role("button", name="Add the lead method")).to_have_count(0)
    within_sd = np.sqrt(np.mean((after - before) ** 2) / 2)
    expect(tab.locator('#repeatability .ag-row[row-index="0"]')).to_contain_text(
        f"10 (20){within_sd:.1f}"
    )
    expect(tab.locator("#bland-altman")).to_contain_text(f"Bias {np.mean(after - before):.1f}")
    choose("Plot against", "age")
    slope = stats.linregress(age, (before + after) / 2).slope
    expect(tab.locator("#slope")).to_contain_text(f"a slope of {phrases.number(slope, 2)} s")
    expect(tab.locator("#scatter .point")).to_have_count(10)
    expect_accessible(tab)
    tab.set_viewport_size({"width": 390, "height": 800})
    expect_no_sideways_scroll(tab)

    for setting in ("The measure that the study is about", "Subject column", "Plot against"):
        choose(setting, "None")
    expect(sentence).to_be_hidden()
    expect(tab.locator("#primary-cards")).to_be_hidden()


def test_further_measures_add_a_row_of_plots_and_their_statistics(cohort, cohort_files):
    expect(cohort.locator("#box-plots figure")).to_have_count(10)
    slope = MEASURES["qt_rr_slope"]
    cohort.get_by_text("Further measures").click()
    cohort.get_by_role("checkbox", name=slope.label).click()
    rows = qtlag.analyze(cohort_files / "p0.csv").measures().set_index("measure")
    expect_point(cohort, 10, rows.loc[slope.name, "value"])
    expect(cohort.locator("#box-plots figure").last).not_to_contain_text(re.compile(r"\d s"))
    cohort.locator("#statistics-marker").get_by_label(slope.symbol).click()
    expect(cohort.locator("#statistics .ag-row")).to_have_count(1)
    expect_accessible(cohort)
    cohort.set_viewport_size({"width": 390, "height": 800})
    card = cohort.locator("#cohort-controls").bounding_box()
    presets = cohort.get_by_role("group", name="Set everything as").locator("label")
    for preset in (each.bounding_box() for each in presets.all()):
        assert preset["x"] + preset["width"] < card["x"] + card["width"]
    expect_no_sideways_scroll(cohort)
    cohort.get_by_role("checkbox", name=slope.label).click()
    expect(cohort.locator("#box-plots figure")).to_have_count(10)
    expect(cohort.locator("#statistics .ag-row")).to_have_count(3)


def test_a_lead_method_is_refused_for_a_study_without_its_ecgs(
    tab, server, cohort_folder, tmp_path
):
    manifest = pd.read_csv(cohort_folder / "manifest.csv")
    (cohort_folder / "review.json").write_text(Review().to_json())
    as_exported = manifest.assign(
        review="review.json", source_kind="ecg", source_file=manifest["id"] + ".edf"
    )
    as_exported.to_csv(cohort_folder / "manifest.csv", index=False)
    new_cohort(tab, server, shutil.make_archive(tmp_path / "exported", "zip", cohort_folder))
    expect(tab.locator("#cohort-counts")).to_contain_text("8 of 8")
    before = download(tab, "Settings", tmp_path).read_text()
    pick(tab, "Pérez 2023")
    expect(tab.locator("#notice")).to_contain_text("needs the recording itself")
    expect(tab.get_by_label("Pérez 2023", exact=True)).not_to_be_checked()
    expect(tab.get_by_label("qtlag", exact=True)).to_be_checked()
    assert download(tab, "Settings", tmp_path).read_text() == before
    pick(tab, "Good only")
    expect(tab.locator("#notice")).to_be_empty()
    tab.get_by_text("Methods, law and ramp rule").click()
    pick(tab, "pica")
    expect(tab.locator("#notice")).to_contain_text("needs the recording itself")
    expect(tab.get_by_label("Each recording's own")).to_be_checked()


def test_a_published_lead_method_joins_the_sensitivity_table(tab, server, data, tmp_path):
    (tmp_path / "groups.csv").write_text("id,group\n302,a\n300,b\n")
    files = [data / f"stdb/{name}.{kind}" for name in (302, 300) for kind in ("hea", "dat")]
    new_cohort(tab, server, *files, tmp_path / "groups.csv")
    expect(tab.locator("#cohort-counts")).to_contain_text("2 of 2", timeout=120_000)
    tab.get_by_text("Primary measure", exact=True).click()
    pick(tab, MEASURES["tau_overall_s"].label)
    expect(tab.locator("#sensitivity .ag-row")).to_have_count(4)
    chosen = tab.inner_text("#primary-sentence")
    press(tab, "Add the lead method of Pérez 2023")
    a, b = (
        qtlag.analyze(path, lead_method="gpica3-onset").measures().set_index("measure")["value"]
        for path in files[::2]
    )
    expect(tab.locator("#sensitivity .ag-row", has_text="gpica3-onset")).to_contain_text(
        phrases.number(a["tau_overall_s"] - b["tau_overall_s"]), timeout=120_000
    )
    expect(tab.locator("#primary-sentence")).to_have_text(chosen)
    assert json.loads(download(tab, "Settings", tmp_path).read_text())["lead_method"] is None


def test_the_demo_cohort_is_simulated_in_every_export(page, workspace, tmp_path):
    page.get_by_role("button", name="Cohort of 448").click()
    expect(page.locator("#job-step")).to_contain_text("of 448")
    expect(page.locator("#box-plots .partial")).to_contain_text(re.compile(r"\d\d of 448"))
    assert page.locator("#box-plots:has(.partial) .p").count() == 0
    page.locator("#job-cancel").click()
    expect(page.locator("#job-status")).to_be_hidden()

    cohorts = Cohorts(workspace)  # a sixth of the patients will do for the rest
    [demo] = cohorts.all()
    cohorts.remove(demo.id, [each.key for each in cohorts.members(demo) if each.patient % 6])
    page.reload()
    expect(page.locator("#cohort-counts")).to_contain_text("75 of 75", timeout=300_000)
    expect(page.locator("#cohort-simulated")).to_be_visible()
    for title in ("Statistics", "Table of groups", "Settings", "Figure (SVG)"):
        assert "simulated" in download(page, title, tmp_path).read_text().lower()
    assert (
        "SIMULATED" in PdfReader(download(page, "Figure (PDF)", tmp_path)).pages[0].extract_text()
    )
    lags = pd.read_csv(download(page, "Measures by group", tmp_path)).query(
        "method == 'le' and marker == 'tau_recovery_s' and origin == 'simulated'"
    )
    means = lags.set_index("group")["mean_s"]
    assert [means["ECG-LR"], means["COR-HR"]] == pytest.approx([55, 39], rel=0.15)
