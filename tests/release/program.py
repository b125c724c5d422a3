"""A program written against qtlag 0.1. It uses all that was released, and writes down what it finds.

Each finding is a name and a value. `tests/fixtures/interface-0.1.json` holds what it found in 0.1
itself, and is never regenerated. Run it with any release: `python program.py > findings.json`.
"""

import contextlib
import inspect
import io
import json
import re
import shutil
import sqlite3
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import requests
import typer

import qtlag
from benchmarks.harness import served
from benchmarks.visitor import Visitor
from qtlag import cli

FIXTURES = Path(__file__).parents[1] / "fixtures"
NAMES = "Analysis InputError Recording analyze analyze_variability delineate estimate_delay read"
COMMANDS = "serve analyze info beats variability batch compare tune simulate validate"
RECORDING_FILES = (
    "report.pdf result.json beats.csv series.csv variability.csv marks.qtlag review.json"
)
COHORT_FILES = "results.csv statistics.csv groups.csv settings.json figure.svg figure.pdf"
OPTIONS = {
    "exercise_threshold": 0.6,
    "recovery_threshold": 0.5,
    "exercise_ramp_s": (250, 450),
    "recovery_ramp_s": (1000, 1150),
    "rest_window_s": (10, 50),
    "peak_window_s": (850, 870),
    "end_window_s": (1450, 1490),
    "excluded_s": [(100, 120)],
}


def exercise_test(tau_s=25.0, seed=0):
    """A trapezoid of heart rate, and QT on a hyperbola `tau_s` behind it. No release can change it."""
    rng = np.random.default_rng(seed)

    def rr_s(time_s):
        return 60 / np.interp(time_s, [200, 650, 900, 1250], [70, 150, 150, 85])

    r_s = [1.0]
    while r_s[-1] < 1500:
        r_s.append(r_s[-1] + rr_s(r_s[-1]) + rng.normal(0, 0.004))
    qt_s = 0.48 - 0.09 / rr_s(np.array(r_s) - tau_s) + rng.normal(0, 0.001, len(r_s))
    return pd.DataFrame({"r_s": r_s, "rr_s": np.diff(r_s, prepend=0.15), "qt_s": qt_s})


def command(*arguments):
    """The exit code, standard output and standard error."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            cli.main([str(argument) for argument in arguments])
        except SystemExit as ended:
            return ended.code, out.getvalue(), err.getvalue()


def keys(where, value):
    """Every key of some JSON with the type of its value. A null has no type to keep."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{where}.{key}", "present"
            yield from keys(f"{where}.{key}", item)
    elif value is not None:
        number = isinstance(value, int | float) and not isinstance(value, bool)
        yield f"{where}: type", "number" if number else type(value).__name__
        if isinstance(value, list) and value and isinstance(value[0], dict):
            yield from keys(f"{where}[]", value[0])


def columns(where, table):
    if isinstance(table, str):
        table = pd.read_csv(io.StringIO(table))
    return [(f"{where}: column {name}", "present") for name in table]


def attributes(where, value):
    public = (name for name in dir(value) if not name.startswith("_"))
    return [(f"{where}.{name}", "present") for name in public]


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({parameter.name})", "present"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({parameter.name}): position", place
        if parameter.default is not parameter.empty:
            plain = isinstance(parameter.default, str | int | float | None)
            yield f"{name}({parameter.name}): default", repr(parameter.default) if plain else "some"


def library(folder):
    for name in NAMES.split():
        yield f"qtlag.{name}", name in qtlag.__all__
        if name not in ("Analysis", "InputError"):
            yield from arguments(name, getattr(qtlag, name))
    yield "InputError is a ValueError", issubclass(qtlag.InputError, ValueError)

    recording = qtlag.read(folder / "ecg.hea", leads="II,V5")
    own = qtlag.Recording(recording.signals[:15_000], recording.fs, recording.leads)
    yield from attributes("Recording", own)
    yield from attributes("Recording.origin", own.origin)
    yield from columns("delineate", qtlag.delineate(own, "pca", leads=[0, 1]))
    yield from keys("ECG result", qtlag.analyze(own).to_dict()["provenance"])

    table = qtlag.read(folder / "test.csv")
    result = qtlag.analyze(table)
    yield "analyze gives an Analysis", isinstance(result, qtlag.Analysis)
    yield from attributes("Analysis", result)
    for part in ("exercise", "recovery", "delta", "quality", "settings"):
        yield from attributes(f"Analysis.{part}", getattr(result, part, None))
    yield from columns("read", table)
    yield from columns("Analysis.beats", result.beats)
    yield from columns(
        "analyze_variability", qtlag.analyze_variability(table, start_s=5, beats=200)
    )
    yield from keys("to_dict", result.to_dict())
    by_hand = qtlag.analyze(table, "ls", "linear", "convergence", **OPTIONS).to_dict()
    for name in OPTIONS:
        yield f"analyze({name}) is used", json.dumps(by_hand["provenance"]["settings"][name])
    for estimator in ("le", "ls", "bcc", "zcc"):
        lag = qtlag.analyze(table, estimator).to_dict()["lag"]
        yield from ((f"τ {p}, {estimator}", lag[p]["tau_s"]) for p in ("exercise", "recovery"))
    ramp = np.interp(np.arange(2400) / 4, [250, 350], [0.4, 0.3])
    yield "τ of estimate_delay", qtlag.estimate_delay(ramp, np.r_[np.full(80, 0.4), ramp[:-80]])


def flags(folder):
    for name in COMMANDS.split():
        parameters = typer.main.get_command(cli._app([name])).commands[name].params
        positional = [p for p in parameters if p.param_type_name == "argument"]
        for parameter in parameters:
            names = [positional.index(parameter)] if parameter in positional else parameter.opts
            default = "required" if parameter.required else f"default {parameter.default}"
            shape = f"{parameter.nargs} values" + ", repeated" * parameter.multiple
            yield from ((f"qtlag {name} {flag}", f"{default}, {shape}") for flag in names)
    table, study = folder / "test.csv", folder / "study"
    for *start, flag in (
        *(
            ("analyze", table, f)
            for f in ("--estimator", "--model", "--ramp-rule", "--lead-method")
        ),
        ("variability", table, "--band-rule"),
        ("tune", study, "--estimator"),
        ("tune", study, "--marker"),
        ("simulate", "beats", "--qt-model"),
        ("simulate", "ramp", "--noise"),
        ("simulate", "--"),
        ("validate", "--"),
    ):
        code, _, error = command(*start, flag, "nonsense")
        yield f"qtlag {start[0]} {flag} nonsense: exit", code
        choices = re.search(r"one of: (.*)\.", error)[1].split(", ")
        yield from ((f"qtlag {start[0]} {flag} {choice}", "present") for choice in choices)


def outputs(folder):
    table, ecg, results = folder / "test.csv", folder / "ecg.hea", folder / "results.csv"
    by_hand = "--exercise-ramp", 250.5, 450, "--recovery-threshold", 0.5
    runs = {
        "--version": ["--version"],
        "analyze": ["analyze", table, *by_hand, "--report", folder / "report.pdf"],
        "analyze --json": ["analyze", table, "--json"],
        "info ECG --json": ["info", ecg, "--json"],
        "info table --json": ["info", table, "--json"],
        "beats": ["beats", ecg, "--leads", "II"],
        "beats --wfdb": ["beats", table, "--wfdb", "-o", folder / "marks"],
        "variability": ["variability", table, "--start", 5.5, "--beats", 200],
        "simulate beats": ["simulate", "beats", "--staged"],
        "simulate ramp": ["simulate", "ramp"],
        "batch": ["batch", folder / "study", "-o", results, "--jobs", 1],
        "compare": ["compare", results],
        "compare 0.1's results": ["compare", FIXTURES / "results-v1.csv"],
        "tune --json": ["tune", folder / "study", "--json", "--permutations", 9, "--jobs", 1],
    }
    for name, run in runs.items():
        code, out, _ = command(*run)
        yield f"qtlag {name}: exit", code
        if "--json" in run:
            yield from keys(f"qtlag {name}", json.loads(out))
        elif out and run[0] not in ("--version", "analyze"):
            yield from columns(f"qtlag {name}", out)
    for name in ("report.pdf", "marks", "ecg.dat", "ecg.truth.csv", "results.csv.progress"):
        yield f"file {name}", (folder / name).is_file()
    written = pd.read_csv(results)
    yield "results.csv begins", ",".join(written.columns[:8])
    yield "results.csv methods", ",".join(written["method"].unique())
    yield from columns("results.csv", written)


def addresses(folder):
    shutil.unpack_archive(FIXTURES / "workspace-v1.zip", folder / "workspace")
    with contextlib.closing(sqlite3.connect(folder / "workspace/workspace.sqlite")) as database:
        (ecg,), (table,) = database.execute("SELECT id FROM recordings WHERE listed ORDER BY rowid")
        ((cohort,),) = database.execute("SELECT id FROM cohorts")
    ids = {"ECG": ecg, "TABLE": table, "COHORT": cohort}
    pages = [
        *("", "cohorts", "simulation"),
        *(f"recording/{{ECG}}{view}" for view in ("", "/review", "/diagnostics", "/variability")),
        *(f"cohort/{{COHORT}}{view}" for view in ("", "/plots", "/tuning", "/members")),
    ]
    downloads = [
        *(f"download/recording/{{TABLE}}/{name}" for name in RECORDING_FILES.split()),
        *(f"download/recording/{{ECG}}/{name}" for name in ("beats.csv", "review.json")),
        *(f"download/cohort/{{COHORT}}/{name}" for name in COHORT_FILES.split()),
    ]
    with served(folder / "workspace") as server, (visitor := Visitor(server.url)).http:
        for address in ("health", *downloads):
            answer = visitor.http.get(server.url + address.format(**ids), timeout=120)
            yield from _download(f"/{address}", answer)
        for address in pages:
            shown = json.dumps(visitor.open(address.format(**ids)))
            yield f"page /{address}", "Nothing to show" not in shown
            if view := re.search(r'"id": \{"view": "(\w+)"\}[^{}]*"hidden": false', shown):
                yield f"page /{address}: view", view[1]
        upload = f"{server.url}uploads/{'a' * 16}"
        yield "PUT /uploads", visitor.http.put(f"{upload}?name=a.csv", b"1").status_code
        yield "DELETE /uploads", visitor.http.delete(upload).status_code


def _download(address: str, answer: requests.Response):
    yield address, f"{answer.status_code} {answer.headers['Content-Type']}"
    if answer.ok and address.endswith(".json"):
        yield from keys(address, answer.json())
    elif answer.ok and address.endswith(".csv"):
        yield from columns(address, answer.text)


PARTS = {part.__name__: part for part in (library, flags, outputs, addresses)}


def prepare(folder):
    exercise_test().to_csv(folder / "test.csv", index=False)
    for seed, tau_s in enumerate((20, 24, 36, 40)):
        group = folder / "study" / ("low" if tau_s < 30 else "high")
        group.mkdir(parents=True, exist_ok=True)
        exercise_test(tau_s, seed).to_csv(group / f"p{seed}.csv", index=False)
    command("simulate", "ecg", "-o", folder / "ecg.hea", "--fs", 250)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        prepare(Path(name))
        findings = {title: dict(part(Path(name))) for title, part in PARTS.items()}
    print(json.dumps(findings, indent=0, ensure_ascii=False))
