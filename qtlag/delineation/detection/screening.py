"""Whether what was found is heartbeats at all, and not the peaks of noise or the steps of a trend."""

import numpy as np

from qtlag.beats import ECTOPIC, LONGEST_RR_S
from qtlag.delineation.conditioning import Conditioned
from qtlag.delineation.detection.labels import Beats
from qtlag.delineation.detection.template import HALF_QRS

_CLEAR_QUALITY = 0.36
_CLEAR_SHARE, _CLEAR_BEATS = 0.15, 100
_STEP_LIKE = 0.8  # of a complex's height, between its two ends


def look_like_heartbeats(beats: Beats, ecg: Conditioned) -> bool:
    """Noise has peaks too, but they do not repeat in shape and stand out in any number."""
    clear = beats.alike & (beats.quality.max(axis=1) > _CLEAR_QUALITY)
    counted = beats.alike | (beats.label != ECTOPIC)  # in bigeminy no two alike are neighbours
    near = np.diff(beats.position[counted]) < LONGEST_RR_S * ecg.fs
    in_a_row = clear[counted][1:] & clear[counted][:-1] & near
    if not in_a_row.any() or in_a_row.sum() < min(_CLEAR_SHARE * len(in_a_row), _CLEAR_BEATS):
        return False
    # The steps of a trend do repeat, but unlike a QRS complex they do not come back.
    waves = ecg.windows(beats.samples[clear][: 2 * _CLEAR_BEATS], HALF_QRS, HALF_QRS)
    step, size = np.abs(waves[..., -1] - waves[..., 0]), np.ptp(waves, axis=2)
    return bool(np.median(step.sum(axis=1) / size.sum(axis=1)) < _STEP_LIKE)
