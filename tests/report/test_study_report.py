"""A study's report says what was done, with numbers that add up, wherever it is made."""

import base64
import io
import re
import zipfile
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader
from scipy import stats

import qtlag
from qtlag import phrases
from qtlag.cohort.settings import CohortSettings
from qtlag.cohort.study import Member, Study
from qtlag.delineation import LEAD_METHODS
from qtlag.report import box_plots, citations
from qtlag.report.study import REPORT_FILES, StudyReport
from qtlag.workspace.cohort_exports import study_zip
from tests.cohort.builders import Page, results

BEFORE = np.array([30.0, 41, 36, 52, 47, 33, 58])
AFTER = BEFORE + np.array([5, 9, -1, 12, 7, 3, 14])


def visits(**cells):
    """Seven people, before and after."""
    lags = np.r_[BEFORE, AFTER]
    table = pd.DataFrame({"id": [f"r{at}" for at in range(14)], "tau_overall_s": lags}).assign(
        group=["before"] * 7 + ["after"] * 7,
        person=[f"p{at}" for at in range(7)] * 2,
        age=np.tile([61, 45, 70, 52, 38, 66, 57], 2),
        method="memory_fit",
        tau_exercise_s=lags,
        tau_recovery_s=lags,
        verdict="good",
        lead_method="auto",
        version=qtlag.__version__,
    )
    return table.assign(**cells)


def first(value, otherwise, count=1):
    return [value] * count + [otherwise] * (14 - count)


def test_a_paired_study_is_tabled_drawn_and_described_as_paired():
    report = qtlag.report_study(visits(), primary="tau_overall_s", subject="person")
    change = AFTER - BEFORE
    walsh = np.add.outer(change, change)[np.triu_indices(7)] / 2
    by_group, differences = report.tables
    assert by_group.rows[1][:3] == ["before", "7", "41.0 (34.5 to 49.5)"]
    comparison, n, difference, p = differences.rows[0]
    assert (comparison, n) == ("after − before", "7 pairs")
    assert difference.startswith(f"{np.median(walsh):.1f} (")
    assert p == phrases.p_value(stats.wilcoxon(change).pvalue)
    for text in (report.methods, report.caption, differences.note):
        assert "signed-rank" in text
        assert "Mann-Whitney" not in text
    assert "The 14 recordings compared came from 7 people." in report.methods
    assert "The primary measure was the overall lag" in report.methods
    assert report.notice == ""


@pytest.mark.parametrize("alone", [True, False])
def test_both_figures_join_a_persons_points_and_draw_an_unusable_value_hollow(alone):
    table = visits(verdict_overall=first("unusable", "good"))
    report = qtlag.report_study(table, subject="person")
    study = report.study
    figure = box_plots.plot_alone(study, report.outcome) if alone else box_plots.box_plots(study)
    axes = figure.axes[0]
    joined = {tuple(line[:, 1]) for line in axes.collections[0].get_segments()}
    assert joined == set(zip(AFTER, BEFORE, strict=True))
    hollow = [y for line in axes.lines if line.get_mfc() == "white" for y in line.get_ydata()]
    assert hollow == [BEFORE[0]]
    assert "Hollow" in report.caption
    assert "In 1 of those kept, the measure itself was graded unusable" in report.methods


def test_the_figure_is_85_mm_wide_and_holds_no_caption():
    page = PdfReader(io.BytesIO(qtlag.report_study(visits()).figure("pdf"))).pages[0]
    assert float(page.mediabox.width) / 72 * 25.4 == pytest.approx(85, abs=0.1)
    words = set(re.findall("[A-Za-z]+", page.extract_text()))
    assert words == {"Overall", "lag", "s", "before", "after", "n", "p"}


def test_a_study_of_one_recording_has_a_figure():
    assert b"n = 1" in qtlag.report_study(visits()[:1]).figure("svg")


def test_the_flow_accounts_for_every_recording_and_person():
    table = visits(excluded_reason=first("lead off", "", 2))
    table.loc[[1, 7], "verdict"] = "unusable"
    table.loc[8, "verdict"] = "caution"
    table.loc[9, "tau_overall_s"] = np.nan
    table.loc[10, "group"] = ""
    report = qtlag.report_study(table, subject="person", verdicts="good", order="before")
    assert report.flow.headings == ["", "before", "after", "No group", "All"]
    assert {title: [int(n) for n in counts if n] for title, *counts in report.flow.rows} == {
        "Recordings given": [7, 6, 1, 14],
        "People given": [7, 6, 1, 7],
        "Excluded: lead off": [2, 0, 0, 2],
        "Left out: verdict unusable": [0, 1, 0, 1],
        "Left out: verdict caution": [0, 1, 0, 1],
        "Left out: no group": [0, 0, 1, 1],
        "Left out: no value of the measure": [0, 1, 0, 1],
        "Recordings compared": [5, 3, 0, 8],
        "– with verdict good": [5, 3, 0, 8],
        "People compared": [5, 3, 0, 5],
        "– in both before and after, for the paired test": [3],
    }
    assert "6 were left out (before, 2 of 7; after, 3 of 6): 2 excluded by hand" in report.methods
    assert "those graded good were kept" in report.methods


CHECKED = {"checked_at": "2025-01-01T10:00:00", "checked_by": "AB"}


@pytest.fixture(scope="module")
def usual_methods():
    return qtlag.report_study(visits()).methods


@pytest.mark.parametrize(
    ("cells", "options", "said"),
    [
        ({"origin": "simulated"}, {}, "All recordings were simulated"),
        ({"origin": first("simulated", "")}, {}, "1 of the recordings were simulated"),
        ({"origin": first("simulated", "ward 3")}, {}, "1 of the recordings were simulated"),
        ({"version": "0.1.9"}, {}, "analysed with qtlag 0.1.9. Statistics"),
        ({"lead_method": "gpica3-onset"}, {}, "over three beats, learnt from the first 150 s"),
        (
            {"lead_method": first("", "auto", 3)},
            {},
            "In 3 recordings, QRS onset and T end were taken",
        ),
        (CHECKED, {}, "One reviewer checked all 14 recordings by eye, not blind"),
        (CHECKED | {"checked_blind": True}, {}, "by eye, with groups and lags hidden."),
        (CHECKED | {"checked_blind": first(True, False, 5)}, {}, "5 of them with groups and lags"),
        ({"checked_at": first("2025-01-01", "", 4)}, {}, "checked 4 of the 14"),
        ({"manual_changes": first("1 beat removed", "", 2)}, {}, "changed by hand in 2 of"),
        ({}, {"adjust": "age"}, "adjusted for age by least squares"),
        ({}, {"against": "age"}, "regressed on age"),
        ({"person": list("aabbccddeeffgg")}, {"subject": "person"}, "were averaged"),
        ({"person": list("abcdefgahijklm")}, {"subject": "person"}, "in both groups was left out"),
        ({"group": list("aaaaabbbbbcccc")}, {}, "Holm's method adjusted the p-values for the 3"),
        ({"group": "all"}, {}, "no groups were compared"),
    ],
)
def test_the_methods_say_a_thing_only_where_it_was_done(cells, options, said, usual_methods):
    assert said in qtlag.report_study(visits(**cells), **options).methods
    assert said not in usual_methods


def test_each_lead_method_has_its_own_description():
    told = [qtlag.report_study(visits(lead_method=name)).methods for name in LEAD_METHODS]
    assert len({text.partition("(lead method")[0] for text in told}) == len(LEAD_METHODS)


def test_without_a_primary_measure_the_report_says_what_it_offers():
    report = qtlag.report_study(visits())
    assert "so this reports the overall lag" in report.notice
    assert "No primary measure was named" in report.methods
    bare = qtlag.report_study(results(a=[1, 2, 3], b=[4, 5, 6]))
    assert "exercise lag (τe) by the ramp method (Laplacian" in bare.notice
    assert "does not say how QT and the lags were measured" in bare.methods
    assert "wavelet" not in bare.methods


def test_names_and_reasons_stay_text():
    class Page(HTMLParser):
        def handle_starttag(self, tag, _):
            tags.add(tag)

    tags, name = set(), "<i>a</i>|*b*"
    table = visits(group=first(name, "c", 7), excluded_reason=first("<u>why", ""))
    report = qtlag.report_study(table)
    for kind in ("report.html", "table.html", "flow.html"):
        Page().feed(REPORT_FILES[kind].make(report).decode())
    assert "table" in tags
    assert not tags & {"i", "u"}
    assert r"\<i>a\</i>\|\*b\*" in REPORT_FILES["table.md"].make(report).decode()


def test_every_file_of_a_simulated_study_says_so():
    files = qtlag.report_study(visits(origin="simulated")).files()
    text = PdfReader(io.BytesIO(files.pop("primary.pdf"))).pages[0].extract_text()
    del files["primary.png"]
    assert all("simulated" in own.lower() for own in (text, *map(bytes.decode, files.values())))


def test_the_citations_are_those_of_the_citation_file():
    known = Path(__file__).parents[2].joinpath("CITATION.cff").read_text(encoding="utf-8")
    entries = known.split("  - type:")
    works = [work for work in vars(citations).values() if isinstance(work, citations.Work)]
    assert len(works) == 5
    for work in works:
        (entry,) = (entry for entry in entries if work.title in entry)
        families = re.findall(r"family-names: (\w+)", entry)
        assert families == re.findall(r"(\w+) [A-Z]+\b", work.authors)
        facts = re.findall(r"^ *(?:year|doi|volume|start|end|version|journal): (.+)", entry, re.M)
        assert facts
        assert all(fact in str(work) for fact in facts)


def test_the_command_writes_what_the_library_gives(cli, tmp_path):
    visits().to_csv(path := tmp_path / "results.csv", index=False)
    code, out, told = cli("report", path, "-o", tmp_path / "paper", "--subject", "person")
    report = qtlag.report_study(path, subject="person")
    assert (code, out.strip()) == (0, report.result)
    assert "No primary measure is named" in told
    assert {own.name: own.read_bytes() for own in (tmp_path / "paper").iterdir()} == report.files()
    code, _, told = cli("report", path, "-o", path)
    assert code == 2
    assert "Name a folder" in told


def test_there_is_no_report_of_nothing_or_of_a_part():
    with pytest.raises(qtlag.InputError, match="nothing to report"):
        qtlag.report_study(visits(verdict="unusable"))
    with pytest.raises(qtlag.InputError, match="Name another primary measure"):
        qtlag.report_study(visits(), primary="qt_rr_slope")
    with pytest.raises(qtlag.InputError, match="yet to be analysed"):
        StudyReport(Study([Member(0, "a", "g", None)], CohortSettings()))


def test_a_tuned_threshold_is_reported_only_for_the_lag_that_it_moves(page_of_eight):
    page = page_of_eight
    chosen = CohortSettings(
        model="linear", exercise_threshold=0.4, primary="tau_exercise_s", primary_method="ls"
    )
    page.cohorts.configure(page.id, chosen)
    tuned = StudyReport(page.study)
    for said in ("linear QT-RR law", "least squared", "with thresholds of 0.4 in", "permutation"):
        assert said in tuned.methods
    assert "permutation test" in tuned.tables[1].note
    page.cohorts.configure(page.id, replace(chosen, primary="tau_recovery_s"))
    assert "permutation" not in StudyReport(page.study).methods


def test_an_exported_study_keeps_its_report_and_runs_again_to_it(page_of_eight, cli, tmp_path):
    page, folder = page_of_eight, tmp_path / "exported"
    sheet = {f"p{at}": {"person": person} for at, person in enumerate("aabcdefg")}
    sheet["p7"]["excluded_reason"] = "lead off"
    page.cohorts.add_sheet(page.id, sheet)
    chosen = CohortSettings(
        primary="delta_s", primary_method="le", subject="person", adjust=["age"]
    )
    page.cohorts.configure(page.id, chosen)
    shown = StudyReport(page.study).files()
    zipfile.ZipFile(io.BytesIO(study_zip(page.cohorts, page.cohort))).extractall(folder)
    kept = (folder / "README.html").read_bytes()
    assert kept == shown["report.html"]
    assert all(base64.b64encode(shown[f"primary.{kind}"]) in kept for kind in ("pdf", "svg", "png"))

    again = Page(tmp_path / "another")
    assert again.drop(folder) == []
    assert REPORT_FILES["methods.txt"].make(StudyReport(again.study)) == shown["methods.txt"]

    assert cli("batch", folder / "manifest.csv", "-o", tmp_path / "r.csv")[0] == 0
    rerun = qtlag.report_study(tmp_path / "r.csv")
    for name in ("methods.txt", "table.md", "flow.md", "caption.txt"):
        assert REPORT_FILES[name].make(rerun).decode() == shown[name].decode()
