"""The reference beat: the slow beats of a recording averaged into one, on which T end is marked.

They show the T wave best, before effort flattens it and the next P wave runs into it.
"""

from dataclasses import dataclass

import numpy as np

from qtlag.arrays import TINY, FloatArray
from qtlag.delineation.averaging import AFTER, BEFORE, Averages, resampled
from qtlag.delineation.humps import last_hump, other_end
from qtlag.delineation.marks import lasting_leads
from qtlag.delineation.qrs_onset import qrs_onsets
from qtlag.delineation.t_end import IN_AN_AVERAGE, t_ends
from qtlag.delineation.tracking.stretch import stretched

T_SPAN = slice(BEFORE + 25, BEFORE + 100)  # 100 to 400 ms after R
# Not from a paper: set with the records of the benchmarks `following` and `marks` in view.
_SLOW_SHARE = 0.1  # of the averages: the slowest, which make the reference
_ABOUT_AS_SLOW = 0.9
"""An average also counts as slow if its expected T wave is this share as long as the slowest ones'.
So a resting ECG is taken whole."""
_MOST_AVERAGES = 80  # more are thinned out, for speed
_AXES = 3  # the heart's dipole has three
_CLEAN_QUANTILE = 0.75  # of the slow beats' weights: no cleaner one counts more
_LEAST_TRUST = 1e-3  # keeps a divisor from being zero
_NOISE_PENALTY = 4.0  # a lead counts less once its T wave is under twice its noise
_EMPHASIS = 0.35
"""Each principal axis of the T wave is scaled by its energy over the first's, to this power. Chosen
on LUDB."""


@dataclass(frozen=True, eq=False)
class Reference:
    """`waves` is leads × samples. The marks are in samples from R. `lobe` is the last steep slope."""

    waves: FloatArray
    trust: FloatArray
    """How much each lead counts: 0 if it comes and goes, and little if its T wave is in noise."""
    share: FloatArray
    """What each average adds to it."""
    length: float
    rr_s: float
    onset: float
    end: float
    lobe: float
    other_end: float
    """A second credible T end, or NaN."""

    @property
    def t_lead(self) -> FloatArray:
        """Weights for one lead that shows what was measured: the T wave's first principal axis."""
        waves = self.waves[:, T_SPAN] * self.trust[:, None]
        direction = np.linalg.svd(waves, full_matrices=False)[0][:, 0]
        return np.asarray((np.sign((direction @ waves).sum()) or 1.0) * direction * self.trust)


def slow_weights(averages: Averages, length: FloatArray) -> FloatArray:
    """Averages × leads, adding up to 1 in each lead. A lead that the slow beats lack uses others."""
    slow = length >= _ABOUT_AS_SLOW * np.quantile(length, 1 - _SLOW_SHARE)
    usual = np.quantile(averages.weight[slow], _CLEAN_QUANTILE, axis=0)
    weight = np.minimum(averages.weight, usual) * slow[:, None]
    weight = np.where(usual > 0, weight, averages.weight)
    return np.asarray(weight / np.maximum(weight.sum(axis=0), TINY), dtype=np.float32)


def reference_beat(
    averages: Averages,
    weight: FloatArray,
    length: FloatArray,
    *,
    lobe: float = np.nan,
    before: float = AFTER,
) -> Reference:
    """Each average is stretched as its `length` says.

    T end is sought near `lobe`, if that is known, and `before` that many samples from R.
    """
    trust = _trust(averages, weight)
    share = weight @ trust / trust.sum()
    usual, rr_s = float(share @ length), float(share @ averages.rr_s)
    rows = np.flatnonzero(weight.any(axis=1))
    rows = rows[:: -(-len(rows) // _MOST_AVERAGES)]
    at = stretched(np.arange(-BEFORE, AFTER, dtype=float), length[rows, None] / usual)
    sums = np.einsum("kl,kln->ln", weight[rows], resampled(averages.waves[rows], at))
    waves = sums / np.maximum(weight[rows].sum(axis=0), TINY)[:, None]
    searched = waves[:, np.minimum(np.arange(BEFORE + AFTER), BEFORE + round(before))]
    axes = _emphasised(searched * trust[:, None])
    marks = t_ends(axes[None], np.array([rr_s]), np.array([lobe]), IN_AN_AVERAGE)
    onset = float(qrs_onsets(waves[None], trust[None])[0])
    lobe_known = np.isfinite(lobe)
    end, lobe, other = float(marks.end[0]), float(marks.lobe[0]), np.nan
    if np.isfinite(end):
        if not lobe_known and (hump := last_hump(axes, rr_s, lobe)).at > lobe:
            end, lobe = hump.end, hump.at
        other = other_end(axes, rr_s, lobe)
    return Reference(waves, trust, share, usual, rr_s, onset, end, lobe, other)


def _trust(averages: Averages, weight: FloatArray) -> FloatArray:
    wave = np.einsum("kl,kln->ln", weight, averages.waves[..., T_SPAN]).var(axis=1)
    noise = np.sum(weight**2 * averages.variance, axis=0)
    trust = np.sqrt(wave / (wave + _NOISE_PENALTY * noise + TINY)) + _LEAST_TRUST
    return np.asarray(trust * lasting_leads(averages.weight > 0), dtype=np.float32)


def _emphasised(waves: FloatArray) -> FloatArray:
    """The leads turned to the T wave's own three axes, with the lesser ones toned down."""
    segments = waves[:, T_SPAN].astype(float)
    energy, axes = np.linalg.eigh(segments @ segments.T)
    share = np.maximum(energy[-_AXES:], 0) / (energy[-1] + TINY)
    return np.asarray((axes[:, -_AXES:] * share**_EMPHASIS).T.astype(np.float32) @ waves)
