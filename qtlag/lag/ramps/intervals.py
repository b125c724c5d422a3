"""Intervals for the ramp method's lags. They cover noise on QT, in the ramp and in the law's windows.

To first order a lag's error is a weighted sum of the noise, so its variance follows from the noise
model. The intervals do not cover a wrong law or an unsettled window.
"""

import numpy as np
from scipy.signal import lfilter

from qtlag.arrays import TINY, Z_95, FloatArray, IntArray, Span, interpolate_gaps, within
from qtlag.lag.noise import NoiseModel
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.ramps.laws import FITTED
from qtlag.lag.ramps.method import HELD_MEAN_S, RampInputs
from qtlag.lag.ramps.windows import window_samples
from qtlag.lag.series import SERIES_FS, trend

_SLOPE_S = 30.0  # QT's slope in time is that of its mean over this long
_MEDIAN_SE_RATIO = np.sqrt(np.pi / 2)  # the standard error of a median over that of a mean


def sensitivity(inputs: RampInputs, ramp_s: Span, tau_s: float, estimator: str) -> FloatArray:
    """How many seconds the lag moves for one second of error in each sample of QT."""
    assert inputs.windows is not None
    assert inputs.bout is not None
    assert inputs.law is not None
    series, rule = inputs.series, ESTIMATORS[estimator]
    every = np.arange(len(series.time_s))
    ramp = every[series.samples(ramp_s)]
    shifted = np.clip(ramp + round(tau_s * SERIES_FS), 0, len(every) - 1)
    slope = SERIES_FS * np.gradient(trend(series.qt_s, _SLOPE_S))[shifted]
    slope *= np.isfinite(series.qt_s[shifted] + series.rr_s[ramp])
    influence = slope / (slope @ slope + TINY) * (_MEDIAN_SE_RATIO if rule.sharp else 1.0)
    weights = -np.bincount(shifted, influence, len(every))
    if rule.needs_flat_ends:
        # A correlation takes its level from QT itself, and not from the law.
        reach = round(HELD_MEAN_S * SERIES_FS / 2)
        level = np.r_[ramp[:reach], ramp[-reach:]] if estimator == "bcc" else ramp
        return np.asarray(
            weights + np.bincount(level, None, len(every)) * influence.sum() / len(level)
        )
    fitted: IntArray
    if inputs.law.model == FITTED:
        fitted = every[within(series.time_s, inputs.bout.reach_s) & series.measured]
    else:
        fitted = window_samples(series, inputs.windows)
    design = inputs.law.jacobian(interpolate_gaps(series.rr_s))
    through_law = influence @ design[ramp] @ np.linalg.pinv(design[fitted])
    return np.asarray(weights + np.bincount(fitted, through_law, len(every)))


def margin_s(weights: FloatArray, inputs: RampInputs, noise: NoiseModel) -> float:
    """Half of the 95% interval of a lag with this sensitivity."""
    samples_per_beat = SERIES_FS * interpolate_gaps(inputs.series.rr_s)
    decay = np.exp(-1 / (SERIES_FS * noise.drift_time_s))
    correlated = 2 * weights @ lfilter([1], [1, -decay], weights) - weights @ weights
    variance = noise.scatter_s**2 * (weights**2 @ samples_per_beat) + noise.drift_s**2 * correlated
    return Z_95 * float(np.sqrt(variance))
