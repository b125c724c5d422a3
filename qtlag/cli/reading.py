"""The options that say how to read a file.

They stand apart from the analysis's options, so that `qtlag info` does not wait for SciPy.
"""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from qtlag.formats.options import ReadOptions

File = Annotated[Path, Argument(metavar="PATH", help="An ECG or a beat table.")]

_READING = {
    "fs": Annotated[
        float | None, Option("--fs", metavar="HZ", help="Sampling rate, if the file does not say.")
    ],
    "leads": Annotated[
        str | None, Option(metavar="A,B", help="ECG channels, by name or by number from 0.")
    ],
    "qt_column": Annotated[
        str | None, Option(metavar="NAME", help="The QT column of a beat table.")
    ],
    "rr_column": Annotated[
        str | None, Option(metavar="NAME", help="The RR column of a beat table.")
    ],
    "sheet": Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")],
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `reading` parameter by one option for each field of `ReadOptions`."""
    own = [p for p in signature(command).parameters.values() if p.name != "reading"]
    added = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _READING.items()
    ]

    @wraps(command)
    def run(**arguments: Any) -> None:
        command(
            reading=ReadOptions(**{name: arguments.pop(name) for name in _READING}), **arguments
        )

    run.__signature__ = Signature([*own, *added])  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return run
