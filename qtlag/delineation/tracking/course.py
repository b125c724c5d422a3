"""From the rough path to each beat's T end: time the beats, join the timings, and repeat."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qtlag.arrays import MAD_TO_SD, FloatArray, running_median
from qtlag.delineation.averaging import Averages
from qtlag.delineation.conditioning import MS
from qtlag.delineation.marks import BeatsToMark
from qtlag.delineation.tracking.doubt import Unsureness
from qtlag.delineation.tracking.estimates import (
    Estimate,
    combined,
    disagreement,
    smoothed,
    smoothed_variance,
)
from qtlag.delineation.tracking.last_limb import time_templates
from qtlag.delineation.tracking.p_wave import PWaves
from qtlag.delineation.tracking.stretch import ORIGIN, phase_times
from qtlag.delineation.tracking.templates import block_means, block_sums, time_beats

# These were chosen on simulated tests, made of half the LUDB beats and of recorded noise.
_PASSES = 2
_QT_AGILITY = 0.03 * MS**2  # per s³: the slope of QT changes by about 0.5 ms/s in 10 s
_KEPT_AGILITY = 3.0 * MS**2
"""The marks are smoothed less than that. A smoother QT would lack its prompt response to heart
rate, and read as a longer lag."""
_DRIFT_AGILITY = 1e-4 * MS**2
_BLOCKS_PER_TEMPLATE = 8  # which share their beats, and so are worth one
_BEAT_TO_BEAT_SD = 4 * MS  # of a real QT, about its course
_PATH_SD = 8 * MS  # at one beat
_LEAST_LIMB_SD = 0.2 * MS
_LARGEST_DRIFT, _LARGEST_STRETCH = 0.08, 0.24  # in one pass, as shares of the T wave's length
_SCATTER_REACH = 25  # beats
_OUTLIER = 2.0  # SDs, beyond which a beat counts less
_USELESS_SD = 30 * MS  # of one beat's own end
_LARGEST_DRIFT_SD = 25 * MS
_BEFORE_NEXT_QRS = 8 * MS
_SHORTEST_END = 120 * MS


class Course(NamedTuple):
    """For each beat, in samples from R. `own_end` owes nothing to its neighbours' beat-to-beat changes."""

    end: FloatArray
    own_end: FloatArray
    unsureness: Unsureness


@dataclass(frozen=True, eq=False)
class _TWaves:
    """The T waves of a recording, ready to be timed."""

    beats: BeatsToMark
    weight: FloatArray
    """Beats × leads."""
    in_reference: FloatArray
    """Blocks × leads: each template's share."""
    next_p: PWaves
    last_sample: FloatArray

    def timed(self, end: FloatArray) -> tuple[Estimate, Estimate]:
        """How far from `end` each beat ends against its template, and each template against the reference."""
        signals = self.beats.ecg.signals
        times = np.minimum(phase_times(end), self.last_sample[:, None])
        at = np.clip(self.beats.position[:, None] + times, 0, signals.shape[1] - 2)
        whole = at.astype(np.int64)
        part = (at - whole).astype(np.float32)
        stretches, drifts = [], []
        for lead in np.flatnonzero(self.weight.any(axis=0)).tolist():
            left, p_wave = signals[lead].take(whole), self.next_p.at(lead, times)
            waves = left + part * (signals[lead, 1:].take(whole) - left) - p_wave
            stretch, templates = time_beats(waves, p_wave, self.weight[:, lead])
            stretches.append(stretch)
            drifts.append(time_templates(templates, self.in_reference[:, lead]))
        return (
            combined(stretches).limited(_LARGEST_STRETCH).scaled(end - ORIGIN),
            combined(drifts).limited(_LARGEST_DRIFT).scaled(block_means(end - ORIGIN)),
        )


def follow_t_end(
    beats: BeatsToMark,
    averages: Averages,
    path: Estimate,
    slow: FloatArray,
    next_p: PWaves,
    next_qrs: FloatArray,
) -> Course:
    """`path`, `slow` and `next_p` are for each average, and `next_qrs` for each beat."""
    time_s = beats.position / beats.ecg.fs
    block_s = block_means(time_s)
    t_waves = _TWaves(
        beats,
        averages.beat_weight,
        block_sums((slow / np.bincount(averages.member)[:, None])[averages.member]),
        next_p.of_beats(averages, beats.next_rr_s),
        next_qrs - _BEFORE_NEXT_QRS,
    )
    on_path = np.interp(beats.position, averages.position, path.value)
    rough = end = smoothed(
        time_s, Estimate(on_path, np.full(len(time_s), _PATH_SD**-2)), _QT_AGILITY
    )
    path_weight = block_means(path.weight[averages.member])
    for _ in range(_PASSES):
        fast, limb = t_waves.timed(end)
        drifts = [limb.widened(_LEAST_LIMB_SD**2), Estimate(block_means(rough - end), path_weight)]
        drift = combined(drifts)
        shared = Estimate(drift.value, drift.weight / _BLOCKS_PER_TEMPLATE)
        moved = np.interp(time_s, block_s, smoothed(block_s, shared, _DRIFT_AGILITY))
        own = _reweighted(time_s, Estimate(end + fast.value + moved, fast.weight))
        end = _drawn_together(time_s, own, _QT_AGILITY)
    noise_variance = smoothed_variance(time_s, own.weight, _KEPT_AGILITY)
    shape_variance = np.interp(time_s, block_s, _drift_variance(*drifts))
    return Course(
        end=_drawn_together(time_s, own, _KEPT_AGILITY),
        own_end=np.where(fast.variance < _USELESS_SD**2, own.value, np.nan),
        unsureness=Unsureness(np.sqrt(noise_variance), np.sqrt(shape_variance)),
    )


def _reweighted(time_s: FloatArray, own: Estimate) -> Estimate:
    """Weights for the course of QT: less where the beats scatter more than they claim, or stray."""
    own = own.widened(_BEAT_TO_BEAT_SD**2)
    surprise = (own.value - smoothed(time_s, own, _QT_AGILITY)) ** 2 * own.weight
    scatter = np.maximum(running_median(surprise, _SCATTER_REACH) * MAD_TO_SD**2, 1)
    return Estimate(own.value, own.weight / np.maximum(scatter, surprise / _OUTLIER**2))


def _drift_variance(limb: Estimate, path: Estimate) -> FloatArray:
    """The variance of the slow course. One artefact can mislead both, so the worse counts too."""
    each = np.minimum([limb.variance, path.variance], _LARGEST_DRIFT_SD**2)
    return np.asarray(np.sqrt(each.prod(axis=0)) + disagreement([limb, path]))


def _drawn_together(time_s: FloatArray, own: Estimate, agility: float) -> FloatArray:
    """Each beat's end, shrunk toward the course by as much of its scatter as is noise."""
    course = smoothed(time_s, own, agility)
    real_share = own.weight * _BEAT_TO_BEAT_SD**2
    return np.asarray(np.maximum(course + real_share * (own.value - course), _SHORTEST_END))
