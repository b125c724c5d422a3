"""Find the heartbeats and label them.

A sharp envelope gives rough beats, and those give the dominant QRS complex. A matched filter then
says where that complex may lie, and the rhythm decides. Beats of other shapes are added last.
"""

import numpy as np

from qtlag.arrays import BoolArray, FloatArray, IntArray, running_mean
from qtlag.delineation.conditioning import Conditioned
from qtlag.delineation.detection.best_path import best_path
from qtlag.delineation.detection.envelope import (
    QRS_BAND_HZ,
    SHARP_BAND_HZ,
    THIN,
    Envelope,
    envelope,
)
from qtlag.delineation.detection.labels import DetectedBeats, label_beats
from qtlag.delineation.detection.matched_filter import Candidates, candidates
from qtlag.delineation.detection.odd_beats import odd_beats
from qtlag.delineation.detection.screening import look_like_heartbeats
from qtlag.delineation.detection.template import aligned, dominant_qrs, lead_state

# Chosen on the MIT-BIH and `stdb` records, and on the motion and tall T waves of
# `benchmarks/hard_ecgs.py`.
_ROUGH_LEADS = 3  # the cleanest, which are enough to find rough beats
_ROUGH_BEAT = 0.4  # the least height of one, as a share of the usual height
_WITHIN_COMPLEX = np.arange(-12, 25, THIN)  # samples around a sharp peak
_MOSTLY = 0.6  # of the beats
_MOST_ROUNDS = 3  # of learning the template
_POOR_EVIDENCE = 3.0  # the median over the beats, of a log-likelihood ratio
_PR_INTERVAL = np.arange(34, 64, 3)  # samples from the peak of P to that of R
_WITHIN_P_WAVE = np.arange(-15, 16)  # samples
_P_WAVE_REACH = 10  # beats on either side, most of which must look like P waves too


def find_beats(ecg: Conditioned) -> DetectedBeats | None:
    """None where the signal holds nothing like a heartbeat."""
    broad = envelope(ecg, QRS_BAND_HZ, range(len(ecg.signals)))
    sharp = envelope(ecg, SHARP_BAND_HZ, broad.cleanest_leads(_ROUGH_LEADS))
    rough = _rough_beats(sharp, broad)
    if len(rough) < 2:
        return None
    template, found, path = _matched(ecg, broad, rough)
    samples = np.round(found.position[path]).astype(np.int64)
    p_waves = _p_waves(samples, sharp, broad)
    path, odd = path[~p_waves], odd_beats(ecg, broad, samples[~p_waves])
    odd = odd[~np.isin(odd, samples[p_waves, None] + _WITHIN_P_WAVE)]
    matched = found.position[path]
    position = np.r_[matched, aligned(ecg, odd, lead_state(ecg, broad, odd).gain, template)]
    if len(position) < 2:
        return None
    order = np.argsort(position)
    evidence = np.r_[found.evidence[path], np.full(len(odd), np.nan)][order]
    position = np.clip(position[order], 0, ecg.signals.shape[1] - 1)
    beats = label_beats(ecg, broad, template, position, evidence)
    return beats if look_like_heartbeats(beats, ecg) else None


def _matched(
    ecg: Conditioned, broad: Envelope, samples: IntArray
) -> tuple[FloatArray, Candidates, IntArray]:
    """The dominant complex, its candidates, and the indices of those that are beats.

    Artefacts among the rough beats blur the template. If it matches poorly, it is learnt again from
    the beats that it found.
    """
    for _ in range(_MOST_ROUNDS):
        template = dominant_qrs(ecg, broad, samples)
        found = candidates(ecg, template, len(samples) / ecg.signals.shape[1])
        path = best_path(found.position / ecg.fs, found.evidence)
        if len(path) < 2 or np.median(found.evidence[path]) > _POOR_EVIDENCE:
            break
        samples = np.round(found.position[path]).astype(np.int64)
    return template, found, path


def _rough_beats(sharp: Envelope, broad: Envelope) -> IntArray:
    """The body of the complex at each sharp peak, which may be its edge or a pacemaker's spike."""
    peaks, _ = sharp.peaks(_ROUGH_BEAT)
    around = np.clip(peaks[:, None] + _WITHIN_COMPLEX, 0, THIN * (len(broad.values) - 1))
    body = np.unique(around[np.arange(len(around)), broad.values[around // THIN].argmax(axis=1)])
    solid = broad.values[body // THIN] > _ROUGH_BEAT
    return body[solid] if solid.sum() > _MOSTLY * len(body) else broad.peaks(_ROUGH_BEAT)[0]


def _p_waves(samples: IntArray, *envelopes: Envelope) -> BoolArray:
    """Where the complex has changed its shape, a peaked P wave may match better than it does."""
    outdone = np.ones(len(samples), dtype=bool)
    for values in (each.values for each in envelopes):
        following = values.take((samples[:, None] + _PR_INTERVAL) // THIN, mode="clip").max(axis=1)
        outdone &= following > values[samples // THIN]
    return np.asarray(running_mean(outdone.astype(float), _P_WAVE_REACH) > _MOSTLY)
