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
    answers: Mapping[str, Estimate],
    shared: Sequence[Reason],
    noise: NoiseModel | None,
    settings: RampSettings,
) -> dict[str, Estimate]:
    """By phase, and "delta". `answers` are the memory fit's, and `noise` is what it left.

    `shared` are the doubts of the whole recording.
    """

    def with_interval(name: str, tau_s: float, weights: FloatArray) -> Estimate:
        assert noise is not None
        margin = margin_s(weights, inputs, noise)
        if settings.model == FITTED and answers[name].ci_s:
            # That law is only as sure as the lag that was fitted with it.
            margin = float(np.hypot(margin, answers[name].width_s / 2))
        return Estimate(tau_s, (tau_s - margin, tau_s + margin))

    lags, weights = {}, {}
    for ramp in ramps:
        lag = Estimate()
        if ramp.tau_s is not None and ramp.ramp_s:
            weights[ramp.phase] = sensitivity(inputs, ramp.ramp_s, ramp.tau_s, settings.estimator)
            lag = with_interval(ramp.phase, ramp.tau_s, weights[ramp.phase])
        own = ramp_reasons(inputs, ramp, lag, answers[ramp.phase], settings)
        lags[ramp.phase] = lag.doubted([*shared, *own])
    exercise, recovery = lags.values()
    delta = Estimate()
    if exercise.tau_s is not None and recovery.tau_s is not None:
        apart = weights["recovery"] - weights["exercise"]
        delta = with_interval("delta", recovery.tau_s - exercise.tau_s, apart)
    doubts = [
        *exercise.reasons,
        *recovery.reasons,
        *disagreement("difference", delta, answers["delta"], settings),
        *width_reasons("difference by the ramp method", delta),
    ]
    return lags | {"delta": delta.doubted(doubts)}
