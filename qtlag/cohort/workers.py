"""Run many tasks on other processes. One that dies costs only the task that it was on.

Nothing heavy is imported here, because a worker must set its thread count before NumPy loads.
"""

import os
import queue
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from multiprocessing import get_context, parent_process
from typing import Any, TypeVar

from qtlag.errors import InputError

T = TypeVar("T")
R = TypeVar("R")
_DIED = "The worker process died on this recording, perhaps out of memory. Try it alone with qtlag analyze."
_CONNECT_S = 10
_WORKERS_S = 60


@dataclass(frozen=True)
class Failure:
    message: str
    cause: InputError | None = None


@dataclass(frozen=True)
class Workers:
    """Any executor, local or Dask's, and how many tasks it runs at once."""

    executor: Executor
    count: int

    def run(self, task: Callable[[T], R], items: Iterable[T]) -> Iterator[tuple[T, R | Failure]]:
        """Results as they come. Only a few tasks wait at a time, so memory stays flat."""
        waiting, running = iter(items), dict[Future[Any], T]()
        try:
            while True:
                for item in islice(waiting, 2 * self.count - len(running)):
                    running[self.executor.submit(guarded, task, item)] = item
                if not running:
                    return
                for done in wait(running, return_when=FIRST_COMPLETED).done:
                    died = done.cancelled() or done.exception()
                    yield running.pop(done), Failure(_DIED) if died else done.result()
        finally:
            for future in running:
                future.cancel()

    def close(self) -> None:
        self.executor.shutdown(wait=False)


def guarded(task: Callable[[T], R], item: T) -> R | Failure:
    try:
        return task(item)
    except InputError as error:
        return Failure(str(error), error)
    except OSError as error:
        return Failure(
            f"{error.strerror or 'A file could not be used'}. Check the disk and its permissions."
        )
    except Exception as error:  # its message could quote a patient's data
        return Failure(
            f"qtlag failed on this recording ({type(error).__name__}). Try it alone with qtlag analyze."
        )


class _Processes(ThreadPoolExecutor):
    """A pool of one for each process, since a shared pool breaks as a whole when one of them dies."""

    def __init__(self, count: int) -> None:
        super().__init__(count, "qtlag-worker")
        self._idle = queue.LifoQueue[ProcessPoolExecutor | None]()
        for _ in range(count):
            self._idle.put(None)

    def submit(self, fn: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        return super().submit(self._call, fn, *args, **kwargs)

    def _call(self, fn: Callable[..., R], *args: Any, **kwargs: Any) -> R:
        process = self._idle.get()
        try:
            try:
                future = process.submit(fn, *args, **kwargs) if process else None
            except BrokenProcessPool:  # it died earlier, which is not this task's fault
                future = None
            if future is None:
                process = ProcessPoolExecutor(1, get_context("spawn"), _start_worker)
                future = process.submit(fn, *args, **kwargs)
            return future.result()
        finally:
            self._idle.put(process)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        super().shutdown(cancel_futures=True)
        while not self._idle.empty():
            if process := self._idle.get():
                process.shutdown()


class _Here(Executor):
    """Runs each task at once, in this process."""

    def submit(self, fn: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        future = Future[R]()
        future.set_result(fn(*args, **kwargs))
        return future


IN_THIS_PROCESS = Workers(_Here(), 1)


def _start_worker() -> None:
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := parent_process():
        parent.join()
        os._exit(1)


def local_workers(count: int | None = None) -> Workers:
    """By default one for each core. A process starts only when there is work for it."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = count or allowed or 1
    return Workers(_Processes(count), count)


@contextmanager
def open_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    if scheduler is None:
        workers = local_workers(count)
        try:
            yield workers
        finally:
            workers.close()
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In qtlag\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}. Start it, or check the address."
        ) from error
    with client:
        with suppress(TimeoutError):
            client.wait_for_workers(1, timeout=_WORKERS_S)
        threads = sum(client.nthreads().values())
        if not threads:
            raise InputError(
                f"The scheduler has no workers. Start some with: dask worker {scheduler}"
            )
        yield Workers(client.get_executor(pure=False), count or threads)
