"""Label the beats, and judge each lead at each beat."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qtlag.arrays import TINY, BoolArray, FloatArray, IntArray, running_mean, running_median
from qtlag.beats import ECTOPIC, NOISY, NORMAL
from qtlag.delineation.conditioning import BLOCK, Conditioned
from qtlag.delineation.detection.envelope import Envelope
from qtlag.delineation.detection.odd_beats import from_one_focus, lies_still
from qtlag.delineation.detection.shape_changes import ShapeChanges, find_shape_changes
from qtlag.delineation.detection.template import (
    LeadState,
    aligned,
    dominant_qrs,
    largest_family,
    lead_state,
    qrs_shapes,
    unit_rows,
)
from qtlag.rhythm import ON_TIME, beside_dropped_beats, irregular, prematurity

# Chosen on the MIT-BIH and `stdb` records, and on the motion and tall T waves of
# `benchmarks/hard_ecgs.py`.
_GROUP_S = 45.0  # beats within this time share a template, which so follows slow changes of shape
_SMALLEST_GROUP = 32  # beats
_PREMATURE, _SOMEWHAT_EARLY = 0.8, 0.88  # of the expected interval
_OTHER_SHAPE, _SUSPECT_SHAPE = 0.75, 0.93  # correlations with the template
_FAR_OFF, _OFF, _SOMEWHAT_OFF = 5.0, 3.0, 2.2  # distances from it, against the group's usual one
_LEAST_DISTANCE = 0.1  # of the template's size: the usual distance is taken to be no less
_USABLE_LIKENESS, _USABLE_SCALE = 0.6, 2.5
"""A lead's least correlation with its template, and the factor by which their sizes may differ."""
_FLAT = 0.2  # a lead is flat under this share of its usual height
_CLEAR_CONTRAST = 6.0  # of a beat that stands well out of the noise
_NOISE_CONTRAST = 3.0  # white noise alone has 2 to 2.6
_SURE, _LIKELY, _GUESSED = 4.0, 2.0, 0.5  # the matched filter's evidence
_PAUSE = 1.25  # usual intervals: a longer gap is a pause
_RHYTHM_REACH = 12  # beats on either side, that set what is usual
_LEAST_TRUST = 1e-6  # keeps a divisor from being zero
_SAME_TEMPLATE = 0.97  # the correlation above which two templates count as one


@dataclass(frozen=True, eq=False)
class DetectedBeats:
    """`position` is in samples and between them. `quality` and `usable` are beats × leads."""

    position: FloatArray
    label: np.ndarray
    alike: BoolArray
    """Whether a beat has the dominant shape, as the normal ones and early atrial ones do."""
    clear: BoolArray
    """Whether it stands well out of the noise in some lead, whatever its shape."""
    quality: FloatArray
    usable: BoolArray
    uncertain_rr: BoolArray
    """Where only the rhythm placed the beats, or an artefact may have split the interval."""
    shape_changes: dict[str, BoolArray] = field(default_factory=dict)
    """For each kind of change that occurs, the beats whose complex has changed so for a while."""

    @property
    def samples(self) -> IntArray:
        return np.round(self.position).astype(np.int64)

    @property
    def normal(self) -> BoolArray:
        return np.asarray(self.label == NORMAL)

    @property
    def noisy(self) -> BoolArray:
        return np.asarray(self.label == NOISY)


class _Comparison(NamedTuple):
    """Beats against the template of their group. `likeness` and `scale` are beats × leads."""

    likeness: FloatArray
    scale: FloatArray
    overall: FloatArray
    """The correlation over all leads."""
    excess: FloatArray
    """The distance from the template, as a multiple of what is usual in the group."""

    def unlike(self, early: FloatArray) -> BoolArray:
        """Plainly another shape; or further off than its neighbours, by less if also odd or early."""
        odd = (self.excess > _OFF) & (self.overall < _SUSPECT_SHAPE)
        hasty = (self.excess > _SOMEWHAT_OFF) & (early < _SOMEWHAT_EARLY)
        return (self.overall < _OTHER_SHAPE) | (self.excess > _FAR_OFF) | odd | hasty


def label_beats(
    ecg: Conditioned,
    envelope: Envelope,
    dominant: FloatArray,
    position: FloatArray,
    evidence: FloatArray,
) -> DetectedBeats:
    """`evidence` is the matched filter's, and NaN for the beats that it did not find."""
    shape: IntArray = np.zeros(len(position), dtype=np.int64)
    if changes := find_shape_changes(ecg, envelope, position):
        position, dominant = _placed_anew(ecg, envelope, dominant, position, changes)
        # The matched filter looked for one shape, and so undervalues the beats of the others.
        shape, evidence = changes.shape, np.where(changes.recognised, np.inf, evidence)
    samples, early = np.round(position).astype(np.int64), prematurity(position)
    leads = lead_state(ecg, envelope, samples)
    groups = [
        _compare(qrs_shapes(ecg, position[g]), leads.at(g), early[g] > ON_TIME, dominant)
        for g in _groups(position / ecg.fs, shape)
    ]
    compared = _Comparison(*map(np.concatenate, zip(*groups, strict=True)))
    contrast = (envelope.contrast.T[samples // BLOCK] * leads.present).max(axis=1)
    clear = contrast > _CLEAR_CONTRAST
    support = np.where(np.isnan(evidence), _SURE * clear, np.minimum(evidence, _SURE))
    # In pure noise the rhythm still finds a chain of peaks, each with a little evidence.
    buried = running_median(contrast, _RHYTHM_REACH) < _NOISE_CONTRAST
    guessed = running_mean(support, _RHYTHM_REACH) < np.where(buried, _LIKELY, _GUESSED)
    usable = _usable(ecg, envelope, samples, compared) & leads.present & ~guessed[:, None]
    unlike = compared.unlike(early)
    alike = ~unlike & usable.any(axis=1)

    odd = unlike & clear & ~guessed & (compared.overall < _SUSPECT_SHAPE)
    still = lies_still(ecg, envelope, samples[alike] if alike.any() else samples, samples)
    foreign = odd & (still | ~(evidence > _LIKELY))
    repeats = foreign & ((compared.overall < _OTHER_SHAPE) | (early < ON_TIME) | ~(evidence > 0))
    coupling_s = np.diff(position, prepend=0) / ecg.fs
    repeats[repeats] = from_one_focus(
        ecg, envelope, samples[repeats], coupling_s[repeats], still[repeats]
    )
    resets = _resets_rhythm(position)
    ectopic = repeats | (foreign & (early < _SOMEWHAT_EARLY) & resets)
    stray = ~alike & ~ectopic & ~resets
    ectopic |= _premature(position, early) & (evidence > _SURE) & ~stray & ~np.roll(stray, 1)

    alike &= shape == 0
    label = np.select([ectopic, alike], [ECTOPIC, NORMAL], NOISY)
    quality = usable * compared.likeness.astype(float) ** 2 * leads.cleanness
    return DetectedBeats(
        position,
        label,
        alike,
        clear & still,
        quality,
        usable,
        guessed | stray | np.r_[False, stray[:-1]],
        changes.kinds if changes else {},
    )


def _placed_anew(
    ecg: Conditioned,
    envelope: Envelope,
    dominant: FloatArray,
    position: FloatArray,
    changes: ShapeChanges,
) -> tuple[FloatArray, FloatArray]:
    """The beats' positions and the kept shape's template, where the first did not fit every beat."""
    kept, placed = changes.recognised & (changes.shape == 0), position.copy()
    samples = np.round(changes.centre[kept]).clip(0, ecg.signals.shape[1] - 1).astype(np.int64)
    own = dominant_qrs(ecg, envelope, samples)
    if np.prod(unit_rows(np.stack([own, dominant])), axis=0).sum() < _SAME_TEMPLATE:
        dominant = own
        placed[kept] = aligned(ecg, samples, lead_state(ecg, envelope, samples).gain, own)
    changed = changes.shape > 0
    placed[changed] = changes.centre[changed] + np.median((placed - changes.centre)[kept])
    placed = placed.clip(0, ecg.signals.shape[1] - 1)
    # Two detections of one wide complex would fall together, so those stay where they were.
    crowded = np.diff(placed) < np.diff(position) / 2
    return np.where(np.r_[crowded, False] | np.r_[False, crowded], position, placed), dominant


def _groups(time_s: FloatArray, shape: IntArray) -> list[IntArray]:
    """Cut at each change of shape, and by the clock.

    Were beats counted off, one false beat would regroup all the others.
    """
    groups: list[IntArray] = []
    for stretch in np.split(np.arange(len(time_s)), np.flatnonzero(np.diff(shape)) + 1):
        starts = [0]
        for start in np.flatnonzero(np.diff(time_s[stretch] // _GROUP_S)) + 1:
            if min(start - starts[-1], len(stretch) - start) >= _SMALLEST_GROUP:
                starts.append(int(start))
        groups += np.split(stretch, starts[1:])
    return groups


def _premature(position: FloatArray, early: FloatArray) -> BoolArray:
    """In fibrillation no beat can be called early, nor beside the pause of a dropped one."""
    regular = ~np.append(False, irregular(np.diff(position), _RHYTHM_REACH))
    return np.asarray((early < _PREMATURE) & regular & ~beside_dropped_beats(position))


def _resets_rhythm(position: FloatArray) -> BoolArray:
    """Beats without which there would be a pause. An artefact falls between beats that go on."""
    if len(position) <= 2:
        return np.zeros(len(position), dtype=bool)
    usual = running_median(np.diff(position), _RHYTHM_REACH)[1:]
    return np.pad(position[2:] - position[:-2] > _PAUSE * usual, 1)


def _usable(
    ecg: Conditioned, envelope: Envelope, samples: IntArray, compared: _Comparison
) -> BoolArray:
    """Beats × leads: not flat, like itself, and not clipped unless all are."""
    block = samples // BLOCK
    usable = envelope.height.T[block] > _FLAT * np.median(envelope.height, axis=1)
    usable &= compared.likeness > _USABLE_LIKENESS
    usable &= (compared.scale > 1 / _USABLE_SCALE) & (compared.scale < _USABLE_SCALE)
    unclipped = usable & ~ecg.clipped.T[block]
    return np.where(unclipped.any(axis=1, keepdims=True), unclipped, usable)


def _compare(
    shapes: FloatArray, leads: LeadState, on_time: BoolArray, dominant: FloatArray
) -> _Comparison:
    gain = leads.gain
    family = largest_family(
        shapes * gain[:, :, None], on_time, dominant * gain.mean(axis=0)[:, None]
    )
    # Where a lead comes off, the beats that still have it must not seem to have another shape.
    lacking = leads.lacking(family)
    lacking &= ~lacking.all() & leads.shown.any(axis=0)
    share = np.where(lacking, leads.shown, family[:, None]) * (leads.trust + _LEAST_TRUST)
    template = np.einsum("kl,kln->ln", (share / share.sum(axis=0)).astype(np.float32), shapes)
    cross, own = np.einsum("kln,ln->kl", shapes, template), np.einsum("kln,kln->kl", shapes, shapes)
    usual = np.sum(template**2, axis=1)
    likeness, scale = _correlation(cross, own, usual), cross / np.maximum(usual, TINY)
    cross, own, usual = ((gain**2 * product).sum(axis=1) for product in (cross, own, usual))
    distance = np.sqrt(np.maximum(own - 2 * cross + usual, 0) / np.maximum(usual, TINY))
    excess = distance / max(float(np.median(distance[family])), _LEAST_DISTANCE)
    return _Comparison(likeness, scale, _correlation(cross, own, usual), excess)


def _correlation(cross: FloatArray, own: FloatArray, usual: FloatArray) -> FloatArray:
    return np.asarray(cross / np.maximum(np.sqrt(own) * np.sqrt(usual), TINY))
