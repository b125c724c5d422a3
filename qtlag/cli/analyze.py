"""`qtlag analyze`."""

import textwrap

from qtlag import phrases
from qtlag.analysis import Analysis
from qtlag.cli import options as o
from qtlag.cli.console import print_json, progress_bar, warn
from qtlag.formats.options import ReadOptions
from qtlag.lag.estimators import ESTIMATORS
from qtlag.pipeline import run_review
from qtlag.review import Review
from qtlag.settings import Settings


def run(
    path: o.File,
    as_json: o.AsJson = False,
    estimator: o.Estimator = "le",
    model: o.Model = "hyperbolic",
    ramp_rule: o.RampRule = "excursion",
    exercise_threshold: o.Threshold = None,
    recovery_threshold: o.Threshold = None,
    exercise_ramp: o.Limits = None,
    recovery_ramp: o.Limits = None,
    lead_method: o.LeadMethod = "auto",
    fs: o.Rate = None,
    leads: o.Leads = None,
    qt_column: o.QtColumn = None,
    rr_column: o.RrColumn = None,
) -> None:
    settings = Settings(
        estimator,
        model,
        ramp_rule,
        exercise_threshold,
        recovery_threshold,
        exercise_ramp,
        recovery_ramp,
    )
    review = Review(settings, ReadOptions(fs, leads, qt_column, rr_column), lead_method)
    with progress_bar() as progress:
        _, analysis = run_review(path, review, progress)
    warn(analysis.origin.warnings)
    if as_json:
        print_json(analysis.to_dict())
    else:
        print(summary(analysis))


def summary(analysis: Analysis) -> str:
    lines = (
        [phrases.simulated_notice(analysis.origin.true_lags_s), ""]
        if analysis.origin.simulated
        else []
    )
    for lag in (analysis.exercise, analysis.recovery):
        ramp = f"ramp {phrases.span(lag.ramp_s)}" if lag.ramp_s else "no ramp"
        lines.append(f"{phrases.LAG_TITLES[lag.phase]:<19}{phrases.seconds(lag.tau_s):>8}   {ramp}")
    lines += [f"{phrases.LAG_TITLES['delta']:<19}{phrases.seconds(analysis.delta_s):>8}", ""]
    lines.append(f"Estimator  {ESTIMATORS[analysis.settings.estimator].title}")
    lines.append(f"Verdict    {analysis.quality.verdict}")
    lines += [
        textwrap.fill(r, 88, initial_indent="  - ", subsequent_indent="    ")
        for r in analysis.quality.reasons
    ]
    return "\n".join([*lines, "", phrases.NOT_A_DEVICE])
