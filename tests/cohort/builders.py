"""Results tables and cohorts, made in a line."""

import copy
import io
import re
import shutil
from functools import cache

import numpy as np
import pandas as pd

from qtlag.cohort.workers import IN_THIS_PROCESS
from qtlag.formats.options import ReadOptions
from qtlag.formats.writers.csv import beats_csv
from qtlag.lag.analysis import analyze_beats
from qtlag.simulation.heart import Protocol, Repolarisation, beat_times_s, simulate_beats
from qtlag.workspace.cohort_intake import add_folder
from qtlag.workspace.cohort_profiles import update_profiles
from qtlag.workspace.cohorts import Cohorts, study_of
from qtlag.workspace.store import Workspace

LAGS_S = (20, 50), (24, 55), (17, 47), (27, 58), (36, 39), (41, 35), (33, 42), (44, 37)


@cache
def patient_csv(index):
    """The beat table of a test that is only just long enough for a good verdict."""
    protocol, rng = Protocol(60, 120, 60, 100, 90, 55, 100, 62), np.random.default_rng(index)
    heart = Repolarisation(*LAGS_S[index], jitter_ms=1, drift_ms=0.3)
    return beats_csv(simulate_beats(beat_times_s(protocol, rng), protocol.peak_s, heart, rng))


def write_patients(folder, indices):
    folder.mkdir(exist_ok=True)
    for index in indices:
        (folder / f"p{index}.csv").write_text(patient_csv(index))
    return folder


def write_study(folder, manifest):
    """A manifest's text, and those of p0.csv to p7.csv that it names."""
    write_patients(folder, map(int, re.findall(r"\bp(\d)\.csv", manifest)))
    (folder / "manifest.csv").write_text(manifest)
    return folder


def results(**groups):
    """Each group's values are its Δτ."""
    rows = [(group, value) for group, values in groups.items() for value in values]
    table = pd.DataFrame(rows, columns=["group", "delta_s"])
    return table.assign(
        id=table.index, method="le", tau_exercise_s=1.0, tau_recovery_s=np.nan, verdict="good"
    )


def of_delta(table):
    return table[table["marker"] == "delta_s"].reset_index(drop=True)


def frame(text):
    return pd.read_csv(io.BytesIO(text) if isinstance(text, bytes) else io.StringIO(text))


class Page:
    """A cohort in a workspace, as the page keeps one."""

    def __init__(self, root):
        self.cohorts = Cohorts(Workspace(root))
        self.id = self.cohorts.create("Study")

    @property
    def cohort(self):
        return self.cohorts.get(self.id)

    @property
    def members(self):
        return self.cohorts.members(self.cohort)

    def copy(self, root):
        other = copy.copy(self)
        other.cohorts = Cohorts(Workspace(shutil.copytree(self.cohorts.workspace.root, root)))
        return other

    def revise(self, place, change):
        """`change` takes the member's review, and gives the new one."""
        workspace = self.cohorts.workspace

        def revised(saved):
            review = change(saved.review)
            beats = workspace.corrected_beats(saved.id, review)
            return review, analyze_beats(beats, review.settings)

        workspace.revise(self.members[place].recording_id, revised)

    def drop(self, folder):
        return add_folder(self.cohorts, self.id, folder, ReadOptions(), IN_THIS_PROCESS).problems

    @property
    def study(self):
        update_profiles(self.cohorts, self.cohort)
        return study_of(self.cohort, self.members)


def analysed_page(root, manifest):
    """A cohort's page on which the manifest's study was dropped, and every member analysed."""
    page = Page(root / "workspace")
    assert page.drop(write_study(root / "study", manifest)) == []
    assert not page.study.waiting
    return page
