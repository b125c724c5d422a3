"""A result as plain dicts and lists, for JSON. The keys are public: add to them, and rename none."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from qtlag import __version__
from qtlag.beats import delineation_of, edits_of
from qtlag.lag.basis import Basis
from qtlag.lag.bouts import PHASES, Bout
from qtlag.lag.estimate import Estimate, Reason
from qtlag.lag.measures import measurements
from qtlag.lag.noise import NoiseShape
from qtlag.lag.ramps.laws import FITTED, LAWS, FittedLaw
from qtlag.lag.ramps.method import RampLag

if TYPE_CHECKING:
    from qtlag.lag.analysis import Analysis

Plain = dict[str, object]


def result(analysis: "Analysis") -> dict[str, Any]:
    """The whole result, ready for JSON. What cannot be estimated is None."""
    origin, basis = analysis.origin, analysis.basis
    by_law = {model: analysis.under(model=model) for model in LAWS}
    return {
        "memory_fit": memory_fit(basis),
        "lag": {
            "estimator": analysis.settings.estimator,
            **ramp_lags(
                analysis.ramps.values(),
                {name: analysis.ramp_lag(name) for name in (*PHASES, "delta")},
            ),
        },
        "measures": [row._asdict() | {"codes": list(row.codes)} for row in measurements(analysis)],
        "bouts": [bout(found, analysed=found == analysis.bout) for found in analysis.bouts],
        "moments": {name: stage and stage.to_dict() for name, stage in analysis.moments.items()},
        "qt_rr": {
            "model": analysis.settings.model,
            **law(analysis.course.law),
            "laws": {
                model: law(other.course.law)
                | {f"tau_{phase}_s": other.ramps[phase].tau_s for phase in PHASES}
                for model, other in by_law.items()
            },
        },
        "noise": noise(analysis.noise_shape),
        "quality": {
            "verdict": analysis.quality.verdict,
            **_reasons(analysis.quality.findings),
            "notes": [*analysis.notes, *origin.warnings],
        },
        "provenance": {
            "version": __version__,
            "input_sha256": origin.sha256,
            "simulated": origin.simulated,
            "settings": analysis.settings.to_dict() | delineation_of(analysis.beats).as_settings(),
            "edits": edits_of(analysis.beats),
        },
    }


def memory_fit(basis: Basis) -> Plain:
    lags, fit, slope = basis.lags, basis.memory, basis.slope
    of_model = ("immediate_share", "fast_share", "curvature", "rms_ms")
    fits = [made for made in (basis.whole_fit, basis.bout_fit) if made]
    return {
        **{name: _lag(lags[name]) for name in ("overall", *PHASES)},
        **_delta(lags["delta"]),
        "qt_rr_slope": {
            "value": slope.tau_s,
            "ci": slope.ci_s and list(slope.ci_s),
            "heart_rate_bpm": basis.slope_bpm,
            "verdict": slope.verdict,
            **_reasons(slope.reasons),
        },
        **{name: getattr(fit, name, None) for name in of_model},
        "course": [
            {"start_s": local.span_s[0], "end_s": local.span_s[1], **_lag(local.lag)}
            for local in basis.lag_course
        ],
        "converged": all(made.solution.converged for made in fits) if fits else None,
    }


def ramp_lags(ramps: Iterable[RampLag], lags: Mapping[str, Estimate]) -> Plain:
    return {
        **{ramp.phase: _lag(lags[ramp.phase]) | _markers(ramp) for ramp in ramps},
        **_delta(lags["delta"]),
    }


def bout(found: Bout, *, analysed: bool) -> Plain:
    times = ("start_s", "peak_s", "exercise_end_s", "end_s")
    return {name: getattr(found, name) for name in (*times, "peak_bpm")} | {"analysed": analysed}


def law(fitted: FittedLaw | None) -> Plain:
    names = ["alpha", "beta", "rms_ms"]
    if fitted and fitted.model == FITTED:
        names.append("curvature")
    return {name: getattr(fitted, name, None) for name in names}


def noise(shape: NoiseShape | None) -> Plain:
    return {
        "better_fit": shape and shape.better,
        "suited_estimator": shape and shape.estimator,
        "laplacian_advantage": shape and shape.evidence,
    }


def _lag(lag: Estimate) -> Plain:
    return {
        "tau_s": lag.tau_s,
        "ci_s": lag.ci_s and list(lag.ci_s),
        "verdict": lag.verdict,
        **_reasons(lag.reasons),
    }


def _reasons(reasons: tuple[Reason, ...]) -> Plain:
    """Each reason has its code at the same position."""
    return {
        "reasons": [reason.text for reason in reasons],
        "codes": [reason.code.value for reason in reasons],
    }


def _markers(ramp: RampLag) -> Plain:
    return {"ramp_s": ramp.ramp_s and list(ramp.ramp_s), "by_hand": ramp.by_hand}


def _delta(delta: Estimate) -> Plain:
    return {
        "delta_s": delta.tau_s,
        "delta_ci_s": delta.ci_s and list(delta.ci_s),
        "delta_verdict": delta.verdict,
    }
