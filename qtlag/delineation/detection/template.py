"""The dominant QRS complex, and the shapes that are compared with it."""

from statistics import median_low
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtlag.arrays import TINY, BoolArray, FloatArray, IntArray, refined_peak
from qtlag.delineation.conditioning import BLOCK, Conditioned, centred_windows
from qtlag.delineation.detection.envelope import Envelope
from qtlag.rhythm import ON_TIME, prematurity

# Chosen on the MIT-BIH and `stdb` records, and on the motion and tall T waves of
# `benchmarks/hard_ecgs.py`.
HALF_QRS = 24
"""Samples that are compared on either side of a QRS complex."""
PQ_SEGMENT = (22, -14)  # samples before R

_LARGEST_SHIFT = 10  # samples between the peak of an envelope and the best match
_ALIKE = 0.88  # the correlation within a family of beats
_FULL_CONTRAST = 12.0  # a lead with this contrast counts as wholly clean
_BEATS_TO_LEARN = 200  # the template is made of at most so many
_BEATS_AT_ONCE = 2048  # bounds memory
_SEEN = 0.2
"""A beat shows a lead that has this share of the lead's best weight. A family lacks a lead that
under this share of its beats show."""
_KINSHIP_POWER, _EARLY_VOTE = 8, 0.1
"""The template's family is chosen by vote. Each beat votes for another by their correlation to this
power, with a weight of 1 if it is on time, plus the second number."""
_DOMINANCE_POWER, _OTHER_VOTE = 4, 0.15
"""A beat's votes are multiplied by its correlation with the dominant shape to this power, plus the
second number."""
_SMALLEST_FAMILY = 0.2  # of the beats, however little alike they are
_LARGE_LEAD = 0.5  # of the largest lead: smaller ones have no say in where R lies
_OUTSIZED = 1.5  # of the family's usual size; a larger beat counts less
_FLAT = 1e-12  # keeps a divisor from being zero


class LeadState(NamedTuple):
    """Beats × leads. Each lead counts by its cleanness and not its size, so units do not matter."""

    present: BoolArray
    cleanness: FloatArray
    gain: FloatArray

    @property
    def trust(self) -> FloatArray:
        return self.cleanness**2 * self.present

    @property
    def shown(self) -> BoolArray:
        return np.asarray(self.trust > _SEEN * self.trust.max(axis=0))

    def lacking(self, family: BoolArray) -> BoolArray:
        """The leads that few beats of a family show."""
        return np.asarray(self.shown[family].mean(axis=0) < _SEEN)

    def at(self, beats: IntArray) -> "LeadState":
        return LeadState(self.present[beats], self.cleanness[beats], self.gain[beats])


def lead_state(ecg: Conditioned, envelope: Envelope, samples: IntArray) -> LeadState:
    contrast, height = envelope.contrast.T[samples // BLOCK], envelope.height.T[samples // BLOCK]
    present = ecg.whole(samples, HALF_QRS // 2, HALF_QRS // 2) & (contrast > 1)
    cleanness = np.minimum(contrast / _FULL_CONTRAST, 1)
    size = np.maximum(height, np.median(envelope.height, axis=1) + _FLAT)
    return LeadState(present, cleanness, (cleanness**2 * present / size).astype(np.float32))


def pq_levels(ecg: Conditioned, samples: IntArray) -> FloatArray:
    """Beats × leads: the baseline just before each complex."""
    return np.asarray(ecg.windows(samples, *PQ_SEGMENT).mean(axis=2))


def dominant_qrs(ecg: Conditioned, envelope: Envelope, samples: IntArray) -> FloatArray:
    """Leads × samples, centred on R: the mean of the largest family of beats that come on time."""
    # Spread by time and not by count, so that false beats in one place change no choice elsewhere.
    times = np.linspace(0, ecg.signals.shape[1], _BEATS_TO_LEARN)
    some = np.unique(np.minimum(np.searchsorted(samples, times), len(samples) - 1))
    on_time, samples = prematurity(samples)[some] > ON_TIME, samples[some]
    leads = lead_state(ecg, envelope, samples)

    def mean_at(position: FloatArray) -> FloatArray:
        shapes = qrs_shapes(ecg, position)
        family = largest_family(shapes * leads.gain[:, :, None], on_time)
        # A lead that the family lacks is filled in from the beats that have it.
        share = np.where(leads.lacking(family), leads.shown, family[:, None]) * leads.trust
        # An artefact may pass for one of the family, and be ten times as large as the others.
        size = np.linalg.norm(shapes, axis=2) + _FLAT
        share *= np.minimum(_OUTSIZED * np.median(size[family], axis=0) / size, 1) ** 2
        total = np.einsum("kl,kln->ln", share, shapes)
        return np.asarray(total / np.maximum(share.sum(axis=0), _FLAT)[:, None], dtype=np.float32)

    position = aligned(ecg, samples, leads.gain, mean_at(samples.astype(float)))
    return mean_at(position + _r_offset(mean_at(position) * leads.gain.mean(axis=0)[:, None]))


def qrs_shapes(ecg: Conditioned, position: FloatArray) -> FloatArray:
    """Beats × leads × samples, each complex less its own straight baseline."""
    return detrended(centred_windows(ecg.signals, position, HALF_QRS, HALF_QRS + 1))


def detrended(values: FloatArray) -> FloatArray:
    line = np.linalg.qr(np.vander(np.arange(values.shape[-1]), 2))[0].astype(np.float32)
    flat = values.reshape(-1, values.shape[-1])
    return np.asarray(flat - flat @ line @ line.T).reshape(values.shape)


def unit_rows(shapes: FloatArray) -> FloatArray:
    """One row of length 1 for each beat, so that a product of two rows is a correlation."""
    flat = shapes.reshape(len(shapes), -1)
    return np.asarray(flat / np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), TINY))


def largest_family(
    shapes: FloatArray, on_time: BoolArray, dominant: FloatArray | None = None
) -> BoolArray:
    """The most beats that are alike and come on time, with a bias toward the dominant shape."""
    rows = unit_rows(shapes)
    likeness = rows @ rows.T
    score = np.clip(likeness, 0, 1) ** _KINSHIP_POWER @ (on_time + _EARLY_VOTE)
    if dominant is not None:
        score *= (
            _OTHER_VOTE + np.clip(rows @ unit_rows(dominant[None])[0], 0, 1) ** _DOMINANCE_POWER
        )
    best = likeness[np.argmax(score)]
    return np.asarray(best >= min(_ALIKE, np.sort(best)[int(len(best) * (1 - _SMALLEST_FAMILY))]))


def aligned(
    ecg: Conditioned, samples: IntArray, gain: FloatArray, template: FloatArray
) -> FloatArray:
    """Where each beat best matches the template, between samples."""
    reach, shifts = HALF_QRS + _LARGEST_SHIFT, 2 * _LARGEST_SHIFT + 1
    padded = np.pad(template, ((0, 0), (shifts - 1, shifts - 1)))
    shifted = sliding_window_view(padded, 2 * reach + 1, axis=1)[:, ::-1]
    shifted = shifted.transpose(0, 2, 1).reshape(-1, shifts)
    position = samples.astype(float) - _LARGEST_SHIFT
    for first in range(0, len(samples), _BEATS_AT_ONCE):
        part = slice(first, first + _BEATS_AT_ONCE)
        cut = ecg.windows(samples[part], reach, reach + 1)
        cut = (cut - cut[..., :1]) * gain[part, :, None] ** 2
        match = cut.reshape(len(cut), -1) @ shifted
        position[part] += refined_peak(match, np.argmax(match, axis=1))
    return np.asarray(position)


def _r_offset(template: FloatArray) -> float:
    """From the centre of the template to the median of the leads' largest deflections."""
    size, first = np.abs(template), HALF_QRS // 2
    peaks = refined_peak(size, first + np.argmax(size[:, first:-first], axis=1))
    large = size.max(axis=1) >= _LARGE_LEAD * size.max()
    return float(median_low(peaks[large])) - HALF_QRS
