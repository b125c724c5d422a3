"""`qtlag analyze`."""

import textwrap

from qtlag import phrases
from qtlag.analysis import Analysis
from qtlag.cli import options as o
from qtlag.cli.console import print_json, progress_bar, warn
from qtlag.formats.options import ReadOptions
from qtlag.lag.estimators import ESTIMATORS
from qtlag.pipeline import run_review
from qtlag.report.facts import facts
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
    published = f"Published ({ESTIMATORS[analysis.settings.estimator].title})"
    lines.append(f"{'':<19}{published:<30} Memory fit")
    for marker, title in phrases.LAG_TITLES.items():
        lags = analysis.published_lag(marker), analysis.memory_lag(marker)
        first, second = (phrases.with_interval(lag.tau_s, lag.ci_s) for lag in lags)
        lines.append(f"{title:<19}{first:<30} {second}")
    lines += [
        f"{'':<19}95% intervals in brackets",
        "",
        f"{'Verdict':<19}{analysis.quality.verdict}",
    ]
    lines += [
        _wrapped("  - ", reason) for reason in (*analysis.quality.reasons, *analysis.quality.notes)
    ]
    lines += ["", *(_wrapped(f"{title:<19}", text) for title, text in facts(analysis).items())]
    return "\n".join([*lines, "", phrases.NOT_A_DEVICE])


def _wrapped(lead: str, text: str) -> str:
    return textwrap.fill(text, 88, initial_indent=lead, subsequent_indent=" " * len(lead))
