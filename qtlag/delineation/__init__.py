"""From an ECG to its beat table."""

import re

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, FloatArray, IntArray
from qtlag.beats import OTHER_T_END, Delineation, beat_table, with_delineation
from qtlag.delineation.conditioning import Conditioned, condition
from qtlag.delineation.detection import find_beats
from qtlag.delineation.detection.labels import DetectedBeats
from qtlag.delineation.marking import LeadMethod, mark_beats
from qtlag.delineation.marks import Marks
from qtlag.delineation.pacing import paced_chambers, pacing_spikes
from qtlag.delineation.reduction import PUBLISHED
from qtlag.delineation.tracking import mark_by_tracking
from qtlag.errors import InputError, choose
from qtlag.progress import Progress, silent
from qtlag.recording import LeadChoice, Recording, lead_positions, lead_titles

LEAD_METHODS: dict[str, LeadMethod] = {"auto": mark_by_tracking, **PUBLISHED}
LOWEST_FS = 90.0  # just under the 100 Hz of the coarsest recorders
SHORTEST_S = 2.0  # two beats at 60 bpm
_HIDING_GAP_S = 0.1  # long enough to hold a QRS complex
_DERIVED_LEAD = re.compile(r"(?<![a-z])(iii|av[rlf])(?![a-z])")
_STANDARD_LEADS, _DERIVED_LEADS = 12, 4


def delineate(
    recording: Recording,
    lead_method: str = "auto",
    *,
    leads: LeadChoice | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Find and label the beats, and mark QRS onset and T end.

    Parameters
    ----------
    recording
        An ECG of at least 2 s, at 90 Hz or more.
    lead_method
        How the leads give one T end. "auto" follows the T wave through the recording. The papers'
        methods are "multilead", and the projections "pca", "pica" and "gpica3", which are learnt
        only once if "-onset" is added to the name.
    leads
        The leads to use, by name or by position from 0. By default all, or of twelve standard leads
        the eight that are not sums of the others.
    progress
        Called with the share done, from 0 to 1, and the current step. It may raise to cancel.

    Returns
    -------
    pandas.DataFrame
        A row for each beat, in seconds, with NaN for what was not measured: `r_s`, `qrs_onset_s`,
        `t_end_s`, `rr_s`, `qt_s` and `label`. `own_qt_s` owes nothing to neighbouring beats, and
        `quality_<lead>` runs from 0 (dropped) to 1. With "auto", `qt_sd_s` is each QT's standard
        error, and `doubtful` is 1 in a doubtful stretch. Where a pacemaker is seen, `paced_atrium`
        or `paced_ventricle` is 1 at the beats that it paces. docs/library.md has every column.

    Examples
    --------
    >>> beats = qtlag.delineate(qtlag.read("test.hea"), leads=["II", "V5"])
    >>> qt_ms = 1000 * beats["qt_s"]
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
    ecg, beats, spike_s = _paced_beats(recording, used, ecg) or (ecg, _find_beats(ecg), np.empty(0))
    progress(0.6, "Marking waves")
    marks = mark_beats(ecg, beats, method)
    qt, own_qt = np.where(beats.normal, [marks.end, marks.own_end] - marks.onset, np.nan)
    r_s, qrs_onset_s = beats.position / ecg.fs, (beats.position + marks.onset) / ecg.fs
    flags = paced_chambers(spike_s, r_s, qrs_onset_s) | beats.shape_changes
    table = beat_table(
        r_s,
        recording.origin,
        qrs_onset_s=qrs_onset_s,
        t_end_s=(beats.position + marks.end) / ecg.fs,
        qt_s=qt / ecg.fs,
        label=beats.label,
        own_qt_s=own_qt / ecg.fs,
        **_certainty_columns(ecg, beats, marks),
        **{name: flag.astype(int) for name, flag in flags.items()},
        **{
            f"quality_{title}": q.round(2) for title, q in zip(titles, beats.quality.T, strict=True)
        },
    )
    table.loc[_after_gap(ecg, beats) | beats.uncertain_rr, "rr_s"] = np.nan
    return with_delineation(table, Delineation(lead_method, titles, used, marks.t_lead))


def independent_leads(names: list[str]) -> list[int]:
    """Of a full set of twelve leads, the eight that are not sums of the others."""
    independent = [i for i, name in enumerate(names) if not _DERIVED_LEAD.search(name.casefold())]
    return (
        independent
        if len(names) - len(independent) == _DERIVED_LEADS and len(names) >= _STANDARD_LEADS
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


def _paced_beats(
    recording: Recording, leads: list[int], ecg: Conditioned
) -> tuple[Conditioned, DetectedBeats, FloatArray] | None:
    """The ECG without its spikes, its beats and the spikes' times, if the spikes pace the beats."""
    if not len(ecg.spikes):
        return None
    cleared = condition(recording, leads, without=ecg.spikes)
    if (beats := find_beats(cleared)) is None:
        return None
    spike_s, r_s = ecg.spikes.mean(axis=1) / recording.fs, beats.position / cleared.fs
    spike_s = pacing_spikes(cleared.signals, cleared.fs, spike_s, r_s)
    return (cleared, beats, spike_s) if len(spike_s) else None


def _find_beats(ecg: Conditioned) -> DetectedBeats:
    if not np.ptp(ecg.signals, axis=1).any():
        raise InputError(
            "The signal is flat or missing in every lead, so it holds no heartbeats. "
            "Check that the electrodes were connected, and that the ECG channels were exported."
        )
    if (beats := find_beats(ecg)) is None:
        raise InputError(
            "No heartbeats were found: the signal looks like noise, or like a trend such as heart "
            "rate. Check that the leads are the ECG itself, and that the sampling rate is right."
        )
    return beats


def _certainty_columns(
    ecg: Conditioned, beats: DetectedBeats, marks: Marks
) -> dict[str, FloatArray | IntArray]:
    if marks.certainty is None:
        return {}
    sd, doubtful = marks.certainty
    other = (
        {}
        if marks.other_end is None
        else {OTHER_T_END: (beats.position + marks.other_end) / ecg.fs}
    )
    return other | {
        "qt_sd_s": np.where(beats.normal, sd / ecg.fs, np.nan),
        "doubtful": doubtful.astype(int),
    }


def _after_gap(ecg: Conditioned, beats: DetectedBeats) -> BoolArray:
    """Beats whose interval spans a gap in every lead, long enough to have hidden another beat."""
    samples = beats.samples
    hidden = np.ones(len(samples), dtype=bool)
    for gaps in ecg.gaps:
        long = gaps[np.diff(gaps)[:, 0] > _HIDING_GAP_S * ecg.fs]
        started, ended = np.searchsorted(long[:, 0], samples), np.searchsorted(long[:, 1], samples)
        hidden &= started > np.r_[0, ended[:-1]]
    return hidden
