"""The simulated recordings and the simulated cohort."""

import threading
from collections.abc import Callable

from qtlag.progress import Progress
from qtlag.recording import Recording
from qtlag.simulation.cohort import PATIENTS
from qtlag.simulation.demo import exercise_demo, resting_demo
from qtlag.workspace.cohort_intake import demo_cohort
from qtlag.workspace.intake import add_simulated

from ..serving.jobs import JobResult
from ..serving.services import cohorts, go_to, workspace
from ..widgets.job_status import start_job

_MAKING_COHORT = threading.Lock()


def open_simulated(name: str, simulate: Callable[[], Recording], view: str = "") -> None:
    """A demo that is in the workspace, or on its way there, is opened and not copied."""

    def work(progress: Progress) -> JobResult:
        progress(0.0, "Simulating an ECG")
        known = [
            saved.id
            for saved in workspace().recordings()
            if saved.name == name and saved.facts.simulated
        ]
        recording_id = known[0] if known else add_simulated(workspace(), simulate(), name, progress)
        return JobResult(f"recording/{recording_id}{view}")

    start_job(work, topic=f"demo {name}")


def open_demo_cohort() -> None:
    with _MAKING_COHORT:  # a second click waits, and finds the cohort of the first
        go_to(f"cohort/{demo_cohort(cohorts())}")


DEMOS: dict[str, tuple[str, Callable[[], None]]] = {
    "exercise": ("Exercise test", lambda: open_simulated("Simulated exercise test", exercise_demo)),
    "rest": (
        "Resting ECG",
        lambda: open_simulated("Simulated resting ECG", resting_demo, "/variability"),
    ),
    "cohort": (f"Cohort of {len(PATIENTS)} patients", open_demo_cohort),
}
