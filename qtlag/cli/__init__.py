"""The `qtlag` command. Results go to standard output, and progress to standard error."""

import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from qtlag import InputError, __version__

COMMANDS = {
    "serve": "Open the dashboard in a browser.",
    "analyze": "Measure the QT lag of one recording.",
    "change": "Compare two tests of one person.",
    "info": "Show what a file holds: format, rate, leads and duration.",
    "beats": "Write the beat table of a recording.",
    "variability": "Measure how much of QT variability heart rate explains.",
    "batch": "Analyse many recordings into one results table.",
    "compare": "Compare the groups of a results table.",
    "report": "Write a study's figure, tables, flow of recordings and methods paragraph.",
    "tune": "Find the thresholds that best separate groups, with a permutation test.",
    "simulate": "Write a simulated ECG, beat table or noisy ramp with a known lag.",
    "validate": "Run the papers' experiments, and compare our figures with theirs.",
}
"""Each is the function `run` in the module of its name."""


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"qtlag {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Measure how late the QT interval follows heart rate in an exercise ECG."""


def _app(arguments: list[str]) -> typer.Typer:
    """Only the command that was asked for is imported, so that `qtlag --help` is instant."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    for name, summary in COMMANDS.items():
        run = import_module(f"qtlag.cli.{name}").run if name in arguments[:1] else lambda: None
        app.command(name, help=run.__doc__ or summary, short_help=summary)(run)
    return app


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8")  # τ is not in the code pages of Windows
    try:
        _app(arguments)(arguments, prog_name="qtlag")
    except InputError as error:
        _fail(str(error))
    except MemoryError:
        _fail("The computer ran out of memory. Choose fewer leads, or export a shorter stretch.")
    except OSError as error:
        if error.errno is None:
            raise
        where = f"{error.filename}: " if error.filename else ""
        _fail(
            f"{where}{os.strerror(error.errno)}. Check the folder, its permissions and the free space."
        )


def _fail(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    raise SystemExit(2)
