"""From an ECG to its beat table."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, FloatArray
from qtlag.beats import LONGEST_RR_S, Delineation, beat_table, with_delineation
from qtlag.delineation.averaging import AFTER, BEFORE, centred_windows
from qtlag.delineation.baseline import remove_baseline
from qtlag.delineation.conditioning import Conditioned, condition
from qtlag.delineation.detection import detect_beats
from qtlag.delineation.labels import Beats, label_beats
from qtlag.delineation.marks import BeatsToMark, Marks
from qtlag.delineation.qrs_onset import qrs_onsets
from qtlag.delineation.reduction import PUBLISHED
from qtlag.delineation.t_end import t_ends
from qtlag.delineation.tracking import mark_by_tracking
from qtlag.errors import InputError, choose
from qtlag.progress import Progress, silent
from qtlag.recording import LeadChoice, Recording, lead_positions, lead_titles

LEAD_METHODS: dict[str, Callable[[BeatsToMark], Marks]] = {"auto": mark_by_tracking, **PUBLISHED}
LOWEST_FS = 90.0
SHORTEST_S = 2.0
_DERIVED_LEAD = re.compile(r"(?<![a-z])(iii|av[rlf])(?![a-z])")
_ODD_BEATS_AT_ONCE = 1024


def delineate(
    recording: Recording,
    lead_method: str = "auto",
    *,
    leads: LeadChoice | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Find and label the beats, and mark QRS onset and T end.

    Beside the standard columns, the table has `own_qt_s`, which owes nothing to neighbouring
    beats, and a column `quality_<lead>` for each lead, from 0 (dropped) to 1.
    """
    method = choose(LEAD_METHODS, lead_method, "lead method")
    _check(recording)
    used = (
        independent_leads(recording.leads)
        if leads is None
        else lead_positions(recording.leads, leads)
    )
    titles = [lead_titles(recording.leads)[i] for i in used]
    progress(0.1, "Filtering")
    ecg = condition(recording, used)
    progress(0.35, "Finding beats")
    beats = _find_beats(ecg)
    progress(0.6, "Marking waves")
    next_rr_s = _next_rr_s(beats.position / ecg.fs)
    remove_baseline(ecg.signals, beats.position[beats.alike] + _usual_onset(ecg, beats))
    reach = np.round(np.minimum(0.45 * np.sqrt(next_rr_s), 0.7 * next_rr_s) * ecg.fs).astype(int)
    recorded = ecg.whole(beats.samples, 20, reach)
    usable = beats.usable & recorded
    marked = beats.alike & usable.any(axis=1)
    onset, end, own_end = np.full((3, len(marked)), np.nan)
    t_lead = []
    if marked.any():
        marks = method(BeatsToMark(ecg, beats.position[marked], usable[marked], next_rr_s[marked]))
        onset[marked], end[marked], own_end[marked] = marks.onset, marks.end, marks.own_end
        t_lead = marks.t_lead
    odd = ~marked & recorded.any(axis=1) & ~beats.noisy
    onset[odd], end[odd] = _mark_singly(ecg, beats.position[odd], recorded[odd], next_rr_s[odd])
    qt_s, own_qt_s = np.where(beats.normal, [end - onset, own_end - onset], np.nan) / ecg.fs
    table = beat_table(
        beats.position / ecg.fs,
        recording.origin,
        qrs_onset_s=(beats.position + onset) / ecg.fs,
        t_end_s=(beats.position + end) / ecg.fs,
        qt_s=qt_s,
        label=beats.label,
        own_qt_s=own_qt_s,
        **{
            f"quality_{title}": q.round(2) for title, q in zip(titles, beats.quality.T, strict=True)
        },
    )
    table.loc[_after_gap(ecg, beats), "rr_s"] = np.nan
    return with_delineation(table, Delineation(lead_method, titles, used, t_lead))


def independent_leads(names: list[str]) -> list[int]:
    """Of a full set of twelve leads, the eight that are not sums of the others."""
    independent = [i for i, name in enumerate(names) if not _DERIVED_LEAD.search(name.casefold())]
    return (
        independent
        if len(names) - len(independent) == 4 and len(names) >= 12
        else list(range(len(names)))
    )


def _check(recording: Recording) -> None:
    if not isinstance(recording, Recording):
        raise InputError(
            f"Only an ECG can be delineated, and this is a {type(recording).__name__}. "
            "A beat table goes straight to qtlag.analyze."
        )
    if recording.fs < LOWEST_FS:
        raise InputError(
            f"At {recording.fs:g} Hz this is too coarse for an ECG: QT needs about 100 Hz or more. "
            "Check the rate, and that the signal is the ECG itself and not a heart rate."
        )
    if recording.duration_s < SHORTEST_S:
        raise InputError(
            f"The recording lasts only {recording.duration_s:.2g} s. Give the whole test, "
            "and check the sampling rate."
        )


def _find_beats(ecg: Conditioned) -> Beats:
    if not np.ptp(ecg.signals, axis=1).any():
        raise InputError(
            "The signal is flat or missing in every lead, so it holds no heartbeats. "
            "Check that the electrodes were connected, and that the ECG channels were exported."
        )
    found = detect_beats(ecg)
    beats = label_beats(ecg, found) if len(found.samples) >= 2 else None
    if beats is None or not beats.look_like_heartbeats(ecg):
        raise InputError(
            "No heartbeats were found: the signal looks like noise, or like a trend such as heart "
            "rate. Check that the leads are the ECG itself, and that the sampling rate is right."
        )
    return beats


def _next_rr_s(r_s: FloatArray) -> FloatArray:
    """The interval after each beat. Before a gap or the end, the one before it stands in."""
    following = np.diff(r_s, append=np.inf)
    previous = np.minimum(np.diff(r_s, prepend=-np.inf), 1.0)
    return np.clip(np.where(following > LONGEST_RR_S, previous, following), 0.25, 1.6)


def _usual_onset(ecg: Conditioned, beats: Beats) -> float:
    some = np.flatnonzero(beats.alike)[:: max(beats.alike.sum() // 200, 1)]
    waves = centred_windows(ecg.signals, beats.position[some], BEFORE, 24)
    mean = (waves * beats.usable[some, :, None]).mean(axis=0, keepdims=True)
    return float(qrs_onsets(mean, beats.quality[some].mean(axis=0, keepdims=True))[0])


def _mark_singly(
    ecg: Conditioned, position: FloatArray, recorded: BoolArray, next_rr_s: FloatArray
) -> FloatArray:
    """Onset and end of beats of another shape, for a reviewer to see. They give no QT."""
    marks = np.empty((2, len(position)))
    for first in range(0, len(position), _ODD_BEATS_AT_ONCE):
        part = slice(first, first + _ODD_BEATS_AT_ONCE)
        weights = recorded[part].astype(np.float32)
        waves = centred_windows(ecg.signals, position[part], BEFORE, AFTER) * weights[:, :, None]
        marks[:, part] = (
            qrs_onsets(waves, weights),
            t_ends(waves, np.minimum(next_rr_s[part], 1.0)).end,
        )
    return marks


def _after_gap(ecg: Conditioned, beats: Beats) -> BoolArray:
    """Beats whose interval spans a gap in every lead, long enough to have hidden another beat."""
    samples = beats.samples
    hidden = np.ones(len(samples), dtype=bool)
    for gaps in ecg.gaps:
        long = gaps[np.diff(gaps)[:, 0] > 0.1 * ecg.fs]
        started, ended = np.searchsorted(long[:, 0], samples), np.searchsorted(long[:, 1], samples)
        hidden &= started > np.r_[0, ended[:-1]]
    return hidden
