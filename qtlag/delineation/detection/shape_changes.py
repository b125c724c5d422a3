"""Stretches in which the QRS complex has another shape: a block, or a lead turned over or swapped.

Effort and posture change the complex gradually, and a ventricular run changes the rate with it.
What is looked for here is a step: one steady shape gives way to another from one beat to the next,
while the rhythm goes on. The shapes on either side of the steps then sort all the other beats.

The numbers were chosen on the MIT-BIH, QT Database and chest-strap records, which should have no
such stretch, and on simulated ones that do.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from qtlag.arrays import TINY, BoolArray, FloatArray, IntArray, median, running_mean, runs
from qtlag.beats import INVERTED, RESHAPED, WIDENED
from qtlag.delineation.conditioning import BLOCK, Conditioned, centred_windows
from qtlag.delineation.detection.envelope import THIN, Envelope
from qtlag.delineation.detection.template import detrended

_REACH = 32  # samples on either side of a complex's centre: enough for a wide one
_SIDE = 10  # beats that are compared on either side of a step
_SHORTEST_S = 10.0  # a briefer run is left to the labels of single beats
_STEADY = 0.93  # the median correlation of those beats with their own side's shape
_UNLIKE, _VERY_UNLIKE = 0.95, 0.91  # the correlation between the two sides
_ABRUPT, _VERY_ABRUPT = 5.0, 12.0
"""The step over the scatter beside it, both as one less the correlation.

The milder limits are for a complex that widens. A change of posture can pass them, but keeps the width.
"""
_NEAREST = 3  # beats on either side, of which all but one must lie near their own side's shape
_EDGES_PER_STEP = 4
"""With more changes of shape than this for each abrupt step, the complex is taken to be
drifting."""
_FLAT = 0.1  # a lead has gone flat under this share of its height on the other side
_SAME_RATE = np.log(1.15)  # heart rate may change by 15% across a step
_SHIFTS = range(-3, 4)  # thinned samples by which the centre may move when a lead drops out
_SLOWER = 1.3  # a complex is wider if its size over its slope is this many times the other's
_LONGER_BY, _FLAT_PART = 4, 3
"""Or if it lasts this much longer; and the flat part that ends it. Both count thinned samples of 8 ms."""
_STEEP = 0.15  # of the steepest slope: a gentler one is flat
_TURNED_OVER = -0.9  # a correlation
_RECOGNISED = 0.8  # the correlation with a known shape at which a beat has a say in its stretch
_PLAINLY = 0.25  # a beat's distance from the nearest shape, over its distance from the next
_SAME_SHAPE = 0.5
"""Two shapes are one if they differ by under this share of a step. Both are measured as 1 −
correlation."""
_ENOUGH_NARROW = 0.2  # of the recording, for a narrow complex to be kept before a wide one


class ShapeChanges(NamedTuple):
    """Each array has a value for each beat."""

    kinds: dict[str, BoolArray]
    """For each kind of change that occurs, the beats of its stretches."""
    shape: IntArray
    """A number for the shape of the beat's stretch: 0 for the one that is kept."""
    recognised: BoolArray
    """Whether the beat itself has that shape."""
    centre: FloatArray
    """The middle of the complex in samples, found without a template."""


class _Step(NamedTuple):
    """`sides` is the shape before and the shape after, each leads × samples."""

    beat: int
    sides: FloatArray
    leads: BoolArray


def find_shape_changes(
    ecg: Conditioned, envelope: Envelope, position: FloatArray
) -> ShapeChanges | None:
    """None where the complex never steps to another shape."""
    if len(position) < 2 * _SIDE + 1:
        return None
    centre = _centres(envelope, position)
    complexes = detrended(centred_windows(ecg.signals, centre, _REACH, _REACH + 1)[..., ::THIN])
    units = _unit(complexes)
    clipped = ecg.clipped.T[position.astype(np.int64) // BLOCK]
    steps = [s for beat in _candidates(units) if (s := _step_at(beat, complexes, centre, clipped))]
    if not steps:
        return None
    leads = np.any([step.leads for step in steps], axis=0)
    examples = np.concatenate([step.sides for step in steps])
    shape_of = _numbered(_unit(examples[:, leads]))
    likeness = _likeness(units[:, leads], _unit(examples[:, leads]))
    nearest, known = shape_of[likeness.argmax(axis=1)], likeness.max(axis=1) > _RECOGNISED
    shape = _in_stretches(nearest, known, centre)
    if np.count_nonzero(np.diff(shape)) > _EDGES_PER_STEP * len(steps):
        return None
    step_beats = np.array([step.beat for step in steps])
    same = _joined_by_drift(shape, shape_of, step_beats)
    shape, shape_of, nearest = same[shape], same[shape_of], same[nearest]
    rival = np.where(shape_of == nearest[:, None], -1, likeness).max(axis=1)
    plain = 1 - likeness.max(axis=1) < _PLAINLY * (1 - rival)
    seconds = np.bincount(shape, np.gradient(centre), minlength=shape_of.max() + 1)
    first_example = examples[np.unique(shape_of, return_index=True)[1]]
    kept = _kept(first_example, seconds / seconds.sum())
    for first, stop in runs(shape != kept):
        stepped = np.abs(step_beats[:, None] - [first, stop]).min() < _SIDE
        drifted = not stepped and 2 * plain[first:stop].sum() < stop - first
        if drifted or centre[stop - 1] - centre[first] < _SHORTEST_S * ecg.fs:
            shape[first:stop] = kept
    kinds: dict[str, BoolArray] = {}
    for other in np.setdiff1d(shape, kept):
        kind = _kind(first_example[kept], first_example[other])
        kinds[kind] = kinds.get(kind, False) | (shape == other)
    numbers = np.where(shape == kept, 0, shape + 1)
    return ShapeChanges(kinds, numbers, known & (nearest == shape), centre) if kinds else None


def _centres(envelope: Envelope, position: FloatArray) -> FloatArray:
    """The centroid of the envelope's upper half. A template may fit either flank of another shape."""
    offsets, centre = np.arange(-_REACH // THIN, _REACH // THIN + 1), position / THIN
    for _ in range(2):
        around = np.round(centre).astype(np.int64)
        values = envelope.values.take(around[:, None] + offsets, mode="clip")
        top = np.maximum(values - values.max(axis=1, keepdims=True) / 2, 0)
        centre = around + top @ offsets / np.maximum(top.sum(axis=1), TINY)
    return np.asarray(THIN * centre)


def _unit(shapes: FloatArray) -> FloatArray:
    """Each lead at length 1, so that a product of two is their correlation."""
    length = np.sqrt(np.einsum("...n,...n->...", shapes, shapes))
    return np.asarray(shapes / np.maximum(length, TINY)[..., None])


def _likeness(units: FloatArray, examples: FloatArray) -> FloatArray:
    """Complexes × examples: the mean correlation of their leads, at the shift that suits best."""
    rows = units.reshape(len(units), -1)
    shifted = (np.roll(examples, by, axis=2).reshape(len(examples), -1) for by in _SHIFTS)
    return np.asarray(np.max([rows @ each.T for each in shifted], axis=0) / units.shape[1])


def _candidates(units: FloatArray) -> IntArray:
    """The beats at which, in some lead, the mean shape ahead differs most from the one behind."""
    total = np.cumsum(np.pad(units, ((1, 0), (0, 0), (0, 0))), axis=0)
    mean = (total[_SIDE:] - total[:-_SIDE]) / _SIDE
    power = np.einsum("kln,kln->kl", mean, mean)
    behind, ahead = power[:-_SIDE], power[_SIDE:]
    step = (behind + ahead) / 2 - np.einsum("kln,kln->kl", mean[:-_SIDE], mean[_SIDE:])
    scatter = 1 - np.sqrt(np.minimum(behind, ahead))
    height = np.pad((step * (step > scatter)).max(axis=1), 1)
    peaks = find_peaks(height, (1 - _UNLIKE) / 2, distance=_SIDE)[0]
    return np.asarray(peaks - 1 + _SIDE)


def _step_at(
    beat: int, complexes: FloatArray, centre: FloatArray, clipped: BoolArray
) -> _Step | None:
    """The step before that beat, if it is abrupt and large in some lead and the rate goes on."""
    around = slice(beat - _SIDE, beat + _SIDE)
    before_rr, after_rr = np.median(np.diff(centre[around].reshape(2, _SIDE)), axis=1)
    if not abs(np.log((after_rr + TINY) / (before_rr + TINY))) < _SAME_RATE:
        return None
    beats = complexes[around].reshape(2, _SIDE, *complexes.shape[1:])
    sides = np.median(beats, axis=1)
    before, after = units = _unit(sides)
    scatter = 1 - np.einsum("skln,sln->skl", _unit(beats), units)
    size, usual = 1 - (before * after).sum(axis=1), np.median(scatter, axis=1).max(axis=0)
    steady = (usual < 1 - _STEADY) & ~_lost(sides, clipped[around])
    if not steady.any():
        return None
    likeness = np.max([(np.roll(before, by, axis=1) * after).sum(axis=1) for by in _SHIFTS], axis=0)
    if _wider(sides[0], sides[1]) or _wider(sides[1], sides[0]):
        leads = (likeness < _UNLIKE) & (size > _ABRUPT * usual)
    else:
        noise = np.maximum(usual, _at_edge(scatter))
        leads = (likeness < _VERY_UNLIKE) & (1 - likeness > _VERY_ABRUPT * noise)
    leads |= 1 - size < _TURNED_OVER  # however long the electrodes were handled
    leads &= steady
    return _Step(beat, sides, leads) if leads.any() else None


def _lost(sides: FloatArray, clipped: BoolArray) -> BoolArray:
    """The leads that go flat or start to clip at a step. Such a lead is dropped, and its beats kept."""
    height = np.ptp(sides, axis=2)
    before, after = clipped.reshape(2, _SIDE, -1).mean(axis=1) > 0.5
    return np.asarray((height.min(axis=0) <= _FLAT * height.max(axis=0)) | (before != after))


def _at_edge(values: FloatArray) -> FloatArray:
    """For each lead, the second highest among the beats beside a step, which may cut through one."""
    return np.asarray(np.sort(np.r_[values[0, -_NEAREST:], values[1, :_NEAREST]], axis=0)[-2])


def _wider(shape: FloatArray, than: FloatArray) -> bool:
    """Slower throughout, as in a left bundle branch block, or with a late wave, as in a right one."""
    slower = _slowness(shape) > _SLOWER * _slowness(than)
    return slower or _duration(shape) >= _duration(than) + _LONGER_BY


def _slowness(shape: FloatArray) -> float:
    """The complex's size over its slope, both as RMS over all leads."""
    tapered = (shape - np.median(shape, axis=1, keepdims=True)) * np.hanning(shape.shape[1])
    return float(np.linalg.norm(tapered) / np.maximum(np.linalg.norm(np.diff(tapered)), TINY))


def _duration(shape: FloatArray) -> int:
    """The length of the run of steep slopes around the steepest. A flat part sets P and T apart from it."""
    slope = np.diff(shape)
    speed = np.linalg.norm(slope - np.median(slope, axis=1, keepdims=True), axis=0)
    steep = np.flatnonzero(speed >= _STEEP * speed.max())
    waves = np.split(steep, np.flatnonzero(np.diff(steep) > _FLAT_PART) + 1)
    return next(int(np.ptp(wave)) for wave in waves if speed.argmax() in wave)


def _numbered(examples: FloatArray) -> IntArray:
    """One number for each shape. The examples come in pairs, from either side of each step."""
    distance = 1 - _likeness(examples, examples)
    numbers = np.arange(len(examples))
    for example in range(2, len(examples)):
        partner = example ^ 1
        earlier = np.flatnonzero(numbers[:example] != numbers[partner])
        nearest = earlier[distance[example, earlier].argmin()]
        if distance[example, nearest] < _SAME_SHAPE * distance[example, partner]:
            numbers[example] = numbers[nearest]
    return np.unique(numbers, return_inverse=True)[1]


def _joined_by_drift(shape: IntArray, shape_of: IntArray, step_beats: IntArray) -> IntArray:
    """New numbers: two shapes are one if they pass into each other, and no step lies between them."""
    same = np.arange(shape_of.max() + 1)
    for edge in np.flatnonzero(np.diff(shape)) + 1:
        joined = np.where(same == same[shape[edge]], same[shape[edge - 1]], same)
        before, after = joined[shape_of].reshape(-1, 2).T
        if np.abs(step_beats - edge).min() >= _SIDE and (before != after).all():
            same = joined
    return np.unique(same, return_inverse=True)[1]


def _in_stretches(nearest: IntArray, known: BoolArray, centre: FloatArray) -> IntArray:
    """Each beat takes the shape of most known beats around it. Brief runs join their neighbours."""
    if known.sum() < _SIDE:
        return np.zeros(len(nearest), dtype=np.int64)
    votes = (nearest[known, None] == np.arange(nearest.max() + 1)).astype(float)
    shape = running_mean(votes, _SIDE // 2).argmax(axis=1)
    lasting = np.zeros(len(shape), dtype=bool)
    for number in np.unique(shape):
        for first, stop in runs(shape == number):
            lasting[first:stop] = stop - first >= _SIDE
    if not lasting.any():
        return np.zeros(len(nearest), dtype=np.int64)
    closest = np.interp(centre, centre[known][lasting], np.arange(lasting.sum()))
    return np.asarray(shape[lasting][np.round(closest).astype(np.int64)])


def _kept(shapes: FloatArray, share: FloatArray) -> int:
    """The shape with most of the recording, or a narrower one that has enough of it."""
    most = int(share.argmax())
    narrow = np.array([_kind(shape, shapes[most]) == WIDENED for shape in shapes])
    narrow &= share > _ENOUGH_NARROW
    return int((share * narrow).argmax()) if narrow.any() else most


def _kind(kept: FloatArray, other: FloatArray) -> str:
    likeness = (_unit(kept) * _unit(other)).sum(axis=1)
    if likeness.min() < _TURNED_OVER and median(np.abs(likeness)) > -_TURNED_OVER:
        return INVERTED
    return WIDENED if _wider(other, kept) else RESHAPED
