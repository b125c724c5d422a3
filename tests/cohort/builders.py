"""Results tables and cohorts, made in a line."""

import io

import numpy as np
import pandas as pd

from qtlag.cohort.workers import IN_THIS_PROCESS
from qtlag.formats.options import ReadOptions
from qtlag.workspace.cohort_intake import add_folder
from qtlag.workspace.cohort_profiles import update_profiles
from qtlag.workspace.cohorts import Cohorts, study_of
from qtlag.workspace.store import Workspace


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

    def drop(self, folder):
        return add_folder(self.cohorts, self.id, folder, ReadOptions(), IN_THIS_PROCESS).problems

    @property
    def study(self):
        update_profiles(self.cohorts, self.cohort)
        return study_of(self.cohort, self.cohorts.members(self.cohort))
