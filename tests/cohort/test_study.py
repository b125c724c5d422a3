"""A whole study gives the same numbers on the page, on the command line and in Python."""

import json
import shutil
import zipfile
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import qtlag
from qtlag.cohort.comparison import comparison_table
from qtlag.cohort.panels import panels_of
from qtlag.cohort.profile import THRESHOLDS, Profile, profile_of
from qtlag.cohort.settings import PRESETS, CohortSettings
from qtlag.cohort.study import Member, Study
from qtlag.cohort.summaries import TABLES
from qtlag.cohort.tuning import tune
from qtlag.cohort.workers import IN_THIS_PROCESS
from qtlag.formats.writers.wfdb import write_wfdb
from qtlag.report.cohort import COHORT_EXPORTS
from qtlag.review import Review
from qtlag.review.edits import Edit
from qtlag.workspace.cohort_exports import results_csv, study_zip
from tests.cohort.builders import Page, frame, of_delta, patient_csv
from tests.conftest import FIXTURES


@pytest.fixture
def page(page_of_eight):
    return page_of_eight


@pytest.mark.parametrize("rule", ["excursion", "convergence"])
def test_looked_up_lags_equal_a_fresh_analysis(beats, rule):
    profile = profile_of(qtlag.analyze(beats, ramp_rule=rule), ("le", "ls"))
    for estimator, step in product(("le", "ls"), (0, 7, 18)):
        both = dict.fromkeys(("exercise_threshold", "recovery_threshold"), THRESHOLDS[step])
        fresh = qtlag.analyze(beats, estimator, ramp_rule=rule, **both)
        assert [curve[step] for curve in profile.curves[estimator]] == pytest.approx(
            [fresh.exercise.tau_s, fresh.recovery.tau_s], abs=1e-6
        )


def test_an_exported_study_runs_again_to_the_pages_numbers(page, cli, tmp_path):
    first_s = frame(patient_csv(1))["r_s"][200]
    page.revise(0, lambda review: review.with_settings(excluded_s=[(100, 130)]))
    page.revise(1, lambda review: review.with_edit(Edit("remove_beat", first_s)))
    page.revise(5, lambda review: review.with_settings(exercise_ramp_s=(80, 160), estimator="ls"))
    chosen = CohortSettings(
        model="linear", exercise_threshold=0.4, order=["COR-HR"], adjust=["age"]
    )
    page.cohorts.configure(page.id, chosen)
    study, table = page.study, results_csv(page.cohorts, page.cohort, IN_THIS_PROCESS)
    (tmp_path / "study.zip").write_bytes(study_zip(page.cohorts, page.cohort))
    shutil.unpack_archive(tmp_path / "study.zip", tmp_path / "again")
    assert cli("batch", tmp_path / "again/manifest.csv", "-o", tmp_path / "r.csv")[0] == 0
    assert (tmp_path / "r.csv").read_bytes() == table
    changes = frame(table).groupby("id")["manual_changes"].first().dropna().to_dict()
    assert changes == {
        "p0": "1 stretch excluded",
        "p1": "1 beat removed",
        "p5": "exercise ramp set by hand",
    }
    for name in ("statistics", "lags", "groups", "laws", "inclusion"):
        options = "--adjust", "age", "--method", "ls,le,memory_fit", "--table", name
        printed = frame(cli("compare", tmp_path / "r.csv", *options)[1])
        pd.testing.assert_frame_equal(
            printed, frame(COHORT_EXPORTS[f"{name}.csv"].make(study)), check_exact=True
        )
    other = Page(tmp_path / "elsewhere")
    assert other.drop(tmp_path / "again") == []
    pd.testing.assert_frame_equal(comparison_table(other.study), comparison_table(study))


def test_an_ecg_is_run_again_without_its_header_or_from_it(short_test, tmp_path):
    (folder := tmp_path / "files").mkdir()
    write_wfdb(short_test[0], folder / "one.hea")
    with (folder / "one.hea").open("a") as header:
        header.write("# name: Confidential\n")
    page = Page(tmp_path / "workspace")
    page.drop(folder)
    r_s = short_test[1]["r_s"][300]
    page.revise(0, lambda review: review.with_edit(Edit("t_end_s", r_s, r_s + 0.3)))
    page.cohorts.configure(page.id, CohortSettings().under("perez-2020"))
    assert not page.study.waiting
    table = frame(results_csv(page.cohorts, page.cohort, IN_THIS_PROCESS))
    (tmp_path / "study.zip").write_bytes(study_zip(page.cohorts, page.cohort))
    with zipfile.ZipFile(tmp_path / "study.zip") as archive:
        assert not any(b"Confidential" in archive.read(name) for name in archive.namelist())
        archive.extractall(tmp_path / "again")
    manifest = tmp_path / "again/manifest.csv"
    pd.testing.assert_frame_equal(
        qtlag.analyze_cohort(tmp_path / "study.zip"), table, check_dtype=False
    )
    assert (
        "needs the recording itself"
        in qtlag.analyze_cohort(manifest, lead_method="pica")["error"][0]
    )
    shutil.copytree(folder, tmp_path / "again/recordings")
    shutil.rmtree(tmp_path / "again/beats")
    pd.testing.assert_frame_equal(qtlag.analyze_cohort(manifest), table, check_dtype=False)
    assert list(table.loc[0, ["manual_changes", "lead_method"]]) == ["1 mark corrected", "pca"]


def test_the_library_gives_what_the_commands_write(cli, eight, tmp_path):
    cli("batch", eight / "manifest.csv", "-o", tmp_path / "r.csv")
    results = qtlag.analyze_cohort(eight / "manifest.csv")
    pd.testing.assert_frame_equal(results, pd.read_csv(tmp_path / "r.csv"))
    printed = frame(cli("compare", tmp_path / "r.csv", "--adjust", "age,hr_peak_bpm")[1])
    found = qtlag.compare(results, adjust=["age", "hr_peak_bpm"])
    pd.testing.assert_frame_equal(found, printed, check_dtype=False)
    assert list(found.query("marker == 'tau_overall_s'")["method"]) == ["memory_fit"]
    own = qtlag.analyze(eight / "p0.csv").to_frame()
    pd.testing.assert_frame_equal(own, results[own.columns][:5], check_dtype=False)


def test_a_review_holds_until_a_flag_or_a_preset_overrules_it(cli, eight, tmp_path):
    review = Review().with_settings(model="linear", exercise_threshold=0.3, excluded_s=[(45, 55)])
    (eight / "own.json").write_text(review.to_json())
    (manifest := eight / "one.csv").write_text("id,path,review\na,p0.csv,own.json\n")

    def batch(*options):
        told = cli("batch", manifest, "-o", tmp_path / "r.csv", *options)[2]
        return pd.read_csv(tmp_path / "r.csv").iloc[0], told

    alone = qtlag.analyze(eight / "p0.csv", review=eight / "own.json")
    assert batch()[0]["tau_exercise_s"] == pytest.approx(alone.exercise.tau_s, abs=1e-6)
    assert "1 already done" in batch()[1]
    (eight / "own.json").write_text(review.with_settings(model="parabolic").to_json())
    assert batch()[0]["model"] == "parabolic"
    made = ["model", "ramp_rule", "exercise_threshold", "manual_changes"]
    kept = "1 stretch excluded"
    assert list(batch("--model", "hyperbolic")[0][made]) == ["hyperbolic", "excursion", 0.3, kept]
    assert list(batch("--preset", "perez-2020")[0][made]) == [
        "hyperbolic",
        "convergence",
        0.65,
        kept,
    ]


def test_no_estimator_law_or_threshold_changes_who_is_compared(page):
    compared = []
    for change in (
        {},
        {"model": "linear", "methods": ["zcc"]},
        {"ramp_rule": "convergence", "exercise_threshold": 0.1},
    ):
        page.cohorts.configure(page.id, CohortSettings(verdicts="good", **change))
        compared.append([member.id for member in page.study.included])
    assert compared[0]
    assert compared == [compared[0]] * 3


def test_the_four_laws_are_compared_by_their_errors(cohort_folder, tmp_path):
    """The short tests have too few different heart rates to tell the laws apart."""
    for path in cohort_folder.glob("p40*"):
        path.unlink()
    page = Page(tmp_path / "workspace")
    page.drop(cohort_folder)
    laws = TABLES["laws"](page.study).query("group == 'ECG-LR'").set_index("law")
    analyses = [qtlag.analyze(cohort_folder / f"p{i}.csv") for i in range(4)]
    for law in laws.index:
        errors_ms = [each.under(model=law).to_dict()["qt_rr"]["rms_ms"] for each in analyses]
        assert laws.loc[law, "rms_mean_ms"] == pytest.approx(np.mean(errors_ms), abs=1e-5)
    assert (laws["n_best"].idxmax(), laws["n_best"].sum()) == ("hyperbolic", 4)


@pytest.fixture
def by_chance():
    """Two groups that do not differ, whose lags change at random with the thresholds."""
    rng, cells = np.random.default_rng(1), {"verdict": "good", "ramp_rule": "excursion"}
    cells |= {"exercise_threshold": 0.55, "recovery_threshold": 0.55}
    curves = rng.normal(30, 8, (30, 2, len(THRESHOLDS))).round(3).tolist()
    return [
        Member(i, f"p{i}", "ab"[i % 2], Profile(cells, {}, {"le": own}))
        for i, own in enumerate(curves)
    ]


def test_tuned_thresholds_carry_their_permutation_p_everywhere(by_chance):
    published = Study(by_chance, CohortSettings(["le"]))
    tuning = tune(published)
    exercise, recovery = (THRESHOLDS[step] for step in tuning.best)
    best = replace(published.settings, exercise_threshold=exercise, recovery_threshold=recovery)
    study, told = Study(by_chance, best), qtlag.phrases.p_value(tuning.permutation_p)
    row, panel = of_delta(comparison_table(study)).iloc[0], panels_of(study)[-1]
    assert row["p_holm"] < 0.05 < row["p_permutation"] == tuning.permutation_p
    assert (row["tuned"], row["significant"], row["exercise_threshold"]) == (True, False, exercise)
    assert not panel.brackets[0].significant
    assert panel.tuned.endswith(f"permutation p {told} (all groups)")
    assert f"permutation p {told}" in COHORT_EXPORTS["figure.svg"].make(study).decode()
    saved = json.loads(COHORT_EXPORTS["settings.json"].make(study))
    assert saved["p_permutation"]["le"]["delta_s"] == tuning.permutation_p
    assert not comparison_table(published)["tuned"].any()


def test_a_permutation_p_does_not_outlive_the_groups_that_were_searched(eight, caplog):
    results = qtlag.analyze_cohort(eight / "manifest.csv", recovery_threshold=0.8)
    whole, fewer = (qtlag.compare(t, methods="le") for t in (results, results.query("id != 'p0'")))
    assert list(whole["tuned"]) == list(whole["p_permutation"].notna()) == [False, True, True]
    assert (fewer["p_permutation"].count(), fewer["significant"][1:].any()) == (0, False)
    assert "permutation p for these groups is not known" in caplog.text
    assert "no difference in the tuned τr and Δτ (Laplacian) counts as significant" in caplog.text
    swapped = results.assign(id=results["id"].replace({"p0": "p4", "p4": "p0"}))
    assert qtlag.compare(swapped, methods="le")["p_permutation"].count() == 0


def test_imported_results_keep_their_settings_and_export_unchanged(cli, eight, tmp_path):
    (tmp_path / "drop").mkdir()
    output = tmp_path / "drop/r.csv"
    cli(
        "batch",
        eight,
        "-o",
        output,
        "--model",
        "linear",
        "--exercise-threshold",
        0.3,
    )
    page = Page(tmp_path / "workspace")
    assert page.drop(tmp_path / "drop") == []
    saved = json.loads(COHORT_EXPORTS["settings.json"].make(page.study))
    assert (saved["model"], saved["exercise_threshold"], saved["tuned"]) == ("linear", 0.3, True)
    pd.testing.assert_frame_equal(
        frame(results_csv(page.cohorts, page.cohort, IN_THIS_PROCESS)), pd.read_csv(output)
    )


def test_each_preset_is_known_by_its_settings():
    assert [CohortSettings(verdicts="good").under(name).preset for name in PRESETS] == list(PRESETS)
    assert CohortSettings(exercise_threshold=0.6).preset is None


@pytest.mark.parametrize("version", [1, 2])
def test_saved_settings_keep_opening(version):
    settings = CohortSettings.load(FIXTURES / f"cohort-settings-v{version}.json")
    assert (settings.model, settings.exercise_threshold, settings.verdicts) == (
        "linear",
        0.4,
        "good",
    )
    assert settings.adjust == (("age",) if version == 2 else ())


def test_a_journal_is_resumed_without_its_recordings(cli, tmp_path):
    lines = (FIXTURES / "journal-v3.jsonl").read_text().splitlines()
    heading, record = map(json.loads, lines)
    heading["qtlag_version"], record["path"] = qtlag.__version__, str(tmp_path / "p0.csv")
    (tmp_path / "r.csv.progress").write_text(f"{json.dumps(heading)}\n{json.dumps(record)}\n")
    (tmp_path / "one.csv").write_text("id,path\np0,p0.csv\n")
    told = cli("batch", tmp_path / "one.csv", "-o", tmp_path / "r.csv")[2]
    assert "0 analysed, 1 already done" in told
    assert (
        pd.read_csv(tmp_path / "r.csv")["delta_s"][0] == record["profile"]["rows"]["le"]["delta_s"]
    )


@pytest.mark.parametrize("version", [1, 2])
def test_a_journal_of_another_release_is_only_analysed_again(cli, eight, tmp_path, version):
    shutil.copy(FIXTURES / f"journal-v{version}.jsonl", tmp_path / "r.csv.progress")
    (eight / "one.csv").write_text("id,path\np0,p0.csv\n")
    told = cli("batch", eight / "one.csv", "-o", tmp_path / "r.csv")[2]
    assert "1 analysed, 0 already done, 0 failed" in told


def test_a_result_is_short_in_a_notebook(beats):
    result = qtlag.analyze(beats)
    assert max(len(repr(part)) for part in (result, result.exercise, result.recovery)) < 300
    shown = result._repr_html_()
    assert all(
        words in shown for words in ("Simulated", "Memory fit", "Laplacian estimator", "50 s")
    )
