"""The ramp method's lags as they are reported, each with its interval and its verdict."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from qtlag import phrases
from qtlag.arrays import FloatArray
from qtlag.lag.estimate import Estimate, Reason, width_reasons
from qtlag.lag.noise import NoiseModel
from qtlag.lag.ramps.intervals import margin_s, sensitivity
from qtlag.lag.ramps.laws import FITTED
from qtlag.lag.ramps.method import RampInputs, RampLag
from qtlag.lag.ramps.settings import RampSettings
from qtlag.lag.ramps.verdict import disagreement, ramp_reasons


class RampDifference(Estimate):
    """Δτ by the ramp method, which says so when it is printed."""

    def __repr__(self) -> str:
        lag = "none" if self.tau_s is None else phrases.lag(self.tau_s).replace("−", "-")
        return f"<Recovery less exercise lag: {lag} ({self.verdict}), by the ramp method>"


def judged_lags(
    inputs: RampInputs,
    ramps: Iterable[RampLag],
    memory_lags: Mapping[str, Estimate],
    shared: Sequence[Reason],
    noise: NoiseModel | None,
    settings: RampSettings,
) -> dict[str, Estimate]:
    """By phase, and "delta". `noise` is that of the memory fit's residuals.

    `shared` are the doubts of the whole recording.
    """

    def with_interval(name: str, tau_s: float, weights: FloatArray) -> Estimate:
        assert noise is not None
        margin = margin_s(weights, inputs, noise)
        if settings.model == FITTED and memory_lags[name].ci_s:
            # That law was fitted together with the memory fit's lag, and shares its error.
            margin = float(np.hypot(margin, memory_lags[name].width_s / 2))
        return Estimate(tau_s, (tau_s - margin, tau_s + margin))

    lags, weights = {}, {}
    for ramp in ramps:
        lag = Estimate()
        if ramp.tau_s is not None and ramp.ramp_s:
            weights[ramp.phase] = sensitivity(inputs, ramp.ramp_s, ramp.tau_s, settings.estimator)
            lag = with_interval(ramp.phase, ramp.tau_s, weights[ramp.phase])
        own = ramp_reasons(inputs, ramp, lag, memory_lags[ramp.phase], settings)
        lags[ramp.phase] = lag.doubted([*shared, *own])
    exercise, recovery = lags.values()
    delta = Estimate()
    if exercise.tau_s is not None and recovery.tau_s is not None:
        apart = weights["recovery"] - weights["exercise"]
        delta = with_interval("delta", recovery.tau_s - exercise.tau_s, apart)
    doubts = [
        *exercise.reasons,
        *recovery.reasons,
        *disagreement("difference of the two lags", delta, memory_lags["delta"], settings),
        *width_reasons("difference by the ramp method", delta),
    ]
    return lags | {"delta": delta.doubted(doubts)}
