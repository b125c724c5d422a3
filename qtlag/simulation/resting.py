"""Resting hearts in which a known share of QT variability comes from RR (Almeida 2004, section 2.3).

The paper does not print its coefficients. Ours give spectra of the usual shape at rest and in tilt.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import signal
from scipy.interpolate import CubicSpline

from qtlag.arrays import FloatArray
from qtlag.beats import beat_table
from qtlag.recording import Origin
from qtlag.variability.spectra import BANDS_HZ

_WELCH_BEATS = 2048
_WARM_UP_BEATS = 200
_SPARE = 1.2  # this much more time is simulated than the beats take at their mean rate
_IMPULSE_S = 500  # by when the resonances have died away
_REFERENCE_BEATS = 200_000
_STEPS_PER_S = 8
_RR_TO_QT = np.array([0.06, 0.03]), np.array([1.0, -0.4])  # the paper's A₁₂ and A₁₁
_OWN_PEAKS = ((0.09, 0.75), (0.27, 0.7))  # cycles per beat, and radius
_OWN_SHOCK_S = 0.0028


@dataclass(frozen=True)
class Posture:
    """Heart rate is modulated by an AR(8) process at 1 Hz, with a pair of poles at each peak."""

    rr_s: float
    qt_s: float
    depth: float
    peaks: tuple[tuple[float, float], ...]


POSTURES = {
    "rest": Posture(1.0, 0.40, 0.05, ((0.015, 0.6), (0.1, 0.8), (0.25, 0.93), (0.42, 0.7))),
    "tilt": Posture(0.75, 0.36, 0.05, ((0.015, 0.55), (0.1, 0.92), (0.27, 0.82), (0.42, 0.7))),
}
DRIVES = {"wholly": (1, 0), "not at all": (0, 1), "partly": (1, 1)}
"""The weights of the part of QT that RR drives, and of QT's own part."""


def _resonances(peaks: tuple[tuple[float, float], ...]) -> FloatArray:
    poles = np.array([radius * np.exp(2j * np.pi * cycles) for cycles, radius in peaks])
    return np.asarray(np.poly(np.r_[poles, poles.conj()]).real)


def _parts(
    posture: Posture, count: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """RR by integral pulse frequency modulation, and the two parts of QT."""
    total = count + _WARM_UP_BEATS
    seconds = round(_SPARE * total * posture.rr_s)
    modulation = signal.lfilter([1], _resonances(posture.peaks), rng.standard_normal(seconds))
    impulse = signal.unit_impulse(_IMPULSE_S)
    gain = np.linalg.norm(signal.lfilter([1], _resonances(posture.peaks), impulse))
    time_s = np.arange(seconds * _STEPS_PER_S) / _STEPS_PER_S
    rate = (
        1 + posture.depth / gain * CubicSpline(np.arange(seconds), modulation)(time_s)
    ) / posture.rr_s
    rr_s = np.diff(np.interp(np.arange(total + 1), np.cumsum(rate) / _STEPS_PER_S, time_s))
    driven = signal.lfilter(*_RR_TO_QT, rr_s - posture.rr_s)
    own = signal.lfilter(
        [_OWN_SHOCK_S],
        np.convolve(_RR_TO_QT[1], _resonances(_OWN_PEAKS)),
        rng.standard_normal(total),
    )
    return rr_s[_WARM_UP_BEATS:], driven[_WARM_UP_BEATS:], own[_WARM_UP_BEATS:]


def resting_beats(posture: str, drive: str, count: int, rng: np.random.Generator) -> pd.DataFrame:
    rr_s, *parts = _parts(POSTURES[posture], count, rng)
    qt_s = POSTURES[posture].qt_s + np.array(DRIVES[drive]) @ parts
    return beat_table(
        np.cumsum(rr_s), Origin("simulated beats", simulated=True), rr_s=rr_s, qt_s=qt_s
    )


@cache
def true_powers_ms2(posture: str) -> dict[str, FloatArray]:
    """In each band, the power of QT's two parts: from Welch spectra, with no model fitted."""
    rr_s, *parts = _parts(POSTURES[posture], _REFERENCE_BEATS, np.random.default_rng(0))
    hz, density = signal.welch(np.array(parts), 1 / rr_s.mean(), nperseg=_WELCH_BEATS)
    return {
        band: 1e6 * hz[1] * density[:, (hz >= low) & (hz < high)].sum(axis=1)
        for band, (low, high) in BANDS_HZ.items()
    }


def true_percent(posture: str, drive: str) -> dict[str, float]:
    """In each band, the share of QT's power that RR drives."""
    powers = {band: DRIVES[drive] * parts for band, parts in true_powers_ms2(posture).items()}
    return {band: float(100 * power[0] / power.sum()) for band, power in powers.items()}
