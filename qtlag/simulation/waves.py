"""The waves of a simulated beat, and how effort changes them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qtlag.arrays import FloatArray

# Each lead's view of the dipole, whose axes point left, down and forward.
LEAD_AXES = {
    "I": (0.75, -0.15, 0.0),
    "II": (0.4, 0.95, 0.0),
    "V1": (-0.5, 0.1, 0.9),
    "V2": (0.0, 0.1, 1.4),
    "V3": (0.7, 0.15, 1.15),
    "V4": (1.15, 0.2, 0.6),
    "V5": (1.15, 0.2, 0.05),
    "V6": (0.9, 0.15, -0.25),
}
QRS_ONSET_S = -0.042
_J_POINT_S = 0.04
_SAG_PHASES = (-0.1, 0.08, 0.4, 0.8)
"""An ST sag starts, is full, starts to lift and is over at these phases, as in stdb/301."""
_BLEND_S = 0.012
_LAST_HUMP, _HUMP_WIDTH, _FIRST_HUMP_RISE = 0.82, 0.075, 0.11
"""Phases of a notched T wave. Like a plain one, it ends 2.4 widths after its last peak."""


class Waves(NamedTuple):
    """Each wave is beats × samples × axes. `phase` runs from 0 at the J point to 1 at T end."""

    p_wave: FloatArray
    qrs: FloatArray
    st_t: FloatArray
    phase: FloatArray


def bump(x: FloatArray, centre: float, rise: float, fall: float) -> FloatArray:
    """A Gaussian with a width of its own on each side, and a last axis for its direction."""
    away = (x - centre) / np.where(x < centre, rise, fall)
    return np.asarray(np.exp(-0.5 * np.minimum(away**2, 60)))[..., None]


def u_bump(phase: FloatArray) -> FloatArray:
    return bump(phase, 1.3, 0.12, 0.15)


def ease(x: FloatArray, start: float, end: float) -> FloatArray:
    """Half a cosine, from 0 at `start` to 1 at `end`."""
    return np.asarray(0.5 - 0.5 * np.cos(np.pi * np.clip((x - start) / (end - start), 0, 1)))


@dataclass(frozen=True)
class Shape:
    """A dipole made of bumps: the directions and sizes of its waves, in mV."""

    t_wave: tuple[float, float, float] = (0.27, 0.17, 0.24)
    late_t_wave: tuple[float, float, float] = (0.01, 0.02, -0.02)
    u_wave: tuple[float, float, float] = (0.008, 0.005, 0.015)
    st_level: tuple[float, float, float] = (0.0, 0.0, 0.03)
    p_wave: tuple[float, float, float] = (0.06, 0.11, 0.01)
    qrs_width: float = 1.0
    pr_shortening: float = 0.45
    """The power of RR by which the PR interval shortens. At 0 the P wave soon lands on the T wave."""
    second_hump: float = 0.0
    """Above 0, the T wave is notched: a hump of this share of its height follows, and ends it."""
    hump_gap: float = 0.33
    """From one hump to the other, as a share of the time from the J point to T end."""

    @property
    def lead_axes(self) -> FloatArray:
        return np.array(list(LEAD_AXES.values()))

    @property
    def t_peak(self) -> FloatArray:
        return np.array(self.t_wave)

    def waves(self, t: FloatArray, rr_s: FloatArray, qt_s: FloatArray) -> Waves:
        """At times `t` from R. From the J point to T end, the beat is stretched to give its QT."""
        width = self.qrs_width
        j_s, qrs = _J_POINT_S * width, t / width
        phase = (t - j_s) / (qt_s + QRS_ONSET_S * width - j_s)
        p = t - QRS_ONSET_S * (width - 1) + 0.15 * np.minimum(rr_s, 1.1) ** self.pr_shortening
        return Waves(
            p_wave=bump(p, -0.008, 0.016, 0.016) * self.p_wave
            + bump(p, 0.016, 0.014, 0.014) * (0.03, 0.01, -0.04),
            qrs=bump(qrs, -0.024, 0.007, 0.007) * (-0.11, -0.06, 0.2)
            + bump(qrs, 0.0, 0.010, 0.009) * (1.25, 0.8, -0.15)
            + bump(qrs, 0.018, 0.010, 0.010) * (-0.3, -0.16, -0.85),
            st_t=bump(phase, 0.12, 0.08, 0.35) * self.st_level
            + self._t_humps(phase) * self.t_wave
            + bump(phase, 0.82, 0.08, 0.075) * self.late_t_wave
            + u_bump(phase) * self.u_wave,
            phase=phase,
        )

    def _t_humps(self, phase: FloatArray) -> FloatArray:
        if not self.second_hump:
            return bump(phase, 0.7, 0.19, 0.125)
        first = bump(phase, _LAST_HUMP - self.hump_gap, _FIRST_HUMP_RISE, _HUMP_WIDTH)
        return first + self.second_hump * bump(phase, _LAST_HUMP, _HUMP_WIDTH, _HUMP_WIDTH)


@dataclass(frozen=True, eq=False)
class RecordedShape:
    """A real average beat, `values` (samples × leads) at `time_s` from R, with its marks."""

    time_s: FloatArray
    values: FloatArray
    p_onset_s: float
    qrs_onset_s: float
    j_point_s: float
    t_end_s: float
    pr_shortening: float = 0.3

    @property
    def lead_axes(self) -> FloatArray:
        return np.eye(self.values.shape[1])

    @property
    def t_peak(self) -> FloatArray:
        wave = self._at(np.linspace((self.j_point_s + self.t_end_s) / 2, self.t_end_s))
        return np.asarray(wave[np.argmax(np.linalg.norm(wave, axis=1))])

    def waves(self, t: FloatArray, rr_s: FloatArray, qt_s: FloatArray) -> Waves:
        onset_s, j_s = self.qrs_onset_s, self.j_point_s
        phase = (t - j_s) / (qt_s + onset_s - j_s)
        p = onset_s + (t - onset_s) / np.minimum(rr_s, 1) ** self.pr_shortening
        p_share = ease(p, self.p_onset_s - _BLEND_S, self.p_onset_s) * (t < onset_s)
        st_t_share = ease(t, j_s - _BLEND_S, j_s + _BLEND_S)
        return Waves(
            p_wave=self._at(p) * p_share[..., None],
            qrs=self._at(t) * ((t >= onset_s) * (1 - st_t_share))[..., None],
            st_t=self._at(j_s + phase * (self.t_end_s - j_s))
            * (st_t_share * ease(phase, 1.25, 1.0))[..., None],
            phase=phase,
        )

    def _at(self, time_s: FloatArray) -> FloatArray:
        return np.stack([np.interp(time_s, self.time_s, lead) for lead in self.values.T], axis=-1)


@dataclass(frozen=True)
class Change:
    """The waves at full effort. None of these changes moves the true T end."""

    st_sag: float = 0.0
    """The depth of the ST segment, in resting T heights."""
    t_gain: float = 1.0
    p_gain: float = 1.0
    u_wave: float = 0.0
    """The height of a new U wave, in resting T heights."""

    def beats(self, waves: Waves, t_peak: FloatArray, effort: FloatArray) -> FloatArray:
        """Beats × samples × axes. The waves change mostly near the peak, as in ischaemia."""
        if self == Change():
            return waves.p_wave + waves.qrs + waves.st_t
        strain = effort[:, None, None] ** 2
        start, full, lifts, over = _SAG_PHASES
        sag = (ease(waves.phase, start, full) * ease(waves.phase, over, lifts))[..., None]
        added = self.u_wave * u_bump(waves.phase) - self.st_sag * sag
        return np.asarray(
            waves.p_wave * (1 + strain * (self.p_gain - 1))
            + waves.qrs
            + waves.st_t * (1 + strain * (self.t_gain - 1))
            + strain * added * t_peak
        )
