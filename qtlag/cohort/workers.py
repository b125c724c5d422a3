"""Run many tasks on other processes. If one dies, its task is tried again on a new one.

Nothing heavy is imported here, because a worker must set its thread count before NumPy loads.
"""

import logging
import os
import queue
import signal
import threading
import traceback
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
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from multiprocessing import current_process, parent_process
from multiprocessing.context import SpawnContext, SpawnProcess
from typing import Any, TypeVar

from qtlag.errors import InputError

T = TypeVar("T")
R = TypeVar("R")
DIED = "The worker process died on this recording, perhaps out of memory. Try it alone with qtlag analyze."
_CANNOT_START = (
    "The worker processes could not start. Each of them imports your script, so its work must "
    'stand under the line: if __name__ == "__main__": Add that line, or give jobs=1.'
)
TRIES = 3
"""A task that has killed this many processes is taken to be the cause, and is given up."""
_CONNECT_S = 10
_WORKERS_S = 60
_log = logging.getLogger("qtlag")


@dataclass(frozen=True)
class Failure:
    """`trace` says where an unexpected error arose."""

    message: str
    cause: InputError | None = None
    trace: str = ""


@dataclass(frozen=True)
class Workers:
    """Any executor, local or Dask's, and how many tasks it runs at once."""

    executor: Executor
    count: int

    def run(
        self,
        task: Callable[[T], R],
        items: Iterable[T],
        name_of: Callable[[T], str] = lambda _: "a recording",
    ) -> Iterator[tuple[T, R | Failure]]:
        """Results as they come. Only a few tasks wait at a time, so memory stays flat.

        The traceback of an unexpected error goes to the logger "qtlag", under `name_of` its item.
        """
        waiting, running = iter(items), dict[Future[Any], T]()
        try:
            while True:
                for item in islice(waiting, 2 * self.count - len(running)):
                    running[self.executor.submit(guarded, task, item)] = item
                if not running:
                    return
                for done in wait(running, return_when=FIRST_COMPLETED).done:
                    item, outcome = running.pop(done), _outcome(done)
                    if isinstance(outcome, Failure) and outcome.trace:
                        _log.error("qtlag failed on %s:\n%s", name_of(item), outcome.trace)
                    yield item, outcome
        finally:
            for future in running:
                future.cancel()

    def close(self) -> None:
        self.executor.shutdown(wait=False)


def _outcome(done: Future[R | Failure]) -> R | Failure:
    """Tasks are `guarded`, so an error here is the executor's own."""
    if done.cancelled():
        return Failure(DIED)
    if (error := done.exception()) is None:
        return done.result()
    if isinstance(error, InputError):  # no worker can start, so no other task would fare better
        raise error from None
    died = isinstance(error, BrokenProcessPool) or type(error).__name__ == "KilledWorker"  # Dask's
    return Failure(DIED) if died else _unexpected(error)


def guarded(task: Callable[[T], R], item: T) -> R | Failure:
    try:
        return task(item)
    except InputError as error:
        return Failure(str(error), error)
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            return Failure(f"{error.strerror}. Check the disk and its permissions.")
        return _unexpected(error)


def _unexpected(error: BaseException) -> Failure:
    return Failure(
        f"qtlag failed on this recording ({type(error).__name__}). Try it alone with qtlag analyze.",
        trace=trace_without_messages(error),
    )


def trace_without_messages(error: BaseException) -> str:
    """A traceback with its causes, but without their messages, which could quote a patient's data."""
    chain = [error]
    while (cause := chain[-1].__cause__ or chain[-1].__context__) and cause not in chain:
        chain.append(cause)
    return "\nwhich led to\n".join(
        "".join([*traceback.format_tb(link.__traceback__), type(link).__name__])
        for link in reversed(chain)
    )


class _Spawning(SpawnContext):
    """Keeps the process that a pool starts, since the pool does not tell how it ended."""

    def Process(self, *args: Any, **kwargs: Any) -> SpawnProcess:  # type: ignore[override]
        self.process = SpawnProcess(*args, **kwargs)
        return self.process


def _started_process() -> ProcessPoolExecutor:
    context = _Spawning()
    pool = ProcessPoolExecutor(1, context, _start_worker)
    try:
        pool.submit(os.getpid).result()
    except BrokenProcessPool:
        pool.shutdown()
        if (context.process.exitcode or 0) > 0:  # it ended by itself; a signal's code is negative
            raise InputError(_CANNOT_START) from None
        raise
    return pool


class _Processes(ThreadPoolExecutor):
    """A pool of one for each process, since a shared pool breaks as a whole when one of them dies."""

    def __init__(self, count: int) -> None:
        super().__init__(count, "qtlag-worker")
        self._idle = queue.LifoQueue[ProcessPoolExecutor | None]()
        for _ in range(count):
            self._idle.put(None)

    def submit(self, fn: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        if getattr(current_process(), "_inheriting", False):
            # This is a new worker, importing a script that has no __main__ guard. Its parent says so.
            raise SystemExit(1)
        return super().submit(self._call_with_retries, partial(fn, *args, **kwargs))

    def _call_with_retries(self, call: Callable[[], R]) -> R:
        for _ in range(TRIES - 1):
            with suppress(BrokenProcessPool):
                return self._call(call)
        return self._call(call)

    def _call(self, call: Callable[[], R]) -> R:
        process = self._idle.get()
        try:
            process = process or _started_process()
            return process.submit(call).result()
        except BrokenProcessPool:
            process = None
            raise
        finally:
            self._idle.put(process)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        super().shutdown(cancel_futures=True)
        while not self._idle.empty():
            if process := self._idle.get():
                process.shutdown()


class _InThisProcess(Executor):
    """Runs each task at once, in this process."""

    def submit(self, fn: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        future = Future[R]()
        future.set_result(fn(*args, **kwargs))
        return future


IN_THIS_PROCESS = Workers(_InThisProcess(), 1)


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
        with closing(local_workers(count)) as workers:
            yield workers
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
