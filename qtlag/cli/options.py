"""Options that several commands share. Their choices come from the core's own tables."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qtlag.delineation import LEAD_METHODS
from qtlag.lag.estimators import ESTIMATORS
from qtlag.lag.laws import LAWS
from qtlag.lag.ramps import RAMP_RULES

File = Annotated[Path, Argument(metavar="PATH", help="An ECG or a beat table.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Output = Annotated[Path | None, Option("--output", "-o", help="Write to this file.")]

Rate = Annotated[
    float | None, Option("--fs", metavar="HZ", help="Sampling rate, if the file does not say.")
]
Leads = Annotated[
    str | None, Option(metavar="A,B", help="ECG channels, by name or by number from 0.")
]
QtColumn = Annotated[str | None, Option(metavar="NAME", help="The QT column of a beat table.")]
RrColumn = Annotated[str | None, Option(metavar="NAME", help="The RR column of a beat table.")]
LeadMethod = Annotated[
    str, Option(metavar="NAME", help=f"Lead for T end: {', '.join(LEAD_METHODS)}.")
]

Estimator = Annotated[
    str,
    Option(
        metavar="NAME",
        help=", ".join(f"{name} ({e.title})" for name, e in ESTIMATORS.items()) + ".",
    ),
]
Model = Annotated[str, Option(metavar="NAME", help=f"QT-RR law: {', '.join(LAWS)}.")]
RampRule = Annotated[
    str, Option(metavar="NAME", help=f"Inner ramp limits: {', '.join(RAMP_RULES)}.")
]
Threshold = Annotated[
    float | None, Option(metavar="SHARE", help="In place of the rule's published one.")
]
Limits = Annotated[
    tuple[float, float] | None, Option(metavar="START END", help="Set by hand, in seconds.")
]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same result.")]
