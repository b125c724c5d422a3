"""The `auto` method: mark one reference beat, and follow its T end through the recording.

1. `reference`: the wavelet marks the average of the slow beats, and any second T end.
2. `lobe`: paths through all the average beats say roughly where that T wave has gone.
3. `templates`: each beat is timed against its neighbours, with the next P wave taken off.
4. `last_limb`: those neighbours are timed against the reference, by what has kept its shape.
5. `course`: these are joined, and pooled as far as their noise needs.
6. `straying`: where the result only repeats the assumed lag, or lies on the next P wave.
7. `doubt`: where T end is uncertain or has strayed, it is marked as doubtful, or left out.

Every mean is symmetric in time, so none adds a delay.
"""

from typing import NamedTuple

import numpy as np

from qtlag.arrays import BoolArray, FloatArray
from qtlag.delineation.averaging import Averages, average_beats
from qtlag.delineation.conditioning import MS
from qtlag.delineation.marks import BeatsToMark, Marks
from qtlag.delineation.tracking.course import TrackedEnds, follow_t_end
from qtlag.delineation.tracking.doubt import judge
from qtlag.delineation.tracking.lobe import expected_lengths, lobe_path
from qtlag.delineation.tracking.onset import onsets
from qtlag.delineation.tracking.p_wave import p_waves
from qtlag.delineation.tracking.reference import Reference, reference_beat, slow_weights
from qtlag.delineation.tracking.smoothing import WeightedValues
from qtlag.delineation.tracking.straying import on_next_p, set_by_assumed_lag
from qtlag.delineation.tracking.stretch import ORIGIN, stretched

_P_SLOPE = 40 * MS  # from where a slope of the P wave starts to its steepest point


class _Track(NamedTuple):
    """One reference's T end through the recording. The masks are for each average."""

    reference: Reference
    course: TrackedEnds
    set_by_assumed_lag: BoolArray
    on_next_p: BoolArray

    @property
    def starts_on_p(self) -> bool:
        """Whether the reference itself was marked on the P wave, as it can be where no beat is slow."""
        return bool(self.reference.share @ self.on_next_p > 0.5)


def mark_by_tracking(beats: BeatsToMark) -> Marks:
    averages = average_beats(beats.ecg, beats.position, beats.usable, beats.next_rr_s)
    lengths = expected_lengths(averages)
    least_length = lengths.min(axis=0)  # a slow beat is slow whatever the memory
    slow = slow_weights(averages, least_length)
    reference = reference_beat(averages, slow, least_length)
    onset = np.interp(beats.position, averages.position, onsets(averages, reference))
    if np.isnan(reference.end):
        unknown = np.full(len(onset), np.nan)
        return Marks(onset, unknown, unknown, [(0.0, reference.t_lead.tolist())])

    next_qrs = beats.ecg.fs * beats.next_rr_s + onset
    track = _track(beats, averages, reference, slow, lengths, next_qrs)
    if track.starts_on_p:
        earlier = reference_beat(averages, slow, least_length, before=reference.lobe - _P_SLOPE)
        if np.isfinite(earlier.end):
            track = _track(beats, averages, earlier, slow, lengths, next_qrs)
    reference, course = track.reference, track.course

    # The slow beats are now aligned by their T waves, so their average is sharper than it was.
    sharp = reference_beat(averages, slow, averages.means(course.end) - ORIGIN, lobe=reference.lobe)
    factor = (sharp.end - ORIGIN) / sharp.length if np.isfinite(sharp.end) else 1.0
    end, own_end = stretched(course.end, factor), stretched(course.own_end, factor)
    astray = (track.set_by_assumed_lag | track.on_next_p)[averages.member]
    time_s = beats.position / beats.ecg.fs
    known, certainty = judge(time_s, end, course.uncertainty, next_qrs, astray)
    end[~known] = own_end[~known] = np.nan
    other_end = None
    if np.isfinite(sharp.other_end):
        other_end = stretched(end, (sharp.other_end - ORIGIN) / (sharp.end - ORIGIN))
    return Marks(onset, end, own_end, [(0.0, reference.t_lead.tolist())], certainty, other_end)


def _track(
    beats: BeatsToMark,
    averages: Averages,
    reference: Reference,
    slow: FloatArray,
    lengths: FloatArray,
    next_qrs: FloatArray,
) -> _Track:
    """Each assumed memory gives a path. T end is followed from their mean."""
    lengths = lengths / (lengths @ reference.share)[:, None]
    next_p = p_waves(averages, reference, reference.end * lengths[0])
    paths = [lobe_path(averages, reference, length, next_p) for length in lengths]
    course = follow_t_end(
        beats, averages, WeightedValues(*np.mean(paths, axis=0)), slow, next_p, next_qrs
    )
    return _Track(
        reference,
        course,
        set_by_assumed_lag(np.array([path.value for path in paths])),
        on_next_p(averages.means(course.end), averages.rr_s),
    )
