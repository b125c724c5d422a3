"""Whether what was found is heartbeats at all, and not noise, the steps of a trend or a pulse wave.

Nothing here asks for quiet between the complexes: at a fast rate, T and P waves fill that time.
"""

import numpy as np

from qtlag.arrays import TINY, FloatArray, IntArray, running_median
from qtlag.beats import ECTOPIC, LONGEST_RR_S
from qtlag.delineation.conditioning import Conditioned
from qtlag.delineation.detection.labels import DetectedBeats
from qtlag.delineation.detection.template import HALF_QRS

# Chosen with the steady rates, chest straps and other signals of `benchmarks/hearts.py` in view.
_MOST_PAIRS = 400  # of successive beats, that are compared
_COMPARED = (25, 35)
"""Samples before and after R. The span is wider than the detector's, within which even noise looks
alike."""
_PAIRS_REACH = 8  # pairs on either side, in the running median of their correlation
_REPEATS = 0.6  # a correlation: noise has about 0.5, and a chest strap on a runner over 0.65
_CHANCE = 0.25  # added for a single pair, since few peaks of noise may agree by chance
_REPEATING_SHARE, _REPEATING_BEATS = 0.15, 100  # this share must repeat, or so many beats
_STEP_LIKE = 0.8
"""A deflection is a step, and no complex, if its two ends differ by this share of its height."""
_FLANKS, _FLANK_AT_RR_S = (5, 9), (0.35, 1.0)
"""Samples over which sharpness is judged. A slower pulse wave is wider, but a QRS complex is not."""
_POINTED = 0.45
"""A complex is pointed if its second difference over a flank exceeds this share of its height."""
_STEEP = 0.6
"""A wide complex has no point, but both rises and falls by this share of its height within two
flanks."""


def look_like_heartbeats(beats: DetectedBeats, ecg: Conditioned) -> bool:
    """Heartbeats repeat their shape, and that shape is a brief deflection."""
    repeating = _repeating(beats, ecg)
    if not len(repeating):
        return False
    waves = ecg.windows(repeating, HALF_QRS, HALF_QRS)
    rr_s = np.median(np.diff(beats.position)) / ecg.fs
    flank = round(np.interp(rr_s, _FLANK_AT_RR_S, _FLANKS))
    return _come_back(waves) and _is_sharp(waves.mean(axis=0), flank)


def _repeating(beats: DetectedBeats, ecg: Conditioned) -> IntArray:
    """The samples of some beats that the next one repeats, or none if such beats are too few.

    Slopes are compared, which gives the sway of the baseline little weight.
    """
    counted = beats.alike | (beats.label != ECTOPIC)  # in bigeminy no two alike are neighbours
    samples, alike = beats.samples[counted], beats.alike[counted]
    pairs = np.flatnonzero(alike[:-1] & alike[1:] & (np.diff(samples) < LONGEST_RR_S * ecg.fs))
    if not len(pairs):
        return pairs
    stride = -(-len(pairs) // _MOST_PAIRS)
    pairs = pairs[::stride]
    slopes = np.diff([ecg.windows(samples[beat], *_COMPARED) for beat in (pairs, pairs + 1)])
    slopes /= np.maximum(np.linalg.norm(slopes, axis=-1, keepdims=True), TINY)
    correlation = running_median(np.sum(slopes[0] * slopes[1], axis=-1), _PAIRS_REACH)
    repeating = samples[pairs[correlation.max(axis=1) > _REPEATS + _CHANCE / np.sqrt(len(pairs))]]
    enough = stride * len(repeating) >= min(_REPEATING_SHARE * len(samples), _REPEATING_BEATS)
    return np.asarray(repeating if enough else repeating[:0])


def _come_back(waves: FloatArray) -> bool:
    """The steps of a trend repeat too, but do not return to the level that they left."""
    step, size = np.abs(waves[..., -1] - waves[..., 0]), np.ptp(waves, axis=2)
    return bool(np.median(step.sum(axis=1) / size.sum(axis=1)) < _STEP_LIKE)


def _is_sharp(wave: FloatArray, flank: int) -> bool:
    """In some lead the mean complex has a corner or two steep flanks. A pulse wave has neither."""
    before, middle, after = wave[:, : -2 * flank], wave[:, flank:-flank], wave[:, 2 * flank :]
    height, change = np.ptp(wave, axis=1), after - before
    pointed = np.abs(before - 2 * middle + after).max(axis=1) > _POINTED * height
    steep = np.minimum(change.max(axis=1), -change.min(axis=1)) > _STEEP * height
    return bool((pointed | steep).any())
