"""The `auto` method: mark one reference beat, and follow its T end through the recording.

1. `reference`: the wavelet marks the average of the slow beats.
2. `lobe`: one path through all the average beats says roughly where that T wave has gone.
3. `templates`: each beat is timed against its neighbours, with the next P wave taken off.
4. `last_limb`: those neighbours are timed against the reference, by what has kept its shape.
5. `course`: these are joined, and pooled as far as their noise needs.
6. `doubt`: where that leaves T end unsure, it is marked as doubtful, or left out.

Every mean is symmetric in time, so none adds a delay.
"""

import numpy as np

from qtlag.delineation.averaging import average_beats
from qtlag.delineation.marks import BeatsToMark, Marks
from qtlag.delineation.tracking.course import follow_t_end
from qtlag.delineation.tracking.doubt import judge
from qtlag.delineation.tracking.lobe import expected_length, lobe_path
from qtlag.delineation.tracking.onset import onsets
from qtlag.delineation.tracking.p_wave import p_waves
from qtlag.delineation.tracking.reference import reference_beat, slow_weights
from qtlag.delineation.tracking.stretch import ORIGIN, stretched


def mark_by_tracking(beats: BeatsToMark) -> Marks:
    averages = average_beats(beats.ecg, beats.position, beats.usable, beats.next_rr_s)
    length = expected_length(averages)
    slow = slow_weights(averages, length)
    reference = reference_beat(averages, slow, length)
    onset = np.interp(beats.position, averages.position, onsets(averages, reference))
    t_lead = [(0.0, reference.t_lead.tolist())]
    if np.isnan(reference.end):
        unknown = np.full(len(onset), np.nan)
        return Marks(onset, unknown, unknown, t_lead)

    length /= reference.length
    next_p = p_waves(averages, reference, reference.end * length)
    path = lobe_path(averages, reference, length, next_p)
    next_qrs = beats.ecg.fs * beats.next_rr_s + onset
    course = follow_t_end(beats, averages, path, slow, next_p, next_qrs)

    # The slow beats are now aligned by their T waves, so their average is sharper than it was.
    sharp = reference_beat(averages, slow, averages.means(course.end) - ORIGIN, reference)
    factor = (sharp.end - ORIGIN) / sharp.length if np.isfinite(sharp.end) else 1.0
    end, own_end = stretched(course.end, factor), stretched(course.own_end, factor)
    known, certainty = judge(beats.position / beats.ecg.fs, course.unsureness, next_qrs - end)
    end[~known] = own_end[~known] = np.nan
    return Marks(onset, end, own_end, t_lead, certainty)
