"""The simulated recordings and the simulated cohort."""

from collections.abc import Callable

from qtlag.progress import Progress
from qtlag.recording import Recording
from qtlag.simulation.cohort import PATIENTS
from qtlag.simulation.demo import exercise_demo, resting_demo
from qtlag.workspace.cohort_intake import demo_cohort
from qtlag.workspace.intake import add_simulated

from ..serving.jobs import Outcome
from ..serving.services import cohorts, go_to, workspace
from ..widgets.job_status import start_job


def open_simulated(name: str, simulate: Callable[[], Recording], view: str = "") -> None:
    """A demo that is already in the workspace is opened again, and not copied."""

    def work(progress: Progress) -> Outcome:
        progress(0.0, "Simulating an ECG")
        known = [
            saved.id
            for saved in workspace().recordings()
            if saved.name == name and saved.facts.simulated
        ]
        recording_id = known[0] if known else add_simulated(workspace(), simulate(), name, progress)
        return Outcome(f"recording/{recording_id}{view}")

    start_job(work)


def open_demo_cohort() -> None:
    go_to(f"cohort/{demo_cohort(cohorts())}")


DEMOS: dict[str, tuple[str, Callable[[], None]]] = {
    "exercise": ("Exercise test", lambda: open_simulated("Simulated exercise test", exercise_demo)),
    "rest": (
        "Resting ECG",
        lambda: open_simulated("Simulated resting ECG", resting_demo, "/variability"),
    ),
    "cohort": (f"Cohort of {len(PATIENTS)} patients", open_demo_cohort),
}
