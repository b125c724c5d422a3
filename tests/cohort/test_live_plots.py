"""The box plots while they fill, and what their points say about people and intervals."""

import threading
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest

from components.figures.cohort import box_plots_scene
from qtlag.cohort.panels import panel_of, panels_of, rows_of
from qtlag.cohort.profile import Profile, profile_of
from qtlag.cohort.settings import CohortSettings
from qtlag.cohort.study import Member, Outcome, Study
from qtlag.lag.analysis import analyze_beats
from qtlag.lag.measures import MEASURES
from qtlag.lag.settings import Settings
from qtlag.simulation.cohort import patient_beats
from qtlag.workspace import cohort_profiles
from qtlag.workspace.cohort_profiles import SimulatedProfiles, update_profiles, with_first_profiles
from qtlag.workspace.cohorts import SavedMember
from tests.cohort.builders import Page

OVERALL = Outcome("memory_fit", MEASURES["tau_overall_s"])


def visit(name, group, lag_s, person="", verdict="good"):
    row = {
        "tau_overall_s": lag_s,
        "tau_overall_low_s": lag_s - 2,
        "tau_overall_high_s": lag_s + 3,
        "verdict_overall": verdict,
    }
    profile = Profile({"verdict": "good"}, {"memory_fit": row})
    return Member(0, name, group, profile, columns={"person": person})


VISITS = [
    visit("a1", "1 before", 10, "Ann"),
    visit("b2", "2 after", 45, "Bo", "unusable"),
    visit("a2", "1 before", 20, "Ann"),
    visit("b1", "1 before", 30, "Bo"),
    visit("a3", "2 after", 25, "Ann"),
    visit("c1", "2 after", 60, "Cy"),
]


def test_a_point_has_its_interval_and_is_hollow_if_unusable():
    panel = panel_of(Study(VISITS, CohortSettings()), OVERALL)
    after = panel.columns[1]
    assert after.values.tolist() == [45, 25, 60]
    assert after.intervals.tolist() == [[43, 48], [23, 28], [58, 63]]
    assert after.hollow.tolist() == [True, False, False]
    assert not len(panel.joins)


def test_a_person_is_one_point_in_a_group_and_a_line_joins_their_points():
    study = Study(VISITS, CohortSettings(subject="person"))
    panel = panel_of(study, OVERALL)
    before = panel.columns[0]
    assert before.values.tolist() == [15, 30]
    np.testing.assert_equal(before.intervals, [[np.nan, np.nan], [28, 33]])
    assert panel.joins[:, [1, 3]].tolist() == [[15, 25], [30, 45]]
    assert panel.joins[:, 2] - panel.joins[:, 0] == pytest.approx([1, 1])
    assert box_plots_scene(study)["points"]["ids"][:2] == ["Ann (mean of a1, a2)", "Ann (a3)"]


def test_the_primary_measure_stands_first_and_alone_and_the_papers_rows_stay():
    usual = rows_of(panels_of(Study(VISITS, CohortSettings())))
    rows = rows_of(panels_of(Study(VISITS, CohortSettings(primary="tau_overall_s"))))
    first, *others = rows
    assert first.startswith("Primary measure")
    assert [panel.measure for panel in rows[first]] == [OVERALL.measure]
    assert {title: len(rows[title]) for title in others} == {t: len(usual[t]) for t in usual}


def test_no_p_value_is_drawn_until_all_are_in():
    whole = Study(VISITS, CohortSettings())
    part = Study([*VISITS, Member(0, "late", "2 after", None)], CohortSettings())
    assert panel_of(whole, OVERALL).brackets
    assert not box_plots_scene(whole)["partial"]
    assert not any(panel.brackets for panel in panels_of(part))
    assert box_plots_scene(part)["partial"].startswith("Partial: 6 of 7 analysed")


def test_a_ramp_lag_has_its_interval_only_at_the_thresholds_that_it_was_judged_at():
    beats, name = patient_beats(0), "tau_exercise_s"
    profile = profile_of(analyze_beats(beats, Settings("le", exercise_threshold=0.4)), ("ls",))
    truth = analyze_beats(beats, Settings("ls")).exercise.ci_s
    published = Study([Member(0, "a", "a", profile)], CohortSettings())
    moved = Study(published.members, replace(published.settings, exercise_threshold=0.4))
    outcome = Outcome("ls", MEASURES[name])
    assert panel_of(published, outcome).columns[0].intervals[0] == pytest.approx(truth)
    assert published.judged(outcome)[0][0] == pytest.approx(truth)
    assert np.isnan(panel_of(moved, outcome).columns[0].intervals).all()
    assert np.isnan(moved.judged(outcome)[0]).all()


def patients(root, groups="a" * 8 + "b" * 4 + "c" * 4):
    page = Page(root)
    members = [SavedMember(i, f"p{i}", own, None, patient=i) for i, own in enumerate(groups)]
    page.cohorts.add(page.id, members)
    return page


@pytest.fixture
def analysed(monkeypatch):
    """The patients, in the order in which they are analysed."""
    order = []

    def profile(*arguments):
        order.append(arguments[-1].patient)
        return Profile({"verdict": "good"})

    monkeypatch.setattr(cohort_profiles, "_profile", profile)
    return order


def test_the_groups_are_analysed_in_turn(tmp_path, analysed):
    page = patients(tmp_path, "aaaabbc")
    update_profiles(page.cohorts, page.cohort)
    assert analysed == [0, 4, 6, 1, 5, 2, 3]


def test_the_first_points_need_no_worker_and_serve_the_next_visitor(tmp_path, analysed):
    shared = SimulatedProfiles()
    for page in (patients(tmp_path / "first"), patients(tmp_path / "second")):
        members = with_first_profiles(page.cohorts, page.cohort, shared)
        assert Counter(m.group for m in members if not m.waiting) == {
            "a": 2,
            "b": 1,
            "c": 1,
        }
    assert len(analysed) == 4


class Stop(BaseException):
    pass


@pytest.mark.parametrize("cancels", [False, True])
def test_two_visitors_at_once_analyse_each_patient_once(tmp_path, analysed, cancels):
    shared, first, second = SimulatedProfiles(), patients(tmp_path / "1"), patients(tmp_path / "2")
    following = threading.Event()

    def follow():
        def progress(share, _):
            if share:
                following.set()

        update_profiles(second.cohorts, second.cohort, progress=progress, simulated=shared)

    follower = threading.Thread(target=follow, daemon=True)

    def meanwhile(share, _):
        if share == 0.25:
            follower.start()
            assert following.wait(60)
            if cancels:
                raise Stop

    with pytest.raises(Stop) if cancels else nullcontext():
        update_profiles(first.cohorts, first.cohort, progress=meanwhile, simulated=shared)
    follower.join(60)
    assert not any(member.waiting for member in second.cohorts.members(second.cohort))
    assert sorted(set(analysed)) == list(range(16))
    assert len(analysed) <= 16 + cancels  # one that was under way at a cancel is lost
