"""Stretches in which heart rate is unknown, because noise has made false beats or hidden true ones.

A `noisy` label alone does not make one: a runner's beats are often misshapen and yet all in place.
Nor does an odd rhythm alone: in a clear ECG, fibrillation, pauses and block are the heart's own.
It takes both. Only times, RR and labels are read, so the lead method makes no difference.

The numbers were chosen on chest-strap workouts with heavy motion, and on added white noise.
"""

import numpy as np
import pandas as pd

from qtlag.arrays import BoolArray, FloatArray, Span, running_mean, running_median, runs
from qtlag.beats import NOISY, SHAPE_CHANGES, column, flagged, labelled, possible_s

_REACH_BEATS = 10  # on either side, for the local RR and for shares of intervals
_OUT_OF_STEP = np.log(1.2)  # from the local RR
_ERRATIC_SHARE = 0.45  # of the intervals; fewer leave their median right
_CLEAR_REACH_BEATS = 20
_CLEAR_NOISY_SHARE = 0.1  # an ECG with fewer noisy beats is clear
_JUMP, _JUMP_BEATS = np.log(1.35), 10  # of the local RR: more than a sinus rate moves in effort
_LASTING_S = 120.0  # miscounting does not hold one rate for so long
_SHORTEST_KNOWN_S = 15.0  # between two unknown stretches


def unknown_rate_stretches(beats: pd.DataFrame) -> list[Span]:
    """From the first to the last beat of each stretch whose intervals are not the heart's."""
    # A complex that has changed its shape for a while is labelled noisy, but was clearly seen.
    changed = np.any([flagged(beats, kind) for kind in SHAPE_CHANGES], axis=0)
    noisy = labelled(beats, NOISY) & ~(changed & np.isfinite(column(beats, "rr_s")))
    if not noisy.any():
        return []
    r_s, log_rr = column(beats, "r_s"), np.log(possible_s(beats, "RR"))
    beside_noise = noisy | np.r_[False, noisy[:-1]]  # an interval has a beat at either end
    unknown = _erratic(log_rr, beside_noise)
    clear = running_mean(noisy.astype(float), _CLEAR_REACH_BEATS) < _CLEAR_NOISY_SHARE
    if (rest := ~unknown & np.isfinite(log_rr)).any():
        unknown[rest] = _miscounted(r_s[rest], log_rr[rest], clear[rest])
    return _joined(r_s, _with_noisy_edges(unknown, beside_noise))


def _erratic(log_rr: FloatArray, beside_noise: BoolArray) -> BoolArray:
    """Where about half of the intervals touch a noisy beat, and are missing or out of step."""
    given, in_step = np.isfinite(log_rr), np.zeros(len(log_rr), dtype=bool)
    if given.any():
        departure = log_rr[given] - running_median(log_rr[given], _REACH_BEATS)
        in_step[given] = np.abs(departure) < _OUT_OF_STEP
    return running_mean((beside_noise & ~in_step).astype(float), _REACH_BEATS) > _ERRATIC_SHARE


def _miscounted(r_s: FloatArray, log_rr: FloatArray, clear: BoolArray) -> BoolArray:
    """Where an unclear ECG has jumped to another rate, as when every other beat is missed.

    Between two jumps, the rate is trusted if the ECG is clear anywhere, or if it lasts. Elsewhere
    it has to lie near the line that joins the trusted rates on either side.
    """
    local = running_median(log_rr, _REACH_BEATS)
    padded = np.pad(local, _JUMP_BEATS // 2, "edge")
    jumping = np.abs(padded[_JUMP_BEATS:] - padded[:-_JUMP_BEATS]) > _JUMP
    trusted = clear.copy()
    for first, stop in runs(~jumping):
        if clear[first:stop].any() or r_s[stop - 1] - r_s[first] > _LASTING_S:
            trusted[first:stop] = True
    if not trusted.any():
        return np.zeros(len(r_s), dtype=bool)
    return np.asarray(np.abs(local - np.interp(r_s, r_s[trusted], local[trusted])) > _JUMP)


def _with_noisy_edges(unknown: BoolArray, beside_noise: BoolArray) -> BoolArray:
    """Noise starts before a running share shows it, so take in the noisy beats at either end."""
    for _ in range(2 * _REACH_BEATS if unknown.any() else 0):
        unknown = unknown | beside_noise & (np.r_[unknown[1:], False] | np.r_[False, unknown[:-1]])
    return unknown


def _joined(r_s: FloatArray, unknown: BoolArray) -> list[Span]:
    spans: list[Span] = []
    for first, stop in runs(unknown):
        start_s = float(r_s[first])
        if spans and start_s - spans[-1][1] < _SHORTEST_KNOWN_S:
            start_s = spans.pop()[0]
        spans.append((start_s, float(r_s[stop - 1])))
    return spans
