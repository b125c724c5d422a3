"""Options that several commands share. Their choices come from the core's own tables."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Context, Option

from qtlag.cohort.settings import MEASURING, PRESETS, Imposed
from qtlag.delineation import LEAD_METHODS
from qtlag.errors import InputError
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.ramps.laws import LAWS
from qtlag.lag.ramps.limits import RAMP_RULES
from qtlag.review import Review
from qtlag.times import parse_time

Output = Annotated[Path | None, Option("--output", "-o", help="Write to this file.")]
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
Preset = Annotated[
    str | None,
    Option(metavar="NAME", help=f"Lead method, law and ramps as in: {', '.join(PRESETS)}."),
]
Threshold = Annotated[
    float | None, Option(metavar="SHARE", help="In place of the rule's published one.")
]


def time_of(text: str) -> float:
    """The parser of every option that is a time. A wrong one is a mistake of usage, as others are."""
    try:
        return parse_time(text)
    except InputError as error:
        raise BadParameter(str(error)) from error


Limits = Annotated[
    tuple[float, float] | None,
    Option(metavar="START END", parser=time_of, help="Set by hand, as m:ss or in seconds."),
]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same result.")]
ReviewFile = Annotated[
    Path | None,
    Option("--review", metavar="FILE", help="Settings, markers and edits from the dashboard."),
]
Marks = Annotated[
    Path | None,
    Option(metavar="FILE", help="Your own marks of the ECG: WFDB annotations, or a beat table."),
]
Manifest = Annotated[
    Path,
    Argument(
        metavar="MANIFEST",
        help="A table of id, path and group; or a folder, with a folder per group.",
    ),
]
Jobs = Annotated[
    int | None, Option(min=1, help="Recordings at a time. By default, one for each core.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Results = Annotated[Path, Argument(metavar="RESULTS", help="A table from `qtlag batch`.")]
GroupColumn = Annotated[str | None, Option(metavar="COLUMN", help="Group by this column.")]
SubjectColumn = Annotated[
    str | None,
    Option(metavar="COLUMN", help="Says whose each recording is, so that people count once."),
]
Order = Annotated[list[str] | None, Option(metavar="A,B", help="Groups to put first.")]
Adjust = Annotated[
    list[str] | None,
    Option(
        metavar="A,B", help="Covariates to adjust for, such as age,sex,hr_rest_bpm,hr_peak_bpm."
    ),
]
Verdicts = Annotated[
    str | None,
    Option(metavar="NAME", help="The worst verdict to keep: caution (the default) or good."),
]

_BESIDE_A_REVIEW = {"path", "as_json", "report", "review_file", "marks", "output", "wfdb"}


def was_typed(context: Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name == "COMMANDLINE"


def given_settings(context: Context) -> Imposed:
    """Only what was typed, since a default must not overrule a review or a preset."""
    return {name: context.params[name] for name in MEASURING if was_typed(context, name)}


def review_from(context: Context, path: Path) -> Review:
    """A review holds every setting, so one more on the command line could only contradict it."""
    for name in context.params.keys() - _BESIDE_A_REVIEW:
        if was_typed(context, name):
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} cannot be used with --review, which sets it. Leave one out.")
    return Review.load(path)
