"""Open a simulated recording."""

from collections.abc import Callable

from qtlag.progress import Progress
from qtlag.recording import Recording
from qtlag.workspace.intake import add_simulated

from ..jobs import Outcome
from ..services import workspace
from ..widgets.job_status import start_job


def open_simulated(name: str, simulate: Callable[[], Recording], view: str = "") -> None:
    """A demo that is already in the workspace is opened again, and not copied."""

    def work(progress: Progress) -> Outcome:
        progress(0.0, "Simulating an ECG")
        known = [
            saved.id
            for saved in workspace().recordings()
            if saved.name == name and saved.facts["simulated"]
        ]
        recording_id = known[0] if known else add_simulated(workspace(), simulate(), name, progress)
        return Outcome(f"recording/{recording_id}{view}")

    start_job(work)
