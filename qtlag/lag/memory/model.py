"""How QT remembers RR.

    u(t)  = ((RR(t) / median RR)^λ − 1) / λ
    QT(t) = β + α·(f·u + (1 − f)·(g·fast(u) + (1 − g)·slow(u)))

`fast` and `slow` are first-order filters. The slow one may have one time constant up to the peak
and another after it. The mean lag, (1 − f)·(g·τ_fast + (1 − g)·τ_slow), is the delay on a ramp.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy.linalg import lapack

from qtlag.arrays import FloatArray
from qtlag.lag.series import box_cox

EXERCISE, OVERALL, RECOVERY = -0.5, 0.0, 0.5
"""A beat's phase, as a factor: ln τ_slow = 2·ln(root_slow) + asymmetry·phase."""
_LEAST_CURVATURE = 1e-6  # in place of a curvature of 0, by which the derivative would divide
_OPENING_S = 20.0  # the filters start from the mean of this long

Value = TypeVar("Value")


class Parameters(NamedTuple, Generic[Value]):
    """The model's parameters, or one thing about each of them: a bound, a prior, a derivative."""

    root_slow: Value
    """The square root of the slow time constant in seconds, in which its errors are symmetric."""
    asymmetry: Value
    """The logarithm of the slow time constant in recovery over that in exercise."""
    immediate_share: Value
    fast_share: Value
    """The fast filter's share of the response that is not immediate: g."""
    log_fast_s: Value
    curvature: Value
    alpha: Value
    """dQT / d ln RR of the steady law at the median RR, in seconds."""
    beta: Value
    start: Value
    """How far the slow filter starts from the opening RR, since what went before is unknown."""


@dataclass(frozen=True, eq=False)
class Drive:
    """The model's input: the beats that QT follows. `phase` is EXERCISE, RECOVERY or OVERALL for each."""

    r_s: FloatArray
    log_rr: FloatArray
    """ln(RR / the recording's median RR)."""
    phase: FloatArray

    @cached_property
    def intervals_s(self) -> FloatArray:
        return np.diff(self.r_s, prepend=self.r_s[0])

    def opening(self, rows: FloatArray) -> FloatArray:
        """The mean of each row over the first beats, from which the filters start."""
        count = np.searchsorted(self.r_s, self.r_s[0] + _OPENING_S)
        return np.asarray(rows[:, :count].sum(axis=1) / count)


class _Filter:
    """A first-order filter on unevenly spaced beats, solved as a bidiagonal system."""

    def __init__(self, drive: Drive, log_time_s: FloatArray | float) -> None:
        self._elapsed = drive.intervals_s * np.exp(-log_time_s)
        self._decay = np.exp(-self._elapsed)
        self._bands = np.ones((2, len(drive.r_s)), order="F")
        self._bands[1, :-1] = -self._decay[1:]

    def states(self, rows: FloatArray, first: FloatArray) -> FloatArray:
        """Each row through the filter, from its `first` state."""
        inflow = (1 - self._decay) * rows
        inflow[:, 0] = first
        return self._accumulated(inflow)

    def jacobian(self, u: FloatArray, state: FloatArray, scales: FloatArray) -> FloatArray:
        """The state's derivative by parameters that each add a row of `scales` to log τ."""
        before = np.concatenate([state[:1], state[:-1]])
        return self._accumulated(self._decay * self._elapsed * (before - u) * scales)

    def _accumulated(self, inflow: FloatArray) -> FloatArray:
        return np.asarray(lapack.dtbtrs(self._bands, inflow.T, uplo="L", diag="U")[0].T)


def filtered_log_rr(drive: Drive, time_s: float) -> FloatArray:
    """ln RR through one first-order filter: the model at its simplest."""
    rows = drive.log_rr[None]
    return np.asarray(_Filter(drive, np.log(time_s)).states(rows, drive.opening(rows))[0])


def respond(p: Parameters[float], drive: Drive) -> tuple[FloatArray, Parameters[FloatArray]]:
    """QT at each beat, and its derivative by each parameter."""
    curvature = p.curvature or _LEAST_CURVATURE
    u = box_cox(drive.log_rr, curvature)
    by_curvature = (drive.log_rr * (curvature * u + 1) - u) / curvature
    ones = np.ones(len(u))
    # The filters are linear, so the derivatives of their input and first state pass through them too.
    inputs = np.array([u, by_curvature, 0 * ones])
    opening = drive.opening(inputs)

    log_slow_s = 2 * np.log(p.root_slow) + p.asymmetry * drive.phase
    slow_filter, fast_filter = _Filter(drive, log_slow_s), _Filter(drive, p.log_fast_s)
    slow, slow_by_curvature, slow_by_start = slow_filter.states(
        inputs, opening + np.array([p.start, 0, 1])
    )
    fast, fast_by_curvature = fast_filter.states(inputs[:2], opening[:2])
    by_slow = slow_filter.jacobian(u, slow, np.array([ones, drive.phase]))
    (by_fast,) = fast_filter.jacobian(u, fast, ones[None])

    f, g = p.immediate_share, p.fast_share
    fast_part, slow_part = (1 - f) * g, (1 - f) * (1 - g)
    filtered = g * fast + (1 - g) * slow
    mixed = f * u + (1 - f) * filtered
    filtered_by_curvature = fast_part * fast_by_curvature + slow_part * slow_by_curvature
    by_slow *= p.alpha * slow_part
    return p.beta + p.alpha * mixed, Parameters(
        root_slow=2 / p.root_slow * by_slow[0],
        asymmetry=by_slow[1],
        immediate_share=p.alpha * (u - filtered),
        fast_share=p.alpha * (1 - f) * (fast - slow),
        log_fast_s=p.alpha * fast_part * by_fast,
        curvature=p.alpha * (f * by_curvature + filtered_by_curvature),
        alpha=mixed,
        beta=ones,
        start=p.alpha * slow_part * slow_by_start,
    )


def mean_lag_s(p: Parameters[float], phase: float) -> tuple[float, Parameters[float]]:
    """The delay on a ramp, and its derivative by each parameter."""
    f, g = p.immediate_share, p.fast_share
    slow_s, fast_s = (
        p.root_slow**2 * float(np.exp(p.asymmetry * phase)),
        float(np.exp(p.log_fast_s)),
    )
    slow_lag_s, fast_lag_s = (1 - f) * (1 - g) * slow_s, (1 - f) * g * fast_s
    return slow_lag_s + fast_lag_s, Parameters(
        root_slow=2 / p.root_slow * slow_lag_s,
        asymmetry=slow_lag_s * phase,
        immediate_share=-(g * fast_s + (1 - g) * slow_s),
        fast_share=(1 - f) * (fast_s - slow_s),
        log_fast_s=fast_lag_s,
        curvature=0.0,
        alpha=0.0,
        beta=0.0,
        start=0.0,
    )
