"""The seven published ways to find T end in several leads (Pérez 2023, section 2.2).

Each beat is delineated on its own. Departures from the paper: only the leads that last through
the recording are used, and a beat that lacks them gets no T end, so that a lost lead makes no step.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import linalg

from qtlag.arrays import BoolArray, FloatArray, interpolate_gaps, running_median
from qtlag.delineation.averaging import AFTER, BEFORE
from qtlag.delineation.conditioning import WORKING_FS, centred_windows
from qtlag.delineation.marks import BeatsToMark, Marks, lasting_leads
from qtlag.delineation.qrs_onset import QRS_SAMPLES, earliest_agreed, qrs_onsets
from qtlag.delineation.t_end import t_ends

LEARNING_S = 150.0  # Pérez 2023, section 2.2
# The rest are round figures, not from the paper.
_SHORTEST_WINDOW_S = 50.0
_RIDGE, _EMPTY_RIDGE = 1e-3, 1e-9  # derived and flat leads make the covariance singular
_STEADY_REACH = 20  # beats on either side, whose lobe a beat prefers
_LEADS_USABLE, _LEADS_MARKED = 0.7, 0.5  # the shares that a beat needs for the multilead rule
_ST_S, _ST_PER_RR = 0.05, 0.06  # where the T-wave segment starts
_QTC_S, _LATEST_SHARE = 0.42, 0.65  # and where it ends: at a usual QT, or that share of RR


def principal_component(segments: FloatArray) -> FloatArray:
    """The weights that give the T waves the most energy. `segments` is beats × leads × samples."""
    return np.asarray(np.linalg.eigh(_covariance(segments))[1][:, -1])


def periodic_component(segments: FloatArray, periods: int) -> FloatArray:
    """The weights under which a T wave differs least from the next `periods` ones."""
    total = _covariance(segments)
    change = sum(_covariance(segments[p:] - segments[:-p]) for p in range(1, periods + 1))
    # The ridge goes on the change alone, so that an empty direction scores worst and not best.
    floor = np.eye(len(total)) * (np.trace(total) or 1.0)
    change = (
        change + _RIDGE * np.eye(len(total)) * np.trace(change) / len(total) + _EMPTY_RIDGE * floor
    )
    return np.asarray(linalg.eigh(total, change)[1][:, -1])


def _covariance(segments: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("kln,kmn->lm", segments, segments, dtype=float))


def mark_by_projection(
    beats: BeatsToMark, learn: Callable[[FloatArray], FloatArray], once: bool
) -> Marks:
    """Delineate the one lead that `learn` derives, anew every 150 s or only from the first."""
    onset, end = np.full((2, len(beats.position)), np.nan)
    t_lead: list[tuple[float, list[float]]] = []
    weights, kept = np.zeros(len(beats.ecg.signals)), lasting_leads(beats.usable)
    for part, waves in _windows(beats):
        if not (once and t_lead):
            sound = beats.usable[part][:, kept].all(axis=1)
            segments = _t_segments(
                waves[sound if sound.any() else slice(None)], beats.next_rr_s[part]
            )
            learnt = np.zeros(len(weights))
            learnt[kept] = learn(segments[:, kept])
            mean = segments.mean(axis=0)
            agreement = (learnt @ mean) @ (weights @ mean) if t_lead else (learnt @ mean).sum()
            weights = learnt / np.linalg.norm(learnt) * (np.sign(agreement) or 1.0)
            t_lead.append((float(beats.position[part][0] / beats.ecg.fs), weights.tolist()))
        onset[part] = _multilead_onsets(waves, beats.usable[part] & kept)
        derived = (weights.astype(np.float32) @ waves)[:, None]
        whole = beats.usable[part][:, weights != 0].all(axis=1)
        end[part] = np.where(whole, _steady_ends(derived, beats.next_rr_s[part]), np.nan)
    return Marks(onset, end, end, t_lead)


def mark_by_rule(beats: BeatsToMark) -> Marks:
    """Delineate every lead, and take the latest T end that two other leads bear out."""
    onset, end = np.full((2, len(beats.position)), np.nan)
    kept = lasting_leads(beats.usable)
    for part, waves in _windows(beats):
        usable, waves = beats.usable[part][:, kept], waves[:, kept]
        onset[part] = _multilead_onsets(waves, usable)
        ends = [_steady_ends(waves[:, [i]], beats.next_rr_s[part]) for i in range(waves.shape[1])]
        found = np.where(usable, np.transpose(ends), np.nan)
        enough = (usable.mean(axis=1) > _LEADS_USABLE) & (
            np.isfinite(found).mean(axis=1) >= _LEADS_MARKED
        )
        end[part] = np.where(enough, -earliest_agreed(-found), np.nan)
    return Marks(onset, end, end, [])


def _windows(beats: BeatsToMark) -> Iterator[tuple[slice, FloatArray]]:
    """The beats in windows of 150 s. A short remainder joins the last one."""
    elapsed_s = (beats.position - beats.position[0]) / beats.ecg.fs
    edges = np.searchsorted(
        elapsed_s, np.arange(0, max(elapsed_s[-1] - _SHORTEST_WINDOW_S, 1), LEARNING_S)
    )
    edges = np.unique(np.r_[edges, len(elapsed_s)])
    for part in map(slice, edges[:-1], edges[1:]):
        yield part, centred_windows(beats.ecg.signals, beats.position[part], BEFORE, AFTER)


def _t_segments(waves: FloatArray, rr_s: FloatArray) -> FloatArray:
    usual_s = float(np.median(rr_s))
    last_s = min(_QTC_S * np.sqrt(usual_s), _LATEST_SHARE * usual_s)
    first_s = _ST_S + _ST_PER_RR * usual_s
    return waves[..., BEFORE + round(WORKING_FS * first_s) : BEFORE + round(WORKING_FS * last_s)]


def _multilead_onsets(waves: FloatArray, usable: BoolArray) -> FloatArray:
    single = waves[..., :QRS_SAMPLES].reshape(-1, 1, QRS_SAMPLES)
    onsets = qrs_onsets(single, np.ones((len(single), 1), np.float32)).reshape(usable.shape)
    return earliest_agreed(np.where(usable, onsets, np.nan))


def _steady_ends(waves: FloatArray, rr_s: FloatArray) -> FloatArray:
    """Delineate twice, so that each beat prefers the lobe that its neighbours chose."""
    lobe = t_ends(waves, rr_s).lobe
    found = running_median(np.isfinite(lobe).astype(float), _STEADY_REACH) > 0
    end = t_ends(waves, rr_s, hint=running_median(interpolate_gaps(lobe), _STEADY_REACH)).end
    return np.where(found, end, np.nan)


PUBLISHED: dict[str, Callable[[BeatsToMark], Marks]] = {"multilead": mark_by_rule} | {
    name + suffix: partial(mark_by_projection, learn=learn, once=bool(suffix))
    for name, learn in (
        ("pca", principal_component),
        ("pica", partial(periodic_component, periods=1)),
        ("gpica3", partial(periodic_component, periods=3)),
    )
    for suffix in ("", "-onset")
}
