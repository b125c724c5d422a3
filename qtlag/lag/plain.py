"""The parts of a result as plain data. Their keys are public: add to them, and rename none."""

from collections.abc import Iterable, Mapping

from qtlag.lag.bouts import PHASES, Bout
from qtlag.lag.estimate import Estimate, LocalLag
from qtlag.lag.memory.fit import MemoryFit
from qtlag.lag.noise import NoiseShape
from qtlag.lag.ramps.laws import FITTED, FittedLaw
from qtlag.lag.ramps.method import RampLag

Plain = dict[str, object]


def memory_fit(
    lags: Mapping[str, Estimate], fit: MemoryFit | None, course: tuple[LocalLag, ...]
) -> Plain:
    shape = ("immediate_share", "fast_share", "curvature", "rms_ms")
    return {
        **{name: _lag(lags[name]) for name in ("overall", *PHASES)},
        **_delta(lags["delta"]),
        **{name: getattr(fit, name, None) for name in shape},
        "course": [
            {"start_s": local.span_s[0], "end_s": local.span_s[1], **_lag(local.lag)}
            for local in course
        ],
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
        "reasons": [reason.text for reason in lag.reasons],
    }


def _markers(ramp: RampLag) -> Plain:
    return {"ramp_s": ramp.ramp_s and list(ramp.ramp_s), "by_hand": ramp.by_hand}


def _delta(delta: Estimate) -> Plain:
    return {
        "delta_s": delta.tau_s,
        "delta_ci_s": delta.ci_s and list(delta.ci_s),
        "delta_verdict": delta.verdict,
    }
