"""Long work on a standing pool of threads. The page polls it, and can cancel it."""

import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from qtlag.progress import Progress

from .failures import explain

_KEPT_S = 600.0


class Cancelled(BaseException):
    """Not an Exception, so that no handler of failures mistakes it for one."""


@dataclass(frozen=True)
class JobResult:
    """What the page does when a job ends. With no `path` to go to, it refreshes what it shows."""

    path: str | None = None
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """News that is no fault."""
    resume: bool = False
    """Whether the page may go on to the work that follows. It may not after a failure or a cancel."""


@dataclass
class Job:
    owner: object
    topic: str
    step: str
    share: float = 0.0
    cancelled: bool = False
    outcome: JobResult | None = None
    started: float = field(default_factory=time.monotonic)
    ended: float = float("inf")

    def report(self, share: float, step: str) -> None:
        if self.cancelled:
            raise Cancelled
        self.share, self.step = share, step


class Jobs:
    def __init__(self, threads: int = 3) -> None:
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="qtlag-job")
        self._jobs: dict[str, Job] = {}
        self._lock = threading.Lock()

    def start(self, owner: object, work: Callable[[Progress], JobResult], topic: str = "") -> str:
        job_id, job = secrets.token_hex(8), Job(owner, topic, "Waiting to start")
        with self._lock:
            oldest = time.monotonic() - _KEPT_S
            self._jobs = {key: old for key, old in self._jobs.items() if old.ended > oldest}
            for other_id, other in self._jobs.items():
                if (
                    topic
                    and (other.owner, other.topic, other.outcome) == (owner, topic, None)
                    and not other.cancelled
                ):
                    return other_id
            self._jobs[job_id] = job
        self._pool.submit(_run, job, work)
        return job_id

    def find(self, owner: object, job_id: str) -> Job | None:
        job = self._jobs.get(job_id)
        return job if job and job.owner == owner else None

    def running(self, owner: object) -> list[Job]:
        with self._lock:
            return [
                job for job in self._jobs.values() if job.owner == owner and job.outcome is None
            ]

    def close(self) -> None:
        for job in list(self._jobs.values()):
            job.cancelled = True
        self._pool.shutdown(cancel_futures=True)


def _run(job: Job, work: Callable[[Progress], JobResult]) -> None:
    try:
        outcome = work(job.report)
    except Cancelled:
        outcome = JobResult()
    except Exception as error:
        outcome = JobResult(problems=(explain(error),))
    job.outcome, job.ended = outcome, time.monotonic()
