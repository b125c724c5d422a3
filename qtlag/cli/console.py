"""Progress and warnings on standard error, and results on standard output or in a file."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from rich import progress as bars
from rich.console import Console
from typer import Option

from qtlag.progress import Progress

AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


@contextmanager
def progress_bar(log: bool = False) -> Iterator[Progress]:
    """A bar on a terminal. Elsewhere nothing, or with `log`, a line for each tenth of the work."""
    if not sys.stderr.isatty():
        logged = -1

        def line(share: float, step: str) -> None:
            nonlocal logged
            if log and int(10 * share) > logged:
                logged = int(10 * share)
                print(f"{share:4.0%} {step}", file=sys.stderr, flush=True)

        yield line
        return
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
    )
    with bars.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, step: bar.update(task, completed=share, description=step)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        print(f"Warning: {message}", file=sys.stderr)


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def deliver(text: str, output: Path | None) -> None:
    if output is None:
        sys.stdout.write(text)
    else:
        output.write_text(text, encoding="utf-8")
