"""What lies behind a result, in a line each. The summary, the page and the PDF all show these."""

from statistics import median

import numpy as np
import pandas as pd

from qtlag import phrases
from qtlag.beats import LABELS, NOISY, SHAPE_CHANGES, delineation_of, flagged, labelled
from qtlag.lag.analysis import Analysis
from qtlag.lag.bouts import PHASES, Bout
from qtlag.lag.estimate import Estimate
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.ramps.laws import LAWS
from qtlag.lag.ramps.method import rule_in_force
from qtlag.phrases import number
from qtlag.report.case import Case
from qtlag.variability.segments import Segment
from qtlag.variability.spectra import BANDS_HZ


def facts(analysis: Analysis) -> dict[str, str]:
    beats, law = analysis.beats, analysis.course.law
    fit, shape = analysis.basis.memory, analysis.noise_shape
    lines = {"Beats": f"{_beat_counts(beats)}; QT on {beats['qt_s'].notna().mean():.0%}"}
    if marks := delineation_of(beats).marks:
        lines["Marks"] = f"given with the ECG: {marks}"
    if bout := analysis.bout:
        rest = analysis.moments["rest"]
        from_bpm = rest.heart_rate_bpm if rest else bout.rest_bpm
        lines["Heart rate"] = (
            f"rises from {from_bpm:.0f} to {peak_bpm(analysis, bout):.0f} bpm in the test"
        )
    ramps = [
        f"{lag.phase} {phrases.clock_span(lag.ramp_s)}" + (" (set by hand)" if lag.by_hand else "")
        for lag in analysis.ramps.values()
        if lag.ramp_s
    ]
    if ramps and law:
        lines["Ramps"] = "; ".join(ramps)
        lines["QT-RR law"] = (
            f"{law.model}, {LAWS[law.model].formula}: α {number(law.alpha, 3)}, "
            f"β {number(law.beta, 3)}, RMS error {number(law.rms_ms)} ms"
        )
        others = {model: analysis.under(model=model) for model in LAWS}
        lags = {model: [other.ramp_lag(p) for p in PHASES] for model, other in others.items()}
        if any(lag.usable for pair in lags.values() for lag in pair):
            lines["τe / τr by law"] = "; ".join(
                f"{model} {' / '.join(map(_unless_unusable, pair))}" for model, pair in lags.items()
            )
    if fit and shape and not analysis.quality.no_lag:
        lines["Memory fit"] = (
            f"{fit.immediate_share:.0%} of the response is immediate and {fit.fast_share:.0%} fast; "
            "curvature "
            f"{number(fit.curvature, 2)} (−1 is a hyperbola, 1 a line); RMS error {number(fit.rms_ms)} ms"
        )
        kind = shape.better.capitalize()
        lines["Noise"] = f"closer to {kind}, so the {kind} estimator ({shape.estimator}) suits it"
    return lines


def _beat_counts(beats: pd.DataFrame) -> str:
    """A beat whose QRS has changed is labelled noisy to keep its QT out, but its ECG is clean."""
    counts = {label: labelled(beats, label).sum() for label in LABELS}
    changed = np.any([flagged(beats, kind) for kind in SHAPE_CHANGES], axis=0)
    if reshaped := (changed & labelled(beats, NOISY)).sum():
        counts |= {NOISY: counts[NOISY] - reshaped, "of another shape": reshaped}
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items())


def peak_bpm(analysis: Analysis, bout: Bout) -> float:
    """That of the table of stages, where it has this bout's, so that a report gives one figure."""
    peak = analysis.moments["peak"] if bout == analysis.bout else None
    return peak.heart_rate_bpm if peak else bout.peak_bpm


def _unless_unusable(lag: Estimate) -> str:
    return phrases.whole_seconds(lag.tau_s) if lag.usable or lag.tau_s is None else lag.verdict


def review_facts(case: Case) -> dict[str, str]:
    """How the result was reached, in enough detail to reach it again."""
    analysis, settings = case.analysis, case.analysis.settings
    rule = rule_in_force(settings)
    chosen = f"{ESTIMATORS[settings.estimator].title} estimator; {settings.model} law"
    chosen += f"; ramp rule “{rule.title}”"
    if rule.thresholds:
        shares = (
            getattr(settings, f"{phase}_threshold") or usual
            for phase, usual in rule.thresholds.items()
        )
        chosen += f", thresholds {' and '.join(f'{share:g}' for share in shares)}"
    lines = {"Settings": chosen}
    if (how := delineation_of(analysis.beats)).lead_method:
        use = ", for the drawings only" if how.marks else ""
        lines["Leads"] = f"{', '.join(how.leads)}; lead method {how.lead_method}{use}"
    if windows := analysis.course.windows:
        lines["Windows"] = "for fitting the ramp method's law: " + "; ".join(
            f"{name} {phrases.clock_span(span)}" for name, span in windows._asdict().items()
        )
    lines["Input"] = f"{analysis.origin.format}, SHA-256 {analysis.origin.sha256}"
    lines["Excluded"] = (
        "; ".join(phrases.clock_span(span) for span in settings.excluded_s) or "nothing"
    )
    edits = case.review.edits
    lines[f"Edits ({len(edits)})"] = "; ".join(map(str, edits)) or "none"
    return lines


def variability_details(segment: Segment) -> str:
    f = segment.figures
    return (
        f"SDQT {number(f['sdqt_ms'])} ms, short-term variability {number(f['stv_ms'])} ms, "
        f"QTVi {number(f['qtvi'], 2)}; model orders {f['rr_order']} for RR and {f['qt_order']} for QT"
    )


def variability_facts(segments: list[Segment]) -> dict[str, str]:
    """The first stretch with a result, and the median of all where there are more."""

    def shares(of: list[Segment]) -> str:
        lf, hf, total = (median(s.figures[f"{band}_percent"] for s in of) for band in BANDS_HZ)
        return f"RR drives {lf:.0f}% in LF, {hf:.0f}% in HF and {total:.0f}% in total"

    if not segments:
        return {"Variability": "Not measured: no stretch is steady and clean for long enough."}
    first = segments[0]
    lines = {
        "Variability": f"{phrases.clock_span(first.span_s)}: {shares([first])}. "
        f"{variability_details(first)}. {first.note}"
    }
    if len(segments) > 1:
        lines["All stretches"] = f"Median of {len(segments)}: {shares(segments)}."
    return lines
