"""From the rough path to each beat's T end: time the beats, join the timings, and repeat."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qtlag.arrays import MAD_TO_SD, FloatArray, running_median
from qtlag.delineation.averaging import Averages
from qtlag.delineation.conditioning import MS
from qtlag.delineation.marks import BeatsToMark
from qtlag.delineation.tracking.doubt import Uncertainty
from qtlag.delineation.tracking.last_limb import time_templates
from qtlag.delineation.tracking.p_wave import PWaves
from qtlag.delineation.tracking.smoothing import (
    WeightedValues,
    combined,
    disagreement,
    smoothed,
    smoothed_variance,
)
from qtlag.delineation.tracking.stretch import ORIGIN, phase_times
from qtlag.delineation.tracking.templates import block_means, block_sums, time_beats

# These were chosen on simulated tests, made of half the LUDB beats and of recorded noise.
_PASSES = 2  # of timing every beat
_QT_PROCESS_NOISE = 0.03 * MS**2
"""In samples² per s³: the slope of QT changes by about 0.5 ms/s in 10 s."""
_FINAL_PROCESS_NOISE = 3.0 * MS**2
"""For the marks that are returned, which are smoothed less than those of the passes. A smoother QT
would lack its prompt response to heart rate, and read as a longer lag."""
_DRIFT_PROCESS_NOISE = 1e-4 * MS**2  # for the slow drift of the templates against the reference
_BLOCKS_PER_TEMPLATE = 8
"""This many neighbouring templates share their beats, and so count as one independent
measurement."""
_BEAT_TO_BEAT_SD = 4 * MS  # of a real QT, about its course
_PATH_SD = 8 * MS  # the error of the rough path at one beat
_LEAST_LIMB_SD = 0.2 * MS  # the least error of a template's timing
_LARGEST_DRIFT, _LARGEST_STRETCH = 0.08, 0.24  # in one pass, as shares of the T wave's length
_SCATTER_REACH = 25  # beats on either side, whose scatter is measured
_OUTLIER = 2.0  # SDs, beyond which a beat counts less
_USELESS_SD = 30 * MS  # a beat whose own timing is less sure has no `own_qt_s`
_LARGEST_DRIFT_SD = 25 * MS  # the error of either measurement of the drift counts up to this
_BEFORE_NEXT_QRS = 8 * MS  # a T wave is sampled no nearer to that complex
_SHORTEST_END = 120 * MS  # after R


class TrackedEnds(NamedTuple):
    """Each beat's T end, in samples from R. `end` is shrunk toward its neighbours', and `own_end` is not."""

    end: FloatArray
    own_end: FloatArray
    uncertainty: Uncertainty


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

    def timed(self, end: FloatArray) -> tuple[WeightedValues, WeightedValues]:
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
    path: WeightedValues,
    reference_weight: FloatArray,
    next_p: PWaves,
    next_qrs: FloatArray,
) -> TrackedEnds:
    """`path`, `reference_weight` and `next_p` are per average, and `next_qrs` is per beat."""
    time_s = beats.position / beats.ecg.fs
    block_s = block_means(time_s)
    t_waves = _TWaves(
        beats,
        averages.beat_weight,
        block_sums((reference_weight / np.bincount(averages.member)[:, None])[averages.member]),
        next_p.of_beats(averages, beats.next_rr_s),
        next_qrs - _BEFORE_NEXT_QRS,
    )
    on_path = np.interp(beats.position, averages.position, path.value)
    rough = end = smoothed(
        time_s, WeightedValues(on_path, np.full(len(time_s), _PATH_SD**-2)), _QT_PROCESS_NOISE
    )
    path_weight = block_means(path.weight[averages.member])
    for _ in range(_PASSES):
        beat_shift, template_shift = t_waves.timed(end)
        drifts = [
            template_shift.widened(_LEAST_LIMB_SD**2),
            WeightedValues(block_means(rough - end), path_weight),
        ]
        drift = combined(drifts)
        shared = WeightedValues(drift.value, drift.weight / _BLOCKS_PER_TEMPLATE)
        drift_at_beats = np.interp(time_s, block_s, smoothed(block_s, shared, _DRIFT_PROCESS_NOISE))
        own = _reweighted(
            time_s, WeightedValues(end + beat_shift.value + drift_at_beats, beat_shift.weight)
        )
        end = _shrunk(time_s, own, _QT_PROCESS_NOISE)
    noise_variance = smoothed_variance(time_s, own.weight, _FINAL_PROCESS_NOISE)
    shape_variance = np.interp(time_s, block_s, _drift_variance(*drifts))
    return TrackedEnds(
        end=_shrunk(time_s, own, _FINAL_PROCESS_NOISE),
        own_end=np.where(beat_shift.variance < _USELESS_SD**2, own.value, np.nan),
        uncertainty=Uncertainty(np.sqrt(noise_variance), np.sqrt(shape_variance)),
    )


def _reweighted(time_s: FloatArray, own: WeightedValues) -> WeightedValues:
    """Robust weights: lower for outliers, and where the beats scatter more than their variances predict."""
    own = own.widened(_BEAT_TO_BEAT_SD**2)
    z_squared = (own.value - smoothed(time_s, own, _QT_PROCESS_NOISE)) ** 2 * own.weight
    scatter = np.maximum(running_median(z_squared, _SCATTER_REACH) * MAD_TO_SD**2, 1)
    return WeightedValues(own.value, own.weight / np.maximum(scatter, z_squared / _OUTLIER**2))


def _drift_variance(limb: WeightedValues, path: WeightedValues) -> FloatArray:
    """The variance of T end's slow drift, from its two measurements.

    One artefact can mislead both. So this is the geometric mean of their variances, plus their
    disagreement, and not the smaller variance that independent measurements would give.
    """
    each = np.minimum([limb.variance, path.variance], _LARGEST_DRIFT_SD**2)
    return np.asarray(np.sqrt(each.prod(axis=0)) + disagreement([limb, path]))


def _shrunk(time_s: FloatArray, own: WeightedValues, process_noise: float) -> FloatArray:
    """Each beat's end, shrunk toward the course by as much of its scatter as is noise."""
    course = smoothed(time_s, own, process_noise)
    real_share = own.weight * _BEAT_TO_BEAT_SD**2
    return np.asarray(np.maximum(course + real_share * (own.value - course), _SHORTEST_END))
