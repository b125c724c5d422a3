"""Start long work, show its progress, and act on its outcome."""

import time
from collections.abc import Callable
from typing import NamedTuple

from dash import Dash, Input, Output, State, ctx, dcc, html, set_props
from dash.development.base_component import Component
from flask import current_app, g

from qtlag import InputError
from qtlag.formats.limits import within_limits
from qtlag.progress import Progress

from ..ids import Shell
from ..serving import visitors
from ..serving.jobs import JobResult
from ..serving.services import check_room, go_to, services, url, workspace
from .controls import aria
from .notice import notify

_POLL_MS = (100, 500)  # polling a long job quickly would take a core from it
_SHORT_JOB_S = 1.5


class _Polled(NamedTuple):
    """In the order of the outputs of `poll`."""

    pages: dict[str, str]
    """For each job that still runs, the page on which it began."""
    followed: str | None
    """The last job whose start has been taken up."""
    last_tick: int
    pause_ms: int
    hidden: bool = False
    step: str = ""
    share: str = "0"


def start_job(work: Callable[[Progress], JobResult], topic: str = "") -> None:
    """Call from any callback. The work sees the same workspace and cache as the callback.

    If a job on the same `topic` is under way, the page follows that one instead.
    """
    context, own = current_app.app_context(), workspace()

    def in_context(progress: Progress) -> JobResult:
        with context, within_limits(services().deployment.limits):
            g.workspace = lambda: own

            def watched(share: float, step: str) -> None:
                check_room()
                progress(share, step)

            return work(watched)

    others = [job for job in services().jobs.running(own.root) if not topic or job.topic != topic]
    if services().deployment.public_demo and len(others) >= visitors.MOST_JOBS:
        raise InputError(
            f"The demo runs {visitors.MOST_JOBS} jobs at a time for each visitor. "
            "Wait for one to end, and try again."
        )

    if not topic:  # a job that follows by itself leaves the last message standing
        notify([])
    set_props(Shell.JOB_STARTED, {"data": services().jobs.start(own.root, in_context, topic)})


def layout() -> list[Component]:
    status = [
        html.Span(id=Shell.JOB_STEP, role="status"),
        html.Progress(id=Shell.JOB_PROGRESS, max="1", **aria(label="Progress")),
        html.Button("Cancel", id=Shell.JOB_CANCEL, className="quiet"),
    ]
    return [
        dcc.Store(id=Shell.JOBS, data={}, storage_type="session"),
        dcc.Store(id=Shell.JOB_STARTED),
        dcc.Store(id=Shell.JOB_FOLLOWED),
        dcc.Interval(id=Shell.JOB_TIMER, interval=_POLL_MS[0], max_intervals=1),
        html.Div(status, id=Shell.JOB_STATUS, className="notice working", hidden=True),
    ]


def register(app: Dash) -> None:
    @app.callback(
        Output(Shell.JOBS, "data"),
        Output(Shell.JOB_FOLLOWED, "data"),
        Output(Shell.JOB_TIMER, "max_intervals"),
        Output(Shell.JOB_TIMER, "interval"),
        Output(Shell.JOB_STATUS, "hidden"),
        Output(Shell.JOB_STEP, "children"),
        Output(Shell.JOB_PROGRESS, "value"),
        Input(Shell.JOB_TIMER, "n_intervals"),
        Input(Shell.JOB_STARTED, "data"),
        Input(Shell.JOB_CANCEL, "n_clicks"),
        State(Shell.JOBS, "data"),
        State(Shell.JOB_FOLLOWED, "data"),
        State(Shell.LOCATION, "pathname"),
        prevent_initial_call=True,
    )
    def poll(
        tick: int | None,
        started: str | None,
        _: int,
        pages: dict[str, str],
        followed: str | None,
        page: str,
    ) -> _Polled:
        """The timer is allowed one more tick with each answer, so polls never pile up."""
        # Dash drops a reply when a later tick overtakes it. So a start is known by its id, not its trigger.
        if started and (
            started != followed or f"{Shell.JOB_STARTED}.data" in ctx.triggered_prop_ids
        ):
            pages = pages | {started: page}
        running = {}
        for job_id, begun_on in pages.items():
            job = services().jobs.find(workspace().root, job_id)
            if job is None:
                notify(["The server was restarted before the work was done. Please do it again."])
            elif job.outcome:
                _deliver(job_id, job.outcome, still_there=begun_on == page)
            else:
                job.cancelled |= f"{Shell.JOB_CANCEL}.n_clicks" in ctx.triggered_prop_ids
                running[job_id] = job
        left = {job_id: pages[job_id] for job_id in running}
        if not running:
            return _Polled(left, started, tick or 0, _POLL_MS[0], hidden=True)
        first = next(iter(running.values()))
        pause_ms = _POLL_MS[time.monotonic() - first.started > _SHORT_JOB_S]
        step = "Cancelling" if first.cancelled else first.step
        return _Polled(left, started, (tick or 0) + 1, pause_ms, step=step, share=str(first.share))


def _deliver(job_id: str, outcome: JobResult, *, still_there: bool) -> None:
    if outcome.problems or outcome.notes:
        page = "" if outcome.path is None else url(outcome.path)
        notify([*outcome.problems, *outcome.notes], "problem" if outcome.problems else "done", page)
    if outcome.path is not None and still_there:
        go_to(outcome.path)
    elif outcome.path is not None and not outcome.problems:
        notify([dcc.Link("The work is done. Open the result.", href=url(outcome.path))], "done")
    set_props(Shell.REFRESH, {"data": {"job": job_id, "resume": outcome.resume}})
